"""`evolve`: the mean over replicas at exact times, from an empty filament."""

import math
from collections.abc import Callable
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
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.observables import Estimates, level_is_K, with_errors
from motorjam.simulation.plan import checked_seed
from motorjam.simulation.replicas import ENOUGH_GROUPS, Groups, Scatter, checked_replicas, new_lanes
from motorjam.simulation.running import advance, new_engine, within
from motorjam.support import checks
from motorjam.support.arrays import stacked
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_PROFILE_VALUES, MAX_TIME
from motorjam.support.progress import Progress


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
    replicas, times = (
        checked_replicas(replicas),
        _checked_times(times, len(process.population) * int(process.site_counts.max())),
    )
    require_runnable(process)
    warn_of_rounding(process.rounding)

    groups = Groups.of(process, replicas, times[-1], least=ENOUGH_GROUPS)
    scatter, done = Scatter(), 0
    with Progress("evolve", enabled=progress) as bar:
        for stream, size in groups.members():
            watch = within(bar.update, done / replicas, size / replicas)
            scatter.add(_course(process, seed, stream, size, times, watch), size)
            done += size

    estimates = _never_sure(scatter.estimates(), process, replicas, times)
    estimates = _per_site(estimates, replicas) if tip else estimates
    values = with_errors(estimates, process, noisy=True)
    if replicas == 1:
        values |= {k: np.full_like(v, np.nan) for k, v in values.items() if k.endswith("_err")}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    result = dataset(
        model, process, values | pool_size, times=times, replicas=replicas, seed=seed, **pool_size
    )
    result["time"].attrs["long_name"] = "time since the start, in units of 1/p"
    return result


def _course(
    process: Process,
    seed: int,
    stream: int,
    size: int,
    times: Floats,
    on_progress: Callable[[float], None],
) -> dict[str, Floats]:
    """One group at each time, under the names and with the lengths that a measurement gives."""
    run = (
        new_lanes(process, seed, stream, size)
        if size > 1
        else new_engine(process, seed, replica=stream)
    )
    sites, counts = process.site_counts, process.population.counts
    firsts, copies = np.cumsum(sites) - sites, counts.repeat(sites)
    # For each site of each copy, that of its kind.
    places = np.concatenate(
        [np.tile(a + np.arange(n), c) for a, n, c in zip(firsts, sites, counts, strict=True)]
    )
    motors, full, end = process.motors[0], _full_level(process), times[-1] or 1
    frames = []
    for time, span in zip(times, np.diff(times, prepend=0), strict=True):
        if isinstance(run, Engine):
            advance(run, span, within(on_progress, (time - span) / end, span / end))
        else:
            run.advance(span)
        on_progress(time / end)
        occupancy = run.occupancy().astype(float)
        free_share = run.free_motors / motors if 0 < motors < math.inf else 1.0
        frame = {"level": np.array([free_share * full])}
        if process.tips:
            _require_room(len(times), len(occupancy))
            bound, length = occupancy.sum(), len(occupancy)
            totals = np.array([bound, length, bound + length])
            frames.append(
                frame | {"density": occupancy, "exists": np.ones(length), "totals": totals}
            )
        else:
            density = np.bincount(places, occupancy) / copies
            mean = np.add.reduceat(density, firsts) / sites
            frames.append(frame | {"density": density, "mean_density": mean})
    return {name: stacked([frame[name] for frame in frames], 0) for name in frames[0]}


def _never_sure(found: Estimates, process: Process, replicas: int, times: Floats) -> Estimates:
    """Where all replicas agree by chance, the error is that of one motor in one of them."""
    counts, sites, motors = process.population.counts, process.site_counts, process.motors[0]
    p, _ = process.by_filament()
    moving = (times > 0)[:, None] & (motors > 0) & np.any(p.Omega_A_inf + p.alpha_inf > 0)
    one_motor = {"level": _full_level(process) / max(motors, 1)}
    if not process.tips:
        one_motor |= {"density": 1 / counts.repeat(sites), "mean_density": 1 / (counts * sites)}
    for name, step in one_motor.items():
        error, least = found[name][1], moving * step / replicas
        error[...] = np.where(error < 1e-6 * least, least, error)
    return found


def _full_level(process: Process) -> float:
    """The engines' `level` with every motor free."""
    K_inf = process.p.K_inf
    return K_inf.item() if level_is_K(K_inf).item() else 1.0


def _per_site(found: Estimates, replicas: int) -> Estimates:
    """With a tip the densities are ratios: of sites that are taken to sites that exist."""
    exists = found["exists"][0]
    density = found["density"][0] / np.where(exists > 0, exists, np.nan)
    # As if one more replica had the site taken and one more had not, so that few do not look sure.
    count = exists * replicas
    share = (density * count + 1) / (count + 2)
    means, errors = found["totals"]
    (bound, length, _), (a, b, both) = means.T, errors.T**2
    ratio = bound / length
    variance = np.maximum(a + ratio**2 * b - ratio * (both - a - b), 0) / length**2
    return {
        "level": found["level"],
        "density": np.array([density.clip(max=1), np.sqrt(share * (1 - share) / (count + 1))]),
        "mean_density": np.array([ratio, np.sqrt(variance)])[..., None],
        "length": found["totals"][..., 1:2],
    }


def _checked_times(given: Any, sites: int) -> Floats:
    if hasattr(given, "magnitude") or isinstance(given, str | bytes | set | dict):
        raise InputError(
            f"times must be a list of plain numbers in units of 1/p, not {given!r:.80}"
        )
    listed = given if hasattr(given, "__len__") and getattr(given, "ndim", True) else [given]
    _require_room(len(listed), sites)
    times = np.array([checks.real("each of times", time) for time in listed])
    checks.require_range("times", times, most=MAX_TIME)
    checks.require(np.diff(times) > 0, "times must rise", earlier=times[:-1], later=times[1:])
    return times


def _require_room(times: int, sites: int) -> None:
    if not 0 < times * sites <= MAX_PROFILE_VALUES:
        raise InputError(
            f"times has {times} values: on {sites} sites, give 1 to {MAX_PROFILE_VALUES // sites:,}"
        )
