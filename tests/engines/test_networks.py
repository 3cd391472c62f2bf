"""Junctions and back-steps against the master equation, and the paper's claim at a closed end."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import Process, closed_end_law, master_equation, reference
from helpers import distance, measured, parts, worst_z

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool", "ignore:.*has no effect")

NETWORKS = reference("networks")
REFERENCE = NETWORKS["exact"] + NETWORKS["back"]
MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.4, beta=0.3, m=0.6)
FORK = [
    mj.Filament(end="x"),
    mj.Filament(start="x", weight=3),
    mj.Filament(2 / 3, start="x", beta=0.1),
]
TWO_WAY = replace(MODEL, back=0.5)
CASES = {case["name"]: parts(case) for case in REFERENCE} | {
    "uneven branches": (
        mj.Model(K_inf=2, m=0.5, Omega_D=1, beta=1, excluded_volume=0.3),
        2,
        [mj.Filament(hop=[3, 0.2], end="x"), mj.Filament(0.5, start="x", count=2)],
    ),
    "back over uneven bonds": (TWO_WAY, 7, [mj.Filament(hop=[1, 30, 0.1, 0, 2, 1])]),
    "back with a footprint": (replace(TWO_WAY, footprint=3), 9, [mj.Filament()]),
    "back with both": (
        replace(MODEL, footprint=2, back=1.5),
        6,
        [mj.Filament(hop=[1, 3, 2, 1, 2])],
    ),
}


def in_lanes(model, sites, filaments, **times):
    run = {"sites": sites, **times}
    return mj.sweep({"model": model, "filament": filaments, "run": run, "seed": 1})


def alone(model, sites, filaments, **times):
    return mj.simulate(model, sites=sites, filaments=filaments, seed=1, **times)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_the_master_equation_solver_matches_the_reference(case):
    solved = master_equation(*parts(case))
    for name, value in case["expected"].items():
        found = np.ravel(solved.get(name, []))
        expected = np.hstack(value) if name == "density" else value
        np.testing.assert_allclose(found[~np.isnan(found)], expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore:.*walls are pinned")
@pytest.mark.parametrize("way", [alone, in_lanes])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_they_obey_the_master_equation(case, way):
    model, sites, filaments = case
    run = way(*case, burn_in=1e3, duration=1e5)
    assert distance(run, master_equation(*case)) < 4.5
    if model.back:
        wrong = replace(model, back=1.3 * model.back), sites, filaments
    else:
        slower = [0.8] * (run.density[0].count().item() - 1)
        wrong = model, sites, [replace(filaments[0], length=None, hop=slower), *filaments[1:]]
    assert distance(run, master_equation(*wrong)) > 4.5


def test_back_is_an_axis_whose_points_do_not_depend_on_their_grid():
    tables = {"run": {"sites": 7, "burn_in": 1e3, "duration": 1e5}, "seed": 1}
    grid = mj.sweep(tables | {"model": vars(MODEL) | {"back": [0, 0.3, 0.9, 1, 4]}})
    for back in grid.back.values:
        model = replace(MODEL, back=back)
        assert distance(grid.sel(back=back), master_equation(model, 7)) < 4.5
        assert np.array_equal(
            grid.density.sel(back=back), mj.sweep(tables | {"model": model}).density
        )
    assert distance(grid.sel(back=0.9), master_equation(replace(MODEL, back=1), 7)) > 4.5


@pytest.mark.parametrize("case", [(MODEL, 3, FORK), (TWO_WAY, 5, [mj.Filament()])])
def test_evolve_follows_the_master_equation(case):
    model, sites, filaments = case
    course = mj.evolve(model, sites=sites, filaments=filaments, times=[2, 9], replicas=2000, seed=1)

    def exact(time):
        found = Process(*case).at(time)
        return {name: found[name] for name in found.keys() - {"end_current"}}

    assert max(distance(course.sel(time=time), exact(time)) for time in (2, 9)) < 4.5
    assert distance(course.sel(time=2), exact(2.6)) > 4.5


@pytest.mark.parametrize("way", [alone, in_lanes])
def test_the_current_counts_net_steps(way):
    """Without exchange, as many cross each bond as leave."""
    model = mj.Model(Omega_D=0, alpha_inf=0.6, beta=0.4, back=0.6)
    run = way(model, 6, [mj.Filament()], motion=True, burn_in=1e3, duration=2e5)
    current = master_equation(model, 6)["end_current"]
    assert worst_z(measured(run, "current"), current) < 4.5
    assert worst_z(measured(run, "current"), 1.05 * current) > 4.5
    assert worst_z(measured(run, "mean_run_length"), 5) < 4.5


@pytest.mark.parametrize("way", [alone, in_lanes])
def test_a_run_spans_the_whole_network(way):
    """Each motor crosses two bonds, a junction and then two more bonds."""
    model, row = mj.Model(Omega_D=0, alpha_inf=0.5, beta=0.4), [*FORK[:2], mj.Filament(start="x")]
    run = way(model, 3, row, motion=True, burn_in=1e3, duration=2e5)
    assert worst_z(measured(run, "mean_run_length"), 6) < 4.5
    exact = master_equation(model, 3, row)
    bound = exact["density"].sum() + exact["junction_density"].sum()
    assert worst_z(measured(run, "mean_run_time"), bound / exact["end_current"][0]) < 4.5


def test_a_ring_in_an_unlimited_pool_is_flat():
    ring = [mj.Filament(start="a", end="a")]
    run = mj.simulate(mj.Model(K_inf=0.5, Omega_D=1, beta=1), sites=30, filaments=ring, seed=1)
    flat = {"density": [1 / 3] * 30, "junction_density": [1 / 3], "end_current": [2 / 9]}
    assert run.converged and distance(run, flat) < 4.5


nodes, lengths = st.sampled_from("abcd"), st.sampled_from([0.2, 0.6, 1])
edges = st.builds(
    mj.Filament, lengths, count=st.integers(1, 2), start=nodes, end=nodes, weight=st.floats(0.1, 9)
)
rows = st.builds(mj.Filament, lengths) | st.builds(
    mj.Filament, hop=st.lists(st.floats(0.01, 5) | st.just(0), max_size=6)
)
joined = st.tuples(st.lists(edges, min_size=1, max_size=5), st.just(0))
two_way = st.tuples(st.lists(rows, min_size=1, max_size=3), st.floats(0.01, 3))


@given(joined | two_way)
def test_the_law_at_a_closed_end_holds_on_any_graph_and_with_any_back_steps(drawn):
    filaments, back = drawn
    model = mj.Model(K_inf=2, kappa_inf=2, Omega_D=5, beta=0, back=back)
    run = mj.simulate(model, sites=5, filaments=filaments, burn_in=50, duration=2e3, seed=1)
    sites = round(run.motor_count.item())

    def z(model):
        bound = closed_end_law(model, sites) @ np.arange(sites + 1)
        return worst_z(measured(run, "free_share"), 1 - bound / sites)

    assert z(model) < 5 and z(replace(model, K_inf=3, kappa_inf=3)) > 2


@given(joined | two_way, st.lists(st.floats(0, 20), max_size=4), st.sampled_from(["empty", "full"]))
def test_motors_are_conserved_and_a_pickle_goes_on_alike(drawn, steps, initial):
    filaments, back = drawn
    model = replace(MODEL, back=back)
    run = mj.Simulation(model, sites=5, filaments=filaments, initial=initial, seed=1)
    copy = pickle.loads(pickle.dumps(run))
    for step in steps:
        run.advance(step)
        copy.advance(step)
    sites = np.hstack([*run.occupancy, run.junction_occupancy])
    assert sites.sum() + run.free_motors == run.motor_count
    assert np.array_equal(sites, np.hstack([*copy.occupancy, copy.junction_occupancy]))


def test_a_film_follows_motors_through_a_junction_and_backwards():
    model = mj.Model(Omega_D=0, alpha_inf=0.2, beta=1)
    options = {"duration": 200, "labelled": 1, "seed": 1}
    film = mj.kymograph(model, sites=12, filaments=FORK, **options)
    assert film.sizes["filament"] == 3 and film.occupancy.any(["time", "site"]).all()
    tracks = mj.kymograph(replace(model, back=0.5), sites=12, **options).track
    assert (tracks.diff("time") < 0).any() and (tracks.diff("time") > 0).any()
