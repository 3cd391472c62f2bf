"""How each point is run: for how long, and on which engine.

A point's plan depends on that point alone, never on those beside it.
"""

import re
import secrets
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from motorjam._engine import BLOCKS
from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_SEED, MAX_TIME

STREAM_VERSION = 1
"""Raise it with any change, here or in Rust, that gives a seed other numbers."""

# In slowest times: the least that counts as converged, and the default.
NEEDED_BURN_IN, DEFAULT_BURN_IN = 4, 12
NEEDED_DURATION, DEFAULT_DURATION = 32, 128

SETUP_SECONDS = 2e-4


class Plan(NamedTuple):
    """Arrays over the points of a process."""

    burn_in: Floats
    duration: Floats
    needed_burn_in: Floats
    needed_duration: Floats
    tries: Floats
    """The lane engine's attachment tries per unit time, or 0 for a point that runs alone."""
    cost: Floats
    """In seconds; for lanes, that of the whole word."""

    def take(self, which: ArrayLike) -> "Plan":
        return Plan(*(column[np.asarray(which)] for column in self))


def checked_seed(seed: object) -> int:
    """The given seed, or a fresh one."""
    if seed is None:
        return secrets.randbits(31)  # an integer in every file format
    if isinstance(seed, str) and re.fullmatch("[0-9]{16,19}", seed):  # from `recorded_seed`
        seed = int(seed)
    return checks.integer("seed", seed, least=0, most=MAX_SEED)


def checked_time(name: str, value: object) -> float | None:
    """A burn-in, which may be 0, or a duration. None stands for the default."""
    if value is None:
        return None
    return checks.number(name, value, positive=name == "duration", most=MAX_TIME)


def make_plan(
    process: Process, burn_in: float | None, duration: float | None, *, allow_lanes: bool
) -> Plan:
    """Plan the points. The times that are None get their defaults."""
    engines.require_runnable(process)
    pace = timescales.pace(process)
    # The floor gives a short filament, which is cheap, small errors too.
    slowest = np.maximum(pace.relaxation, 512 / (1 + np.maximum(process.p.Omega_D, pace.flux)))
    burn_ins = _given_or_default(burn_in, DEFAULT_BURN_IN, slowest)
    durations = _given_or_default(duration, DEFAULT_DURATION, np.maximum(slowest, pace.renewal))

    in_lanes = allow_lanes & engines.suit_lanes(process, pace, durations)
    burn_ins = np.where(in_lanes, np.ceil(burn_ins), burn_ins)
    durations = np.where(in_lanes, np.ceil(durations / BLOCKS) * BLOCKS, durations)
    cost = np.where(in_lanes, engines.cost_of_lanes(process), engines.cost_alone(process, pace))
    # The filament's time counts twice: a wall's rare excursions skew the density that they reach.
    sampling = np.maximum(pace.relaxation + pace.wander, pace.renewal)
    return Plan(
        burn_in=burn_ins,
        duration=durations,
        needed_burn_in=NEEDED_BURN_IN * pace.relaxation,
        needed_duration=NEEDED_DURATION * sampling,
        tries=np.where(in_lanes, engines.lane_tries(process), 0),
        cost=cost * (burn_ins + durations) + SETUP_SECONDS * (1 + process.sites / 1000),
    )


def _given_or_default(given: float | None, factor: float, time: Floats) -> Floats:
    if given is not None:
        return np.full(time.shape, given)
    # Powers of two let many points share their times, and so a word of lanes.
    return np.minimum(factor * 2 ** np.ceil(np.log2(time)), MAX_TIME)
