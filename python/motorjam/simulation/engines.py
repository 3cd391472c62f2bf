"""What each engine can hold, and at what cost. `model.features` lists what each supports.

The costs are rough, in seconds. They size the tasks, weigh the progress and choose the engine for
replicas, so a change to them may give a seed other numbers.
"""

import math
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import MAX_LANES, SPANS
from motorjam.model.features import ENGINES, runs_on
from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.simulation.timescales import Pace
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_BOX_MOTORS, MAX_PROFILE_VALUES, MAX_SITES

MAX_LANE_SITES, MAX_LANE_KINDS = 2**17, 2**11
"""Beyond these a word of lanes and its statistics take too much memory."""

MAX_RING, MAX_UNEVEN_RING = 2**18, 2**14
"""The words that staggered lanes may take, for their sites or for their tries."""

SETUP, HOP, EXCHANGE, RING = 2e-4, 20e-9, 80e-9, 10e-9
LANE_ATTEMPT, LANE_TRY = 4e-9, 25e-9
# For each word of a ring of staggered lanes: a step, a snapshot, and reading all blocks.
STEP, SNAPSHOT, READING = 10e-9, 4e-9, 12e-6
DIGITS = 80e-9
"""Writing down the rate of one uneven bond for one lane."""


def require_runnable(process: Process) -> None:
    """Require points that some engine can hold."""
    lattice, longest = process.lattice, int(process.site_counts.max())
    checks.require(
        cells(process) <= MAX_SITES + 2 * min(process.footprint, longest),
        f"the filaments are past the limit of {MAX_SITES:,} sites, which counts two footprints "
        "between each copy and the next",
        **{"their sites": process.all_sites, "copies": lattice.copies},
    )
    checks.require(
        len(lattice) * longest <= MAX_PROFILE_VALUES,
        f"their padded profiles are past the limit of {MAX_PROFILE_VALUES:,} values; group "
        "filaments of one length with count",
        filaments=len(lattice),
        **{"sites of the longest": longest},
    )
    if process.box:
        checks.require(
            process.motors <= MAX_BOX_MOTORS,
            f"m × sites is past the limit of {MAX_BOX_MOTORS:,} motors in a box; lower m or "
            "sites, or use the well-mixed pool",
            motors=process.motors,
            sites=process.sites,
        )


def cells(process: Process) -> int:
    """The sites that the event-driven engine keeps, with the gaps around the filaments."""
    footprint = min(process.footprint, int(process.site_counts.max()))
    sites = int(process.tips.start.max()) if process.tips else process.all_sites
    return sites + 2 * footprint * (process.lattice.copies + len(process.lattice.junctions.names))


def lanes_can_run(process: Process, of: str) -> NDArray[np.bool_]:
    """Which points can run in lanes `of` "points", or of "replicas"."""
    fits = cells(process) <= MAX_LANE_SITES + 2 and len(process.lattice) <= MAX_LANE_KINDS
    rows = (name for name in ENGINES if name.startswith(f"lanes of {of}"))
    return reduce(np.logical_or, (runs_on(name, process.features) for name in rows)) & fits


def setup_cost(process: Process) -> float:
    return SETUP * (1 + process.all_sites / 1000)


