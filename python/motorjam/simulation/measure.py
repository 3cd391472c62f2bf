"""The one way to a stationary result. `simulate` measures one point, and a sweep's task many."""

import math
from collections.abc import Sequence

import numpy as np

from motorjam._engine import MAX_LANES
from motorjam.model.process import Process
from motorjam.model.variables import Values
from motorjam.simulation.averages import Estimate, Estimates
from motorjam.simulation.observables import observables
from motorjam.simulation.plan import Plan, Request
from motorjam.simulation.precision import refine
from motorjam.simulation.relaxation import after_pilot
from motorjam.simulation.replicas import Runs
from motorjam.support.arrays import Ints, partition, stacked
from motorjam.support.progress import Watch, within


def measure(process: Process, plan: Plan, request: Request, watch: Watch) -> tuple[Values, Plan]:
    """The variables of the result, with the points along their first axis, and what was run."""
    parts, found, plans = batches(process, plan), [], []
    shares = plan.cost[[part[0] for part in parts]]
    shares /= shares.sum()
    for part, share, before in zip(parts, shares, shares.cumsum() - shares, strict=True):
        watch(before)
        runs = _run(process.take(part), plan.take(part), request, within(watch, before, share))
        found.append(runs.estimates)
        plans.append(runs.plan)
    order = np.argsort(np.concatenate(parts))
    plan = Plan.joined(plans).take(order)
    return observables(_joined(found, order), process, plan), plan


def batches(process: Process, plan: Plan, width: int = MAX_LANES) -> list[Ints]:
    """The points that one engine runs together: a word of lanes, or one point alone."""
    width = min(width, max(64, 2**22 // process.sites))  # a lane's statistics take 40 bytes a site
    alone = np.where(plan.tries > 0, 0, np.arange(1, len(plan.tries) + 1))
    keys = process.p.alpha_inf > 0, plan.tries, plan.burn_in, plan.duration, plan.stream, alone
    return [
        word
        for members in partition(*keys)
        for word in np.array_split(members, math.ceil(len(members) / width))
    ]


def _run(process: Process, plan: Plan, request: Request, watch: Watch) -> Runs:
    plan = after_pilot(process, plan, request.seed, within(watch, 0, 0))
    runs = Runs(process, plan, request.seed, request.replicas or 1)
    runs.measure(within(watch, 0, request.precision is None))
    if request.precision is None:
        return runs
    return refine(runs, request.precision, watch, regroup=request.replicas is None)


def _joined(parts: Sequence[Estimates], order: Ints) -> Estimates:
    def column(name: str, field: int) -> np.ndarray:
        # A tip reaches another length at each point.
        return stacked([row for part in parts for row in part[name][field]], np.nan)[order]

    return {name: Estimate(*(column(name, field) for field in range(3))) for name in parts[0]}
