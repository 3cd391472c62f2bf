"""Calls into the compiled engines."""

from collections.abc import Callable

import numpy as np

from motorjam._engine import Engine, Measurement
from motorjam.model.process import Process
from motorjam.simulation.engines import cells, require_runnable
from motorjam.simulation.observables import Estimates
from motorjam.support import checks
from motorjam.support.arrays import stacked
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AVERAGED_LENGTH, MAX_SITES
from motorjam.theory.lengths import stationary_lengths

# In bytes, with room for the copies that reading a result takes.
_CELL, _UNEVEN_CELL, _COPY, _AVERAGED_SITE, _MOTOR_IN_BOX = 60, 100, 500, 150, 150


def new_engine(
    process: Process,
    seed: int,
    *,
    replica: int = 0,
    labelled: bool = False,
    most_sites: int = MAX_SITES,
) -> Engine:
    """Empty filaments, for a process of one point. A tip stops the time at `most_sites`."""
    require_runnable(process)
    (point,), box, population = process.points(), process.box, process.population
    size = (
        cells(process) * (_CELL if population.is_even else _UNEVEN_CELL) + _COPY * population.copies
    )
    checks.require_memory(
        size + (_MOTOR_IN_BOX * point["motor_count"] if box else 0), "this simulation"
    )
    geometry = (box.size, box.diffusion / box.hop_rate, box.site_length) if box else None
    point, filaments = point | {"most_sites": most_sites}, process.filaments()
    return Engine(
        point, process.sites, seed, replica, geometry, filaments=filaments, labelled=labelled
    )


def new_measurement(process: Process, seed: int, replica: int, *times: float) -> Measurement:
    """Of one run, for a burn-in and a duration. It is traced if theory cannot tell its pace."""
    if process.tips:
        _require_bounded(process)
    engine = new_engine(process, seed, replica=replica, most_sites=MAX_AVERAGED_LENGTH)
    require_room_to_average(process, 2 if process.box else 1)
    return engine.measure(*times, traced=not process.has_fixed_pace)


def require_room_to_average(process: Process, profiles: int) -> None:
    sites = cells(process) if process.tips else process.site_counts.sum()
    checks.require_memory(_AVERAGED_SITE * profiles * sites, "averaging this simulation")


def _require_bounded(process: Process) -> None:
    assert process.tips is not None
    length = max(stationary_lengths(process).length.item(), process.tips.start.item())
    if length > MAX_AVERAGED_LENGTH:
        fate = "grows without bound" if length == np.inf else f"reaches {length:.3g} sites"
        raise InputError(f"in mean-field theory this filament {fate}, {_TOO_LONG}")


_TOO_LONG = (
    f"and no stationary state past {MAX_AVERAGED_LENGTH:,} sites is averaged; give less tubulin "
    "or growth, or more motors, or follow its length with evolve"
)


def advance(engine: Engine, span: float, on_progress: Callable[[float], None]) -> None:
    start = engine.time
    engine.advance(span, lambda time: on_progress((time - start) / span))
    if engine.sites > MAX_SITES:
        raise InputError(
            f"the filament has grown past the limit of {MAX_SITES:,} sites, at the time "
            f"{engine.time:.3g}; give a finite tubulin, less growth or a shorter time"
        )


def complete(measurement: Measurement, on_progress: Callable[[float], None]) -> Estimates:
    """Run to the end. Between slices Python sees Ctrl-C, and `on_progress` may raise to stop."""
    while not measurement.run_slice():
        on_progress(measurement.progress)
    estimates = measurement.estimates()
    if "length" in estimates and measurement.progress < 1 - 1e-9:  # its time has stopped
        raise InputError(f"the filament has run away from its stable length, {_TOO_LONG}")
    return estimates


def within(
    on_progress: Callable[[float], None], before: float, share: float
) -> Callable[[float], None]:
    """Progress of a part of a job, given the share that is done before it, and its own."""
    return lambda fraction: on_progress(before + share * fraction)


def pool(first: Estimates, second: Estimates, share: float) -> Estimates:
    """Join two runs that are independent, or long. `share` of the time is the second's."""
    both = {name: stacked([found, second[name]], 0) for name, found in first.items()}
    shares = dict.fromkeys(both, share)
    if "length" in both:  # a density counts for as long as its sites exist
        exists = both["length_distribution"][:, 0, :, ::-1].cumsum(axis=-1)[..., ::-1]
        for name, (a, b) in {"density": exists, "mean_density": both["length"][:, 0]}.items():
            shares[name] = share * b / ((1 - share) * a + share * b)
    joined = {}
    for name, (one, other) in both.items():
        one, other = (1 - shares[name]) * one, shares[name] * other
        joined[name] = np.array([one[0] + other[0], np.hypot(one[1], other[1]), one[2] + other[2]])
    return joined
