"""How each point is run: on which engine, and at first for how long.

A point's plan depends on that point alone, never on those beside it.
"""

import secrets
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.support import checks
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_SEED, MAX_TIME

STREAM_VERSION = 3
"""Raise it with any change, here or in Rust, that gives a seed other numbers."""

BURN_IN, DURATION, AMPLE = 12, 112, 64
"""In relaxation times, as theory guesses them: the defaults, and what makes blocks independent."""

MOST_DURATIONS_IN_A_WORD = 16
"""A point that needs more of them for its precision is better off with lanes of its own."""


class Request(NamedTuple):
    """What a user asks of a stationary measurement. None leaves the choice to us."""

    seed: int
    burn_in: float | None = None
    duration: float | None = None
    precision: float | None = None
    replicas: int | None = None
    workers: int = 1
    spare_seconds: float = 0
    """To be spent, if the burn-in is too short, on finding one that is not."""


class Plan(NamedTuple):
    """Arrays over the points of a process."""

    burn_in: Floats
    duration: Floats
    tries: Floats
    """The two rates at which lanes of points offer tries, or zeros for a point that runs alone."""
    stride: Floats
    """The longest time between two snapshots of lanes."""
    stream: Ints
    """Which of a sweep's replicas it is."""
    replicas: Ints
    """Those that it is the mean of."""
    rate: Floats
    cost: Floats
    """In seconds, for a unit of time and for all the work. For lanes, it is that of the word."""

    usual_burn_in: Floats
    usual_duration: Floats
    """These two are the first guesses, whether or not they are used."""
    ample: Floats
    flows: NDArray[np.bool_]
    traps: NDArray[np.bool_]
    advised_burn_in: Floats
    advised_duration: Floats
    """These two are 0 unless that time has proved too short."""

    @property
    def in_lanes(self) -> NDArray[np.bool_]:
        return self.tries[:, 1] > 0

    def engine(self, replicas: int) -> dict[str, Any]:
        """The keywords of `Engine` for a batch."""
        return {"tries": tuple(self.tries[0])} if self.in_lanes[0] else {"replicas": replicas}

    def take(self, which: ArrayLike) -> "Plan":
        return Plan(*(column[np.asarray(which)] for column in self))

    def put(self, which: Ints, part: "Plan") -> None:
        """Write `part` in the place of these points."""
        for column, values in zip(self, part, strict=True):
            column[which] = values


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


def make_plan(process: Process, request: Request, replica: Ints | None = None) -> Plan:
    """Plan one model, or the points of a sweep: those have a `replica`, and may share lanes.

    With `precision` the duration is that of a first round, and the cost is a guess at all rounds.
    """
    engines.require_runnable(process)
    pace, zeros = timescales.pace(process), np.zeros(len(process.motors))
    # The floor gives a short filament, which is cheap, small errors too.
    speed = process.lattice.speeds().min()
    slowest = np.maximum(pace.relaxation, 512 / (speed + np.maximum(process.p.Omega_D, pace.flux)))
    usual_burn_in = _default(BURN_IN, slowest)
    usual_duration = _default(DURATION, np.maximum(slowest, pace.renewal))
    burn_in = usual_burn_in if request.burn_in is None else zeros + request.burn_in
    duration = usual_duration if request.duration is None else zeros + request.duration

    variance = 2 * pace.relaxation * pace.variance / duration
    rounds = np.clip(variance / (request.precision or np.inf) ** 2, 1, MAX_TIME)
    tries = engines.lane_tries(process, pace, burn_in, duration)
    in_lanes = (replica is not None) & (tries[:, 1] > 0) & (rounds <= MOST_DURATIONS_IN_A_WORD)
    rate = np.where(
        in_lanes, engines.cost_of_lanes(process, tries), engines.cost_alone(process, pace)
    )
    # Replicas in lanes do the work of about a hundred runs for the cost of one.
    regroups = engines.lanes_can_run(process, "replicas") & ~in_lanes
    rounds = np.where(regroups, np.minimum(rounds, 4 + rounds / 100), rounds)
    return Plan(
        burn_in=burn_in,
        duration=duration,
        tries=tries * in_lanes[:, None],
        stride=np.where(in_lanes, engines.lane_stride(process), 1.0),
        stream=zeros.astype(int) if replica is None else replica,
        replicas=zeros.astype(int) + (request.replicas or 1),
        rate=np.maximum(rate, 1e-30),
        cost=rate * (burn_in + rounds * duration) + engines.setup_cost(process),
        usual_burn_in=usual_burn_in,
        usual_duration=usual_duration,
        ample=AMPLE * np.maximum(pace.relaxation, pace.renewal / 2),
        flows=pace.flows,
        traps=pace.traps,
        advised_burn_in=zeros,
        advised_duration=zeros,
    )


def _default(factor: float, time: Floats) -> Floats:
    # Powers of two let many points share their times, and so a word of lanes.
    return np.minimum(factor * 2 ** np.ceil(np.log2(time)), MAX_TIME)
