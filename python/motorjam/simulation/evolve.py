"""`evolve`: the mean over replicas at exact times."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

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
from motorjam.model.units import Time, units_of
from motorjam.model.variables import Values
from motorjam.simulation.averages import Average, Estimate, Estimates
from motorjam.simulation.engines import require_runnable, threads_for
from motorjam.simulation.native import observe
from motorjam.simulation.observables import with_errors
from motorjam.simulation.plan import Request, checked_seed
from motorjam.simulation.protocol import Protocol, Stage
from motorjam.simulation.replicas import ENOUGH_GROUPS, Groups, checked_replicas
from motorjam.simulation.starts import Start
from motorjam.support import checks
from motorjam.support.arrays import as_meant, partition, stacked
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_PROFILE_VALUES, MAX_TIME
from motorjam.support.progress import Progress, Watch, within
from motorjam.support.threads import checked_workers, in_order

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay


def evolve(
    model: "Model | Assay",
    *,
    times: ArrayLike,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    initial: Any = None,
    changes: "Mapping[Time, Model | Assay] | None" = None,
    replicas: int = 256,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Follow `model` exactly, and average over replicas at each time.

    Args:
        times: When to look, in 1/p since the start, in rising order.
        initial: The state at time 0: "empty" by default, "full", "steady", or an occupancy that
            is shaped as that of a `Simulation`.
        changes: The model from each of these times on. Bound motors stay where they are.
        replicas: How many runs to average, each with its own pool.

    The other arguments are those of `simulate`.

    Returns:
        `density` over `time` and `x`, and `mean_density`, `K`, `free_share` and `jam_length` over
        `time`. Each has its `<name>_err`, which is NaN for one replica. A tip adds `length`,
        and each site is then averaged over the replicas that have it.
    """
    units, seed, given = units_of(model), checked_seed(seed), model
    model, sites, box = units.setting(model, sites, box)
    process = process_of(model, sites, box, filaments, tip)
    replicas, workers = checked_replicas(replicas), checked_workers(workers)
    values_each = len(process.lattice) * int(process.site_counts.max())
    times = _checked_times(units.time("times", times), values_each)
    require_runnable(process)
    protocol = Protocol(Stage(0, given, model, process), changes, units)
    start = Start.of(initial, process)
    warn_of_rounding(protocol.rounding)
    protocol.warn_if_past(times[-1])

    request = Request(seed, replicas=replicas, workers=workers)
    start = start.measured(process, Request(seed), progress)
    with Progress("evolve", enabled=progress) as bar:
        estimates = _average(protocol, start, times, request, bar.update)
    values = _values(_never_sure(estimates, protocol, start, replicas, times), protocol, times)
    if replicas == 1:
        values |= {k: np.full_like(v, np.nan) for k, v in values.items() if k.endswith("_err")}
    pool_size = {name: float(value[0]) for name, value in process.pool.items()}
    settings: dict[str, Any] = {"replicas": replicas, "seed": seed, **pool_size}
    settings |= protocol.record(None if initial is None else start.label)
    if not changes:  # the pool is then one number
        values |= {name: values[name][0] for name in pool_size}
    result = dataset(model, process, values, times=times, **settings)
    result["time"].attrs["long_name"] = "time since the start, in units of 1/p"
    return units.result(result, protocol.given_at(times))


def _average(
    protocol: Protocol, start: Start, times: Floats, request: Request, watch: Watch
) -> Estimates:
    stages, time = [stage.process for stage in protocol.stages], start.burn_in + times[-1]
    groups, average = Groups.of(stages, request.replicas or 1, time, ENOUGH_GROUPS), Average()
    process, before = stages[0], start.burn_in / (time or 1)
    workers = min(request.workers, max(MAX_PROFILE_VALUES // (len(times) * process.all_sites), 1))

    def run(job: tuple[int, int], watch: Watch) -> Estimates:
        stream, size = job
        engine = start.engine(
            process, request.seed, stream, within(watch, 0, before), replicas=size
        )
        return _course(engine, protocol, times, within(watch, before, 1 - before))

    in_order(
        run,
        groups.members(),
        lambda job, course: average.add(course, job[1]),
        count=groups.number,
        workers=threads_for(process, workers, groups.seconds * time),
        watch=watch,
    )
    return average.estimates(by_scatter=True)


def _values(estimates: Estimates, protocol: Protocol, times: Floats) -> Values:
    """Each time has the pool of its own stage."""
    parts, stage_at = [], protocol.at(times)
    for when in partition(stage_at):
        process = protocol.stages[stage_at[when[0]]].process
        own = {
            name: Estimate(found.mean[when], found.error[when]) for name, found in estimates.items()
        }
        pool = {name: size.repeat(len(when)) for name, size in process.pool.items()}
        parts.append(with_errors(own, process, noisy=True) | pool)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _course(engine: Engine, protocol: Protocol, times: Floats, watch: Watch) -> Estimates:
    frames = []
    for _ in protocol.follow(engine, times, watch):
        frames.append(observe(engine))
        _require_room(len(times), frames[-1]["density"].mean.size)  # a tip may grow

    def course(name: str) -> Estimate:
        means, _, _, exposures = zip(*(frame[name] for frame in frames), strict=True)
        exposure = stacked(exposures, 0) if np.ndim(exposures[0]) else 1.0
        return Estimate(stacked(means, 0), exposure=exposure)

    names = dict.fromkeys(["density", *frames[0]])
    return {name: course(name) for name in names if name != "length_distribution"}


def _never_sure(
    found: Estimates, protocol: Protocol, start: Start, replicas: int, times: Floats
) -> Estimates:
    """Where all replicas agree by chance, the error is that of one motor in one of them."""
    process = protocol.stages[0].process
    counts, sites = process.lattice.counts, process.site_counts
    motors = np.array([stage.process.motors for stage in protocol.stages])[protocol.at(times)]
    binding = (stage.time for stage in protocol.stages if _binds(stage.process))
    is_empty = start.label in ("empty", "steady")  # unless motors bind
    moving = (times > (next(binding, np.inf) if is_empty else 0))[:, None]
    moving |= start.label == "steady" and _binds(process)
    one_motor = {"free_share": 1 / np.maximum(motors, 1), "density": 1.0, "mean_density": 1.0}
    if not process.tips:  # whose exposures count the sites
        one_motor |= {"density": 1 / counts.repeat(sites), "mean_density": 1 / (counts * sites)}
    if process.lattice.junctions.names:
        one_motor["junction_density"] = 1.0
    for name, step in one_motor.items():
        _, error, _, exposure = found[name]
        least = moving * step / np.maximum(replicas * exposure, 1)
        error[...] = np.where(error < 1e-6 * least, least, error)
    if process.tips:  # or of one site
        error, least = found["length"].error, moving | (times[:, None] * process.tips.growth > 0)
        error[...] = np.where(error < 1e-6 * least / replicas, least / replicas, error)
    return found


def _binds(process: Process) -> bool:
    p, _ = process.by_filament()
    return bool(process.motors[0] > 0 and np.any(p.Omega_A_inf + p.alpha_inf > 0))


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
