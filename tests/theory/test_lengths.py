"""The theory of a tip's stationary lengths."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motorjam as mj
from exact import reference
from helpers import slow
from motorjam.model.process import process_of
from motorjam.theory.lengths import drift

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

GENERAL = reference("general")
BISTABLE = mj.Model(**GENERAL["stationary_lengths"][1]["model"])


@pytest.mark.parametrize("case", GENERAL["stationary_lengths"])
def test_the_stationary_lengths(case):
    model, roots = mj.Model(**case["model"]), case["expected"]
    short, long = (mj.solve(model, tip=mj.Tip(**case["tip"], start=n)) for n in (1, 2000))
    assert [short.length, long.length] == pytest.approx([roots[0], roots[-1]], rel=1e-8)
    assert short.bistable == long.bistable == (len(roots) == 3)
    others = [long.other_length, short.threshold_length, short.other_length]
    assert others == pytest.approx(roots if len(roots) == 3 else [math.nan] * 3, nan_ok=True)
    assert long.end_current == pytest.approx(0.12 * (1 - long.length.item() / 2000))


@pytest.mark.filterwarnings("ignore:motors that land and leave")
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


@pytest.mark.filterwarnings("ignore:motors that land and leave")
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


@pytest.mark.parametrize("beta", [0.4, 0.8])
def test_theory_warns_where_a_jammed_tip_makes_it_fail(beta):
    model, tip = mj.Model(K_inf=9, Omega_D=2, beta=beta), mj.Tip(0.3, 1500, start=200)
    with pytest.warns(mj.MotorjamWarning, match="over a tenth"):
        expected = mj.solve(model, tip=tip).length
    assert mj.simulate(model, tip=tip, burn_in=5e4, duration=5e5, seed=1).length < 0.9 * expected


@pytest.mark.parametrize(
    ("given", "growth", "tubulin", "simulated"),
    [
        ({"K_inf": 0.1, "Omega_D": 16, "beta": 0.088, "m": 0.035}, 0.049, 1000, 84),
        ({"K_inf": 0.048, "Omega_D": 2.1, "beta": 0.019}, 0.015, math.inf, 273),
        ({"K_inf": 0.19, "Omega_D": 6.4, "beta": 0.11, "m": 0.2}, 0.091, 3000, 205),
        ({"K_inf": 0.35, "Omega_D": 8.6, "beta": 0.24}, 0.17, math.inf, math.inf),
    ],
)
def test_theory_warns_where_a_spike_makes_it_fail(given, growth, tubulin, simulated):
    """The simulated lengths are from an independent program, and good to 1%."""
    with pytest.warns(mj.MotorjamWarning, match="over a tenth"):
        result = mj.solve(mj.Model(**given), tip=mj.Tip(growth, tubulin, start=100), x=1)
    assert result.length < 0.9 * simulated and not result.jam_length
