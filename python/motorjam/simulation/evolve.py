"""`evolve`: the mean over replicas at exact times, from an empty filament."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam._engine import Engine, Replicas
from motorjam.model.box import Box
from motorjam.model.model import Model, parameters_of
from motorjam.model.process import (
    DEFAULT_SITES,
    Process,
    site_count,
    site_positions,
    warn_of_rounding,
)
from motorjam.model.results import describe, provenance
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.observables import dims_of, with_errors
from motorjam.simulation.plan import checked_seed
from motorjam.simulation.replicas import ENOUGH_GROUPS, Groups, Scatter, checked_replicas
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME, MAX_VALUES_IN_MEMORY
from motorjam.support.progress import Progress

MAX_VALUES = MAX_VALUES_IN_MEMORY // 10
"""Of times × sites. The statistics keep several copies."""


def evolve(
    model: Model,
    *,
    times: ArrayLike,
    sites: int = DEFAULT_SITES,
    box: Box | None = None,
    replicas: int = 256,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Follow `model` exactly from an empty filament, and average over replicas at each time.

    Args:
        times: When to look, in 1/p since the start, in rising order.
        replicas: How many filaments to average, each with its own pool.

    The other arguments are those of `simulate`.

    Returns:
        `density` over `time` and `x`, and `mean_density`, `K`, `free_share` and `jam_length` over
        `time`. Each has its `<name>_err`, which is NaN for one replica.
    """
    process, seed = Process.of(parameters_of(model), site_count(sites), box), checked_seed(seed)
    replicas, times = checked_replicas(replicas), _checked_times(times, process.sites)
    require_runnable(process)
    warn_of_rounding(process.rounding)

    groups = Groups.of(process, replicas, times[-1], least=ENOUGH_GROUPS)
    scatter, done = Scatter(), 0
    with Progress("evolve", enabled=progress) as bar:
        for run, size in groups.start(process, seed):
            frames = []
            for time, span in zip(times, np.diff(times, prepend=0), strict=True):
                run.advance(span)
                frames.append(_observe(run, process))
                bar.update((done + size * time / (times[-1] or 1)) / replicas)
            scatter.add({name: np.array([f[name] for f in frames]) for name in frames[0]}, size)
            done += size

    values = with_errors(scatter.estimates(), process, noisy=True)
    if replicas == 1:
        values |= {k: np.full_like(v, np.nan) for k, v in values.items() if k.endswith("_err")}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    settings = {"sites": process.sites, "replicas": replicas, "seed": seed}
    return xr.Dataset(
        {name: (("time", *dims_of(name)), value, describe(name)) for name, value in values.items()}
        | {name: ((), value, describe(name)) for name, value in pool_size.items()},
        coords={
            "time": ("time", times, {"long_name": "time since the start, in units of 1/p"}),
            "x": ("x", site_positions(process.sites), describe("x")),
        },
        attrs=provenance(model, box, **settings, **pool_size),
    )


def _observe(run: Engine | Replicas, process: Process) -> dict[str, Any]:
    """The present state, under the names and with the lengths that a measurement gives."""
    density, motors, K_inf = run.occupancy().astype(float), process.motors[0], process.p.K_inf[0]
    free_share = run.free_motors / motors if 0 < motors < math.inf else 1.0
    level = free_share * (K_inf if 0 < K_inf < math.inf else 1)
    return {"density": density, "mean_density": [density.mean()], "level": [level]}


def _checked_times(given: Any, sites: int) -> Floats:
    if hasattr(given, "magnitude") or isinstance(given, str | bytes | set | dict):
        raise InputError(
            f"times must be a list of plain numbers in units of 1/p, not {given!r:.80}"
        )
    listed = given if hasattr(given, "__len__") and getattr(given, "ndim", True) else [given]
    if not 0 < len(listed) * sites <= MAX_VALUES:
        raise InputError(
            f"times has {len(listed)} values: on {sites} sites, give 1 to {MAX_VALUES // sites:,}"
        )
    times = np.array([checks.real("each of times", time) for time in listed])
    checks.require_range("times", times, most=MAX_TIME)
    checks.require(np.diff(times) > 0, "times must rise", earlier=times[:-1], later=times[1:])
    return times
