import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import Process, reference
from helpers import POOLS, point, unwatched, worst_z
from motorjam._engine import Engine
from motorjam.simulation import engines
from motorjam.simulation.native import observe

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)
TIMES = [0, 0.1, 0.5, 2, 6]


def exact_course(model, sites, times):
    found = [Process(model, sites).at(time) for time in times]
    return {
        "density": np.array([each["density"][0] for each in found]),
        "mean_density": np.array([each["mean_density"][0] for each in found]),
        **{name: np.array([each[name] for each in found]) for name in ("K", "free_share")},
    }


def miss(result, name, expected):
    """A site that no replica has reached has no error, so one replica's share is added."""
    found = result[name].values, result[f"{name}_err"].values
    return worst_z(found, expected, 1 / result.replicas)


@pytest.mark.parametrize("model", POOLS)
@pytest.mark.parametrize("sites", [1, 2, 6])
def test_it_obeys_the_master_equation(model, sites):
    result = mj.evolve(model, sites=sites, times=TIMES, replicas=60_000, seed=1)
    for name, value in exact_course(model, sites, TIMES).items():
        if np.isfinite(value).all():
            assert miss(result, name, value) < 4.5, name
    late = exact_course(model, sites, np.multiply(TIMES, 1.15))
    assert miss(result, "density", late["density"]) > 4.5


@pytest.mark.parametrize("in_lanes", [True, False])
def test_both_engines_match_the_reference(in_lanes, monkeypatch):
    case = reference("general")["time_courses"][0]
    monkeypatch.setattr(engines, "lanes_can_run", lambda *_: np.array([in_lanes]))
    options = {"sites": case["sites"], "times": case["times"], "seed": 2}
    result = mj.evolve(mj.Model(**case["model"]), replicas=3000, **options)
    assert miss(result, "density", case["expected"]["density"]) < 4.5
    assert miss(result, "density", np.multiply(case["expected"]["density"], 1.2)) > 4.5


def test_two_lanes_keep_exact_time():
    """With so few steps in a leg, a fixed number of them would be far off."""
    model, ends = mj.Model(K_inf=1, Omega_D=1, beta=0), []
    rates = point(model, 1)
    for seed in range(4000):
        run = Engine(rates, (seed, 0), replicas=2)
        run.advance(0.5, unwatched)
        ends.append(observe(run)["density"].mean[0])
    error = np.std(ends) / math.sqrt(len(ends))
    assert abs(np.mean(ends) - (1 - math.exp(-1)) / 2) < 4 * error < 0.5 - np.mean(ends)


def test_a_jam_forms_and_ends_where_simulate_puts_it():
    result = mj.evolve(JAM, sites=200, times=[0, 20, 200, 2000], replicas=1000, seed=3)
    assert result.density.dims == result.density_err.dims == ("time", "x")
    assert 0 == result.jam_length[0] <= result.jam_length[1] < result.jam_length[2]
    steady = mj.simulate(JAM, sites=200, seed=3)
    for name in ("mean_density", "K", "jam_length"):
        last = result[name].values[-1], result[f"{name}_err"].values[-1]
        assert worst_z(last, steady[name].item(), steady[f"{name}_err"].item()) < 4, name
    assert (result.replicas, result.seed, result.sites) == (1000, 3, 200)


def test_a_few_replicas_that_agree_are_not_sure():
    model = mj.Model(K_inf=9, m=1 / 8, Omega_D=0.1, beta=0.2)
    exact = exact_course(model, 8, [0, 50])
    runs = [mj.evolve(model, sites=8, times=[0, 50], replicas=8, seed=seed) for seed in range(40)]
    for name in ("density", "mean_density", "K"):
        covered = [abs(run[name] - exact[name]) <= 2 * run[f"{name}_err"] + 1e-12 for run in runs]
        assert np.mean(covered, axis=0)[1].mean() > 0.9 and not runs[0][f"{name}_err"][0].any()


def test_a_seed_repeats_it():
    first = mj.evolve(JAM, sites=20, times=np.array([5, 50]))
    again = mj.evolve(JAM, sites=20, times=first.time, replicas=first.replicas, seed=first.seed)
    xr.testing.assert_identical(first, again)


@pytest.mark.parametrize("box", [None, mj.Box((1, 0.1))])
@pytest.mark.parametrize("replicas", [1, 2, 37])
def test_any_number_of_replicas_is_averaged(replicas, box):
    result = mj.evolve(JAM, sites=20, times=30, replicas=replicas, box=box, seed=4)
    counts = result.density.values * replicas
    np.testing.assert_allclose(counts, counts.round(), atol=1e-9)
    np.testing.assert_allclose(result.free_share, 1 - result.mean_density)
    for name, variable in result.items():
        assert np.isnan(variable).any() == (replicas == 1 and name.endswith("_err")), name


@pytest.mark.parametrize(
    "times",
    [[], [-1], [2, 1], [1, 1], [math.nan], [math.inf], "10", ["10"], [[1, 2]], None, range(10**9)],
)
def test_bad_times_are_named(times):
    with pytest.raises(mj.InputError, match="times"):
        mj.evolve(JAM, times=times)


def test_it_reads_in_laboratory_units_and_is_drawn():
    assay = mj.Assay(
        speed="0.8 um/s",
        run_length="1 um",
        landing_rate="2 / (nM um s)",
        end_detachment="20 / s",
        motors="10 nM",
        tubulin="100 nM",
        length="0.4 um",
    )
    result = mj.evolve(assay.model, sites=assay.sites, times=np.arange(20) * 100, seed=5)
    lab = assay.to_lab(result)
    assert (lab.time[1].item(), lab.time.units) == (pytest.approx(1), "s")
    assert lab.density.dims == ("time", "position")
    np.testing.assert_allclose(lab.free_motors, 10 * result.free_share)
    np.testing.assert_allclose(lab.jam_length_err, 0.4 * result.jam_length_err)
    ax = mj.plot.evolution(lab)
    assert len(ax.lines) == 8
    assert ax.lines[-1].get_label().endswith("19 s")
    np.testing.assert_array_equal(ax.lines[-1].get_data(), [lab.position, lab.density[-1]])
    plt.close(ax.figure)


def test_a_tip_on_which_all_replicas_agree_has_an_error():
    model, tip = mj.Model(K_inf=1, Omega_D=1, beta=0.5), mj.Tip(0.1, 200, start=50)
    course = mj.evolve(model, sites=100, tip=tip, times=1e-6, replicas=16, seed=1)
    assert (course.length, course.length_err) == (50, 1 / 16)
    assert (course.mean_density, course.mean_density_err) == (0, pytest.approx(1 / 50 / 16))
