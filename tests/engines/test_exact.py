"""Both well-mixed engines against exact results. Each check also rejects a slightly wrong model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

import motorjam as mj
from exact import Process, closed_end_law, generator, master_equation, reference
from helpers import ENGINES, mean_and_error, measure, point, unwatched, worst_z
from motorjam._engine import Engine
from twins import gillespie

GENERAL = reference("general")
ENTRY = [case for case in GENERAL["lattices"] if "footprint" not in case["model"]]
SHORT = reference("short_lattices") + ENTRY
CROWDED = [
    {"model": {"K_inf": 2, "kappa_inf": 3, "Omega_D": 0.8, "beta": 0.7, "excluded_volume": 0.45}},
    {"model": {"K_inf": 3, "Omega_D": 2, "beta": 1.9, "excluded_volume": 0.2}},
    {
        "model": {
            "K_inf": 2,
            "m": 1,
            "Omega_D": 1,
            "beta": 1,
            "excluded_volume": 0.4,
            "alpha_inf": 2,
        }
    },
]


@pytest.mark.parametrize("case", SHORT)
def test_the_master_equation_solver_matches_the_reference(case):
    solved = master_equation(mj.Model(**case["model"]), case["sites"])
    for name, value in case["expected"].items():
        np.testing.assert_allclose(solved[name], np.squeeze(value), atol=1e-11)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", SHORT + CROWDED)
def test_short_lattices_obey_the_master_equation(engine, case):
    model, sites = mj.Model(**case["model"]), case.get("sites", 6)
    # One site has the noisiest density, which the control needs more time to tell apart.
    found = measure(engine, model, sites, 1e3, 2e6 if sites == 1 else 1e6, seed=1)
    for name, value in master_equation(model, sites).items():
        if np.isinf(value).any():
            assert found[name].tolist() == [[math.inf], [0]]
        else:
            assert worst_z(found[name], value) < 4.5, name
    wrong = replace(model, beta=model.beta * 1.03 + 0.005)
    assert worst_z(found["density"], master_equation(wrong, sites)["density"]) > 4.5


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", GENERAL["open_tasep"])
def test_the_open_tasep_has_derridas_profile(engine, case):
    model, expected = mj.Model(**case["model"]), case["expected"]
    found = measure(engine, model, case["sites"], 5e4, 5e5, seed=5)
    for name, value in expected.items():
        assert worst_z(found[name], value) < 4.5, name
    wrong = replace(model, alpha_inf=1.1 * model.alpha_inf)
    found = measure(engine, wrong, case["sites"], 5e4, 1e5, seed=5)
    assert worst_z(found["density"], expected["density"]) > 4.5


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("K_inf", "kappa_inf"), [(2, 3), (0.2, 4), (50, 10)])
def test_a_closed_end_has_the_exact_mean(engine, K_inf, kappa_inf):
    model, sites = mj.Model(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=1, beta=0), 120
    found = measure(engine, model, sites, 3e3, 3e5, seed=2)["mean_density"]

    def exact(model):
        return closed_end_law(model, sites) @ np.arange(sites + 1) / sites

    assert worst_z(found, exact(model)) < 4
    assert worst_z(found, exact(replace(model, K_inf=K_inf * 1.2))) > 4


def test_a_closed_end_has_the_exact_distribution():
    model, sites = mj.Model(K_inf=2, kappa_inf=3, Omega_D=2, beta=0), 9
    run, counts = mj.Simulation(model, sites=sites, seed=3), np.zeros(7)
    for _ in range(20_000):
        run.advance(20)  # over ten relaxation times
        counts[run.occupancy.sum()] += 1

    def p_value(model):
        return stats.chisquare(counts, closed_end_law(model, sites)[:7] * counts.sum()).pvalue

    assert p_value(model) > 1e-3
    assert p_value(replace(model, K_inf=2.2, kappa_inf=3.3)) < 1e-3


def test_advance_gives_the_exact_state_at_a_given_time():
    model, sites = mj.Model(K_inf=3, kappa_inf=4, Omega_D=1, beta=0.4), 4
    states, rates = generator(model, sites)
    by_name, snapshots = point(model, sites), []
    for seed in range(15_000):
        run = Engine(by_name, (seed, 0))
        run.advance(0.7, unwatched)
        run.advance(0.8, unwatched)
        snapshots.append(run.occupancy())
    found = mean_and_error(snapshots)
    assert worst_z(found, linalg.expm(1.5 * rates)[0] @ states) < 4
    assert worst_z(found, linalg.expm(1.8 * rates)[0] @ states) > 4


def test_the_engines_agree_with_a_plain_gillespie_twin():
    model, sites = mj.Model(K_inf=3, kappa_inf=2, Omega_D=1, beta=0.25), 12
    rng, process = np.random.default_rng(4), Process(model, sites)
    twin, error = mean_and_error([gillespie(process, 500, rng) for _ in range(48)])
    for engine in ENGINES:
        found = measure(engine, model, sites, 500, 2e5, seed=4)["density"]
        assert worst_z(found, twin, error) < 4.5
        wrong = measure(engine, replace(model, beta=0.35), sites, 500, 2e5, seed=4)["density"]
        assert worst_z(wrong, twin, error) > 4.5
