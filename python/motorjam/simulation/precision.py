"""Running until the mean density has a given error."""

from collections.abc import Callable

import numpy as np

from motorjam._engine import MAX_LANES, Measurement
from motorjam.simulation.engines import cost_alone
from motorjam.simulation.observables import Estimates
from motorjam.simulation.replicas import Ensemble
from motorjam.simulation.running import complete, pool, within
from motorjam.simulation.timescales import pace
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME

STRIDE = 4
"""Snapshots this far apart lose nothing of the mean density, and cost little."""

LANES_MUST_GAIN = 2
"""Costs are rough, and a lane may be worth less than a separate run."""


def refine(
    runs: Ensemble, precision: float, on_progress: Callable[[float], None], *, regroup: bool
) -> Ensemble:
    """Run on from a first measurement. With `regroup`, lanes take over if they are quicker."""
    first = runs.plan.duration.item()
    while (factor := _shortfall(runs.estimates, runs.plan.duration, precision).item()) > 1:
        so_far, least = runs.plan.duration.item(), runs.plan.needed_duration.item()
        if runs.groups.replicas > 1:
            # In rounds that at most double the run, each sharpens the error that the next aims at.
            left = max(so_far * (1.1 * factor - 1), least, first / 4)
            more = min(left, max(so_far, least))
        else:
            # With the margin one more round usually does, so stopping rarely selects a low error.
            more = left = max(so_far * (1.3 * factor - 1), first)
            if regroup and (lanes := _quicker_lanes(runs, so_far * factor, more)):
                share = lanes.groups.replicas * lanes.plan.duration.item() / (so_far * factor)
                lanes.measure(within(on_progress, 0, min(share, 1)))
                return refine(lanes, precision, on_progress, regroup=False)
        runs.extend(more, within(on_progress, so_far / (so_far + left), more / (so_far + left)))
    return runs


def refine_points(
    word: Measurement,
    estimates: Estimates,
    duration: float,
    precision: float,
    on_progress: Callable[[float], None],
) -> tuple[Estimates, Floats]:
    """Double the run of a word of points until each is precise. Returns their durations too.

    A point keeps what it had when it first was, so it does not depend on the others.
    """
    durations = np.full(estimates["mean_density"].shape[1], duration)
    while (factors := _shortfall(estimates, durations, precision)).max() > 1:
        word.extend(duration)
        share = 2 ** -np.ceil(np.log2(factors.max()))
        pooled = pool(estimates, complete(word, within(on_progress, share, share)), 0.5)
        rough, duration = factors > 1, 2 * duration
        estimates = {k: np.where(rough[:, None], pooled[k], v) for k, v in estimates.items()}
        durations[rough] = duration
    return estimates, durations


def _shortfall(estimates: Estimates, duration: Floats, precision: float) -> Floats:
    """How many times as long each point has to run."""
    error = estimates["mean_density"][1].max(axis=1)  # of the roughest filament
    factor = (error / precision) ** 2
    needed = np.where(factor > 1, 1.3 * duration * factor, 0)
    if needed[worst := needed.argmax()] > MAX_TIME:
        raise InputError(
            f"precision = {precision:g} would need a duration of {needed[worst]:.0e}, past the "
            f"limit of {MAX_TIME:g}; a duration of {duration[worst]:g} gave {error[worst]:.1e}"
        )
    return factor


def _quicker_lanes(alone: Ensemble, total: float, more: float) -> Ensemble | None:
    """The word that would share out a duration of `total` soonest, if that beats `more` alone."""
    plan, process, best = alone.plan, alone.process, None
    limit = cost_alone(process, pace(process)).item() * more / LANES_MUST_GAIN
    for lanes in (MAX_LANES >> halvings for halvings in range(5)):
        first = np.maximum(total / lanes / 4, np.maximum(plan.needed_duration, 64 * STRIDE))
        word = alone.regrouped(lanes, np.ceil(first), longest_stride=STRIDE)
        burn_in, rest = word.plan.burn_in.item(), max(1.2 * total / lanes, first.item())
        seconds = word.groups.seconds * (burn_in + rest) / (burn_in + first.item())
        if word.groups.number == 1 and burn_in >= word.plan.needed_burn_in and seconds < limit:
            best, limit = word, seconds
    return best
