"""Feeding tasks to a Dask cluster, a bounded number at a time."""

import queue
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import chain, count, islice
from time import monotonic
from typing import Any

from distributed import Client, Future, KilledWorker

from motorjam.support.errors import SweepError
from motorjam.sweeping.running.compute import Outcome, failure
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.running.worker import ENGINE, run_task

Report = Callable[[list[Outcome], float, str], None]
"""Gets new outcomes, the cost of all work done so far, and a note for the user."""

TASKS_PER_THREAD = 2


def dispatch(client: Client, tasks: Iterator[tuple[Task, float]], report: Report) -> None:
    """Run all tasks, calling `report` several times a second. On any exit none is left running."""
    # Unique, since a key that the scheduler already knows would return another client's result.
    topic = f"motorjam-{uuid.uuid4().hex}"
    keys = (f"{topic}-{number}" for number in count())
    flying: dict[Future[Any], tuple[Task, float]] = {}
    landed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    fractions: dict[str, float] = {}
    finished, threads, counted = 0.0, 0, 0.0

    client.subscribe_topic(topic, lambda event: fractions.update([event[1]]))
    try:
        while True:
            if monotonic() > counted + (1 if threads else 0.1):
                threads, counted = thread_count(client), monotonic()
            room = TASKS_PER_THREAD * max(threads, 1) - len(flying)
            for task, cost in islice(tasks, max(room, 0)):
                future = client.submit(run_task, task, ENGINE, topic, key=next(keys))
                flying[future] = task, cost
                future.add_done_callback(landed.put)
            if not flying:
                return

            outcomes: list[Outcome] = []
            with suppress(queue.Empty):
                future = landed.get(timeout=0.2)
                task, cost = flying.pop(future)
                fractions.pop(str(future.key), None)
                outcomes = _collect(future, task)
                if outcomes:
                    finished += cost
                else:
                    halves = task.halves() if len(task) > 1 else [task]
                    tasks = chain([(half, cost / len(halves)) for half in halves], tasks)
            begun = sum(cost * fractions.get(str(f.key), 0) for f, (_, cost) in flying.items())
            report(outcomes, finished + begun, "" if threads else "waiting for a worker to join")
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(list(flying))
            client.unsubscribe_topic(topic)


def thread_count(client: Client) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError) as error:
        raise _lost(error) from error


def _collect(future: "Future[Any]", task: Task) -> list[Outcome]:
    """The task's outcomes, or none if it should be tried again in halves."""
    try:
        return future.result()
    except KilledWorker:
        reason = "KilledWorker: each worker that ran this point died, perhaps out of memory"
        return [failure(task, reason)] if len(task) == 1 else []
    except SweepError:
        raise
    except (CancelledError, OSError) as error:
        raise _lost(error) from error
    except Exception as error:  # a point's own errors are outcomes, so this is the installation
        raise SweepError(
            f"the cluster cannot run a task ({type(error).__name__}: {error}). The scheduler and "
            f"every worker need {ENGINE}"
        ) from error
    finally:
        future.release()


def _lost(error: BaseException) -> SweepError:
    return SweepError(f"the Dask scheduler is gone or dropped our tasks ({type(error).__name__})")
