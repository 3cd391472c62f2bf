"""`simulate`: stationary averages of one model, with standard errors."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import Process, process_of, warn_of_rounding
from motorjam.model.results import dataset
from motorjam.model.tip import Tip
from motorjam.model.units import Time, units_of
from motorjam.model.variables import Values
from motorjam.simulation.convergence import remedy
from motorjam.simulation.measure import measure
from motorjam.simulation.plan import (
    Request,
    checked_precision,
    checked_seed,
    checked_time,
    make_plan,
)
from motorjam.simulation.replicas import checked_replicas
from motorjam.support.errors import warn
from motorjam.support.progress import Progress
from motorjam.support.threads import checked_workers
from motorjam.theory.lengths import stationary_lengths

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay

SPARE_SECONDS = 0.1


def simulate(
    model: "Model | Assay",
    *,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    burn_in: Time | None = None,
    duration: Time | None = None,
    precision: float | None = None,
    replicas: int | None = None,
    motion: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate `model` exactly, from an empty filament, and average over time.

    Args:
        model: The parameters. An `Assay` sets `sites`, takes times with units, such as "5 min",
            and gets its answer in µm, s and nM.
        sites: The number of sites L of the reference filament: 1000 by default, or those of the
            first filament if it has `hop`.
        box: A Brownian reservoir. Without one the pool is well mixed.
        filaments: A `Filament`, or a list of them that share the pool. A directed graph, a
            table of edges or the path of one is a network.
        tip: A plus end that grows and shrinks.
        burn_in: The time to discard, in 1/p. By default it is measured.
        duration: The time to average over, in 1/p. By default, as long as the errors need.
        precision: In place of `duration`, run until `mean_density_err` is at most this.
        replicas: Average this many runs, each with its own pool, `burn_in` and `duration`.
            By default there is one, or as many as reach `precision` soonest.
        motion: Add `current`, `velocity`, `mean_run_length` and `mean_run_time`.
        seed: Fixes the result. One is drawn, and recorded, if none is given.
        workers: The threads among which replicas are shared; all cores by default. Their number
            never changes the result.
        progress: Show progress on standard error once a run has taken two seconds.

    Returns:
        `density` over `x`, `mean_density`, `K`, `free_share`, `end_current` and `jam_length`, each
        with its `<name>_err`, and `converged`. A box adds `K_local` and the free motors'
        concentration. A list of filaments adds the dimension `filament`. A tip adds `length` and
        `length_distribution`, and the theory's `bistable` and `other_length`.
    """
    units, seed = units_of(model), checked_seed(seed)
    model, sites, box = units.setting(model, sites, box)
    process = process_of(model, sites, box, filaments, tip, motion=motion)
    burn_in = checked_time("burn_in", units.time("burn_in", burn_in))
    duration = checked_time("duration", units.time("duration", duration))
    precision = checked_precision(precision, duration)
    replicas = None if replicas is None else checked_replicas(replicas)
    request = Request(
        seed, burn_in, duration, precision, replicas, checked_workers(workers), SPARE_SECONDS
    )
    plan = make_plan(process, request)
    warn_of_rounding(process.rounding)
    with Progress("simulate", enabled=progress) as bar:
        values, plan = measure(process, plan, request, bar.update)
    if not values["converged"][0]:
        advice = remedy(plan.advised_burn_in.item(), plan.advised_duration.item(), units)
        warn(f"the run has not converged, and its errors are too small: {advice}")
    times = {"burn_in": plan.burn_in.item(), "duration": plan.duration.item()}
    values |= _other_length(process, values["length"].item()) if tip else {}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    settings = {**times, "replicas": plan.replicas.item(), "seed": seed, **pool_size}
    values = {name: value[0] for name, value in values.items()}
    return units.result(dataset(model, process, values, **settings))


def _other_length(process: Process, found: float) -> Values:
    """The stable length across the threshold from the one found, which no error bar shows."""
    length, bistable, other, threshold = stationary_lengths(process)
    other = np.where((found < threshold) == (length < threshold), other, length)
    if bistable:
        where = "no bound at all" if other == np.inf else f"about {other.item():.0f} sites"
        warn(
            f"this model is bistable: the run's mean length is {found:.0f} sites, but from the "
            f"other side of {threshold.item():.0f} the filament goes to {where}; choose with start"
        )
    return {"bistable": bistable, "other_length": np.where(bistable, other, np.nan)}
