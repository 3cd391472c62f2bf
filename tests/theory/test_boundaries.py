"""Phase boundaries against the paper's closed forms, and against `solve` on either side."""

from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

import motorjam as mj
from helpers import slow
from motorjam import phases
from motorjam.model.parameters import resolve
from motorjam.model.variables import PHASES
from motorjam.theory.well_mixed import stationary

BELOW, ABOVE = 1 - 1e-7, 1 + 1e-7


def phases_at(**given):
    p = resolve({name: np.atleast_1d(value) for name, value in given.items()})
    return [PHASES[code] for code in stationary(p).phase]


def phase(**given):
    return mj.solve(mj.Model(**given), x=1).phase.item()


def appendix_A_beta_c(K, Omega_D):
    sigma0 = 2 * K / (1 - K)
    sigma = lambertw(sigma0 * np.exp(Omega_D * (K + 1) ** 2 / (K - 1) + sigma0), -(K > 1)).real
    return (K - 1) / (2 * (K + 1)) * sigma + K / (K + 1)


def appendix_A_Omega_D(K_c):
    return 1 / (K_c + 1) + (K_c - 1) / (K_c + 1) ** 2 * np.log((K_c - 1) / (2 * K_c))


@pytest.mark.parametrize(
    ("K", "Omega_D"), [(0.05, 0.3), (0.5, 2), (0.9, 0.1), (1.3, 0.2), (20, 0.01)]
)
def test_critical_beta_of_an_unlimited_pool(K, Omega_D):
    found = phases.critical_beta(K_inf=K, Omega_D=Omega_D)
    assert found == pytest.approx(appendix_A_beta_c(K, Omega_D), rel=1e-12)


def test_critical_beta_of_a_finite_pool_is_that_of_its_own_K():
    pool = {"rho_inf": 0.9, "m": 0.2, "Omega_D": 0.1}
    beta_c = phases.critical_beta(**pool)
    K = mj.solve(mj.Model(**pool, beta=beta_c)).K.item()
    assert beta_c == pytest.approx(appendix_A_beta_c(K, 0.1), rel=1e-12)


def test_critical_beta_of_a_long_filament_is_the_langmuir_density_up_to_a_half():
    K = np.array([0.1, 0.9, 1.1, 9])
    expected = np.minimum(K / (1 + K), 0.5)
    assert phases.critical_beta(K_inf=K, Omega_D=1e4) == pytest.approx(expected, rel=1e-14)


def test_critical_K():
    K_c = 1 + np.geomspace(1e-6, 1e6, 25)
    assert phases.critical_K(Omega_D=appendix_A_Omega_D(K_c)) == pytest.approx(K_c, rel=1e-13)
    assert phases.critical_K(Omega_D=[0.5, 0.7, 1e3]).tolist() == [1, 1, 1]
    assert phases.critical_K(Omega_D=0.1) == pytest.approx(3.34, abs=0.005)


def test_critical_m_at_fixed_Omega_D_solves_appendix_B():
    long = np.array([0.5, 1, 40])
    assert phases.critical_m(Omega_D=long) == pytest.approx((1 - 1 / (4 * long)) / 2, rel=1e-13)
    W = np.array([1e-4, 0.1, 0.49])
    m = phases.critical_m(Omega_D=W)
    top = 4 * (2 * m - 1) * W + 1
    right = 1 + top / (1 + 4 * W) * np.log(top / (2 * (4 * m * W + 1)))
    assert (1 + 4 * W) / (4 * (1 - m)) == pytest.approx(right, rel=1e-12)


@pytest.mark.parametrize("name", ["Omega_D", "Omega_A_inf"])
@pytest.mark.parametrize("value", [0.31, 0.45, 1, 20])
def test_maximal_current_exists_only_above_critical_m(name, value):
    m, fixed = phases.critical_m(**{name: value}), {name: value, "beta": 0.8}
    supplies = np.geomspace(1e-2, 1e12, 300)
    assert "LD-MC" not in phases_at(K_inf=supplies, m=m * BELOW, **fixed)
    assert "LD-MC" in phases_at(K_inf=supplies, m=m * ABOVE, **fixed)


def test_no_pool_reaches_maximal_current_at_the_papers_attachment_rate():
    assert phases.critical_m(Omega_A_inf=0.3) == np.inf
    assert "LD-MC" not in phases_at(K_inf=np.geomspace(1e-2, 1e12, 300), Omega_A_inf=0.3, beta=0.8)


@pytest.mark.parametrize("v", [0, slow(0.02)])
@pytest.mark.parametrize("rate", [{"Omega_D": 0.1}, {"Omega_D": 2}, {"Omega_A_inf": 1}])
@pytest.mark.parametrize("pool", [{}, {"m": 0.8}, {"kappa_inf": 5}])
def test_each_line_of_the_rho_beta_plane_parts_its_phases(pool, rate, v):
    fixed = pool | rate | {"excluded_volume": v}
    lines = phases.rho_beta_boundaries(rho_inf=np.linspace(0.02, 0.97, 20), **fixed)
    jam, spike, level, upright = lines
    for line in (jam, spike, level):
        rho, beta = line.x[1:-1], line.y[1:-1]
        for side, factor in zip(line.between, (BELOW, ABOVE), strict=True):
            assert set(phases_at(rho_inf=rho, beta=beta * factor, **fixed)) == {side}
    for side, factor in zip(upright.between, (BELOW, ABOVE), strict=True):
        assert phase(rho_inf=upright.x[0] * factor, beta=upright.y.mean(), **fixed) == side

    meeting = [(jam.x[-1], jam.y[-1]), (spike.x[-1], spike.y[-1]), (level.x[0], level.y[0])]
    assert np.abs(np.array(meeting) - (upright.x[0], upright.y[0])).max() < 1e-7


