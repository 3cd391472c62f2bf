"""A plus end that grows and shrinks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motorjam as mj
from exact import Process, master_equation, reference
from motorjam.model.process import process_of
from motorjam.simulation import running
from motorjam.theory.lengths import drift
from support import distance, slow

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

GENERAL = reference("general")
BISTABLE = mj.Model(**GENERAL["stationary_lengths"][1]["model"])
TIP = mj.Tip(growth=0.12, tubulin=2000)


@pytest.mark.parametrize("replicas", [1, 20])
@pytest.mark.parametrize("case", GENERAL["tips"])
def test_short_filaments_obey_the_master_equation(case, replicas):
    model, sites, tip = mj.Model(**case["model"]), case["sites"], mj.Tip(**case["tip"])
    exact = master_equation(model, sites, tip=tip)
    for name, value in case["expected"].items():
        np.testing.assert_allclose(exact[name], value, atol=1e-10)
    times = {"burn_in": 500, "duration": 4e5 / replicas, "replicas": replicas}
    run = mj.simulate(model, sites=sites, tip=tip, **times, seed=1)
    assert run.length_distribution.dims == ("site_count",) and run.density.dims == ("site",)
    assert distance(run, exact) < 4.5
    assert (
        distance(run, master_equation(model, sites, tip=replace(tip, growth=1.05 * tip.growth)))
        > 4.5
    )


def test_precision_joins_runs_that_reached_different_lengths():
    case = GENERAL["tips"][1]
    model, tip = mj.Model(**case["model"]), mj.Tip(**case["tip"])
    run = mj.simulate(model, sites=5, tip=tip, precision=8e-4, seed=1)
    assert run.mean_density_err <= 8e-4 and distance(run, master_equation(model, 5, tip=tip)) < 4.5


def test_evolve_follows_the_master_equation():
    model, tip = mj.Model(**GENERAL["tips"][1]["model"]), mj.Tip(1, 5, start=2)
    course = mj.evolve(model, sites=5, tip=tip, times=[3, 9], replicas=1500, seed=1)

    def exact(time):
        found = Process(model, 5, tip=tip).at(time)
        return {name: found[name] for name in ("density", "mean_density", "free_share", "length")}

    assert max(distance(course.sel(time=time), exact(time)) for time in (3, 9)) < 4.5
    assert distance(course.sel(time=3), exact(4)) > 4.5


@pytest.mark.parametrize("case", GENERAL["stationary_lengths"])
def test_the_stationary_lengths(case):
    model, roots = mj.Model(**case["model"]), case["expected"]
    short, long = (mj.solve(model, tip=mj.Tip(**case["tip"], start=n)) for n in (1, 2000))
    assert [short.length, long.length] == pytest.approx([roots[0], roots[-1]], rel=1e-8)
    assert short.bistable == long.bistable == (len(roots) == 3)
    others = [long.other_length, short.threshold_length, short.other_length]
    assert others == pytest.approx(roots if len(roots) == 3 else [math.nan] * 3, nan_ok=True)
    assert long.end_current == pytest.approx(0.12 * (1 - long.length.item() / 2000))


@pytest.mark.parametrize("beyond", [0.05, slow(0.3)])
def test_two_roots_are_found_until_they_merge(beyond):
    def solved(growth):
        return mj.solve(BISTABLE, tip=mj.Tip(growth, 2000, start=1), x=1)

    inside, outside = 0.12, beyond
    for _ in range(22):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if solved(middle).bistable else (inside, middle)
    last = solved(inside)
    stable = np.array([last.length, last.other_length])
    assert np.abs(stable / last.threshold_length.item() - 1).min() < 3e-3


@pytest.mark.filterwarnings("ignore:motors that land just behind")
@settings(max_examples=20)
@given(st.floats(0.005, 0.2), st.floats(0.02, 0.3), st.integers(50, 5000), st.floats(0, 0.3))
def test_no_root_that_a_fine_grid_shows_is_missed(m, growth, tubulin, alpha):
    model = mj.Model(kappa_inf=137, m=m, Omega_D=0.77, beta=0.36, alpha_inf=alpha)
    grid, tip = np.geomspace(1, tubulin, 3000), mj.Tip(growth, tubulin, start=1)
    grows = drift(process_of(model, 1000, None, tip=tip), grid, np.zeros(3000, int)) > 0
    stable = [1] * (not grows[0]) + list(grid[1:][grows[:-1] & ~grows[1:]])
    result = mj.solve(model, tip=tip, x=1)
    assert result.bistable == (len(stable) > 1)
    assert [result.length, result.other_length][: len(stable)] == pytest.approx(
        stable[:2], rel=3e-3
    )


def test_the_limits_of_the_theory():
    def solved(*tip, model=BISTABLE):
        result = mj.solve(model, tip=mj.Tip(*tip), x=1)
        return result.length, result.other_length

    assert solved(0)[0] == 1 and solved(0.3)[0] == math.inf
    assert solved(0.12, math.inf, 10) == (pytest.approx(46, abs=1), math.inf)
    assert solved(0.12, math.inf, 5000) == (math.inf, pytest.approx(46, abs=1))
    assert mj.solve(BISTABLE, tip=mj.Tip(0.3)).end_current == 0
    stuck = replace(BISTABLE, beta=0)
    assert solved(0.1, 700, 5, model=stuck)[0] == 700 and solved(0, 700, 5, model=stuck)[0] == 5


@pytest.mark.parametrize(("start", "tolerance", "other"), [(10, 0.1, 1443), (2000, 0.03, 45)])
def test_simulated_lengths_on_both_sides_of_a_bistable_case(start, tolerance, other):
    tip = replace(TIP, start=start)
    with pytest.warns(mj.MotorjamWarning, match=f"bistable.*about {other} sites"):
        run = mj.simulate(
            BISTABLE, tip=tip, burn_in=3e5, duration=3e6 if start > 10 else 2e5, seed=1
        )
    assert run.length == pytest.approx(mj.solve(BISTABLE, tip=tip).length.item(), rel=tolerance)
    assert run.bistable and run.other_length == pytest.approx(other, abs=1)


@pytest.mark.parametrize("beta", [0.4, 0.8])
def test_theory_warns_where_a_jammed_tip_makes_it_fail(beta):
    model, tip = mj.Model(K_inf=9, Omega_D=2, beta=beta), mj.Tip(0.3, 1500, start=200)
    with pytest.warns(mj.MotorjamWarning, match="over a tenth"):
        expected = mj.solve(model, tip=tip).length
    assert mj.simulate(model, tip=tip, burn_in=5e4, duration=5e5, seed=1).length < 0.9 * expected


def test_default_times_outlast_the_approach_to_the_length():
    model, tip = (
        mj.Model(kappa_inf=137, m=0.015, Omega_D=0.77, beta=0.36),
        mj.Tip(0.3, 600, start=1),
    )
    run = mj.simulate(model, tip=tip, seed=1)
    assert run.converged and run.burn_in > 5 * 600 / 0.3
    assert run.length == pytest.approx(mj.solve(model, tip=tip).length.item(), rel=0.03)


@pytest.mark.parametrize(("K", "beta", "speed"), [(0.25, 0.9, 0.2), (3, 0.9, 0.75), (3, 0.3, 0.3)])
def test_the_speed_of_shrinking(K, beta, speed):
    model = mj.Model(K_inf=K, Omega_D=30, beta=beta)
    course = mj.evolve(model, sites=1500, tip=mj.Tip(0), times=[300, 1300], replicas=24, seed=1)
    found, error = -course.length.diff("time").item() / 1000, course.length_err[1].item() / 1000
    # Motors that land just before the tip are a share of order √ω_D too few to count.
    assert abs(found - speed) < 4 * error + 0.05 * speed


def test_long_filaments_shrink_faster():
    model = mj.Model(K_inf=0.3, Omega_D=1, beta=0.9)
    courses = (
        mj.evolve(model, tip=mj.Tip(0, start=n), times=[500, 900], replicas=16, seed=1)
        for n in (150, 1000)
    )
    short, long = (-course.length.diff("time").item() for course in courses)
    assert long > 2 * short > 0


@given(st.floats(0, 3), st.integers(1, 30), st.floats(0, 2), st.lists(st.floats(0, 30), max_size=6))
def test_motors_are_conserved_and_the_length_is_bounded(growth, tubulin, beta, steps):
    model = mj.Model(K_inf=3, m=1, Omega_D=1, beta=beta, alpha_inf=0.3)
    run = mj.Simulation(model, sites=10, tip=mj.Tip(growth, tubulin), seed=1)
    assert run.length == min(10, tubulin)
    for step in steps:
        run.advance(step)
        assert 1 <= run.length == len(run.occupancy) <= tubulin
        assert run.occupancy.sum() + run.free_motors == run.motor_count == 10


def test_an_unbounded_filament_is_refused_or_stopped(monkeypatch):
    with pytest.raises(mj.InputError, match=r"without bound.*less tubulin"):
        mj.simulate(BISTABLE, tip=mj.Tip(0.3))
    with pytest.raises(mj.InputError, match="past the limit of 10,000,000 sites"):
        mj.Simulation(mj.Model(K_inf=0, Omega_D=1, beta=1), tip=mj.Tip(1e3)).advance(1e9)
    monkeypatch.setattr(running, "MAX_AVERAGED_LENGTH", 60)
    with pytest.raises(mj.InputError, match="run away"):
        mj.simulate(BISTABLE, tip=mj.Tip(0.12, start=40), seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mj.Tip(-1), "growth = -1"),
        (lambda: mj.Tip(1, 2.5), "tubulin = 2.5"),
        (lambda: mj.Tip(1, 10, 11), "start = 11, tubulin = 10"),
        (lambda: mj.Tip(1, start=0), "start = 0"),
        (lambda: mj.solve(BISTABLE, tip=0.1), "motorjam.Tip"),
        (lambda: mj.solve(BISTABLE, tip=TIP, box=mj.Box((99, 1))), "box with tip"),
        (lambda: mj.solve(BISTABLE, tip=TIP, filaments=[mj.Filament()]), "tip with filaments"),
        (lambda: mj.simulate(replace(BISTABLE, footprint=2), tip=TIP), "tip with footprint"),
        (lambda: mj.kymograph(replace(BISTABLE, excluded_volume=0.1), tip=TIP), "excluded_volume"),
        (lambda: mj.sweep({"model": BISTABLE, "tip": {"tubulin": 5}}), "needs growth"),
    ],
)
def test_what_is_not_defined_is_refused_by_name(call, message):
    with pytest.raises(mj.InputError, match=message):
        call()


def test_a_kymograph_is_padded_to_the_greatest_length():
    film = mj.kymograph(
        BISTABLE, tip=mj.Tip(0.12, 2000, 5), burn_in=0, frames=50, labelled=1, seed=1
    )
    assert film.length[0] == 5 and film.sizes["site"] == film.length.max() > 20
    assert not film.occupancy.where(film.site > film.length, False).any()
    assert film.track.count("motor").equals(film.occupancy.sum("site"))


def test_a_kymograph_of_a_filament_that_shrinks_away_starts_at_once():
    film = mj.kymograph(mj.Model(K_inf=3, Omega_D=0.5, beta=0.2), sites=200, tip=mj.Tip(0), seed=1)
    assert film.length[0] == 200 > film.length[-1]


def test_reuse_knows_the_default_start(tmp_path, capsys):
    given = {"engine": "mean-field", "model": BISTABLE}
    mj.sweep(given | {"tip": TIP}, store=tmp_path)
    mj.sweep(given | {"tip": vars(TIP) | {"start": [10, 1000]}}, reuse=tmp_path)
    assert "Took 1 of 2" in capsys.readouterr().err


def test_a_sweep_with_a_tip_matches_the_verbs(tmp_path):
    model = mj.Model(**GENERAL["tips"][1]["model"])
    tips = {"growth": [0.3, 1], "tubulin": [8, 12], "start": 3}
    given = {"model": model, "tip": tips, "run": {"sites": 5}, "seed": 1}
    point = mj.sweep(given, store=tmp_path / "s").sel(growth=0.3, tubulin=8)
    alone = mj.simulate(model, sites=5, tip=mj.Tip(0.3, 8, 3), seed=1)
    assert point.length == alone.length and point.density.count() == 8
    np.testing.assert_array_equal(point.length_distribution[:8], alone.length_distribution)
    theory = mj.solve(model, sites=5, tip=mj.Tip(0.3, 8, 3))
    solved = mj.sweep(given | {"engine": "mean-field"}).sel(growth=0.3, tubulin=8)
    assert point.theory_length == solved.length == theory.length and not solved.bistable
    with pytest.warns(mj.MotorjamWarning, match="(?s)1 of 1 points failed.*without bound"):
        assert "density" not in mj.sweep(given | {"tip": mj.Tip(1)})
