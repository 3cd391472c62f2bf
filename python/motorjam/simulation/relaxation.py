"""Measuring how slowly a process relaxes, where theory cannot say: by a pilot run."""

import numpy as np

from motorjam._engine import BLOCKS
from motorjam.model.process import Process
from motorjam.simulation.native import average, start_to_average
from motorjam.simulation.plan import DEFAULT_DURATION, Plan, slowed
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Watch

TRACED = 16

PILOT = 2**63
"""The number of a replica that no result uses."""

MOST_ROUNDS, MOST_LENGTHENING = 6, 4096

MARGIN = 1.5
"""An integrated time is shorter than that of the slowest mode, and is known only roughly."""


def after_pilot(process: Process, plan: Plan, seed: int, on_progress: Watch) -> Plan:
    """The plan of one point, with default times that a pilot has shown to be long enough.

    The pilot runs on in ever longer rounds until one spans many correlation times. Its numbers are
    then dropped, since to keep a run for looking calm would favour small errors.
    """
    if process.has_fixed_pace or not (plan.default_burn_in or plan.default_duration):
        return plan
    settling = plan.usual_burn_in.item()
    span = first = plan.usual_duration.item()
    pilot, burn_in = start_to_average(process, seed, PILOT), settling
    for round_ in range(1, MOST_ROUNDS + 1):
        time = correlation_time(average(pilot, (burn_in, span, 1, TRACED), on_progress)[1], span)
        longer = min(span * np.clip(2 * DEFAULT_DURATION * time / span, 4, 16), MAX_TIME)
        if (
            DEFAULT_DURATION * time <= span
            or round_ == MOST_ROUNDS
            or longer > MOST_LENGTHENING * first
        ):
            break
        # What drifted may have been the start, so a run has to leave this round behind too.
        settling += min(span, 16 * time)
        burn_in, span = 0, longer
    return slowed(plan, MARGIN * time, settling, longest=2 * span)


def correlation_time(trace: Floats, duration: float) -> float:
    """The longest integrated autocorrelation time among the slow observables of a traced run.

    It is summed up to five times itself, as Sokal advises. A drift gives a sixth of the duration.
    """
    integrals = trace.reshape(BLOCKS, TRACED, -1)
    series = np.diff(integrals, axis=1, prepend=0).reshape(BLOCKS * TRACED, -1)
    centred = series - series.mean(axis=0)
    centred = centred[:, centred.std(axis=0) > 1e-9 * series.mean(axis=0)]  # or it is frozen
    if not centred.size:
        return 0.0
    count = len(centred)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * count, axis=0)) ** 2, axis=0)[:count]
    times = np.cumsum(covariance / covariance[0], axis=0) - 0.5
    inside = np.logical_and.accumulate(np.arange(count)[:, None] <= 5 * times, axis=0)
    longest = float(times[inside].max(initial=0))
    return longest * duration / count if longest > 1 else 0.0  # too short for the trace to resolve
