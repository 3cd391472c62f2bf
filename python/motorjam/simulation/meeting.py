"""How long a process takes to forget its start: the time until an empty and a full copy meet.

They have met once, in each stretch of the lattice, neither has had more motors all along.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Engine
from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.model.routes import routes
from motorjam.simulation import native
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_SITES
from motorjam.support.progress import Watch
from motorjam.theory.lengths import stationary_lengths

STREAMS = 2**63
"""No result uses the streams from here on."""

LEVEL = 1e-6
"""In motors. Two counts that are closer differ by rounding."""


class Meeting(NamedTuple):
    time: Floats
    """Extrapolated, where the copies have not met."""
    met: NDArray[np.bool_]


def meeting_time(
    process: Process,
    seed: int,
    stream: int,
    watch: Watch,
    *,
    patience: float,
    turn: float,
    **kind: object,
) -> Meeting:
    """No point's time depends on the others. The full copy is `packed` with this `turn`."""
    other = process
    if process.tips:  # whose length has to be forgotten too
        length = np.rint(stationary_lengths(process).length)
        other = process.with_start(np.where(length < np.inf, length, process.tips.start))
    empty = native.start_to_average(process, seed, STREAMS + 2 * stream, **kind)
    kind["initial"] = packed(other, turn)
    full = native.start_to_average(other, seed, STREAMS + 2 * stream + 1, **kind)
    return _follow(process, (empty, full), patience, watch)


def _follow(
    process: Process, pair: tuple[Engine, Engine], patience: float, watch: Watch
) -> Meeting:
    met_at, time = np.full(len(process.motors), np.inf), 0.0
    gaps = {time: 0 * process.p.beta}
    above = below = np.zeros((1, 1), bool)
    fine = process.site_counts.max() / 256
    while True:
        # The looks depend on the lattice alone. Before a motor could get far, few will do.
        span = min(max(time, 2**-6), max(fine, time / 16))
        if time + span > patience or met_at.max() < np.inf:
            break
        empty, full = (native.look(engine, span, watch) for engine in pair)
        gap, time = (full - empty).reshape(-1, len(met_at)), time + span
        above, below = above | (gap > -LEVEL), below | (gap < LEVEL)
        met_at[(above & below).all(axis=0) & (met_at > time)] = time
        gaps[time] = np.abs(gap).max(axis=0)
    # What is left of the gap is taken to close at half the speed that it lately did.
    closed = next(gaps[earlier] for earlier in gaps if earlier >= time / 2) - gaps[time]
    left = np.divide(gaps[time], closed, out=np.full(closed.shape, 16.0), where=closed > 0)
    guess = max(patience, 2**-6) * (1 + left.clip(1, 1000))
    return Meeting(np.where(met_at < np.inf, met_at, guess), met_at < np.inf)


def packed(process: Process, turn: float) -> bytes:
    """For each point, as many motors as fit where they can get, in one block.

    It begins at the first copy's minus end, or a share `turn` of the way on. So its motors must
    pass every bottleneck, and show how slowly filaments, or parts of one, trade them.
    """
    (p, _), lattice = process.by_filament(), process.lattice
    sites = process.tips.start.astype(int) if process.tips else process.site_counts
    lands, enters = p.Omega_A_inf.reshape(-1, len(sites)) > 0, routes(process).reached
    ways = [f.hop.index(0) + 1 if f.hop and 0 in f.hop else MAX_SITES for f in lattice.filaments]
    reach = np.where(lands, sites, enters * np.minimum(ways, sites)).repeat(lattice.counts, axis=1)
    # For each site of each copy, how far it lies behind the last that a motor can reach.
    lengths = sites.repeat(lattice.counts)
    last = (reach + lengths.cumsum() - lengths - 1).astype(np.int32).repeat(lengths, axis=1)
    back = last - np.arange(lengths.sum(), dtype=np.int32)
    room = (back >= 0) & (back % process.footprint == 0)
    # A junction is reached if the filaments that start there are.
    numbers, firsts = np.unique(lattice.junctions.start, return_index=True)
    room = np.hstack([room, enters[:, firsts[numbers != FREE]]])
    rank = room.cumsum(axis=1, dtype=np.int32)
    rank = (rank - 1 - (turn * rank[:, -1:]).astype(np.int32)) % np.maximum(rank[:, -1:], 1)
    return (room & (rank < process.motors[:, None])).tobytes()
