"""What each engine can hold, and at what cost. `model.features` lists what each supports.

The costs are rough, in seconds. They size the tasks, weigh the progress and choose the engine for
replicas, so a change to them may give a seed other numbers.
"""

import math

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import BLOCKS, MAX_LANES
from motorjam.model.features import runs_on
from motorjam.model.process import Process
from motorjam.simulation.timescales import Pace
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_BOX_MOTORS, MAX_PROFILE_VALUES, MAX_SITES

MAX_LANE_SITES = 2**17
"""Beyond this a word of lanes and its statistics take too much memory."""

MAX_RING = 2**18
"""The words that staggered lanes may take, for their sites or for their tries."""

SETUP, HOP, EXCHANGE, RING = 2e-4, 20e-9, 80e-9, 10e-9
LANE_ATTEMPT, LANE_TRY = 6e-9, 300e-9
# For each word of a ring of staggered lanes: a step, a snapshot, and reading all blocks.
STEP, SNAPSHOT, READING = 10e-9, 4e-9, 12e-6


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
    return sites + 2 * footprint * process.lattice.copies


def lanes_can_run(process: Process, of: str) -> NDArray[np.bool_]:
    """Which points can run in lanes `of` "points", or of "replicas"."""
    return runs_on(f"lanes of {of}", process.features) & (process.sites <= MAX_LANE_SITES)


def setup_cost(process: Process) -> float:
    return SETUP * (1 + process.all_sites / 1000)


def cost_alone(process: Process, pace: Pace) -> Floats:
    """Of the event-driven engine, which runs every process, per unit of time."""
    cost = HOP * pace.hops * process.sites + EXCHANGE * 2 * pace.flux
    # A free motor in a box takes about one step per hop time, with skips.
    return cost + RING * process.motors if process.box else cost


def lane_tries(process: Process) -> Floats:
    """Attachment tries per unit time. Powers of four let many points share them, and so a word."""
    p = process.p
    return 4 ** np.ceil(np.log2(np.maximum(np.maximum(p.Omega_A_inf, 4 * p.Omega_D), 4)) / 2)


def suit_lanes(process: Process, pace: Pace, duration: Floats) -> NDArray[np.bool_]:
    """Whether each point can share a word with other points, and gains by it."""
    p, sites = process.p, process.sites
    return (
        lanes_can_run(process, "points")
        # A word costs the same however few lanes are in use. It is kept from points whose hops
        # would be few among its attempts and tries.
        & (pace.hops > 0.01)
        & (lane_tries(process) <= max(sites / 4, 4))
        # Lanes are observed once per unit time, which would add noise to anything faster.
        & (pace.exchange <= 0.5)
        & (np.maximum(p.alpha_inf, p.beta) <= 2)
        & (duration >= BLOCKS**2)
    )


def cost_of_lanes(process: Process) -> Floats:
    """Of a whole word of points, per unit of time."""
    return LANE_ATTEMPT * process.sites + LANE_TRY * lane_tries(process)


def stride(process: Process, pace: Pace, longest: float) -> float:
    """A time between snapshots of staggered lanes that is short against all but the hops."""
    fastest = max(process.p.alpha_inf.item(), process.p.beta.item(), 4 * pace.exchange.item(), 2)
    return min(longest, max(pace.relaxation.item() / 16, 1)) * 2 / fastest


def cost_of_replicas(process: Process, lanes: int, time: float, stride: float) -> float:
    """Of a word of staggered lanes for `time`. It is infinite if they cannot run the point."""
    p = process.p
    # A lane's tries each take a word, which the other lanes can use for their sites.
    rates = np.maximum(p.Omega_A_inf, p.Omega_D), p.beta, p.alpha_inf
    ring = max(lanes * np.ceil(rates).sum(), lanes * math.ceil(process.sites / (lanes - 1)))
    if not lanes_can_run(process, "replicas") or ring > MAX_RING:
        return math.inf
    width = max(lanes, 64) / MAX_LANES
    step = STEP * (1 + width) / 2 + SNAPSHOT * width / stride
    return ring * (step * time + READING * width * (stride < math.inf)) + setup_cost(process)
