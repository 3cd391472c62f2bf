"""Laws and limits of the well-mixed theory, and the interface of `solve`."""

import itertools
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from motorjam.model.parameters import resolve
from motorjam.theory.well_mixed import profile, stationary

MODEL = mj.Model(K_inf=9, kappa_inf=9, Omega_D=0.1, beta=0.2)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


concentrations, lengths, exits = decades(-6, 6), decades(-6, 3), st.floats(0, 2)
fills = st.one_of(st.just(0), st.floats(0, 0.99))
moderate = decades(-1.5, 1.5)


def points(**given):
    return resolve({name: np.atleast_1d(value) for name, value in given.items()})


def state(**given):
    return stationary(points(**given))


@given(concentrations, concentrations, lengths, exits, fills)
def test_motors_are_conserved_and_currents_balance(K_inf, kappa_inf, Omega_D, beta, fill):
    v = fill / K_inf
    s = state(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    assert s.K + kappa_inf * s.mean_density == pytest.approx(K_inf, rel=1e-12)
    leaving = Omega_D * ((1 - v * s.K) + s.K) * s.mean_density + s.end_current
    assert Omega_D * s.K == pytest.approx(leaving, rel=1e-11, abs=0)


@given(moderate, moderate, moderate, exits, fills)
def test_the_profile_has_the_mean_density_and_the_wall(K_inf, kappa_inf, Omega_D, beta, fill):
    v = fill / K_inf
    p = points(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    s = stationary(p)
    wall = 1 - s.jam_length[0]
    # Nodes that crowd towards both ends of each branch resolve its boundary layers.
    angle = np.pi * (np.arange(2000) + 0.5) / 2000
    share, weights = (1 - np.cos(angle)) / 2, np.sin(angle)
    left, right = (profile(p, s, x)[0] for x in (wall * share, wall + (1 - wall) * share))
    mean = (wall * left + (1 - wall) * right) @ weights / weights.sum()
    assert mean == pytest.approx(s.mean_density[0], abs=1e-5)
    if s.jam_length[0] > 1e-9:
        sides = profile(p, s, wall + np.array([-1e-13, 1e-13]))[0]
        assert sides == pytest.approx(0.5 + s.wall_height * [-0.5, 0.5], abs=1e-6)


@given(concentrations, lengths, exits, fills)
def test_more_supply_gives_more_of_everything(kappa_inf, Omega_D, beta, fill):
    K_inf = np.geomspace(1e-6, 1e6, 200)
    v = fill / K_inf[-1]
    s = state(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    assert np.all(np.diff(s.K) > 0) and np.all(np.diff(s.mean_density) > 0)
    assert np.all(np.diff(s.jam_length) >= -1e-8) and np.all(np.diff(s.left_end) >= -1e-15)


@given(moderate, moderate, exits)
def test_vanishing_demand_is_the_unlimited_pool(K_inf, Omega_D, beta):
    s = state(K_inf=K_inf, kappa_inf=[0, 1e-10], Omega_D=Omega_D, beta=beta)
    assert s.K[0] == K_inf
    for values in (s.K, s.mean_density, s.end_current):
        assert values[1] == pytest.approx(values[0], rel=1e-7)


@given(st.one_of(st.floats(0.01, 0.9), st.just(1.0), st.floats(1.1, 10)), moderate, exits)
def test_huge_demand_binds_every_motor_that_fits(m, Omega_D, beta):
    kappa_inf = 1e16
    s = state(m=m, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta)
    assert s.mean_density == pytest.approx(min(m, 1), abs=1e-6)
    assert s.K / (m * kappa_inf) == pytest.approx(max(0, 1 - 1 / m), abs=1e-6)
    drain = s.end_current[0] / Omega_D
    if m == 1:
        expected = np.sqrt(kappa_inf * (1 + drain))
    else:
        expected = (m + drain) / (1 - m) if m < 1 else (m - 1) * kappa_inf
    assert s.K[0] == pytest.approx(expected, rel=1e-6)


@given(moderate, moderate, st.floats(0.01, 2))
def test_scarce_motors_give_the_antenna_profile(K_inf, Omega_D, beta):
    result = mj.solve(mj.Model(K_inf=K_inf, m=1e-11, Omega_D=Omega_D, beta=beta))
    antenna = result.K.values * -np.expm1(-Omega_D * result.x.values)
    assert result.density.values == pytest.approx(antenna, rel=1e-8, abs=0)


@given(concentrations, concentrations, lengths)
def test_a_closed_end_gives_the_langmuir_density(K_inf, kappa_inf, Omega_D):
    s = state(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=0)
    assert s.mean_density == pytest.approx(s.K / (1 + s.K), rel=1e-14, abs=0)


@given(decades(0.5, 4), st.integers(2, 500), st.floats(0.01, 1.9), moderate)
def test_a_closed_end_gives_klumpp_and_lipowskys_density(affinity, channels, m, Omega_D):
    """Their motors exclude each other in `channels` lanes beside the filament.

    Detailed balance gives ρ(1 − u) = affinity × u(1 − ρ), where ρ + channels × u = m.
    """
    b = channels - m + affinity * (1 + m)
    expected = 2 * affinity * m / (b + np.sqrt(b * b - 4 * (affinity - 1) * affinity * m))
    pool = {"m": m, "kappa_inf": affinity / channels, "excluded_volume": 1 / affinity}
    assert state(**pool, Omega_D=Omega_D, beta=0).mean_density == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("beta", [0, 0.1, 0.9])
def test_excluded_volume_obeys_the_corrected_appendix_C(beta):
    K_inf, kappa_inf, Omega_D, v = 2, 3, 0.5, 0.3
    s = state(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    Q, supply = kappa_inf - (1 - v) * K_inf, K_inf + kappa_inf * s.end_current / Omega_D
    assert 2 * (1 - v) * s.K == pytest.approx(np.sqrt((1 + Q) ** 2 + 4 * (1 - v) * supply) - 1 - Q)


def test_the_jam_jumps_across_the_plateau_at_unit_K():
    s = state(K_inf=1 + np.array([-2e-12, -5e-13, 0, 2e-12]), Omega_D=2, beta=0.2)
    assert s.jam_length == pytest.approx([0.15, 0.75, 0.75, 0.75])
    round_input = state(K_inf=2, kappa_inf=2, Omega_D=2, beta=0)
    assert (round_input.K, round_input.jam_length, round_input.wall_height) == (1, 0.75, 0)


@pytest.fixture(scope="module")
def extremes():
    values = [0, 5e-324, 1e-200, 1e-30, 1e-6, 0.25, 0.5, 1 - 1e-11, 1, 3, 1e16, 1e30]
    rows = itertools.product(values, values, values[3:], values, [0, 0.5, 1 - 1e-15])
    K_inf, kappa_inf, Omega_D, beta, fill = np.array(list(rows)).T
    v = fill / np.maximum(K_inf, 1e-30)
    p = points(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    return p, stationary(p)


def test_extreme_models_stay_physical(extremes):
    p, s = extremes
    shares = (s.mean_density, 4 * s.end_current, s.jam_length, s.wall_height, 2 * s.left_end)
    for values in (*shares, profile(p, s, np.array([0, 1e-9, 0.5, 1]))):
        assert np.all((values >= 0) & (values <= 1))
    assert np.all((s.K >= 0) & (p.K_inf >= s.K))


def test_a_point_does_not_depend_on_its_neighbours(extremes):
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 5)
    K_inf, kappa_inf, Omega_D, beta, fill = 10 ** rng.uniform(-2, [2, 2, 1, 0, 0], (3000, 5)).T
    v = fill / K_inf * rng.integers(2, size=3000)
    usual = points(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=v)
    for p, together in (extremes, (usual, stationary(usual))):
        for size in [1] * 30 + [2, 7, 33, 1000]:
            which = rng.choice(len(p.K_inf), size)
            apart = stationary(p.take(which))
            for found, expected in zip(apart, together, strict=True):
                assert found.tobytes() == expected[which].tobytes()
    whole = profile(usual, together, x)
    assert np.array_equal(profile(usual.take(which), apart, x[1:3]), whole[which, 1:3])


@pytest.mark.parametrize("beta", [0.2, 0.8])
def test_the_benchmarks_baseline_gives_the_same_scalars(beta):
    scalars = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "brentq_loop.py")["scalars"]
    K_inf, kappa_inf = (axis.ravel() for axis in np.meshgrid(*[np.geomspace(1, 30, 16)] * 2))
    baseline = [scalars(*pool, 0.1, beta) for pool in zip(K_inf, kappa_inf, strict=True)]
    s = state(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=0.1, beta=beta)
    assert np.abs(np.transpose(baseline) - [s.K, *s[2:6]]).max() < 1e-10


def test_workers_load_neither_scipy_nor_xarray():
    code = "import sys, motorjam.theory.well_mixed; print({'scipy', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_solve_describes_its_result():
    result = mj.solve(MODEL)
    assert result.x[0] == 0 and result.x[-1] == 1 and np.ptp(np.diff(result.x)) < 1e-15
    assert result.phase == "LD-HD" and result.attrs["K_inf"] == 9
    assert all("long_name" in variable.attrs for variable in result.variables.values())
    picked = mj.solve(MODEL, x=[0.75, 0.25]).density
    assert picked.equals(result.density.sel(x=[0.75, 0.25]))


def test_sites_round_the_pool():
    with pytest.warns(mj.MotorjamWarning, match="rounding"):
        result = mj.solve(mj.Model(kappa_inf=9, m=0.26, Omega_D=0.1, beta=0.2), sites=10)
    assert (result.motor_count, result.K_inf_realised) == (3, 2.7)
    assert result.K == mj.solve(mj.Model(kappa_inf=9, K_inf=2.7, Omega_D=0.1, beta=0.2)).K


@pytest.mark.parametrize("x", [-0.1, [0, 1.5], [np.nan], [], [[0.5]], "0.5", [0, [1]], True, [1j]])
def test_bad_positions_are_named(x):
    with pytest.raises(mj.InputError, match=r"^x "):
        mj.solve(MODEL, x=x)


def test_other_bad_input_is_named():
    for name, value in {"model": {"K_inf": 1}, "sites": 0, "box": (100, 1)}.items():
        with pytest.raises(mj.InputError, match=name):
            mj.solve(**{"model": MODEL, name: value})
