"""The stationary state of a filament once the pool is known: its phase, its jam and its motors."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from motorjam.model.parameters import Parameters
from motorjam.support.checks import Floats
from motorjam.theory import branches
from motorjam.theory.branches import Langmuir

Mask = NDArray[np.bool_]

LDS, LDN, LD_HD, LD_MC, HD, MC = range(6)
"""The places of the phases in `PHASES`."""


class Rates(NamedTuple):
    """The rates that a filament feels, as arrays over points."""

    bulk: Langmuir
    alpha: Floats
    """At most ½, beyond which a faster entry changes nothing."""
    beta: Floats

    @classmethod
    def at(cls, p: Parameters, free_share: Floats) -> Self:
        q = p.with_motors(free_share)
        room = p.room(q.K_inf)
        bulk = Langmuir.of(q.Omega_A_inf, p.Omega_D * room)
        return cls(bulk, np.minimum(q.alpha_inf, 0.5), p.beta * room)


class State(NamedTuple):
    """The scalars of the stationary state, as arrays over points."""

    K: Floats
    free_share: Floats
    mean_density: Floats
    end_current: Floats
    jam_length: Floats
    wall_height: Floats
    phase: NDArray[np.int8]
    """An index into `PHASES`."""
    left_end: Floats
    """r, the left branch at x = 1, whether or not a jam hides it."""


def load(filament: Rates) -> tuple[Floats, Mask, Mask]:
    """ρ̄, whether there is a jam, and whether that fills the filament."""
    bulk, alpha, beta = filament.bulk, filament.alpha, np.minimum(filament.beta, 0.5)
    jammed = branches.jams(bulk, beta, alpha)
    full = jammed & branches.fills(bulk, beta, alpha)

    # With a wall both ends' currents are known, and the bulk exchanges their difference.
    mean = np.empty_like(alpha)
    i = np.flatnonzero(jammed & ~full)
    surplus = (alpha[i] - beta[i]) * (1 - alpha[i] - beta[i])
    mean[i] = bulk.density[i] + surplus / np.where(bulk.length[i] > 0, bulk.length[i], 1)
    i = np.flatnonzero(~jammed)
    mean[i] = _mean_of_branch(bulk.take(i), alpha[i])
    i = np.flatnonzero(full)
    mean[i] = 1 - _mean_of_branch(bulk.take(i).holes, beta[i])
    return np.clip(mean, 0, 1), jammed, full


def _mean_of_branch(bulk: Langmuir, start: Floats) -> Floats:
    return start + (bulk.density - start) * branches.left_filling(bulk, start)


def state_of(
    filament: Rates, K: Floats, free_share: Floats, mean: Floats, jammed: Mask, full: Mask
) -> State:
    """The rest of the state, given the pool and the filament's `load`."""
    bulk, alpha, beta = filament.bulk, filament.alpha, np.minimum(filament.beta, 0.5)
    # Rounding must not put r on the wrong side of the phase that is reported.
    r = branches.left_density(bulk, alpha, 1.0)
    r = np.where(jammed, np.maximum(r, beta), np.minimum(r, beta))
    outflow = np.minimum(r, beta)

    jam, height = full.astype(float), np.zeros_like(K)
    i = np.flatnonzero(jammed & ~full)
    jam[i], height[i] = branches.wall(bulk.take(i), beta[i], alpha[i])
    # The wall's equation cannot resolve branches that hardly change, but those are lines.
    is_flat = (bulk.length[i] < 1e-9) & (alpha[i] > 0)
    flat, faint = i[is_flat], i[~is_flat & (r[i] < 1e-8)]
    jam[faint] = np.minimum((r[faint] - beta[faint]) / bulk.length[faint], 1)
    height[flat] = 1 - alpha[flat] - beta[flat]
    above_middle = mean[flat] - 0.5 + (beta[flat] - alpha[flat]) / 2
    jam[flat] = np.clip(0.5 + above_middle / np.maximum(height[flat], 1e-300), 0, 1)

    phase = classify(jammed, filament.beta, r) + np.int8(HD - LD_HD) * full
    return State(K, free_share, mean, outflow * (1 - outflow), jam, height, phase, r)


def classify(jammed: Mask, beta: Floats, left_end: Floats) -> NDArray[np.int8]:
    """The index into `PHASES`. Without a jam, the last site is a spike if J/β > r."""
    with_jam = np.where(beta < 0.5, LD_HD, LD_MC)
    spike = (beta < 1 - left_end) | (beta <= 0.5)  # r < ½ without a jam, though it may round to ½
    return np.where(jammed, with_jam, np.where(spike, LDS, LDN)).astype(np.int8)
