"""What each engine can run, and at what cost.

The costs are rough, in seconds per unit of time. They size the tasks and weigh the progress, and
no result depends on them.
"""

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import BLOCKS
from motorjam.model.process import Process
from motorjam.simulation.timescales import Pace
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_BOX_MOTORS

MAX_LANE_SITES = 2**17
"""Beyond this a word of lanes and its statistics take too much memory."""

HOP, EXCHANGE, RING, LANE_ATTEMPT, LANE_TRY = 20e-9, 80e-9, 10e-9, 8e-9, 600e-9


def require_runnable(process: Process) -> None:
    """Require points that some engine can hold."""
    if process.box:
        checks.require(
            process.motors <= MAX_BOX_MOTORS,
            f"m × sites is past the limit of {MAX_BOX_MOTORS:,} motors in a box; lower m or "
            "sites, or use the well-mixed pool",
            motors=process.motors,
            sites=process.sites,
        )


def cost_alone(process: Process, pace: Pace) -> Floats:
    """Of the event-driven engine, which runs every process."""
    cost = HOP * pace.hops * process.sites + EXCHANGE * 2 * pace.flux
    # A free motor in a box takes about one step per hop time, with skips.
    return cost + RING * process.motors if process.box else cost


def lane_tries(process: Process) -> Floats:
    """Attachment tries per unit time. Powers of four let many points share them, and so a word."""
    p = process.p
    return 4 ** np.ceil(np.log2(np.maximum(np.maximum(p.Omega_A_inf, 4 * p.Omega_D), 4)) / 2)


def suit_lanes(process: Process, pace: Pace, duration: Floats) -> NDArray[np.bool_]:
    """Whether lanes can run each point, and gain by it."""
    p, sites = process.p, process.sites
    return (
        (process.box is None and sites <= MAX_LANE_SITES)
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
    """Of a whole word."""
    return LANE_ATTEMPT * process.sites + LANE_TRY * lane_tries(process)
