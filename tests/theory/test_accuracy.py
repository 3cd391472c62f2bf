"""The well-mixed solution against reference data, and against a slow twin at 50 digits."""

import json
from dataclasses import astuple
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import motorjam as mj
from motorjam.model.model import parameters_of
from motorjam.theory import well_mixed
from twins import HALF, branch, root

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "mean_field.json").read_text())
RELATIVE = ("K", "mean_density", "end_current")
ABSOLUTE = ("density", "jam_length", "wall_height")
X = [0.0, 1e-4, 0.3, 0.8, 0.9999, 1.0]


@mp.workdps(50)
def twin(model):
    """One root of conservation over all phases, with no quadratic and no rearranged formula."""
    K_inf, kappa, Omega, beta, v = map(mp.mpf, astuple(model))

    def filament(bare_K):
        room = 1 - v * bare_K
        K, Omega_D, exit_rate = bare_K / room, Omega * room, beta * room
        r = branch(1, 0, 0, K * Omega_D, Omega_D) if K else 0
        outflow = min(r, exit_rate)
        J = outflow * (1 - outflow)
        return K, Omega_D, exit_rate, r, J, (K - J / Omega_D) / (1 + K)

    bare_K = root(lambda K: K + kappa * filament(K)[-1] - K_inf, mp.mpf(0), K_inf)
    K, Omega_D, exit_rate, r, J, mean_density = filament(bare_K)

    def left(x):
        return branch(x, 0, 0, K * Omega_D, Omega_D)

    def right(x):
        return branch(x, 1, 1 - min(exit_rate, HALF), K * Omega_D, Omega_D)

    wall = 1
    if exit_rate < r or r == HALF:
        phase = "LD-HD" if exit_rate < r else "LD-MC"
        # In LD-MC the branches also sum to 1 at the very end.
        wall = root(lambda x: left(x) + right(x) - 1, mp.mpf(0), 1 - mp.mpf(1e-25))
    else:
        phase = "LDs" if exit_rate < 1 - r else "LDn"
    return {
        "phase": phase,
        "K": float(bare_K),
        "mean_density": float(mean_density),
        "end_current": float(J),
        "jam_length": float(1 - wall),
        "wall_height": float(1 - 2 * left(wall)) if wall < 1 else 0,
        "density": [float(left(x) if x <= wall else right(x)) for x in map(mp.mpf, X)],
    }


def assert_agrees(result, expected, relative=1e-8, absolute=1e-7):
    assert result.phase == expected["phase"], result.attrs
    for name in RELATIVE:
        wanted = pytest.approx(expected[name], rel=relative, abs=0)
        assert result[name].item() == wanted, (name, result.attrs)
    for name in ABSOLUTE:
        wanted = pytest.approx(expected[name], rel=0, abs=absolute)
        assert result[name].values.tolist() == wanted, (name, result.attrs)


def anywhere(rng):
    K_inf, kappa_inf, Omega_D = 10 ** rng.uniform([-6, -6, -6], [6, 6, 3])
    beta = rng.choice([0, rng.uniform(0, 1.2), 10 ** rng.uniform(-12, 0)])
    return mj.Model(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta)


def with_free_pool(K, kappa_inf, Omega_D, beta):
    """The model whose stationary pool is K."""
    bound = mj.solve(mj.Model(K_inf=K, Omega_D=Omega_D, beta=beta), x=1).mean_density.item()
    return mj.Model(K_inf=K + kappa_inf * bound, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta)


def nudge(rng, least):
    return 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(least, -2)


def near_unit_K(rng):
    kappa_inf, Omega_D = 10 ** rng.uniform([-6, -2], [6, 3])
    return with_free_pool(nudge(rng, -11.5), kappa_inf, Omega_D, rng.uniform(0, 0.8))


def near_the_jam_line(rng):
    K, kappa_inf, Omega_D = 10 ** rng.uniform([-6, -6, -6], [1, 6, 0])
    unlimited = parameters_of(mj.Model(K_inf=K, Omega_D=Omega_D, beta=1))
    r = well_mixed.stationary(unlimited).left_end[0]
    return with_free_pool(K, kappa_inf, Omega_D, r * nudge(rng, -11))


def near_maximal_current(rng):
    K, kappa_inf = 1 + 10 ** rng.uniform(-8, 5), 10 ** rng.uniform(-6, 6)
    Omega_D = 1 / (K + 1) + (K - 1) / (K + 1) ** 2 * np.log((K - 1) / (2 * K))
    beta = rng.choice([0.8, 0.5 * nudge(rng, -8)])
    return with_free_pool(K, kappa_inf, Omega_D * nudge(rng, -12), beta)


def with_excluded_volume(rng):
    model = anywhere(rng)
    filled = rng.choice([rng.uniform(), 1 - 10 ** rng.uniform(-6, 0)])
    return mj.Model(**vars(model) | {"excluded_volume": filled / model.K_inf})


@pytest.mark.parametrize("case", REFERENCE)
def test_reference_data(case):
    result = mj.solve(mj.Model(**case["model"]), x=case["x"])
    assert_agrees(result, case["expected"], relative=1e-12, absolute=1e-12)


@pytest.mark.parametrize(
    "draw", [anywhere, near_unit_K, near_the_jam_line, near_maximal_current, with_excluded_volume]
)
def test_stated_accuracy_against_the_twin(draw):
    rng = np.random.default_rng(0)
    for _ in range(20):
        model = draw(rng)
        assert_agrees(mj.solve(model, x=X), twin(model))


def test_the_comparison_rejects_a_slightly_wrong_model():
    given = {"K_inf": 9, "kappa_inf": 9, "Omega_D": 0.1}
    with pytest.raises(AssertionError):
        assert_agrees(
            mj.solve(mj.Model(**given, beta=0.2), x=X), twin(mj.Model(**given, beta=0.2000001))
        )
