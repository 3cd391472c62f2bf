"""Replicas of one point: how they fall into independent groups, and their mean with its error.

A group is a word of staggered lanes, or one replica on the event-driven engine. Groups run one
after another, so memory does not grow with their number.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from motorjam._engine import MAX_LANES, Measurement, Replicas
from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.simulation.observables import Estimates
from motorjam.simulation.plan import Plan, for_replicas, needing
from motorjam.simulation.relaxation import correlation_time
from motorjam.simulation.running import (
    complete,
    new_measurement,
    pool,
    require_room_to_average,
    within,
)
from motorjam.support import checks
from motorjam.support.arrays import stacked
from motorjam.support.checks import Floats

MAX_REPLICAS = 10**9

ENOUGH_GROUPS = 16
"""With this many, their scatter gives an error that can be trusted."""

STREAMS_PER_GROUP = 2**20
"""A group's stream is numbered past those of all the replicas that a sweep can have."""


def checked_replicas(value: object) -> int:
    return checks.integer("replicas", value, least=1, most=MAX_REPLICAS)


class Groups(NamedTuple):
    replicas: int
    number: int
    stride: float = math.inf
    """The time between two snapshots of lanes."""
    seconds: float = math.inf
    """The cost, if they run in lanes."""

    @classmethod
    def of(
        cls, process: Process, replicas: int, time: float, least: int, stride: float = math.inf
    ) -> "Groups":
        """The cheaper way to run for `time`, in at least `least` groups where there are as many.

        `stride` is the longest time between the snapshots of a measurement, if one is made.
        """
        singly, words = cls(replicas, replicas), max(math.ceil(replicas / MAX_LANES), least)
        if replicas < 2 * words:
            return singly
        pace = timescales.pace(process)
        stride = engines.stride(process, pace, stride) if stride < math.inf else stride
        word = engines.cost_of_replicas(process, math.ceil(replicas / words), time, stride)
        one = engines.cost_alone(process, pace).item() * time + engines.setup_cost(process)
        return (
            cls(replicas, words, stride, words * word) if words * word < replicas * one else singly
        )

    def members(self, replica: int = 0) -> Iterator[tuple[int, int]]:
        """Each group's stream, counting up from `replica`, and its size."""
        size, larger = divmod(self.replicas, self.number)
        for group in range(self.number):
            yield replica + group * STREAMS_PER_GROUP, size + (group < larger)


def new_lanes(process: Process, seed: int, stream: int, lanes: int) -> Replicas:
    require_room_to_average(process, 16)
    return Replicas(process.points()[0], process.sites, seed, stream, lanes)


class Scatter:
    """The running mean of named arrays over groups, and its error from how they differ."""

    def __init__(self) -> None:
        self._groups = self._replicas = 0
        self._means: dict[str, Floats] = {}
        self._squares: dict[str, Floats] = {}

    def add(self, values: Mapping[str, Floats], replicas: int) -> None:
        self._groups, self._replicas = self._groups + 1, self._replicas + replicas
        share = replicas / self._replicas
        for name, value in values.items():
            # Where a tip has grown further than before, all earlier groups had 0.
            held = self._means.get(name, value), self._squares.get(name, 0 * value)
            value, mean, squares = stacked([value, *held], 0)
            self._means[name] = mean + share * (value - mean)
            self._squares[name] = squares + replicas * (1 - share) * (value - mean) ** 2

    def estimates(self) -> Estimates:
        """By name, the mean and its error. One group has no scatter."""
        freedom = max(self._groups - 1, 1)
        # Student's t, to second order: few groups need this for two errors to cover 95%.
        widening = 1 + 1.25 / freedom + 1.53 / freedom**2
        scale = widening / math.sqrt(freedom * self._replicas)
        return {k: np.array([v, scale * self._squares[k] ** 0.5]) for k, v in self._means.items()}


class Ensemble:
    """The stationary mean over replicas of one point, which can be measured for longer and longer.

    Attributes:
        plan: Its `duration` is that of each replica, so far.
    """

    estimates: Estimates

    def __init__(
        self,
        process: Process,
        plan: Plan,
        seed: int,
        replicas: int = 1,
        *,
        replica: int = 0,
        longest_stride: float = 1,
    ) -> None:
        """`plan` is that of one replica, and `replica` says which of a sweep's this is."""
        self.process, self.seed, self.replica = process, seed, replica
        # Short runs have no independent blocks, so their error must come from groups.
        self._short = bool(plan.duration < plan.needed_duration)
        self.plan = for_replicas(plan, replicas)
        time, least = (
            (self.plan.burn_in + plan.duration).item(),
            ENOUGH_GROUPS if self._short else 1,
        )
        self.groups = Groups.of(process, replicas, time, least, longest_stride)
        if self.groups.number >= ENOUGH_GROUPS:
            self.plan = self.plan._replace(needed_duration=plan.needed_duration / replicas)
        self._started = 0
        self._last: Measurement | None = None

    def regrouped(self, replicas: int, duration: Floats, *, longest_stride: float) -> "Ensemble":
        """Other replicas of the same point, on streams that are not yet used."""
        plan = self.plan._replace(duration=duration)
        replica = self.replica + self._started * STREAMS_PER_GROUP
        return Ensemble(
            self.process, plan, self.seed, replicas, replica=replica, longest_stride=longest_stride
        )

    def measure(self, on_progress: Callable[[float], None]) -> None:
        self.estimates = self._afresh(self.plan.duration.item(), on_progress)
        if self._last and not (self.process.has_fixed_pace or self.plan.default_burn_in):
            time = correlation_time(self._last, self.plan.duration.item())
            runs = self.groups.replicas if self.groups.number >= ENOUGH_GROUPS else 1
            self.plan = needing(self.plan, time, runs)

    def extend(self, more: float, on_progress: Callable[[float], None]) -> None:
        """One group runs on. Several are not kept, so new ones burn in and take their place."""
        if self._last is not None and self.groups.number == 1:
            self._last.extend(more)
            found = complete(self._last, on_progress)
        else:
            found = self._afresh(more, on_progress)
        self.plan = self.plan._replace(duration=self.plan.duration + more)
        self.estimates = pool(self.estimates, found, more / self.plan.duration.item())

    def _afresh(self, duration: float, on_progress: Callable[[float], None]) -> Estimates:
        times, first = (self.plan.burn_in.item(), duration), self._started * STREAMS_PER_GROUP
        self._started += self.groups.number
        scatter, total, done = Scatter(), self.groups.replicas, 0
        by_scatter = self.groups.number >= ENOUGH_GROUPS
        pooled: Estimates = {}
        for stream, size in self.groups.members(self.replica + first):
            on_progress(done / total)
            if size > 1:
                lanes = new_lanes(self.process, self.seed, stream, size)
                self._last = lanes.measure(*times, self.groups.stride)
            else:
                self._last = new_measurement(self.process, self.seed, stream, *times)
            found = complete(self._last, within(on_progress, done / total, size / total))
            done += size
            pooled = pool(pooled, found, size / done) if pooled else found
            if by_scatter:
                scatter.add({name: mean for name, (mean, *_) in found.items()}, size)
        if not by_scatter:
            return pooled
        # The blocks of a short run correlate, and here that does no harm.
        errors = {name: error for name, (_, error) in scatter.estimates().items()}
        if self.process.tips:  # not every run has every site
            errors["density"] = pooled["density"][1]
        return {k: np.array([v[0], errors[k], v[2] * (not self._short)]) for k, v in pooled.items()}
