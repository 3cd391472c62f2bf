"""The theory of a box: its own equations, its limits, and the simulations of another program."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import motorjam as mj
from motorjam.theory import characteristics, diffusive

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "brownian.json").read_text())
FIGURE_7 = mj.Box((100, 0.5))
JAMMED = mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2)


def model_of(K_inf, m, Omega_D, beta):
    return mj.Model(K_inf=K_inf, m=m, Omega_D=Omega_D, beta=beta)


@pytest.mark.parametrize("case", [case for case in REFERENCE if case["sites"] == 1000])
def test_reference_simulations(case):
    model, expected = mj.Model(**case["model"]), case["expected"]["mean_density"]
    assert abs(mj.solve(model, box=mj.Box(**case["box"])).mean_density - expected) < 0.015


def test_the_well_mixed_theory_misses_those_simulations():
    gaps = [
        mj.solve(mj.Model(**case["model"])).mean_density - case["expected"]["mean_density"]
        for case in REFERENCE
    ]
    assert max(gaps) > 0.15


@pytest.mark.parametrize(
    ("rho_inf", "beta", "m", "phase"),
    [
        (0.7, 0.7, 1, "LD-MC"),
        (0.7, 0.7, 1 / 2, "LD-MC"),
        (0.7, 0.7, 1 / 4, "LDn"),
        (0.7, 0.7, 1 / 8, "LDs"),
        (0.6, 0.2, 2, "LD-HD"),
        (0.6, 0.2, 0.06, "LDs"),
    ],
)
def test_the_caption_of_figure_7(rho_inf, beta, m, phase):
    model = mj.Model(rho_inf=rho_inf, m=m, Omega_A_inf=1, beta=beta)
    assert mj.solve(model, box=FIGURE_7).phase == phase


@pytest.mark.parametrize(
    ("model", "box"),
    [
        pytest.param(JAMMED, mj.Box((200, 0.25)), id="K passes 1"),
        pytest.param(model_of(9, 1, 0.1, 0.8), mj.Box((10, 1, 1)), id="maximal current, 3D"),
        pytest.param(model_of(0.5, 0.2, 1, 0.9), FIGURE_7, id="no jam"),
        pytest.param(model_of(0.3, 0.5, 1, 0), FIGURE_7, id="closed end"),
        pytest.param(model_of(2, 1, 3, 0.1), mj.Box((10, 1)), id="wall of no height"),
        pytest.param(model_of(3, 0.2, 1, 0.3), mj.Box((1000, 0.1)), id="strong gradient"),
    ],
)
def test_the_solution_obeys_its_equations(model, box):
    state = diffusive.stationary(model, 1000, box)
    wall, share = 1 - state.jam_length, (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    x = np.r_[(wall - 1e-12) * share, np.minimum(wall + 1e-12 + (1 - wall) * share, 1)]
    rho, K = state.density(x), state.K_local(x)
    J = rho * (1 - rho)

    def integral(values):
        return cumulative_trapezoid(values, x, initial=0)

    assert model.Omega_D * integral(K * (1 - rho) - rho) == pytest.approx(J, abs=2e-6)
    gamma = model.kappa_inf * box.hop_rate * box.site_length * box.size[0] / box.diffusion
    assert K - K[0] == pytest.approx(gamma * integral(J), abs=1e-5 * K[-1])
    f = 1000 * box.site_length / box.size[0]
    assert f * integral(K)[-1] + (1 - f) * (K[0] + K[-1]) / 2 == pytest.approx(state.K, rel=1e-5)
    assert state.mean_density == pytest.approx(integral(rho)[-1], rel=1e-5)
    assert state.K + model.kappa_inf * state.mean_density == pytest.approx(model.K_inf, rel=1e-7)
    assert state.end_current == pytest.approx(J[-1], abs=1e-9)
    if state.jam_length:
        assert rho[-1] == pytest.approx(1 - min(model.beta, 0.5), abs=1e-12)
        assert rho[2001] - rho[2000] == pytest.approx(state.wall_height, abs=1e-5)


@pytest.mark.parametrize(
    "given",
    [
        (9, 1, 0.1, 0.2),
        (9, 1, 0.1, 0.8),
        (9, 0.25, 0.1, 0.8),
        (9, 0.1, 0.1, 0.2),
        (0.5, 2, 1, 0),
        (1.8827, 1.0464, 7.5, 0.9),  # K is just above 1, so the jam leaves ½ slowly
        (1e-4, 1, 1e-3, 0),
        (1e4, 2, 100, 0.1),
    ],
)
def test_fast_diffusion_is_the_well_mixed_pool(given):
    model = model_of(*given)
    mixed = mj.solve(model, sites=1000)  # with the pool rounded to whole motors, as in a box
    boxed = mj.solve(model, box=mj.Box((20, 1), diffusion=1e15))
    assert boxed.phase == mixed.phase
    for name in ("density", "mean_density", "K", "end_current", "jam_length", "wall_height"):
        assert boxed[name].values == pytest.approx(mixed[name].values, rel=1e-6, abs=1e-14)
    assert boxed.K_local.values == pytest.approx(mixed.K.item(), rel=1e-6)


def test_the_gap_to_the_well_mixed_pool_falls_as_one_over_D():
    mixed = mj.solve(JAMMED).mean_density
    gaps = [
        mj.solve(JAMMED, box=mj.Box((50, 1), diffusion=D)).mean_density - mixed for D in (1e3, 1e4)
    ]
    assert gaps[0] / gaps[1] == pytest.approx(10, rel=0.01)


def test_a_box_with_no_motors():
    with pytest.warns(mj.MotorjamWarning, match="rounding"):
        result = mj.solve(model_of(1, 1e-4, 1, 0), box=FIGURE_7)
    assert result.motor_count == 0 and result.phase == "LDs" and result.attrs["sites"] == 1000
    assert not (result.density.any() or result.K_local.any() or result.K or result.mean_density)


@pytest.mark.parametrize("size", [(20, 32), (100, 100), (12, 6, 6)])
def test_a_wide_chamber_is_warned_of(size):
    with pytest.warns(mj.MotorjamWarning, match="depleted sideways"):
        mj.solve(JAMMED, box=mj.Box(size), method="continuum")
    assert mj.solve(JAMMED, box=mj.Box(size)).method == "site-wise"


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(characteristics, "MAX_STEPS", 5), (diffusive, "MOST_MISMATCH", 0)],
)
def test_an_unconverged_solution_is_an_error(monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(RuntimeError, match="does not converge for Model"):
        mj.solve(JAMMED, box=FIGURE_7, method="continuum")
    assert mj.solve(JAMMED, box=FIGURE_7).method == "site-wise"


@pytest.mark.parametrize(
    ("given", "size", "named"),
    [
        ({"m": 1}, (5, 1), "does not hold"),
        ({}, (50, 1), "unlimited pool"),
        ({"m": 1, "excluded_volume": 0.1}, (50, 1), "excluded_volume"),
    ],
)
def test_what_a_box_cannot_hold_is_named(given, size, named):
    with pytest.raises(mj.InputError, match=named):
        mj.solve(mj.Model(K_inf=1, Omega_D=1, beta=0.2, **given), box=mj.Box(size))
