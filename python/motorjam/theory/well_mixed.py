"""The stationary state of filaments in a well-mixed pool, for many points at once.

The free share φ is the single root of φ + ρ̄(φ)/m = 1. A point's result does not depend on the
points beside it, down to the last bit.
"""

import numpy as np

from motorjam.model.parameters import Parameters
from motorjam.support.checks import Floats
from motorjam.theory import branches, paper_pool
from motorjam.theory.branches import Langmuir
from motorjam.theory.filament import HD, LD_HD, Rates, State, load, state_of
from motorjam.theory.roots import Indices, rising_root

_ALONE = np.ones(1)
_LEAST_SHARE = 1e-100
"""A pool that is emptier than this is empty."""


def stationary(p: Parameters, weights: Floats = _ALONE) -> State:
    """Solve the points of `p`, whose arrays have one dimension.

    Each run of as many points as there are `weights` shares one pool, and holds those shares of
    its sites.
    """
    quick = p.as_in_paper & (len(weights) == 1)
    if quick.all():
        return paper_pool.stationary(p)
    state = _any_pool(p, weights)
    for name, part in paper_pool.stationary(p.take(quick))._asdict().items():
        getattr(state, name)[quick] = part
    return state


def profile(p: Parameters, state: State, x: Floats) -> Floats:
    """The density at each `x` from 0 to 1, with one row for each point."""
    bulk, alpha, _ = Rates.at(p, state.free_share)
    room, paper = p.room(state.K), p.as_in_paper
    by_K = Langmuir.at(np.where(paper, state.K, 0) / room, p.Omega_D * room)  # as it was solved
    return profile_at(Rates(Langmuir(*np.where(paper, by_K, bulk)), alpha, p.beta * room), state, x)


def profile_at(filament: Rates, state: State, x: Floats) -> Floats:
    bulk, alpha, beta = filament.bulk, filament.alpha, np.minimum(filament.beta, 0.5)
    x, jam, phase = np.asarray(x, dtype=float), state.jam_length[:, None], state.phase[:, None]
    # The end of a jam is in it, even when its length rounds to 0.
    in_jam = (1 - x < jam) | ((x == 1) & (phase >= LD_HD)) | (phase >= HD)

    density = np.empty(in_jam.shape)
    point, place = np.nonzero(~in_jam)
    density[point, place] = branches.left_density(bulk.take(point), alpha[point], x[place])
    point, place = np.nonzero(in_jam)
    density[point, place] = branches.right_density(bulk.take(point), beta[point], x[place])
    return density


def _any_pool(p: Parameters, weights: Floats) -> State:
    kinds = len(weights)
    p = p.with_motors(np.where(p.m > 0, 1.0, 0.0))
    m = p.m[::kinds]

    def members(pools: Indices) -> Indices:
        return (pools[:, None] * kinds + np.arange(kinds)).ravel()

    def bound(mean_density: Floats) -> Floats:
        return (mean_density.reshape(-1, kinds) * weights).sum(axis=1)

    def surplus(share: Floats, pools: Indices) -> Floats:
        mean, _, _ = load(Rates.at(p.take(members(pools)), share.repeat(kinds)))
        return share + bound(mean) / np.maximum(m[pools], 1e-200) - 1

    share, finite = np.ones_like(m), np.flatnonzero((m > 0) & (m < np.inf))
    least = np.full(finite.size, _LEAST_SHARE)
    share[finite] = rising_root(lambda x, i: surplus(x, finite[i]), least, share[finite])
    found = _at(p, np.where(share > _LEAST_SHARE, share, 0).repeat(kinds))

    # Flat branches make ρ̄ jump as a wall crosses the filament, and the jump may hold the root.
    # The pool is then pinned, and the walls stop where they take up the rest of the motors.
    is_root = (share[finite] > least) & (np.abs(surplus(share[finite], finite)) < 1e-13)
    pinned = finite[~is_root]
    if pinned.size:
        i = members(pinned)
        low = _at(p.take(i), found.free_share[i] * (1 - 1e-14))
        high = _at(p.take(i), share[pinned].repeat(kinds) * (1 + 1e-14))
        fewest, most = bound(low.mean_density), bound(high.mean_density)
        wanted = np.clip(m[pinned] * (1 - share[pinned]), fewest, most)
        part = ((wanted - fewest) / np.where(most > fewest, most - fewest, 1)).repeat(kinds)
        for name in ("mean_density", "jam_length"):
            getattr(found, name)[i] = (1 - part) * getattr(low, name) + part * getattr(high, name)
        crossing = i[(low.phase < LD_HD) & (high.phase == HD)]
        found.phase[crossing] = LD_HD
        found.wall_height[crossing] = 1 - 2 * p.beta[crossing]
    return found


def _at(p: Parameters, free_share: Floats) -> State:
    filament = Rates.at(p, free_share)
    # Without detachment K is infinite while there are motors, however few are free.
    K = p.K_inf * np.where(p.Omega_D > 0, free_share, 1)
    return state_of(filament, K, free_share, *load(filament))