def test_below_critical_m_only_two_lines_remain():
    jam, spike = phases.rho_beta_boundaries(m=0.1, Omega_A_inf=1)
    assert (jam.between, spike.between) == (("LD-HD", "LDs"), ("LDs", "LDn"))
    assert jam.y + spike.y == pytest.approx(1)


@pytest.mark.parametrize(
    ("Omega_D", "beta", "v", "order"),
    [
        (0.1, 0.0, 0, "LDs LD-HD"),
        (0.1, 0.2, 0, "LDs LD-HD"),
        (0.1, 0.5, 0, "LDs LD-MC"),
        (0.1, 0.501, 0, "LDs LDn LD-MC"),
        (4.0, 0.8, 0, "LDs LDn LD-MC"),
        (0.1, 1.5, 0, "LDn LD-MC"),
        (0.1, 0.2, 0.05, "LDs LD-HD"),
        (0.1, 0.8, 0.05, "LDs LDn LD-MC LD-HD"),
        (0.01, 1.5, 0.05, "LDn LDs LD-HD"),
    ],
)
def test_each_line_of_the_kappa_K_plane_parts_its_phases(Omega_D, beta, v, order):
    fixed = {"Omega_D": Omega_D, "beta": beta, "excluded_volume": v}
    lines = phases.kappa_K_boundaries(kappa_inf=[0, 0.5, 8, 1e4], **fixed)
    assert [line.between for line in lines] == list(pairwise(order.split()))
    for line in lines:
        for side, supply in zip(
            line.between, (line.y * BELOW, line.y * ABOVE + 1e-20), strict=True
        ):
            assert set(phases_at(kappa_inf=line.x, K_inf=supply, **fixed)) == {side}


@pytest.mark.parametrize("v", [0, 1e-4])
def test_a_jam_forms_above_the_jam_supply(v):
    grid = np.meshgrid([0, 0.3, 100], [0.003, 0.4, 50], [0.01, 0.3, 0.5, 2])
    fixed = dict(zip(("kappa_inf", "Omega_D", "beta"), grid, strict=True))
    supply = phases.jam_supply(**fixed, excluded_volume=v)
    assert supply.shape == grid[0].shape
    flat = {name: value.ravel() for name, value in fixed.items()} | {"excluded_volume": v}
    assert set(phases_at(K_inf=supply.ravel() * BELOW, **flat)) == {"LDs", "LDn"}
    assert set(phases_at(K_inf=supply.ravel() * ABOVE, **flat)) == {"LD-HD", "LD-MC"}


def test_jam_supply_at_its_extremes():
    assert phases.jam_supply(kappa_inf=3, Omega_D=0.1, beta=0) == 0
    assert phases.jam_supply(kappa_inf=1e3, Omega_D=0.1, beta=0.2, excluded_volume=0.1) == np.inf


@given(st.floats(0.5, 100), st.floats(0.01, 20), st.floats(0.01, 1.5))
def test_phases_follow_in_one_order_as_m_falls(K_inf, Omega_D, beta):
    m = np.geomspace(1e3, 1e-9, 400)
    seen = [name for name, _ in groupby(phases_at(K_inf=K_inf, m=m, Omega_D=Omega_D, beta=beta))]
    order = ["LD-HD", "LDs"] if beta < 0.5 else ["LD-MC", "LDn", "LDs"]
    assert seen == [name for name in order if name in seen]
    assert seen[-1] == ("LDs" if beta < 1 else "LDn")


def test_the_wall_vanishes_smoothly_from_maximal_current_and_abruptly_from_high_density():
    def last_height(beta):
        supply = phases.jam_supply(kappa_inf=20, Omega_D=0.1, beta=beta) * (1 + 1e-12)
        return mj.solve(mj.Model(K_inf=supply, kappa_inf=20, Omega_D=0.1, beta=beta)).wall_height

    assert 0 < last_height(0.8) < 1e-3
    assert last_height(0.2) == pytest.approx(1 - 2 * 0.2)


@pytest.mark.parametrize(
    ("function", "arguments", "named"),
    [
        (phases.critical_K, {"Omega_D": 0}, "Omega_D"),
        (phases.critical_K, {"Omega_D": "0.1"}, "Omega_D"),
        (phases.critical_m, {}, "Omega_A_inf"),
        (phases.critical_m, {"Omega_D": 1, "Omega_A_inf": 1}, "either"),
        (phases.critical_m, {"Omega_A_inf": np.nan}, "Omega_A_inf"),
        (phases.critical_beta, {"Omega_D": 1}, "supply"),
        (phases.critical_beta, {"K_inf": [1, 2], "Omega_D": [1, 2, 3]}, "shapes"),
        (phases.jam_supply, {"kappa_inf": -1, "Omega_D": 1, "beta": 0.1}, "kappa_inf"),
        (phases.rho_beta_boundaries, {"m": 1}, "Omega_D"),
        (phases.rho_beta_boundaries, {"m": 1, "kappa_inf": 1, "Omega_D": 1}, "too many"),
        (phases.rho_beta_boundaries, {"rho_inf": [0.5, 1], "Omega_D": 1}, "rho_inf"),
        (phases.rho_beta_boundaries, {"m": [1, 2], "Omega_D": 1}, "m must be a number"),
        (phases.kappa_K_boundaries, {"kappa_inf": [], "Omega_D": 1, "beta": 0}, "kappa_inf"),
        (phases.kappa_K_boundaries, {"kappa_inf": 1, "Omega_D": 1, "beta": -1}, "beta"),
    ],
)
def test_bad_input_is_named(function, arguments, named):
    with pytest.raises(mj.InputError, match=named):
        function(**arguments)