def threads_for(process: Process, workers: int, seconds: float) -> int:
    """For jobs of about this cost. Short ones would only queue for Python, and large ones swap."""
    return min(workers, max(2**25 // cells(process), 1)) if seconds > 1e-3 else 1


def cost_alone(process: Process, pace: Pace) -> Floats:
    """Of the event-driven engine, which runs every process, per unit of time."""
    cost = HOP * pace.hops * process.sites + EXCHANGE * 2 * pace.flux
    return cost + RING * process.motors * _flight_steps(process) if process.box else cost


def _flight_steps(process: Process) -> Floats:
    """Of a free motor in unit time: the rings of its clock, or its skips if those are fewer."""
    assert process.box is not None
    box, p = process.box, process.p
    edges = np.divide(box.size, box.site_length)
    rings = 2 * p.Omega_A_inf / process.sites * edges.prod() / np.maximum(process.motors, 1)
    gap = edges[1:].max() / len(process.lattice)
    skips = 2700 * box.diffusion / box.hop_rate / (gap * box.site_length) ** 2
    return 0.2 + np.minimum(rings, skips)


def lane_tries(process: Process, pace: Pace, burn_in: Floats, duration: Floats) -> Floats:
    """The rates of tries anywhere and at each end, or zeros where a point is better off alone.

    They come from the point's own rates, in classes so coarse that many points share a word. The
    lowest class adds little to the hops.
    """
    hops, stride, p = _attempts(process), lane_stride(process), process.p
    each, sites = process.by_filament()[0], process.all_sites
    alpha, beta = (rate.reshape(len(p.m), -1).max(axis=1) for rate in (each.alpha_inf, each.beta))
    # Chances are scaled to a power of two, as `in_line.rs` explains, and that takes more tries.
    most = np.minimum(process.motors, sites)
    beyond = (2 ** np.ceil(np.log2(most + 1)) - most) / np.maximum(process.motors, 1)
    binding, leaving = 1 + beyond, 1 + beyond * (1 - p.room(p.K_inf))
    anywhere = np.maximum(binding * p.Omega_A_inf, leaving * p.Omega_D) * sites / process.sites
    ends = np.maximum(binding * alpha, leaving * beta)
    gates = _free_ends(process)
    lowest = np.maximum([hops / 96, hops / 512 / max(gates, 1)], [3 / stride, 1.5 / stride])
    classes = np.ceil(np.log2(np.maximum(np.stack([anywhere, ends], axis=1) / lowest, 1)) / 2)
    tries = lowest * 4**classes
    tries[:, 0] *= anywhere > 0
    word, alone = cost_of_lanes(process, tries), cost_alone(process, pace)
    suits = (
        lanes_can_run(process, "points")
        & ~pace.traps
        # A word costs the same however few lanes are in use.
        & (word <= np.maximum(128 * alone, 1 / (burn_in + duration)))
        & (tries[:, 0] + gates * tries[:, 1] <= hops + 192 / stride)
        # Snapshots would add noise to whatever is faster than they are.
        & (pace.exchange * stride <= 0.75)
        & (np.maximum(alpha, beta) * stride <= 3)
        & (duration >= 4 * SPANS * stride)
    )
    return tries * suits[:, None]


def lane_stride(process: Process) -> float:
    """The time between two snapshots of points: that of 1½ hops.

    A sparse profile then has 1.18 times the variance of exact averages, and a dense one less.
    """
    bonds = process.all_sites - process.lattice.copies
    return float(np.clip(1.5 * bonds / (_attempts(process) or 1), 1e-6, 1e3)) if bonds else 1.5


def _attempts(process: Process) -> float:
    """The rates of all hops together."""
    lattice, (names, _, end, _) = process.lattice, process.lattice.junctions
    ahead = (lattice.hop_rates(process.sites) + (end != FREE)) @ lattice.counts + len(names)
    return float(ahead * (1 + process.p.back.max()))


def _free_ends(process: Process) -> int:
    _, start, end, _ = process.lattice.junctions
    return int(process.lattice.counts @ np.sum([start == FREE, end == FREE], axis=0))


def cost_of_lanes(process: Process, tries: Floats) -> Floats:
    """Of a whole word of points, per unit of time."""
    return LANE_ATTEMPT * _attempts(process) + LANE_TRY * (tries @ [1, _free_ends(process)])


def stride(process: Process, pace: Pace, longest: float) -> float:
    """A time between snapshots of staggered lanes that is short against all but the hops."""
    p = process.by_filament()[0]
    fastest = max(p.alpha_inf.max(), p.beta.max(), 4 * pace.exchange.item(), 2)
    return min(longest, max(pace.relaxation.item() / 16, 1)) * 2 / fastest


def cost_of_replicas(process: Process, lanes: int, time: float, stride: float) -> float:
    """Of a word of staggered lanes for `time`. It is infinite if they cannot run the point."""
    (p, _), hop = process.by_filament(), process.lattice.filaments[0].hop or ()
    sites, unit = process.all_sites, max(hop, default=0) or 1
    # A lane's tries each take a word, which the other lanes can use for their sites.
    rates = np.maximum(p.Omega_A_inf, p.Omega_D), p.beta, p.alpha_inf
    ring = lanes * max(np.ceil(np.divide(rates, unit)).sum(), math.ceil(sites / (lanes - 1)))
    if not lanes_can_run(process, "replicas") or ring > (MAX_UNEVEN_RING if hop else MAX_RING):
        return math.inf
    width = max(lanes, 64) / MAX_LANES
    step = STEP * unit * (1 + width) / 2 * (1.5 if hop else 1) + SNAPSHOT * width / stride
    setup = setup_cost(process) + DIGITS * len(hop) * lanes
    return ring * (step * time + READING * width * (stride < math.inf)) + setup
