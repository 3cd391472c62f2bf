"""Running until the mean density has a given error."""

import numpy as np

from motorjam._engine import MAX_LANES
from motorjam.simulation.convergence import following_advice
from motorjam.simulation.plan import Plan
from motorjam.simulation.replicas import Groups
from motorjam.simulation.runs import Runs, with_times
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Watch, within

STRIDE = 4
"""Snapshots this far apart lose nothing of the mean density, and cost little."""

LANES_MUST_GAIN = 2
"""Costs are rough, and a lane may be worth less than a separate run."""

MOST_GROUPS, MOST_WASTE = 8, 1 / 8
"""A long run is shared among groups for several cores, while their burn-ins add at most this."""


def refine(runs: Runs, precision: float, watch: Watch) -> Runs:
    """Run on from a first measurement. Unless replicas are given, more take over if quicker."""
    first = runs.plan.duration[0]
    while (factor := (factors := _shortfall(runs, precision)).max()) > 1:
        so_far, least = runs.plan.duration.max(), runs.plan.ample[0] / runs.groups.sharing
        if runs.plan.in_lanes[0]:
            # A word doubles, and each point keeps what it had when it first was precise. So no
            # point depends on the others.
            more, left = so_far, so_far * (2 ** np.ceil(np.log2(factor)) - 1)
        elif runs.groups.replicas > 1:
            # In rounds that at most double the run, each sharpens the error that the next aims at.
            left = max(so_far * (1.1 * factor - 1), least, first / 4)
            more = min(left, max(so_far, least))
        else:
            # With the margin one more round usually does, so stopping rarely selects a low error.
            more = left = max(so_far * (1.3 * factor - 1), first)
            if runs.request.replicas is None and (plan := _quicker(runs, so_far * factor, more)):
                plan = with_times(runs.process, plan, runs.request, within(watch, 0, 0))
                return refine(_begun(runs, plan, so_far * factor, watch), precision, watch)
        total = so_far + left
        runs.extend(more, factors > 1, within(watch, so_far / total, more / total))
    return runs


def _begun(alone: Runs, plan: Plan, total: float, watch: Watch) -> Runs:
    """Replicas after a first measurement. They start afresh while that proves too short."""
    many = Runs(alone.process, plan, alone.request)
    many.measure(within(watch, 0, min((plan.replicas * plan.duration).item() / total, 1)))
    longer = following_advice(many.plan, alone.request)
    return _begun(alone, longer, total, watch) if longer.duration > plan.duration else many


def _shortfall(runs: Runs, precision: float) -> Floats:
    """How many times as long each point has to run."""
    duration = runs.plan.duration
    error = runs.estimates["mean_density"].error.max(axis=1)  # of the roughest filament
    factor = (error / precision) ** 2
    needed = np.where(factor > 1, 1.3 * duration * factor, 0)
    if needed[worst := needed.argmax()] > MAX_TIME:
        raise InputError(
            f"precision = {precision:g} would need a duration of {needed[worst]:.0e}, past the "
            f"limit of {MAX_TIME:g}; a duration of {duration[worst]:g} gave {error[worst]:.1e}"
        )
    return factor


def _quicker(alone: Runs, total: float, more: float) -> Plan | None:
    """The replicas that would share out a duration of `total` best, if they beat `more` alone."""
    plan, burn_in = alone.plan, alone.plan.burn_in.item()
    # The first run has shown whether the guess at an ample duration was too low.
    least = max((plan.ample * plan.duration / plan.usual_duration).item(), 64 * STRIDE)

    def shared(replicas: int) -> tuple[float, Plan]:
        first = np.ceil(max(total / replicas / 4, least))
        own = {
            "duration": first,
            "stride": STRIDE,
            "stream": alone.next_stream,
            "replicas": replicas,
        }
        many = plan._replace(**{name: np.array([value]) for name, value in own.items()})
        groups = Groups.of_plan(alone.process, many)
        return groups.number * groups.seconds * (burn_in + max(1.2 * total / replicas, first)), many

    single = plan.rate.item() * more
    words = [shared(lanes) for lanes in (16, 32, 64, 128, MAX_LANES, 2 * MAX_LANES, 4 * MAX_LANES)]
    cheapest = min(seconds for seconds, _ in words)
    if cheapest > single / LANES_MUST_GAIN:
        words, cheapest = [shared(groups) for groups in (2, 4, MOST_GROUPS)], single
    suitable = [many for seconds, many in words if seconds <= cheapest * (1 + MOST_WASTE)]
    return suitable[-1] if suitable else None
