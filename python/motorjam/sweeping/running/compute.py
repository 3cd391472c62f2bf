"""The work of one task. It touches no store, so it can run anywhere."""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Measurement
from motorjam.model.box import Box
from motorjam.model.model import Model, Parameters
from motorjam.model.process import realise
from motorjam.simulation.observables import observables
from motorjam.simulation.plan import Plan
from motorjam.simulation.running import complete, new_engine
from motorjam.support.errors import SweepError
from motorjam.sweeping.file.grid import Ints
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.store.layout import DONE, FAILED, THEORY
from motorjam.theory import well_mixed

if TYPE_CHECKING:
    from motorjam.theory.diffusive import DiffusiveState

Values = dict[str, NDArray[Any]]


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
    _, realised, _, sites, box = task.group
    values: Values = realised._asdict()
    if sites is not None:
        realised, values["motor_count"] = realise(realised, sites, in_box=False)
        values["K_inf_realised"] = realised.K_inf
    if sites is not None and box is not None:
        theory = _diffusive_theory(realised, sites, box, task.x)
    else:
        theory = _well_mixed_theory(realised, task.x)
    theory["phase"] = np.array(well_mixed.PHASES)[theory["phase"]]
    if sites is None or task.plan is None:
        return values | theory
    values |= {f"theory_{name}": theory[name] for name in THEORY}
    return values | _simulation(task, task.plan, sites, on_progress)


def _well_mixed_theory(p: Parameters, x: tuple[float, ...]) -> Values:
    state = well_mixed.stationary(p)
    values = {name: getattr(state, name) for name in THEORY}
    return values | ({"density": well_mixed.profile(p, state, np.array(x))} if x else {})


def _diffusive_theory(p: Parameters, sites: int, box: Box, x: tuple[float, ...]) -> Values:
    states = [_diffusive_state(model, sites, box) for model in p.models()]
    values = {name: np.array([getattr(state, name) for state in states]) for name in THEORY}
    if x:
        values["density"] = np.array([state.density(np.array(x)) for state in states])
        values["K_local"] = np.array([state.K_local(np.array(x)) for state in states])
    return values


@lru_cache(maxsize=256)  # replicas share their theory
def _diffusive_state(model: Model, sites: int, box: Box) -> "DiffusiveState":
    from motorjam.theory import diffusive  # SciPy is slow to load

    return diffusive.stationary(model, sites, box)


def _simulation(task: Task, plan: Plan, sites: int, on_progress: Callable[[float], None]) -> Values:
    runs = task.runs()
    shares = plan.cost[[run[0] for run in runs]]
    shares /= shares.sum()
    estimates: Values = {}
    for run, share, before in zip(runs, shares, shares.cumsum() - shares, strict=True):
        first = run[0]
        replica, times = int(task.group.replica[first]), (plan.burn_in[first], plan.duration[first])
        if tries := int(plan.tries[first]):
            points = plan.point[run].tolist()
            measurement = Measurement.of_lanes(points, sites, task.seed, replica, (tries, *times))
        else:
            box = task.group.box
            engine = new_engine(plan.point[first], sites, box, task.seed, replica=replica)
            measurement = engine.measure(*times)
        on_progress(before)
        for name, found in complete(measurement, on_progress, (before, share)).items():
            if name not in estimates:
                estimates[name] = np.empty((3, len(task), found.shape[2]))
            estimates[name][:, run] = found
    return observables(estimates, plan) | {"burn_in": plan.burn_in, "duration": plan.duration}
