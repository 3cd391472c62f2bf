"""`simulate`: stationary averages of one model, with standard errors."""

import xarray as xr

from motorjam.model.box import Box
from motorjam.model.model import Model, parameters_of
from motorjam.model.process import (
    DEFAULT_SITES,
    Process,
    site_count,
    site_positions,
    warn_of_rounding,
)
from motorjam.model.results import describe, provenance, witness
from motorjam.simulation.observables import BIN_CENTRES, dims_of, observables, remedy
from motorjam.simulation.plan import checked_precision, checked_seed, checked_time, make_plan
from motorjam.simulation.precision import refine
from motorjam.simulation.replicas import Ensemble, checked_replicas
from motorjam.support.errors import warn
from motorjam.support.progress import Progress


def simulate(
    model: Model,
    *,
    sites: int = DEFAULT_SITES,
    box: Box | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    precision: float | None = None,
    replicas: int | None = None,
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
        replicas: Average this many filaments, each with its own pool, `burn_in` and `duration`.
            By default there is one, or as many as reach `precision` soonest.
        seed: Fixes the result. One is drawn, and recorded, if none is given.
        progress: Show progress on standard error once a run has taken two seconds.

    Returns:
        `density` over `x`, `mean_density`, `K`, `free_share`, `end_current` and `jam_length`, each
        with its `<name>_err`, and `converged`. A box adds `K_local` and the free motors'
        concentration.
    """
    process, seed = Process.of(parameters_of(model), site_count(sites), box), checked_seed(seed)
    burn_in, duration = checked_time("burn_in", burn_in), checked_time("duration", duration)
    precision = checked_precision(precision, duration)
    count = 1 if replicas is None else checked_replicas(replicas)
    runs = Ensemble(process, make_plan(process, burn_in, duration, allow_lanes=False), seed, count)
    warn_of_rounding(process.rounding)

    with Progress("simulate", enabled=progress) as bar:
        runs.measure(bar.update)
    if precision is not None:
        with Progress(f"simulate (to an error of {precision:g})", enabled=progress) as bar:
            runs = refine(runs, precision, bar.update, regroup=replicas is None)

    plan, sites = runs.plan, process.sites
    values = observables(runs.estimates, process, plan)
    if not values["converged"][0]:
        warn(f"the run has not converged, and its errors are too small: {remedy(plan)}")
    times = {"burn_in": plan.burn_in.item(), "duration": plan.duration.item()}
    settings = {"sites": sites, **times, "replicas": runs.groups.replicas, "seed": seed}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    result = xr.Dataset(
        {name: (dims_of(name), value[0], describe(name)) for name, value in values.items()},
        attrs=provenance(model, box, **settings, **pool_size) | witness(values["mean_density"][0]),
    )
    grids = {str(dim): site_positions(sites) if dim == "x" else BIN_CENTRES for dim in result.dims}
    return result.assign_coords({dim: (dim, grid, describe(dim)) for dim, grid in grids.items()})
