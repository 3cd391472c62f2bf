"""Replicas of one point: how they fall into independent groups, and their mean with its error.

A group is a word of staggered lanes, or one replica on the event-driven engine. Groups run one
after another, so memory does not grow with their number.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import MAX_LANES, Engine
from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.simulation.averages import Average, Estimate, Estimates
from motorjam.simulation.native import average, start_to_average
from motorjam.simulation.plan import Plan, for_replicas, needing
from motorjam.simulation.relaxation import TRACED, correlation_time
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.progress import Watch, within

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
    stride: float = 1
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


class Runs:
    """The stationary mean of a batch, which can be measured for longer and longer.

    A batch is a word of points, or the replicas of one point.

    Attributes:
        plan: Its `duration` is that of each replica, so far.
    """

    estimates: Estimates

    def __init__(
        self, process: Process, plan: Plan, seed: int, replicas: int, longest_stride: float = 1
    ) -> None:
        """`plan` is that of one replica."""
        self.process, self.seed, self.plan = process, seed, for_replicas(plan, replicas)
        # Short runs have no independent blocks, so their error must come from groups.
        self._short = bool(plan.duration[0] < plan.needed_duration[0])
        time, least = self.plan.burn_in[0] + plan.duration[0], ENOUGH_GROUPS if self._short else 1
        self.groups = Groups.of(process, replicas, time, least, longest_stride)
        if self.groups.number >= ENOUGH_GROUPS:
            self.plan = self.plan._replace(needed_duration=plan.needed_duration / replicas)
        self._stream = int(plan.stream[0])
        self._last: Engine | None = None

    def regrouped(self, replicas: int, duration: Floats, longest_stride: float) -> "Runs":
        """Other replicas of the same point, on streams that are not yet used."""
        plan = self.plan._replace(duration=duration, stream=np.array([self._stream]))
        return Runs(self.process, plan, self.seed, replicas, longest_stride)

    def measure(self, watch: Watch) -> None:
        self.estimates = self._afresh(self.plan.duration[0], watch)
        if not (self.process.has_fixed_pace or self.plan.default_burn_in):
            time = correlation_time(self._trace, self.plan.duration.item())
            runs = self.groups.replicas if self.groups.number >= ENOUGH_GROUPS else 1
            self.plan = needing(self.plan, time, runs)

    def extend(self, more: float, rough: NDArray[np.bool_], watch: Watch) -> None:
        """Run on, and let the points that are `rough` gain by it. They have run equally long.

        One group goes on as it is. Several are not kept, so new ones burn in and take their place.
        """
        if self._last is not None and self.groups.number == 1:
            found = self._average(self._last, 0, more, watch)
        else:
            found = self._afresh(more, watch)
        both = Average()
        both.add(self.estimates, self.plan.duration.max())
        both.add(found, more)
        pooled = both.estimates(by_scatter=False)
        self.estimates = pooled if rough.all() else _where(rough, pooled, self.estimates)
        self.plan = self.plan._replace(duration=self.plan.duration + more * rough)

    def _afresh(self, duration: float, watch: Watch) -> Estimates:
        pooled, total, done = Average(), self.groups.replicas, 0
        for stream, size in self.groups.members(self._stream):
            watch(done / total)
            lanes = {"tries": int(self.plan.tries[0]), "replicas": size}
            self._last = start_to_average(self.process, self.seed, stream, **lanes)
            own = within(watch, done / total, size / total)
            found = self._average(self._last, self.plan.burn_in[0], duration, own)
            done += size
            if self.groups.number > 1:
                pooled.add(found, size)
        self._stream += self.groups.number * STREAMS_PER_GROUP
        if self.groups.number == 1:
            return found
        by_scatter = self.groups.number >= ENOUGH_GROUPS
        # The blocks of a short run correlate, and with errors from the scatter that does no harm.
        weight = not (by_scatter and self._short)
        found = pooled.estimates(by_scatter=by_scatter)
        return {k: v._replace(correlation=v.correlation * weight) for k, v in found.items()}

    def _average(self, engine: Engine, burn_in: float, duration: float, watch: Watch) -> Estimates:
        spans = 1 if self.process.has_fixed_pace else TRACED
        found, self._trace = average(engine, (burn_in, duration, self.groups.stride, spans), watch)
        return found


def _where(points: NDArray[np.bool_], chosen: Estimates, others: Estimates) -> Estimates:
    return {
        name: Estimate(
            *(np.where(points[:, None], a, b) for a, b in zip(own, others[name], strict=True))
        )
        for name, own in chosen.items()
    }
