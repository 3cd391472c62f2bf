"""Running a batch: a word of points, or the replicas of one point."""

import math

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Engine
from motorjam.model.process import Process
from motorjam.simulation import convergence
from motorjam.simulation.averages import Average, Estimate, Estimates
from motorjam.simulation.engines import threads_for
from motorjam.simulation.meeting import Meeting, meeting_time
from motorjam.simulation.native import average, start_to_average
from motorjam.simulation.plan import Plan, Request
from motorjam.simulation.replicas import STREAMS_PER_GROUP, Groups
from motorjam.support.progress import Watch
from motorjam.support.threads import in_order

_Job = tuple[int, int, Engine | None]
"""A group's stream and size, and its engine if it has begun."""


def with_times(process: Process, plan: Plan, request: Request, watch: Watch) -> Plan:
    """The plan of a batch, once its meeting time is measured."""
    groups, meetings = Groups.of_plan(process, plan), list[Meeting]()
    # Replicas share the bias of their start, while their error falls. More pairs wait longer.
    pairs, size = math.isqrt(groups.number), math.ceil(groups.replicas / groups.number)
    patience = plan.burn_in / convergence.BURN_IN
    if request.burn_in is None:
        patience = convergence.longest(plan, plan.burn_in)
    patience = np.maximum(patience, request.spare_seconds / groups.seconds / 2 / pairs)

    def meet(pair: int, watch: Watch) -> Meeting:
        stream = int(plan.stream[0]) + pair * STREAMS_PER_GROUP
        limits = {"patience": 0 if plan.traps[0] else patience[0], "turn": pair / pairs}
        return meeting_time(process, request.seed, stream, watch, **limits, **plan.engine(size))

    workers = threads_for(process, request.workers, groups.seconds * plan.burn_in[0])
    in_order(
        meet,
        range(pairs),
        lambda _, m: meetings.append(m),
        count=pairs,
        workers=workers,
        watch=watch,
    )
    time, met = np.max([m.time for m in meetings], 0), np.all([m.met for m in meetings], 0)
    if request.duration is not None:  # a default one is raised instead
        ample = np.maximum(plan.ample, 2 * convergence.DURATION * time * met)
        plan = plan._replace(ample=ample)
    sharing = Groups.of_plan(process, plan).sharing
    return convergence.after_meeting(plan, request, Meeting(time, met), sharing)


class Runs:
    """The stationary mean of a batch, which can be measured for longer and longer.

    Attributes:
        plan: Its `duration` is that of each replica, so far.
    """

    estimates: Estimates

    def __init__(self, process: Process, plan: Plan, request: Request) -> None:
        self.process, self.plan, self.request = process, plan, request
        self.groups = Groups.of_plan(process, plan)
        self.next_stream = int(plan.stream[0])
        self._kept: list[Engine] = []

    def measure(self, watch: Watch) -> None:
        found = self._run(self.plan.duration[0], watch, watched=self.groups.sharing == 1)
        self.plan = convergence.after_run(
            self.plan, self.request, self.process, found, self.groups.sharing
        )
        self.estimates = {name: found[name] for name in found if name != "watched"}

    def extend(self, more: float, rough: NDArray[np.bool_], watch: Watch) -> None:
        """Run on, and let the points that are `rough` gain by it. They have run equally long.

        A few groups go on as they are. Many are not kept, so new ones burn in and take their place.
        """
        found = self._run(more, watch, watched=False)
        both = Average()
        both.add(self.estimates, self.plan.duration.max())
        both.add({name: found[name] for name in self.estimates}, more)
        pooled = both.estimates(by_scatter=False)
        self.estimates = pooled if rough.all() else _where(rough, pooled, self.estimates)
        self.plan = self.plan._replace(duration=self.plan.duration + more * rough)

    def _run(self, duration: float, watch: Watch, *, watched: bool) -> Estimates:
        groups, plan, kept, pooled = self.groups, self.plan, iter(self._kept), Average()
        schedule = 0 if self._kept else plan.burn_in[0], duration, groups.stride, watched
        jobs = ((*member, next(kept, None)) for member in groups.members(self.next_stream))
        self.next_stream, self._kept = self.next_stream + groups.number * STREAMS_PER_GROUP, []

        def run(job: _Job, watch: Watch) -> tuple[Engine, Estimates]:
            stream, size, engine = job
            engine = engine or start_to_average(
                self.process, self.request.seed, stream, **plan.engine(size)
            )
            return engine, average(engine, schedule, watch, motion=self.process.motion)

        def take(job: _Job, result: tuple[Engine, Estimates]) -> None:
            if self.request.precision and groups.sharing == 1:
                self._kept.append(result[0])
            pooled.add(result[1], job[1])

        workers = threads_for(self.process, self.request.workers, groups.seconds * duration)
        in_order(run, jobs, take, count=groups.number, workers=workers, watch=watch)
        return pooled.estimates(by_scatter=groups.sharing > 1)


def _where(points: NDArray[np.bool_], chosen: Estimates, others: Estimates) -> Estimates:
    return {
        name: Estimate(
            *(np.where(points[:, None], a, b) for a, b in zip(own, others[name], strict=True))
        )
        for name, own in chosen.items()
    }
