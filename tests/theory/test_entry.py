"""Mean field with entry at the minus end, and without detachment."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import reference
from motorjam.model.parameters import resolve
from motorjam.model.variables import PHASES
from motorjam.theory.filament import LD_HD
from motorjam.theory.well_mixed import profile, stationary
from twins import mean_field

X = np.array([0, 1e-4, 0.3, 0.8, 0.9999, 1])


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


rates, gates = st.just(0) | decades(-4, 2), st.floats(1e-3, 1)
pools = st.just(math.inf) | decades(-4, 3)


def points(**given):
    return resolve({name: np.atleast_1d(value) for name, value in given.items()})


@pytest.mark.parametrize(
    "case", [c for c in reference("general")["mean_field"] if c["filaments"] == [{}]]
)
def test_the_reference_solutions(case):
    result, expected = mj.solve(mj.Model(**case["model"]), x=case["x"]), dict(case["expected"])
    assert [result.phase] == expected.pop("phase")
    for name, value in expected.items():
        np.testing.assert_allclose(result[name], np.squeeze(value), atol=1e-9)


def random_rates(rng):
    Omega_A, Omega_D = 10 ** rng.uniform(-6, 3, 2) * rng.permutation([1, rng.integers(3) > 0])
    alpha, beta = np.where(rng.random(2) < 0.7, rng.uniform(0, 0.7, 2), 10 ** rng.uniform(-6, 0, 2))
    return Omega_A, Omega_D, alpha, beta


def around_a_wall(rng):
    """A short filament has a wall only if its ends nearly match."""
    Omega_A, Omega_D, _, beta = random_rates(rng)
    return Omega_A, Omega_D, abs(beta + min(Omega_A + Omega_D, 0.1) * rng.uniform(-1, 1)), beta


def near_unit_K(rng):
    _, _, alpha, beta = random_rates(rng)
    Omega = 10 ** rng.uniform(-2, 0)
    return Omega * (1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-11, -3)), Omega, alpha, beta


@pytest.mark.parametrize("draw", [random_rates, around_a_wall, near_unit_K])
def test_the_accuracy_against_a_twin_at_50_digits(draw):
    rng = np.random.default_rng(1)
    for _ in range(25):
        Omega_A, Omega_D, alpha, beta = draw(rng)
        expected = mean_field(*map(mp.mpf, (Omega_A, Omega_D, alpha, beta)), X)
        # The pool is made so that this share of it is free.
        share = rng.choice([1, rng.uniform(0.01, 1)])
        m = expected["mean_density"] / (1 - share) if share < 1 else math.inf
        rates = {"Omega_A_inf": Omega_A / share, "alpha_inf": alpha / share}
        result = mj.solve(mj.Model(**rates, Omega_D=Omega_D, beta=beta, m=m), x=X)
        assert result.phase == expected.pop("phase")
        for name, value in (expected | {"free_share": share}).items():
            relative = name in ("mean_density", "end_current", "free_share")
            tolerance = {"rtol": 1e-8} if relative else {"rtol": 0, "atol": 1e-7}
            np.testing.assert_allclose(result[name], value, **tolerance, err_msg=str(result.attrs))


@given(rates, rates, gates, gates, pools)
def test_motors_are_conserved_and_currents_balance(Omega_A, Omega_D, alpha, beta, m):
    p = points(Omega_A_inf=Omega_A, Omega_D=Omega_D, alpha_inf=alpha, beta=beta, m=m)
    s = stationary(p)
    assert s.free_share + s.mean_density / m == pytest.approx(1, rel=1e-10)
    (first,) = profile(p, s, np.zeros(1))
    gained = s.free_share * Omega_A * (1 - s.mean_density) + first * (1 - first)
    assert gained == pytest.approx(Omega_D * s.mean_density + s.end_current, rel=1e-9, abs=1e-13)


@given(decades(-3, 3), decades(-3, 3), decades(-3, 2), gates, st.sampled_from([0, 0.5]))
def test_a_vanishing_entry_is_the_papers_theory(K_inf, kappa_inf, Omega_D, beta, fill):
    pool = {"K_inf": K_inf, "kappa_inf": kappa_inf, "excluded_volume": fill / K_inf}
    p = points(**pool, Omega_D=Omega_D, beta=beta, alpha_inf=[0, 1e-300])
    s = stationary(p)
    for paper, general in (*s, profile(p, s, X)):
        assert general == pytest.approx(paper, rel=1e-8, abs=1e-9)


@given(decades(-3, 1), decades(-3, 1), st.floats(0.01, 0.49), st.floats(0.01, 0.49))
def test_holes_are_motors_that_walk_backwards(Omega_A, Omega_D, alpha, beta):
    both = {"Omega_A_inf": [Omega_A, Omega_D], "Omega_D": [Omega_D, Omega_A]}
    p, x = points(**both, alpha_inf=[alpha, beta], beta=[beta, alpha]), (np.arange(8) + 0.5) / 8
    s = stationary(p)
    assert s.mean_density.sum() == pytest.approx(1, abs=1e-10)
    motors, holes = profile(p, s, x)
    assert motors + holes[::-1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("alpha", "beta", "phase", "density", "jam"),
    [
        (0.2, 0.3, "LDs", 0.2, 0),
        (0.2, 0.9, "LDn", 0.2, 0),
        (0.3, 0.2, "HD", 0.8, 1),
        (0.9, 0.2, "HD", 0.8, 1),
        (0.5, 0.5, "MC", 0.5, 1),
        (3, 0.7, "MC", 0.5, 1),
        (0, 0, "LDs", 0, 0),
    ],
)
def test_the_phases_of_the_open_tasep(alpha, beta, phase, density, jam):
    result = mj.solve(mj.Model(Omega_D=0, alpha_inf=alpha, beta=beta))
    assert (result.phase, result.jam_length, result.wall_height) == (phase, jam, 0)
    assert (result.K, result.free_share) == (0, 1)
    assert [result.mean_density, *result.density] == pytest.approx([density] * 202)


def test_a_free_wall_is_put_in_the_middle_with_a_warning():
    with pytest.warns(mj.MotorjamWarning, match="wanders"):
        result = mj.solve(mj.Model(Omega_D=0, alpha_inf=0.2, beta=0.2))
    assert (result.phase, result.jam_length, result.mean_density) == ("LD-HD", 0.5, 0.5)


@pytest.mark.parametrize("Omega_D", [0, 1e-30, 1e-12])
def test_a_wall_pins_the_pool(Omega_D):
    m = np.linspace(0.31, 1.19, 9)
    s = stationary(points(Omega_D=Omega_D, alpha_inf=0.6, beta=0.2, m=m))
    assert (s.phase == LD_HD).all()
    assert s.free_share == pytest.approx(1 / 3) and s.wall_height == pytest.approx(0.6)
    assert s.mean_density == pytest.approx(2 / 3 * m, rel=1e-10)
    assert s.mean_density == pytest.approx(0.2 + 0.6 * s.jam_length, rel=1e-10)


@pytest.mark.parametrize("m", [0, 0.3, 1, 2, math.inf])
@pytest.mark.parametrize("source", [{"alpha_inf": 0.3}, {"Omega_A_inf": 2}])
def test_motors_that_cannot_leave_pack_against_the_tip(source, m):
    model = mj.Model(**source, Omega_D=0, beta=0, m=m)
    for result in (mj.solve(model), mj.simulate(model, sites=50, seed=1)):
        assert [result.mean_density, result.jam_length] == pytest.approx([min(m, 1)] * 2)
        assert result.free_share == pytest.approx(1 - min(1 / m, 1) if m else 1, abs=1e-12)
        assert result.K == (math.inf if "Omega_A_inf" in source and m else 0)


def test_the_wall_at_unit_K():
    result = mj.solve(mj.Model(K_inf=1, Omega_D=0.25, alpha_inf=0.1, beta=0.2))
    assert 1 - result.jam_length == pytest.approx((0.25 + 0.2 - 0.1) / 0.5)


def test_extreme_models_stay_physical_and_ignore_their_neighbours():
    gates, m = [0, 1e-200, 1e-9, 0.2, 0.5, 1e30], [1e-12, 0.4, 1e20, math.inf]
    rates = [0, 1e-17, 1e-9, 0.3, 1e9]
    rows = np.array(list(itertools.product([1e-200, *rates[:-1], 1], rates, gates, gates, m)))
    p = points(
        **dict(zip(["Omega_A_inf", "Omega_D", "alpha_inf", "beta", "m"], rows.T, strict=True))
    )
    s = stationary(p)
    for values in (*s[1:6], profile(p, s, X)):
        assert np.all((values >= 0) & (values <= 1))
    assert s.free_share + s.mean_density / p.m == pytest.approx(1, abs=1e-9)
    assert set(s.phase) == set(range(len(PHASES)))
    which = np.random.default_rng(0).choice(len(rows), 50)
    for found, expected in zip(stationary(p.take(which)), s, strict=True):
        assert found.tobytes() == expected[which].tobytes()
