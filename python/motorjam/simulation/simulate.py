"""`simulate`: stationary averages of one model, with standard errors."""

import numpy as np
import xarray as xr

from motorjam._engine import Measurement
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
from motorjam.simulation.observables import (
    BIN_CENTRES,
    PROFILE_DIMS,
    Estimates,
    observables,
    remedy,
)
from motorjam.simulation.plan import checked_seed, checked_time, make_plan
from motorjam.simulation.running import complete, new_engine, pool
from motorjam.support import checks
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Progress


def simulate(
    model: Model,
    *,
    sites: int = DEFAULT_SITES,
    box: Box | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    precision: float | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate `model` exactly, from an empty filament, and average over time.

    Args:
        model: The parameters.
        sites: The number of sites L.
        box: A Brownian reservoir. Without one the pool is well mixed.
        burn_in: The time to discard, in 1/p. The default suits the slowest mode.
        duration: The time to average over, in 1/p. The default suits the slowest mode.
        precision: In place of `duration`, run until `mean_density_err` is at most this.
        seed: Fixes the result. One is drawn, and recorded, if none is given.
        progress: Show progress on standard error once a run has taken two seconds.

    Returns:
        `density` over `x`, `mean_density`, `K`, `free_share`, `end_current` and `jam_length`, each
        with its `<name>_err`, and `converged`. A box adds `K_local` and the free motors'
        concentration.
    """
    process, seed = Process.of(parameters_of(model), site_count(sites), box), checked_seed(seed)
    burn_in, duration = checked_time("burn_in", burn_in), checked_time("duration", duration)
    if precision is not None:
        precision = checks.number("precision", precision, positive=True)
        if duration is not None:
            raise InputError("duration and precision both say when to stop: give one of them")
    plan = make_plan(process, burn_in, duration, allow_lanes=False)
    warn_of_rounding(process.rounding)

    burn_in, duration = float(plan.burn_in[0]), float(plan.duration[0])
    measurement = new_engine(process, seed).measure(burn_in, duration)
    with Progress("simulate", enabled=progress) as bar:
        estimates = complete(measurement, bar.update)
    if precision is not None:
        estimates, duration = _refine(measurement, estimates, duration, precision, progress)
        plan = plan._replace(duration=np.array([duration]))

    values = observables(estimates, process, plan)
    if not values["converged"][0]:
        warn(f"the run has not converged, and its errors are too small: {remedy(plan)}")
    sites = process.sites
    settings = {"sites": sites, "burn_in": burn_in, "duration": duration, "seed": seed}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    result = xr.Dataset(
        {name: (_dims(name), value[0], describe(name)) for name, value in values.items()},
        attrs=provenance(model, box, **settings, **pool_size),
    )
    grids = {str(dim): site_positions(sites) if dim == "x" else BIN_CENTRES for dim in result.dims}
    return result.assign_coords({dim: (dim, grid, describe(dim)) for dim, grid in grids.items()})


def _refine(
    measurement: Measurement, estimates: Estimates, duration: float, precision: float, show: bool
) -> tuple[Estimates, float]:
    """Run on until the mean density is precise enough. Returns the total duration too."""
    first = duration
    while (error := float(estimates["mean_density"][1, 0, 0])) > precision:
        # The margin makes one more round usually enough, so stopping rarely selects a low error.
        more = max(duration * (1.3 * (error / precision) ** 2 - 1), first)
        if duration + more > MAX_TIME:
            raise InputError(
                f"precision = {precision:g} would need a duration of {more:.0e}, past the limit of "
                f"{MAX_TIME:g}; a duration of {duration:g} gave {error:.1e}"
            )
        measurement.extend(more)
        with Progress(f"simulate (error {error:.1e} so far)", enabled=show) as bar:
            estimates = pool(estimates, complete(measurement, bar.update), more / (duration + more))
        duration += more
    return estimates, duration


def _dims(name: str) -> tuple[str, ...]:
    dim = PROFILE_DIMS.get(name.removesuffix("_err"))
    return (dim,) if dim else ()
