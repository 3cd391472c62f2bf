"""The one way to a stationary result. `simulate` measures one point, and a sweep's task many."""

import numpy as np

from motorjam._engine import MAX_LANES
from motorjam.model.process import Process
from motorjam.model.variables import Values
from motorjam.simulation.averages import Estimate, is_exposed
from motorjam.simulation.convergence import following_advice
from motorjam.simulation.observables import with_errors
from motorjam.simulation.plan import Plan, Request
from motorjam.simulation.precision import refine
from motorjam.simulation.runs import Runs, with_times
from motorjam.support.arrays import Ints, partition, stacked
from motorjam.support.progress import Watch, within


def measure(process: Process, plan: Plan, request: Request, watch: Watch) -> tuple[Values, Plan]:
    """The variables of the result, with the points along their first axis, and what was run."""
    plan = plan.take(np.arange(len(plan.cost)))  # a copy
    for part in batches(process, plan):
        plan.put(
            part, with_times(process.take(part), plan.take(part), request, within(watch, 0, 0))
        )

    todo, spent = batches(process, plan), 0.0
    total = sum(plan.cost[part[0]] for part in todo)
    rows: dict[str, dict[int, Estimate]] = {}
    for part in todo:
        own_watch = within(watch, spent / total, plan.cost[part[0]] / total)
        spent += plan.cost[part[0]]
        runs = Runs(process.take(part), plan.take(part), request)
        runs.measure(within(own_watch, 0, request.precision is None))
        # A point whose default duration has proved too short starts afresh, in a new batch.
        longer = following_advice(runs.plan, request)
        again = np.flatnonzero(longer.duration > runs.plan.duration)
        if request.precision is not None and again.size < part.size:
            runs = refine(runs, request.precision, own_watch)
        plan.put(part, runs.plan)
        if again.size:
            plan.put(part[again], longer.take(again))
            more = [part[again][i] for i in batches(process.take(part[again]), longer.take(again))]
            todo += more
            total += sum(plan.cost[each[0]] for each in more)
        for name, (mean, error, _, exposure) in runs.estimates.items():
            if not np.all(known := is_exposed(exposure)):
                mean, error = np.where(known, [mean, error], np.nan)
            rows.setdefault(name, {}).update(zip(part, map(Estimate, mean, error), strict=True))

    # A tip reaches another length at each point.
    found = {
        name: Estimate(*(stacked([own[i][field] for i in sorted(own)], np.nan) for field in (0, 1)))
        for name, own in rows.items()
    }
    converged = (plan.advised_burn_in == 0) & (plan.advised_duration == 0)
    return with_errors(found, process) | {"converged": converged} | process.pool, plan


def batches(process: Process, plan: Plan, width: int = MAX_LANES) -> list[Ints]:
    """The points that one engine runs together: a word of lanes, or one point alone."""
    # Statistics take 40 bytes a site, and four times that with motion.
    width = min(width, max(64, 2**22 // process.all_sites // (1 + 3 * process.motion)))
    alone = np.where(plan.in_lanes, 0, np.arange(1, len(plan.tries) + 1))
    return [
        word
        for members in partition(*plan.tries.T, plan.burn_in, plan.duration, plan.stream, alone)
        for word in np.split(members, range(width, len(members), width))
    ]
