"""The lengths at which a tip is stationary: where growth equals the end current.

That current is the one of a fixed filament of the same length, on the same motors. Its balance
with growth is sampled on a grid that is even in the logarithm. Each turning point is then found
and added, so that two roots about to merge in a fold still have a node between them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.process import Process
from motorjam.support.checks import Floats
from motorjam.theory.filament import LD_HD
from motorjam.theory.roots import Indices, rising_root
from motorjam.theory.well_mixed import stationary

ENDLESS = 1e15
"""In sites. A filament that still grows here is unbounded."""

NODES, CLOSE_NODES = 128, 24
TRIALS, ROUNDS = 21, 6
"""Each round narrows a turning point tenfold."""


class Lengths(NamedTuple):
    """In sites, over points."""

    length: Floats
    """The stable one that the start leads to."""
    bistable: NDArray[np.bool_]
    other_length: Floats
    threshold_length: Floats


def drift(process: Process, length: Floats, which: Indices) -> Floats:
    """The speed at which each of the points `which` grows, at that length."""
    assert process.tips is not None
    current = stationary(process.at_length(length, which)).end_current
    return process.tips.take(which).speed(length) - current


@lru_cache(maxsize=4)  # the plan, each replica and the result all ask
def stationary_lengths(process: Process) -> Lengths:
    assert process.tips is not None
    tips, everyone = process.tips, np.arange(len(process.motors))
    nodes, speeds = _sample(process, np.minimum(tips.tubulin, ENDLESS))
    grows = speeds > 0
    point, cell = np.nonzero(grows[:, 1:] != grows[:, :-1])
    # The residual must rise through the root, and be of order 1.
    scale = np.where(grows[point, cell], -1, 1) / tips.growth[point]
    roots = rising_root(
        lambda n, i: drift(process, n, point[i]) * scale[i],
        nodes[point, cell],
        nodes[point, cell + 1],
    )

    # From below, stable lengths alternate with thresholds. One site is stable if it cannot grow,
    # and so is an endless filament that still does.
    rank = np.arange(point.size) - np.searchsorted(point, point) + ~grows[point, 0]
    ladder = np.full((len(everyone), rank.max(initial=0) + 4), np.nan)
    ladder[:, 0], ladder[point, rank] = 1, roots
    ladder[
        grows[:, -1], (np.bincount(point, minlength=len(everyone)) - grows[:, 0] + 1)[grows[:, -1]]
    ] = np.inf
    stable, thresholds = ladder[:, ::2], ladder[:, 1::2]
    reached = (thresholds < tips.start[:, None]).sum(axis=1)
    length = stable[everyone, reached]
    bistable = ~np.isnan(thresholds[:, 0])
    nearest = np.nan_to_num(
        np.abs(np.log(thresholds / length.clip(max=ENDLESS)[:, None])), nan=np.inf
    ).argmin(axis=1)
    nearest = np.clip(nearest, reached - 1, reached)
    other = stable[everyone, np.where(nearest == reached, reached + 1, nearest)]

    # Without growth or current, every length is stationary.
    length = np.where((speeds == 0).all(axis=1), tips.start, length)
    return Lengths(length, bistable, other, thresholds[everyone, nearest])


def is_doubtful(process: Process) -> NDArray[np.bool_]:
    """Where the current that mean field omits at the tip could move the length by a tenth.

    Motors attach and detach within the tip's boundary layer. Behind a jam that is 1/(1 − 2β)² sites
    wide, until exchange cuts it off. A spike is a wall that strays from the tip, each site further
    with the chance q. Either estimate is up to twice what simulations show.
    """
    length, everyone = (
        stationary_lengths(process).length.clip(max=ENDLESS),
        np.arange(len(process.motors)),
    )
    p = process.at_length(length, everyone)
    state, beta = stationary(p), np.minimum(p.beta, 0.5)
    source = np.abs(p.Omega_A_inf * state.free_share * beta - p.Omega_D * (1 - beta)) / length
    layer = 1 / ((1 - 2 * beta) ** 2 + np.sqrt(source) / 3 + 1e-300)
    J, r = state.end_current, state.left_end
    q = J / np.maximum(beta * (1 - beta), 1e-300)
    spike = np.maximum(J / np.maximum(p.beta, 1e-300) - r, 0) / np.maximum(1 - q, length**-0.5)
    exchange = (p.Omega_A_inf * state.free_share + p.Omega_D) / length
    omitted = np.where(state.phase >= LD_HD, J * source * layer, exchange * spike)
    pull = np.minimum(*(np.abs(drift(process, k * length, everyone)) for k in (0.9, 1.1)))
    return (length > 1) & (pull < omitted)


def _sample(process: Process, longest: Floats) -> tuple[Floats, Floats]:
    """Rising lengths from 1, a row for each point, with at most one root between neighbours."""

    def speeds_at(nodes: Floats) -> Floats:
        which = np.arange(len(nodes)).repeat(nodes.shape[1])
        return drift(process, nodes.ravel(), which).reshape(nodes.shape)

    def in_order(nodes: Floats, speeds: Floats) -> tuple[Floats, Floats]:
        order = np.argsort(nodes, axis=1, kind="stable")
        return np.take_along_axis(nodes, order, 1), np.take_along_axis(speeds, order, 1)

    nodes = longest[:, None] ** np.linspace(0, 1, NODES)
    speeds = speeds_at(nodes)
    # Near a cusp three roots can hide behind one change of sign, so that gets a closer look.
    first = np.argmax((speeds[:, 1:] > 0) != (speeds[:, :-1] > 0), axis=1).clip(2, NODES - 4)
    steps = first[:, None] + np.linspace(-1.97, 2.97, CLOSE_NODES)
    close = longest[:, None] ** (steps / (NODES - 1))
    nodes, speeds = in_order(np.hstack([nodes, close]), np.hstack([speeds, speeds_at(close)]))

    # A turning point that stops short of zero on the grid may cross it between the nodes.
    side = np.where(speeds > 0, 1, -1)[:, 1:-1]
    before, here, after = (side * speeds[:, i : i + side.shape[1]] for i in range(3))
    point, cell = np.nonzero(
        (here < before) & (here <= after) & (here < 4 * (before + after - 2 * here))
    )
    side, low, high = side[point, cell], nodes[point, cell], nodes[point, cell + 2]
    rows = np.arange(point.size)
    for _ in range(ROUNDS if point.size else 0):
        trials = np.linspace(low, high, TRIALS, axis=1)
        found = drift(process, trials.ravel(), point.repeat(TRIALS)).reshape(trials.shape)
        best = np.argmin(side[:, None] * found, axis=1)
        low, high = (trials[rows, (best + step).clip(0, TRIALS - 1)] for step in (-1, 1))
        nodes[point, cell + 1], speeds[point, cell + 1] = trials[rows, best], found[rows, best]
    return in_order(nodes, speeds)
