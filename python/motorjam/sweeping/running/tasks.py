"""Cutting a sweep into tasks. How it is cut never changes a result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import MAX_LANES
from motorjam.simulation.measure import batches
from motorjam.simulation.plan import Plan, Request
from motorjam.support.arrays import Ints
from motorjam.sweeping.file.grid import Group, groups
from motorjam.sweeping.file.spec import Spec

if TYPE_CHECKING:
    from motorjam.sweeping.store.encoding import Packing

TASK_SECONDS = 0.5
"""Long against the few milliseconds that Dask spends on a task, and short enough to lose."""

USUAL_LENGTH, GREATEST_LENGTH = 5, 12
"""In those, while each thread has several tasks ahead. A task goes on to the end of its chunk."""

TASK_VALUES = 2**21
THEORY_SECONDS, NETWORK_THEORY_SECONDS, SLOW_THEORY_SECONDS = 2e-6, 1e-4, 0.25


@dataclass(frozen=True)
class Task:
    """Points that are computed together."""

    group: Group
    plan: Plan | None
    """None for a mean-field sweep."""
    request: Request
    x: tuple[float, ...]
    """Where a mean-field sweep wants profiles."""
    packing: "Packing | None"
    """None without a store."""

    def take(self, which: Ints) -> "Task":
        plan = None if self.plan is None else self.plan.take(which)
        return replace(self, group=self.group.take(which), plan=plan)

    def halves(self) -> list["Task"]:
        return [self.take(half) for half in np.array_split(np.arange(len(self)), 2)]

    def __len__(self) -> int:
        return len(self.group.points)


def tasks(
    spec: Spec, wanted: NDArray[np.bool_], threads: int, packing: "Packing | None" = None
) -> Iterator[tuple[Task, float]]:
    """Tasks for the wanted points, each with its expected cost in seconds."""
    # A narrower word wastes work, but less than an idle worker does.
    left = np.count_nonzero(wanted)
    width = min(MAX_LANES, max(64, math.ceil(left / threads)))
    for group in groups(spec, wanted):
        plan = group.plan(spec) if spec.simulated else None
        process, whole = (
            group.process,
            Task(group, plan, spec.request, spec.fixed.get("x", ()), packing),
        )
        theory = THEORY_SECONDS * (1 + len(whole.x) / 4) * spec.breadth
        theory += NETWORK_THEORY_SECONDS * spec.breadth * ("effective rates" in process.theories)
        theory = SLOW_THEORY_SECONDS if {"diffusive", "site-wise"} & {*process.theories} else theory
        profile = int(process.site_counts.max()) if plan else len(whole.x)
        most_points = max(1, TASK_VALUES // (1 + len(spec.lattice) * profile))
        if plan is None:
            points = min(most_points, math.ceil(TASK_SECONDS / theory))
            for part in np.array_split(np.arange(len(whole)), math.ceil(len(whole) / points)):
                yield whole.take(part), theory * len(part)
            continue

        # In the grid's order, so that the points of a chunk finish together, whatever their words.
        runs = sorted(batches(process, plan, width), key=lambda run: run[0])
        costs = [plan.cost[run[0]] + theory * len(run) for run in runs]
        ends = _ends_chunk(runs, packing.chunk_of(group.points)) if packing else [True] * len(runs)
        held, count, cost, each = [], 0, 0.0, sum(costs) / len(whole)
        for run, own_cost, at_end in zip(runs, costs, ends, strict=True):
            held.append(run)
            count, cost = count + len(run), cost + own_cost
            length, parts = (USUAL_LENGTH, 3) if at_end else (GREATEST_LENGTH, 2)
            # The last tasks are short, so that the threads end together.
            enough = np.clip(each * left / threads / parts, TASK_SECONDS, length * TASK_SECONDS)
            if cost >= enough or count >= most_points or run is runs[-1]:
                yield whole.take(np.concatenate(held)), cost
                held, count, cost, left = [], 0, 0.0, left - count


def _ends_chunk(runs: list[Ints], chunks: Ints) -> list[bool]:
    """Whether no chunk has points both up to each run and after it."""
    firsts, lasts = (chunks[[run[end] for run in runs]] for end in (0, -1))
    return [*(np.maximum.accumulate(lasts)[:-1] < firsts[1:]).tolist(), True]
