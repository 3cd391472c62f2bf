"""Populations, uneven tracks and footprints against exact results."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import Process, closed_end_law, master_equation, reference
from helpers import distance, mean_and_error, measured, parts, tries, unwatched, worst_z
from motorjam._engine import Engine
from motorjam.model.process import process_of
from motorjam.simulation.native import average, described
from twins import gillespie

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

GENERAL = reference("general")
MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.2, beta=0.3, m=0.5)
CHAMBER = [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]
CASES = [c for c in GENERAL["lattices"] if "footprint" in c["model"]] + GENERAL["populations"]
QUICK = {"burn_in": 1e3, "duration": 2e5, "seed": 1}


@pytest.mark.parametrize("case", CASES)
def test_the_master_equation_solver_matches_the_reference(case):
    solved = master_equation(*parts(case))
    for name, value in case["expected"].items():
        found = np.ravel(solved[name])
        np.testing.assert_allclose(
            found[~np.isnan(found)],
            np.hstack([*np.array(value, object, ndmin=1)]).astype(float),
            atol=1e-10,
        )


EXTREME = {
    "rare bonds": (MODEL, 6, [mj.Filament(hop=[1, 1e3, 0.01, 1, 1], count=1)]),
    "a closed bond": (MODEL, 5, [mj.Filament(hop=[1, 0, 2, 1]), mj.Filament(0.2)]),
    "rare bonds, wide": (
        replace(MODEL, footprint=2),
        7,
        [mj.Filament(hop=[200, 1, 1, 0.02, 1, 1])],
    ),
    "fast landing": (mj.Model(K_inf=100, Omega_D=1, beta=1, footprint=3), 7, [mj.Filament()]),
    "wider than a filament": (replace(MODEL, footprint=4), 6, [mj.Filament(), mj.Filament(0.5)]),
    "excluded volume": (
        mj.Model(K_inf=2, m=0.5, Omega_D=1, beta=1, excluded_volume=0.4),
        4,
        CHAMBER,
    ),
}


@pytest.mark.parametrize("case", [*map(parts, CASES), *EXTREME.values()])
def test_short_filaments_obey_the_master_equation(case):
    model, sites, filaments = case
    run = mj.simulate(model, sites=sites, filaments=filaments, **QUICK)
    expected = master_equation(model, sites, filaments)
    assert distance(run, expected) < 4.5
    wrong = [replace(f, beta=1.1 * (f.beta or model.beta)) for f in filaments]
    assert distance(run, master_equation(model, sites, wrong)) > 4.5


@pytest.mark.parametrize("case", [*map(parts, CASES), *EXTREME.values()])
def test_each_lane_obeys_it_beside_others(case):
    model, sites, filaments = case
    models = [replace(model, beta=0.7), model, replace(model, beta=2, alpha_inf=1.5)]
    each = [process_of(own, sites, None, filaments) for own in models]
    word = described(each[0]) | {"points": [described(own)["points"][0] for own in each]}
    engine = Engine(word, (1, 0), tries=tuple(np.max([tries(own) for own in each], axis=0)))
    found = average(engine, (1e3, 1e5, 1, False), unwatched)

    def distance_of(lane, model, filaments=filaments):
        expected = master_equation(model, sites, filaments)
        exact = {k: expected[k][~np.isnan(expected[k])] for k in ("density", "end_current")}
        return max(worst_z([part[lane] for part in found[k][:2]], v) for k, v in exact.items())

    assert max(distance_of(*lane) for lane in enumerate(models)) < 4.5
    wrong = [replace(f, beta=1.15 * (f.beta or model.beta)) for f in filaments]
    assert distance_of(1, model, wrong) > 4.5


@pytest.mark.parametrize(
    ("count", "hop", "footprint"),
    [(5000, None, 1), (4000, [1, 0.5, 2, 1], 2), (60, [1, 0.5, 2, 1], 1)],
)
def test_many_copies_obey_it_too(count, hop, footprint):
    """Thousands lag, and the hops of dozens are tried. In an unlimited pool each is as if alone."""
    model = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.5, beta=0.3, footprint=footprint)
    one, times = mj.Filament(hop=hop), {"burn_in": 40, "duration": max(5e5 / count, 250)}
    with warnings.catch_warnings(action="ignore"):  # so many copies need no long run
        run = mj.simulate(model, sites=5, filaments=[replace(one, count=count)], **times, seed=1)
    assert distance(run, master_equation(model, 5, [one])) < 4.5
    assert distance(run, master_equation(replace(model, beta=0.315), 5, [one])) > 4.5


def test_the_gillespie_twin_agrees():
    model, sites, filaments = parts(GENERAL["populations"][2])
    rng = np.random.default_rng(2)
    twin = mean_and_error(
        [gillespie(Process(model, sites, filaments), 600, rng) for _ in range(16)]
    )
    for alpha, agrees in ((model.alpha_inf, True), (2 * model.alpha_inf, False)):
        run = mj.simulate(replace(model, alpha_inf=alpha), filaments=filaments, **QUICK)
        assert (worst_z(measured(run, "density"), *twin) < 4.5) == agrees


def test_evolve_follows_the_master_equation():
    model = replace(MODEL, footprint=2)
    course = mj.evolve(model, sites=4, filaments=CHAMBER, times=[1, 6], replicas=1500, seed=3)
    assert course.density.dims == ("time", "filament", "site")

    def exact(time):
        found = Process(model, 4, CHAMBER).at(time)
        return {name: found[name] for name in ("density", "mean_density", "free_share")}

    assert max(distance(course.sel(time=time), exact(time)) for time in (1, 6)) < 4.5
    assert distance(course.sel(time=1), exact(1.5)) > 4.5


arrangements = st.lists(
    st.builds(mj.Filament, st.sampled_from([0.2, 1, 1.4]), count=st.integers(1, 3))
    | st.builds(mj.Filament, hop=st.lists(st.floats(0.01, 5) | st.just(0), max_size=6)),
    min_size=1,
    max_size=4,
)


@given(arrangements)
def test_the_law_at_a_closed_end_holds_for_any_arrangement(filaments):
    model = mj.Model(K_inf=2, kappa_inf=2, Omega_D=5, beta=0)
    run = mj.simulate(model, sites=5, filaments=filaments, burn_in=50, duration=2e3, seed=1)
    sites = round(run.motor_count.item())

    def free_share(model):
        return 1 - closed_end_law(model, sites) @ np.arange(sites + 1) / sites

    assert worst_z(measured(run, "free_share"), free_share(model)) < 5
    assert (
        worst_z(measured(run, "free_share"), free_share(replace(model, K_inf=3, kappa_inf=3))) > 2
    )


@given(arrangements, st.integers(1, 4), st.lists(st.floats(0, 20), max_size=4), st.integers(0, 99))
def test_motors_are_conserved_and_keep_their_distance(filaments, footprint, steps, seed):
    run = mj.Simulation(
        replace(MODEL, footprint=footprint), sites=5, filaments=filaments, seed=seed
    )
    for step in steps:
        run.advance(step)
    assert [len(row) for row in run.occupancy] == run.length
    assert len(run.occupancy) == sum(filament.count for filament in filaments)
    assert sum(row.sum() for row in run.occupancy) + run.free_motors == run.motor_count
    assert all(np.diff(np.flatnonzero(row)).min(initial=9) >= footprint for row in run.labels)


@pytest.mark.parametrize(("alpha", "current"), [(0.1, 0.1 * 0.9 / 1.3), (2, 1 / 9)])
def test_the_currents_of_a_long_lattice_with_footprints(alpha, current):
    model = mj.Model(Omega_D=0, alpha_inf=alpha, beta=2, footprint=4)
    run = mj.simulate(model, sites=200, seed=1)
    finite_size = 4 / 200 * current * (alpha > 1)  # the maximal current is approached from above
    assert abs(run.end_current - current - finite_size) < 4 * run.end_current_err + finite_size


def test_a_roadblock_starts_no_jam_at_the_tip_and_a_slow_exit_does():
    hop = np.ones(99)
    hop[49] = 0.1
    model = mj.Model(Omega_D=0, alpha_inf=0.3, beta=0.9)
    blocked = mj.simulate(model, filaments=mj.Filament(hop=hop), seed=1)
    assert blocked.converged and blocked.density[10:40].min() > 0.8 and blocked.jam_length == 0
    assert blocked.sites == 100 and "filament" not in blocked.dims
    assert mj.simulate(replace(model, beta=0.05, footprint=3), sites=60, seed=1).jam_length > 0.95


def test_copies_of_a_bare_filament_are_kept_apart():
    run = mj.Simulation(MODEL, sites=20, filaments=mj.Filament(count=3), seed=1)
    assert run.length == [len(copy) for copy in run.occupancy] == [20] * 3


def test_a_frozen_track_with_footprints_takes_no_work():
    run = mj.Simulation(mj.Model(Omega_A_inf=5, Omega_D=0, beta=0, footprint=3), sites=30, seed=1)
    run.advance(1e15)
    assert run.occupancy.sum() == 10
