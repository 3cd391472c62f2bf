"""`evolve`: the mean over replicas at exact times, from an empty filament."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam._engine import Engine
from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import Process, process_of, warn_of_rounding
from motorjam.model.results import dataset
from motorjam.model.tip import Tip
from motorjam.simulation.averages import Average, Estimate, Estimates
from motorjam.simulation.engines import require_runnable, threads_for
from motorjam.simulation.native import advance, observe, start
from motorjam.simulation.observables import with_errors
from motorjam.simulation.plan import checked_seed
from motorjam.simulation.replicas import ENOUGH_GROUPS, Groups, checked_replicas
from motorjam.support import checks
from motorjam.support.arrays import as_meant, stacked
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_PROFILE_VALUES, MAX_TIME
from motorjam.support.progress import Progress, Watch, within
from motorjam.support.threads import checked_workers, in_order


def evolve(
    model: Model,
    *,
    times: ArrayLike,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    replicas: int = 256,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Follow `model` exactly from an empty filament, and average over replicas at each time.

    Args:
        times: When to look, in 1/p since the start, in rising order.
        replicas: How many runs to average, each with its own pool.

    The other arguments are those of `simulate`.

    Returns:
        `density` over `time` and `x`, and `mean_density`, `K`, `free_share` and `jam_length` over
        `time`. Each has its `<name>_err`, which is NaN for one replica. A tip adds `length`,
        and each site is then averaged over the replicas that have it.
    """
    process, seed = process_of(model, sites, box, filaments, tip), checked_seed(seed)
    replicas, workers = checked_replicas(replicas), checked_workers(workers)
    times = _checked_times(times, len(process.lattice) * int(process.site_counts.max()))
    require_runnable(process)
    warn_of_rounding(process.rounding)

    groups = Groups.of(process, replicas, times[-1], least=ENOUGH_GROUPS)
    average, values_each = Average(), len(times) * process.all_sites
    workers = min(workers, max(MAX_PROFILE_VALUES // values_each, 1))
    with Progress("evolve", enabled=progress) as bar:
        in_order(
            lambda job, watch: _course(start(process, seed, job[0], replicas=job[1]), times, watch),
            groups.members(),
            lambda job, course: average.add(course, job[1]),
            count=groups.number,
            workers=threads_for(process, workers, groups.seconds * times[-1]),
            watch=bar.update,
        )

    estimates = _never_sure(average.estimates(by_scatter=True), process, replicas, times)
    values = with_errors(estimates, process, noisy=True)
    if replicas == 1:
        values |= {k: np.full_like(v, np.nan) for k, v in values.items() if k.endswith("_err")}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    result = dataset(
        model, process, values | pool_size, times=times, replicas=replicas, seed=seed, **pool_size
    )
    result["time"].attrs["long_name"] = "time since the start, in units of 1/p"
    return result


def _course(engine: Engine, times: Floats, watch: Watch) -> Estimates:
    frames, end = [], times[-1] or 1
    for time, span in zip(times, np.diff(times, prepend=0), strict=True):
        advance(engine, span, within(watch, (time - span) / end, span / end))
        watch(time / end)
        frames.append(observe(engine))
        _require_room(len(times), frames[-1]["density"].mean.size)  # a tip may grow

    def course(name: str) -> Estimate:
        means, _, _, exposures = zip(*(frame[name] for frame in frames), strict=True)
        exposure = stacked(exposures, 0) if np.ndim(exposures[0]) else 1.0
        return Estimate(stacked(means, 0), exposure=exposure)

    names = dict.fromkeys(["density", *frames[0]])
    return {name: course(name) for name in names if name != "length_distribution"}


def _never_sure(found: Estimates, process: Process, replicas: int, times: Floats) -> Estimates:
    """Where all replicas agree by chance, the error is that of one motor in one of them."""
    counts, sites, motors = process.lattice.counts, process.site_counts, process.motors[0]
    p, _ = process.by_filament()
    moving = (times > 0)[:, None] & (motors > 0) & np.any(p.Omega_A_inf + p.alpha_inf > 0)
    one_motor = {"free_share": 1 / max(motors, 1), "density": 1.0, "mean_density": 1.0}
    if not process.tips:  # whose exposures count the sites
        one_motor |= {"density": 1 / counts.repeat(sites), "mean_density": 1 / (counts * sites)}
    for name, step in one_motor.items():
        _, error, _, exposure = found[name]
        least = moving * step / np.maximum(replicas * exposure, 1)
        error[...] = np.where(error < 1e-6 * least, least, error)
    if process.tips:  # or of one site
        error, least = found["length"].error, moving | (times[:, None] * process.tips.growth > 0)
        error[...] = np.where(error < 1e-6 * least / replicas, least / replicas, error)
    return found


def _checked_times(given: Any, sites: int) -> Floats:
    times = as_meant(checks.number_list("times", given, most=MAX_PROFILE_VALUES // sites))
    _require_room(len(times), sites)
    checks.require_range("times", times, most=MAX_TIME)
    checks.require(np.diff(times) > 0, "times must rise", earlier=times[:-1], later=times[1:])
    return times


def _require_room(times: int, sites: int) -> None:
    if not 0 < times * sites <= MAX_PROFILE_VALUES:
        raise InputError(
            f"times has {times} values: on {sites} sites, give 1 to {MAX_PROFILE_VALUES // sites:,}"
        )
