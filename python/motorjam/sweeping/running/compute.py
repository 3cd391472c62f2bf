"""The work of one task. It touches no store, so it can run anywhere."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from motorjam._engine import Measurement
from motorjam.model.process import Process
from motorjam.model.table import STATED
from motorjam.simulation.observables import Estimates, observables
from motorjam.simulation.plan import STREAM_VERSION, Plan
from motorjam.simulation.precision import refine, refine_points
from motorjam.simulation.relaxation import after_pilot
from motorjam.simulation.replicas import Ensemble
from motorjam.simulation.running import complete, require_room_to_average, within
from motorjam.support.arrays import stacked
from motorjam.support.errors import ConvergenceError, SweepError
from motorjam.sweeping.file.grid import Ints
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.store.layout import DONE, FAILED, fill_value
from motorjam.theory import variables as theory
from motorjam.theory.variables import Values


class Outcome(NamedTuple):
    """Variables of the result, with these points along their first axis."""

    points: Ints
    """Their numbers in the grid."""
    values: Values


def compute(task: Task, on_progress: Callable[[float], None]) -> list[Outcome]:
    """Compute the points. One that fails is found by halving, and recorded with its reason.

    `on_progress` gets the share that is done. It may raise `SweepError` to stop the work.
    """
    try:
        values = _values(task, on_progress)
    except SweepError:
        raise
    except Exception as error:
        if len(task) == 1:
            return [failure(task, f"{type(error).__name__}: {error}")]
        return [outcome for half in task.halves() for outcome in compute(half, on_progress)]
    return [Outcome(task.group.points, values | {"status": np.full(len(task), DONE, np.int8)})]


def failure(task: Task, reason: str) -> Outcome:
    values = {"failure": reason, "status": np.int8(FAILED)}
    return Outcome(task.group.points, {k: np.full(len(task), v) for k, v in values.items()})


def _values(task: Task, on_progress: Callable[[float], None]) -> Values:
    process = task.group.process
    values = {name: getattr(process.nominal, name) for name in STATED} | process.pool
    if task.plan is None:
        return values | theory.variables(process, np.array(task.x))
    if process.has_theory:
        values |= {f"theory_{name}": value for name, value in _theory_beside(process).items()}
    return values | _simulation(task, task.plan, on_progress)


def _theory_beside(process: Process) -> Values:
    """The theory's scalars, blank where it fails. A simulation does not depend on them."""
    try:
        return theory.variables(process, np.empty(0))
    except ConvergenceError:
        if len(process.motors) == 1:
            return {name: np.array([fill_value(name)]) for name in theory.SCALARS}
    each = [_theory_beside(process.take([point])) for point in range(len(process.motors))]
    return {name: np.concatenate([values[name] for values in each]) for name in theory.SCALARS}


def _simulation(task: Task, plan: Plan, on_progress: Callable[[float], None]) -> Values:
    runs = task.runs()
    shares = plan.cost[[run[0] for run in runs]]
    shares /= shares.sum()
    parts = []
    for run, share, before in zip(runs, shares, shares.cumsum() - shares, strict=True):
        on_progress(before)
        measure = _in_lanes if plan.tries[run[0]] else _alone
        parts.append(measure(task.take(run), plan.take(run), within(on_progress, before, share)))
    (estimates, plans), order = zip(*parts, strict=True), np.argsort(np.concatenate(runs))
    found = {}
    for name in estimates[0]:  # a tip reaches another length at each point
        points = [point for part in estimates for point in part[name].swapaxes(0, 1)]
        found[name] = stacked(points, np.nan)[order].swapaxes(0, 1)
    used = Plan(*map(np.concatenate, zip(*plans, strict=True))).take(order)
    values = observables(found, task.group.process, used)
    values |= {"burn_in": used.burn_in, "duration": used.duration}
    return values | {"stream": np.full(len(task), STREAM_VERSION, np.int8)}


def _in_lanes(
    task: Task, plan: Plan, on_progress: Callable[[float], None]
) -> tuple[Estimates, Plan]:
    process, replica = task.group.process, int(task.group.replica[0])
    schedule = int(plan.tries[0]), plan.burn_in[0], plan.duration[0]
    require_room_to_average(process, len(task) + 16)
    word = Measurement.of_lanes(process.points(), process.sites, task.seed, replica, schedule)
    if task.precision is None:
        return complete(word, on_progress), plan
    first = complete(word, within(on_progress, 0, 0))
    found, duration = refine_points(word, first, plan.duration[0], task.precision, on_progress)
    return found, plan._replace(duration=duration)


def _alone(task: Task, plan: Plan, on_progress: Callable[[float], None]) -> tuple[Estimates, Plan]:
    plan = after_pilot(task.group.process, plan, task.seed, within(on_progress, 0, 0))
    runs = Ensemble(task.group.process, plan, task.seed, replica=int(task.group.replica[0]))
    runs.measure(within(on_progress, 0, task.precision is None))
    if task.precision is not None:
        runs = refine(runs, task.precision, on_progress, regroup=True)
    return runs.estimates, runs.plan
