"""A plus end that grows and shrinks, against exact results."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import Process, master_equation, reference
from helpers import distance
from motorjam.simulation import native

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


def test_evolve_follows_the_master_equation():
    model, tip = mj.Model(**GENERAL["tips"][1]["model"]), mj.Tip(1, 5, start=2)
    course = mj.evolve(model, sites=5, tip=tip, times=[3, 9], replicas=1500, seed=1)

    def exact(time):
        found = Process(model, 5, tip=tip).at(time)
        return {name: found[name] for name in ("density", "mean_density", "free_share", "length")}

    assert max(distance(course.sel(time=time), exact(time)) for time in (3, 9)) < 4.5
    assert distance(course.sel(time=3), exact(4)) > 4.5


@pytest.mark.parametrize(("start", "tolerance", "other"), [(10, 0.1, 1443), (2000, 0.03, 45)])
def test_simulated_lengths_on_both_sides_of_a_bistable_case(start, tolerance, other):
    tip = replace(TIP, start=start)
    with pytest.warns(mj.MotorjamWarning, match=f"bistable.*about {other} sites"):
        run = mj.simulate(
            BISTABLE, tip=tip, burn_in=3e5, duration=3e6 if start > 10 else 2e5, seed=1
        )
    assert run.length == pytest.approx(mj.solve(BISTABLE, tip=tip).length.item(), rel=tolerance)
    assert run.bistable and run.other_length == pytest.approx(other, abs=1)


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
    monkeypatch.setattr(native, "MAX_AVERAGED_LENGTH", 60)
    with pytest.raises(mj.InputError, match="run away"):
        mj.simulate(BISTABLE, tip=mj.Tip(0.12, start=40), seed=1)
