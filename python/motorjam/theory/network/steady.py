"""The stationary state of a network, and where its equations leave that open."""

from typing import NamedTuple

import numpy as np

from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory.filament import Mask, Rates, State, load, state_of
from motorjam.theory.network.balance import Balance, branches_of, flows
from motorjam.theory.network.newton import ADVICE, SHARP, root

FLAT = 1e-9
"""An exchange below this leaves the branches flat, and rates closer than this are equal."""

_TOGETHER = 2**12
"""Filaments, of however many points, that are solved at once."""


class Network(NamedTuple):
    """But for `unknowns`, all lies over the filaments of one point after another."""

    rates: Rates
    state: State
    pinned: Mask
    """Its wall could stand anywhere."""
    unknowns: Floats


def stationary(process: Process) -> Network:
    points = np.arange(len(process.motors))
    parts = np.array_split(
        points, min(1 + len(points) * len(process.lattice) // _TOGETHER, len(points))
    )
    unknowns = np.vstack([root(Balance(process.take(part))) for part in parts])
    balance, p = Balance(process), process.p
    smooth = flows(branches_of(balance.rates(points, unknowns)), SHARP)[2]

    # Rounding leaves a few motors free that would all bind, and moves a density of ½ by its root.
    density, share = unknowns[:, :-1], unknowns[:, -1]
    share[
        (p.Omega_D == 0) & (share * np.maximum(p.Omega_A_inf, p.alpha_inf) < FLAT) & (share < 1e-4)
    ] = 0
    density[np.abs(density - 0.5) < 2 * SHARP**0.5] = 0.5
    bulk, alpha, beta = balance.rates(points, unknowns)
    pinned = (bulk.length < FLAT) & (np.abs(alpha - beta) < FLAT) & (alpha < 0.5)
    pinned &= (alpha > FLAT) | (smooth > 1e-6)
    # A junction that only passes the current on puts its filament just on the side of no spike.
    beta = np.where(beta > 0.5, beta + FLAT, beta)
    rates = Rates(bulk, *np.where(pinned, np.maximum(beta, 1e-300), [alpha, beta]))
    mean, jammed, full = load(rates)

    # Walls that carry a current take up the rest of the motors, each at the same place.
    sliding = pinned & (alpha > FLAT)
    mean = np.where(sliding, alpha, np.where(pinned, smooth, mean)).reshape(len(points), -1)
    step = (sliding * (1 - 2 * alpha)).reshape(mean.shape)
    rest = 1 - (balance.holds * unknowns).sum(axis=1) - (balance.capacity * mean).sum(axis=1)
    room = (balance.capacity * step).sum(axis=1)
    jam = np.divide(rest, room, out=np.full_like(rest, 0.5), where=room > 0).clip(0, 1)
    if not np.all(np.abs(rest - jam * room) < 1e-4):
        raise ConvergenceError(f"mean field does not account for this network's motors: {ADVICE}")
    mean = (mean + jam[:, None] * step).ravel()

    share = share.repeat(len(process.lattice))
    K = balance.p.K_inf * np.where(balance.p.Omega_D > 0, share, 1)
    state = state_of(rates, K, share, mean, jammed | pinned, full & ~pinned)
    return Network(rates, state, pinned, unknowns)


def caveat(process: Process) -> str | None:
    """With detachment, only a coincidence could leave anything open."""
    if not (doubtful := np.flatnonzero(process.p.Omega_D < FLAT)).size:
        return None
    process = process.take(doubtful)
    try:
        found = stationary(process)
    except ConvergenceError:
        return None  # the solution itself will say so
    pinned = found.pinned.reshape(len(doubtful), -1)
    if (found.pinned & (found.rates.alpha <= FLAT)).any() or _is_in_parts(process, found):
        return (
            "motors that never detach end in several dead ends or closed loops, in shares that "
            "depend on the start; they are divided as by a faint detachment. Follow them with "
            "evolve"
        )
    doubts = []
    if loose := np.compress(_loose(process, found), process.lattice.junctions.names).tolist():
        doubts.append(
            f"the density is not determined at the junctions {loose!r:.200}, where a range of "
            "values carries the same currents"
        )
    if (pinned @ process.lattice.counts > np.isfinite(process.p.m)).any():
        doubts.append(
            "walls are pinned between equal currents, which fixes at most the sum of their jams; "
            "each is given the same jam_length, and only a simulation can divide it"
        )
    return "; ".join(doubts) or None


def _loose(process: Process, found: Network) -> Mask:
    """The junctions whose density can change, at some point, with no effect on their currents."""
    balance, points = Balance(process), np.arange(len(process.motors))
    here = branches_of(found.rates)
    inflow, outflow, _ = flows(here, 0.0)

    def by_junction(at_start: Floats, at_end: Floats) -> Floats:
        terms = np.hstack([np.abs(end).reshape(len(points), -1) for end in (at_start, at_end)])
        return balance.summed(terms, balance.felt[:2].ravel())[:, :-1]

    changes = []
    for nudge in (-1e-3, 1e-3):
        nudged = found.unknowns.copy()
        nudged[:, :-1] += nudge * 4 * nudged[:, :-1] * (1 - nudged[:, :-1])
        there = branches_of(balance.rates(points, nudged))
        entering = flows(np.vstack([there[:2], here[2:]]), 0.0)[0]
        leaving = flows(np.vstack([here[:2], there[2:]]), 0.0)[1]
        changes.append(by_junction(entering - inflow, leaving - outflow))
    carried = by_junction(inflow, outflow)
    is_loose = (np.minimum(*changes) < FLAT * carried) & (carried > FLAT)
    return np.logical_or.reduce(is_loose)


def _is_in_parts(process: Process, found: Network) -> bool:
    """Whether, with no motor free, they circulate on parts that nothing joins."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    _, start, end, _ = process.lattice.junctions
    inner, size = (start != FREE) & (end != FREE), found.unknowns.shape[1] - 1
    graph = coo_array((np.ones(inner.sum()), (start[inner], end[inner])), (size, size))
    parts = csgraph.connected_components(graph, connection="strong")[1]
    drained = found.unknowns[found.unknowns[:, -1] == 0, :-1]
    return any(len(set(parts[(row > 1e-6) & (row < 1 - 1e-6)])) > 1 for row in drained)
