"""Replicas of one point: how they fall into independent groups.

A group is a word of staggered lanes, or one replica on the event-driven engine. Only a few groups
run at once, so memory does not grow with their number.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from motorjam._engine import MAX_LANES
from motorjam.model.process import Process
from motorjam.simulation import engines, timescales
from motorjam.simulation.plan import Plan
from motorjam.support import checks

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
    seconds: float = 0
    """What one group costs for a unit of time."""

    @classmethod
    def of(
        cls, stages: list[Process], replicas: int, time: float, least: int, stride: float = math.inf
    ) -> "Groups":
        """The cheaper way to run for `time`, in at least `least` groups where there are as many.

        The `stages` are taken to share that time equally. `stride` is the longest time between
        the snapshots of a measurement, if one is made.
        """
        words, time = max(math.ceil(replicas / MAX_LANES), least), time or 1
        lanes, one, word = max(math.ceil(replicas / words), 2), 0.0, 0.0
        for process in stages:
            pace = timescales.pace(process)
            stride = engines.stride(process, pace, stride) if stride < math.inf else stride
            one += engines.cost_alone(process, pace).item() + engines.setup_cost(process) / time
            word += engines.cost_of_replicas(process, lanes, time, stride) / time
        one, word = one / len(stages), word / len(stages)
        if replicas >= 2 * words and words * word < replicas * one:
            return cls(replicas, words, stride, word)
        return cls(replicas, replicas, seconds=one)

    @classmethod
    def of_plan(cls, process: Process, plan: Plan) -> "Groups":
        if plan.replicas[0] == 1:
            return cls(1, 1, plan.stride[0], plan.rate[0])
        # Short runs have no independent blocks, so their error must come from groups.
        least = ENOUGH_GROUPS if plan.duration[0] < plan.ample[0] else 1
        time = plan.burn_in[0] + plan.duration[0]
        return cls.of([process], int(plan.replicas[0]), time, least, plan.stride[0])

    @property
    def sharing(self) -> int:
        """The replicas, if their scatter gives the error. Otherwise each must be long enough."""
        return self.replicas if self.number >= ENOUGH_GROUPS else 1

    def members(self, first: int = 0) -> Iterator[tuple[int, int]]:
        """Each group's stream, counting up from `first`, and its size."""
        size, larger = divmod(self.replicas, self.number)
        for group in range(self.number):
            yield first + group * STREAMS_PER_GROUP, size + (group < larger)
