"""Calls into the compiled engines."""

from collections.abc import Callable

import numpy as np

from motorjam._engine import Engine, Measurement
from motorjam.model.process import Process
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.observables import Estimates


def new_engine(process: Process, seed: int, *, replica: int = 0, labelled: bool = False) -> Engine:
    """An empty filament, for a process of one point."""
    require_runnable(process)
    (point,), box = process.points(), process.box
    geometry = (box.size, box.diffusion / box.hop_rate, box.site_length) if box else None
    return Engine(point, process.sites, seed, replica, geometry, labelled=labelled)


def complete(measurement: Measurement, on_progress: Callable[[float], None]) -> Estimates:
    """Run to the end. Between slices Python sees Ctrl-C, and `on_progress` may raise to stop."""
    while not measurement.run_slice():
        on_progress(measurement.progress)
    return measurement.estimates()


def within(
    on_progress: Callable[[float], None], before: float, share: float
) -> Callable[[float], None]:
    """Progress of a part of a job, given the share that is done before it, and its own."""
    return lambda fraction: on_progress(before + share * fraction)


def pool(first: Estimates, second: Estimates, share: float) -> Estimates:
    """Join two runs that are independent, or long. `share` of the time is the second's."""
    joined = {}
    for name, (mean, error, correlation) in first.items():
        other_mean, other_error, other_correlation = second[name]
        joined[name] = np.array(
            [
                (1 - share) * mean + share * other_mean,
                np.hypot((1 - share) * error, share * other_error),
                (1 - share) * correlation + share * other_correlation,
            ]
        )
    return joined
