"""How each point is run: for how long, and on which engine.

A point's plan depends on that point alone, never on those beside it.
"""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam._engine import BLOCKS
from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_SEED, MAX_TIME

STREAM_VERSION = 2
"""Raise it with any change, here or in Rust, that gives a seed other numbers."""

# In slowest times: the least that counts as converged, and the default.
NEEDED_BURN_IN, DEFAULT_BURN_IN = 4, 12
NEEDED_DURATION, DEFAULT_DURATION = 32, 128

MOST_DURATIONS_IN_A_WORD = 16
"""A point that needs more of them for its precision is better off with lanes of its own."""


class Request(NamedTuple):
    """What a user asks of a stationary measurement. None leaves the choice to us."""

    seed: int
    burn_in: float | None = None
    duration: float | None = None
    precision: float | None = None
    replicas: int | None = None


class Plan(NamedTuple):
    """Arrays over the points of a process."""

    burn_in: Floats
    duration: Floats
    needed_burn_in: Floats
    needed_duration: Floats
    tries: Floats
    """The lane engine's attachment tries per unit time, or 0 for a point that runs alone."""
    stream: NDArray[np.int64]
    """Which of a sweep's replicas it is."""
    replicas: NDArray[np.int64]
    """Those that it is the mean of."""
    cost: Floats
    """In seconds; for lanes, that of the whole word."""

    default_burn_in: NDArray[np.bool_]
    default_duration: NDArray[np.bool_]
    usual_burn_in: Floats
    usual_duration: Floats
    """These two are the defaults, whether or not they are used."""
    traps: NDArray[np.bool_]
    """No time is long enough, since chance decides the final state."""

    def take(self, which: ArrayLike) -> "Plan":
        return Plan(*(column[np.asarray(which)] for column in self))

    @staticmethod
    def joined(plans: Sequence["Plan"]) -> "Plan":
        return Plan(*map(np.concatenate, zip(*plans, strict=True)))


def checked_seed(seed: object) -> int:
    """The given seed, or a fresh one."""
    if seed is None:
        return secrets.randbits(31)  # which even netCDF 3 can hold
    return checks.integer("seed", seed, least=0, most=MAX_SEED)


def checked_time(name: str, value: object) -> float | None:
    """A burn-in, which may be 0, or a duration. None stands for the default."""
    if value is None:
        return None
    return checks.number(name, value, positive=name == "duration", most=MAX_TIME)


def checked_precision(precision: object, duration: object) -> float | None:
    if precision is None:
        return None
    precision = checks.number("precision", precision, positive=True)
    if duration is not None:
        raise InputError("duration and precision both say when to stop: give one of them")
    return precision


def make_plan(process: Process, request: Request, replica: NDArray[np.int64] | None = None) -> Plan:
    """Plan one model, or the points of a sweep: those have a `replica`, and may share lanes.

    With `precision` the duration is that of a first round, and the cost is a guess at all rounds.
    """
    _, burn_in, duration, precision, _ = request
    engines.require_runnable(process)
    pace = timescales.pace(process)
    # The floor gives a short filament, which is cheap, small errors too.
    speed = process.lattice.speeds().min()
    slowest = np.maximum(pace.relaxation, 512 / (speed + np.maximum(process.p.Omega_D, pace.flux)))
    usual_burn_in = np.minimum(_default(DEFAULT_BURN_IN, slowest) + 2 * pace.settling, MAX_TIME)
    usual_duration = _default(DEFAULT_DURATION, np.maximum(slowest, pace.renewal))
    burn_ins = usual_burn_in if burn_in is None else np.full(slowest.shape, burn_in)
    durations = usual_duration if duration is None else np.full(slowest.shape, duration)

    variance = 2 * pace.relaxation * pace.variance / durations
    rounds = np.clip(variance / precision**2, 1, MAX_TIME) if precision else np.ones_like(variance)

    in_lanes = (replica is not None) & engines.suit_lanes(process, pace, durations)
    in_lanes &= rounds <= MOST_DURATIONS_IN_A_WORD
    burn_ins = np.where(in_lanes, np.ceil(burn_ins), burn_ins)
    durations = np.where(in_lanes, np.ceil(durations / BLOCKS) * BLOCKS, durations)
    cost = np.where(in_lanes, engines.cost_of_lanes(process), engines.cost_alone(process, pace))
    # Replicas in lanes do the work of about a hundred runs for the cost of one.
    regroups = engines.lanes_can_run(process, "replicas") & ~in_lanes
    rounds = np.where(regroups, np.minimum(rounds, 4 + rounds / 100), rounds)
    # The filament's time counts twice: a wall's rare excursions skew the density that they reach.
    sampling = np.maximum(pace.relaxation + pace.wander, pace.renewal)
    return Plan(
        burn_in=burn_ins,
        duration=durations,
        needed_burn_in=NEEDED_BURN_IN * pace.relaxation + pace.settling,
        needed_duration=NEEDED_DURATION * sampling,
        tries=np.where(in_lanes, engines.lane_tries(process), 0),
        stream=np.zeros(cost.shape, int) if replica is None else replica,
        replicas=np.ones(cost.shape, int),
        cost=cost * (burn_ins + rounds * durations) + engines.setup_cost(process),
        default_burn_in=np.full(cost.shape, burn_in is None),
        default_duration=np.full(cost.shape, duration is None),
        usual_burn_in=usual_burn_in,
        usual_duration=usual_duration,
        traps=pace.traps,
    )


def needing(plan: Plan, time: float, runs: int = 1) -> Plan:
    """With the needs of a relaxation time that was measured, if they are greater."""
    return plan._replace(
        needed_burn_in=np.maximum(plan.needed_burn_in, NEEDED_BURN_IN * time),
        needed_duration=np.maximum(plan.needed_duration, 2 * NEEDED_DURATION * time / runs),
    )


def slowed(plan: Plan, time: float, settling: float, longest: float) -> Plan:
    """With default times that suit a measured relaxation time too, but stay below `longest`."""
    burn_in = max(settling, min(DEFAULT_BURN_IN * time, longest))
    duration = np.maximum(plan.duration, min(DEFAULT_DURATION * time, longest))
    return needing(plan, time)._replace(
        burn_in=np.where(plan.default_burn_in, min(burn_in, MAX_TIME), plan.burn_in),
        duration=np.where(plan.default_duration, np.minimum(duration, MAX_TIME), plan.duration),
    )


def for_replicas(plan: Plan, replicas: int) -> Plan:
    """The plan for each of many replicas, which all start with the same bias.

    That bias falls as exp(−burn_in/τ)/duration, and the error of their mean as the root of
    replicas × duration. The burn-in grows to keep the one as far below the other as in one run.
    """
    if replicas == 1:
        return plan
    slowest = plan.needed_burn_in / NEEDED_BURN_IN
    sharper = replicas * plan.needed_duration / np.maximum(plan.duration, slowest)
    needed = plan.needed_burn_in + slowest * np.log(np.maximum(sharper, 1)) / 2
    ample = np.clip(np.ceil(needed + plan.needed_burn_in), plan.burn_in, MAX_TIME)
    burn_in = np.where(plan.default_burn_in, ample, plan.burn_in)
    return plan._replace(burn_in=burn_in, needed_burn_in=needed, replicas=np.array([replicas]))


def _default(factor: float, time: Floats) -> Floats:
    # Powers of two let many points share their times, and so a word of lanes.
    return np.minimum(factor * 2 ** np.ceil(np.log2(time)), MAX_TIME)
