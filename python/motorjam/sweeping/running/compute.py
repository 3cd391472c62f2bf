"""The work of one task. It touches no store, so it can run anywhere."""

import numpy as np

from motorjam.model.table import STATED
from motorjam.model.variables import DONE, FAILED, Values
from motorjam.simulation.measure import measure
from motorjam.simulation.plan import STREAM_VERSION, Plan
from motorjam.support.errors import SweepError
from motorjam.support.progress import Watch
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.store.layout import Outcome
from motorjam.theory import theories


def compute(task: Task, watch: Watch) -> list[Outcome]:
    """Compute the points. One that fails is found by halving, and recorded with its reason.

    `watch` gets the share that is done. It may raise `SweepError` to stop the work.
    """
    try:
        values = _values(task, watch)
    except SweepError:
        raise
    except Exception as error:
        if len(task) == 1:
            return [failure(task, f"{type(error).__name__}: {error}")]
        return [outcome for half in task.halves() for outcome in compute(half, watch)]
    done = Outcome(task.group.points, values | {"status": np.full(len(task), DONE, np.int8)})
    return task.packing.pack(done) if task.packing else [done]


def failure(task: Task, reason: str) -> Outcome:
    values = {"failure": reason, "status": np.int8(FAILED)}
    return Outcome(task.group.points, {k: np.full(len(task), v) for k, v in values.items()})


def _values(task: Task, watch: Watch) -> Values:
    process = task.group.process
    values = {name: getattr(process.nominal, name) for name in STATED} | process.pool
    if task.plan is None:
        return values | theories.variables(process, np.array(task.x))
    if process.theories:
        beside = theories.scalars_or_blanks(process)
        values |= {f"theory_{name}": value for name, value in beside.items()}
    return values | _simulation(task, task.plan, watch)


def _simulation(task: Task, plan: Plan, watch: Watch) -> Values:
    values, used = measure(task.group.process, plan, task.request, watch)
    values |= {k: v for k, v in used._asdict().items() if k.endswith(("burn_in", "duration"))}
    return values | {"stream": np.full(len(task), STREAM_VERSION, np.int8)}
