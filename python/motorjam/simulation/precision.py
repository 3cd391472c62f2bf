"""Running until the mean density has a given error."""

import numpy as np

from motorjam._engine import MAX_LANES
from motorjam.simulation.engines import cost_alone
from motorjam.simulation.replicas import Runs
from motorjam.simulation.timescales import pace
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Watch, within

STRIDE = 4
"""Snapshots this far apart lose nothing of the mean density, and cost little."""

LANES_MUST_GAIN = 2
"""Costs are rough, and a lane may be worth less than a separate run."""


def refine(runs: Runs, precision: float, watch: Watch, *, regroup: bool) -> Runs:
    """Run on from a first measurement. With `regroup`, lanes take over if they are quicker."""
    first = runs.plan.duration[0]
    while (factor := (factors := _shortfall(runs, precision)).max()) > 1:
        so_far, least = runs.plan.duration.max(), runs.plan.needed_duration[0]
        if runs.plan.tries[0]:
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
            if regroup and (lanes := _quicker_lanes(runs, so_far * factor, more)):
                share = lanes.groups.replicas * lanes.plan.duration.item() / (so_far * factor)
                lanes.measure(within(watch, 0, min(share, 1)))
                return refine(lanes, precision, watch, regroup=False)
        total = so_far + left
        runs.extend(more, factors > 1, within(watch, so_far / total, more / total))
    return runs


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


def _quicker_lanes(alone: Runs, total: float, more: float) -> Runs | None:
    """The word that would share out a duration of `total` soonest, if that beats `more` alone."""
    plan, process, best = alone.plan, alone.process, None
    limit = cost_alone(process, pace(process)).item() * more / LANES_MUST_GAIN
    for lanes in (MAX_LANES >> halvings for halvings in range(5)):
        first = np.maximum(total / lanes / 4, np.maximum(plan.needed_duration, 64 * STRIDE))
        word = alone.regrouped(lanes, np.ceil(first), STRIDE)
        burn_in, rest = word.plan.burn_in.item(), max(1.2 * total / lanes, first.item())
        seconds = word.groups.seconds * (burn_in + rest) / (burn_in + first.item())
        if word.groups.number == 1 and burn_in >= word.plan.needed_burn_in and seconds < limit:
            best, limit = word, seconds
    return best
