"""Whether a run's times are long enough, by what was measured, and how to raise those that are not.

A burn-in must outlast the meeting of an empty and a full copy. A duration must be several times
that, see many motors come and go, and show no slow change in any stretch of the lattice.
"""

import numpy as np

from motorjam.model.process import Process
from motorjam.model.units import Units
from motorjam.simulation.averages import Estimates
from motorjam.simulation.meeting import Meeting
from motorjam.simulation.plan import Plan, Request
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_TIME

BURN_IN, DURATION = 1.25, 4
"""The least that count, in meeting times."""

MOST_CORRELATION = 0.8
"""Between neighbouring 128ths of a run. An exponential decay has it over 45 relaxation times."""

PASSAGES = 64
"""The motors that must leave each kind of filament."""

MARGIN = 3
"""Advice is this far above what was found lacking, since the next run will find another value."""

MOST_GROWTH, AFFORDABLE_SECONDS = 4096, 60
"""A default time grows to this many times its first guess, or further while that is cheap."""

TRAPPED = "motors get stuck at several dead ends, and chance decides how many at each"


def longest(plan: Plan, guess: Floats) -> Floats:
    """How far a default time may grow."""
    return np.maximum(MOST_GROWTH * guess, AFFORDABLE_SECONDS / plan.rate).clip(max=MAX_TIME)


def after_meeting(plan: Plan, request: Request, meeting: Meeting, sharing: int) -> Plan:
    """With default times that suit the meeting, and advice on the others.

    `sharing` replicas add up their durations, if their scatter gives the error.
    """
    burn_in, duration, met = BURN_IN * meeting.time, DURATION * meeting.time / sharing, meeting.met
    if request.burn_in is None:
        plan = plan._replace(burn_in=_raised(plan, plan.burn_in, burn_in * met))
    if request.duration is None:
        plan = plan._replace(duration=_raised(plan, plan.duration, 2 * duration * met))
    early = ~met | (plan.burn_in < burn_in)
    advised = np.maximum(2 * MARGIN * duration, plan.usual_duration / sharing)
    # A run that is still filling cannot judge its duration, so the advice errs on the long side.
    short = (plan.duration < np.where(early, advised, duration)) & (request.duration is not None)
    burn_in = np.maximum(MARGIN * burn_in, plan.usual_burn_in * ~met)
    return plan._replace(
        advised_burn_in=np.where(plan.traps, np.inf, early * burn_in),
        advised_duration=np.where(short, advised, 0),
    )


def after_run(
    plan: Plan, request: Request, process: Process, found: Estimates, sharing: int
) -> Plan:
    """With advice on a duration that the run has shown to be too short."""
    correlation = found["watched"].correlation.max(axis=1) * (sharing == 1)
    slowness = (1 - MOST_CORRELATION) / np.maximum(1 - correlation, 0.01)
    p, _ = process.by_filament()
    p = p.with_motors(found["free_share"].mean.repeat(len(process.lattice)))
    detaching = (p.Omega_D * p.room(p.K_inf)).reshape(plan.flows.shape)
    leaving = found["end_current"].mean + detaching * found["mean_density"].mean
    passages = leaving * process.lattice.counts * (plan.duration * plan.replicas)[:, None]
    rarity = (plan.flows * PASSAGES / np.maximum(passages, 1)).max(axis=1)
    factor = np.maximum(slowness, rarity)
    advice = np.maximum(MARGIN * factor * plan.duration, plan.usual_duration / sharing)
    advice *= (factor > 1) & (plan.advised_burn_in == 0)
    # What looks slow may be the rest of the start.
    early = (plan.burn_in < advice / 32) & (None not in (request.burn_in, request.duration))
    return plan._replace(
        advised_burn_in=np.where(early, advice / 8, plan.advised_burn_in),
        advised_duration=np.maximum(plan.advised_duration, advice),
    )


def following_advice(plan: Plan, request: Request) -> Plan:
    """With a default duration raised as advised. A default burn-in keeps its share of it."""
    if request.duration is not None:
        return plan
    most = longest(plan, plan.usual_duration)
    duration = _raised(plan, plan.duration, np.minimum(plan.advised_duration, most))
    burn_in = _raised(plan, plan.burn_in, duration / 16 * (duration > plan.duration))
    return plan._replace(
        burn_in=burn_in if request.burn_in is None else plan.burn_in,
        duration=duration,
        cost=plan.cost * duration / plan.duration,
        advised_duration=plan.advised_duration * (duration == plan.duration),
    )


def remedy(burn_in: float, duration: float, units: Units | None = None) -> str:
    """What to do, given the advised times."""
    if burn_in == np.inf:
        return f"{TRAPPED}. Follow them with evolve, or give Omega_D > 0"
    advised, units = {"burn_in": burn_in, "duration": duration}, units or Units()
    steps = [
        f"{name} to at least {_round_up(time / units.second):g}{units.time_unit}"
        for name, time in advised.items()
        if time
    ]
    return f"raise {' and '.join(steps)}"


def _raised(plan: Plan, time: Floats, least: Floats) -> Floats:
    """Doubling keeps the times of many points equal, so that they can share a word of lanes."""
    doubled = time * 2 ** np.ceil(np.log2(np.maximum(least / time, 1)))
    return np.where(plan.in_lanes, doubled, np.maximum(time, np.ceil(least))).clip(max=MAX_TIME)


def _round_up(time: float) -> float:
    step = 10 ** (np.floor(np.log10(time)) - 1)
    return min(float(np.ceil(time / step) * step), MAX_TIME)
