"""Cutting a sweep into tasks. How it is cut never changes a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import MAX_LANES
from motorjam.simulation.measure import batches
from motorjam.simulation.plan import Plan, Request
from motorjam.support.arrays import Ints
from motorjam.sweeping.file.grid import Group, groups
from motorjam.sweeping.file.spec import Spec

TASK_SECONDS = 0.5
"""Long against the few milliseconds that Dask spends on a task, and short enough to lose."""

TASK_VALUES = 2**21
THEORY_SECONDS, BOX_THEORY_SECONDS = 2e-6, 0.25


@dataclass(frozen=True)
class Task:
    """Points that are computed together."""

    group: Group
    plan: Plan | None
    """None for a mean-field sweep."""
    request: Request
    x: tuple[float, ...]
    """Where a mean-field sweep wants profiles."""

    def take(self, which: Ints) -> "Task":
        plan = None if self.plan is None else self.plan.take(which)
        return replace(self, group=self.group.take(which), plan=plan)

    def halves(self) -> list["Task"]:
        return [self.take(half) for half in np.array_split(np.arange(len(self)), 2)]

    def __len__(self) -> int:
        return len(self.group.points)


def tasks(spec: Spec, wanted: NDArray[np.bool_], threads: int) -> Iterator[tuple[Task, float]]:
    """Tasks for the wanted points, each with its expected cost in seconds."""
    # A narrower word wastes work, but less than an idle worker does.
    width = min(MAX_LANES, max(64, math.ceil(np.count_nonzero(wanted) / threads)))
    for group in groups(spec, wanted):
        plan = group.plan(spec) if spec.simulated else None
        process, whole = group.process, Task(group, plan, spec.request, spec.fixed.get("x", ()))
        theory = THEORY_SECONDS * (1 + len(whole.x) / 4) * spec.breadth
        theory = BOX_THEORY_SECONDS if process.theory == "diffusive" else theory
        profile = int(process.site_counts.max()) if plan else len(whole.x)
        most_points = max(1, TASK_VALUES // (1 + len(spec.lattice) * profile))
        if plan is None:
            points = min(most_points, math.ceil(TASK_SECONDS / theory))
            for part in np.array_split(np.arange(len(whole)), math.ceil(len(whole) / points)):
                yield whole.take(part), theory * len(part)
            continue

        held, count, cost = [], 0, 0.0
        for run in batches(process, plan, width):
            held.append(run)
            count, cost = count + len(run), cost + plan.cost[run[0]] + theory * len(run)
            if cost >= TASK_SECONDS or count >= most_points:
                yield whole.take(np.concatenate(held)), cost
                held, count, cost = [], 0, 0.0
        if held:
            yield whole.take(np.concatenate(held)), cost
