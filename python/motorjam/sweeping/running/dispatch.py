"""Feeding tasks to a Dask cluster, a bounded number at a time."""

import math
import queue
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import count, islice, starmap
from time import monotonic
from typing import Any, NamedTuple

import dask
import numpy as np
from distributed import Client, Future, KilledWorker

from motorjam.support.errors import SweepError, warn
from motorjam.sweeping.running.compute import failure
from motorjam.sweeping.running.tasks import Task
from motorjam.sweeping.running.worker import ENGINE, Parcel, run_task, unwrap, wrap
from motorjam.sweeping.store.layout import Outcome

Report = Callable[[list[Outcome], float, str], None]
"""Gets new outcomes, the cost of all work done so far, and a note for the user."""

TASKS_PER_THREAD, TASKS_PER_ADAPTIVE_THREAD = 2, 64
"""An adaptive cluster grows only while it holds over five seconds of work for each thread."""

# A task holds its filaments, so Dask's advice on large graphs is none that a user can follow.
_ANY_SIZE = {"distributed.admin.large-graph-warning-threshold": 2**62}

_CAUSES = (
    "It may take longer than a worker's walltime, or more than its memory: raise those, or split "
    "the duration into replicas"
)

NARROWEST_WORD, BARELY_BEGUN = 64, 0.25
"""A task of more points, of which less than this share is done, is split for an idle thread."""

DIRECT_SECONDS, RELAY_SECONDS = 2.0, 300.0
"""How long a worker has to hand over a result, and if it does not, how long none is asked."""


class _Job(NamedTuple):
    task: Task
    cost: float
    alone: bool = False
    """Nothing else of this sweep is on the cluster with it."""

    def halves(self) -> list["_Job"]:
        return [_Job(half, self.cost / 2) for half in self.task.halves()]


def dispatch(client: Client, tasks: Iterator[tuple[Task, float]], report: Report) -> None:
    """Run all tasks, calling `report` at least twice a second. On any exit none is left running."""
    jobs = _Jobs(client, starmap(_Job, tasks))
    # Once glibc has freed a block this large, it keeps the memory of one result for the next.
    np.empty(30 * 2**20, np.uint8)
    threads, most_threads, counted = 0, 0, 0.0
    adapts = getattr(client.cluster, "_adaptive", None) is not None  # Dask has no public way
    depth = TASKS_PER_ADAPTIVE_THREAD if adapts else TASKS_PER_THREAD
    try:
        while True:
            if monotonic() > counted + (2 if threads else 0.1):
                threads, counted = thread_count(client), monotonic()
            if threads > most_threads:
                most_threads = threads
                jobs.split_for(threads)
            # With no worker yet, the tasks tell an adaptive cluster to start one.
            jobs.submit(depth * max(threads, 1))
            if not jobs.flying:
                return
            jobs.listen()
            outcomes = jobs.collect(0.5 if threads else 0.1)
            report(outcomes, jobs.spent(), "" if threads else "waiting for a worker to join")
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(list(jobs.flying))
            client.unsubscribe_topic(jobs.topic)


class _Jobs:
    """The work of one sweep: not yet cut, waiting, on the cluster, or suspected of killing it."""

    def __init__(self, client: Client, uncut: Iterator[_Job]) -> None:
        self._client, self._uncut = client, uncut
        # Unique, since a key that the scheduler knows would return another client's result.
        self.topic = f"motorjam-{uuid.uuid4().hex}"
        self._keys = (f"{self.topic}-{number}" for number in count())
        self._waiting: list[_Job] = []
        self._suspects: list[_Job] = []
        self.flying: dict[Future[Any], _Job] = {}
        self._landed: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._fractions: dict[object, float] = {}
        self._finished = 0.0
        self._events: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._attempts: dict[object, dict[str, tuple[float, float]]] = {}
        self._warned = False
        self._relayed_until = math.inf if client.direct_to_workers is False else -math.inf
        client.subscribe_topic(self.topic, self._events.put)

    def listen(self) -> None:
        """Take in the workers' progress. Dask itself says nothing when a task starts over."""
        while not self._events.empty():
            _, (key, attempt, fraction, seconds) = self._events.get()
            self._fractions[key] = fraction
            attempts = self._attempts.setdefault(key, {})
            attempts[attempt] = seconds, fraction
            if len(attempts) > 2 and not self._warned:
                self._warned, (seconds, fraction) = True, max(attempts.values())
                warn(
                    f"a task has lost its worker twice, and starts over each time; it got to "
                    f"{fraction:.0%} in {seconds:.0f} s. {_CAUSES}"
                )

    def spent(self) -> float:
        """The cost of all work done so far."""
        begun = (job.cost * self._fractions.get(f.key, 0) for f, job in self.flying.items())
        return self._finished + sum(begun)

    def submit(self, most: int) -> None:
        """Keep up to `most` jobs on the cluster. Suspects come last, one at a time."""
        while len(self.flying) < most:
            job = self._waiting.pop() if self._waiting else next(self._uncut, None)
            if job is None:
                if self.flying or not self._suspects:
                    return
                job = self._suspects.pop()
            key = next(self._keys)
            with dask.config.set(_ANY_SIZE):
                future = self._client.submit(run_task, wrap(job.task), ENGINE, self.topic, key=key)
            self.flying[future] = job
            future.add_done_callback(self._landed.put)

    def split_for(self, threads: int) -> None:
        """Halve the widest jobs until every thread has one: they were cut for a smaller cluster."""
        self._waiting += islice(self._uncut, max(threads - len(self._waiting), 0))
        while len(self._waiting) + len(self.flying) < threads:
            self._waiting.sort(key=lambda job: len(job.task))
            widest = len(self._waiting[-1].task) if self._waiting else 0
            for future, job in self.flying.items():
                wider = len(job.task) > max(widest, NARROWEST_WORD)
                if wider and self._fractions.get(future.key, 0) < BARELY_BEGUN:
                    self._waiting.append(self.flying.pop(future))
                    future.cancel()
                    break
            else:
                if widest <= NARROWEST_WORD:
                    return
            self._waiting += self._waiting.pop().halves()

    def collect(self, seconds: float) -> list[Outcome]:
        """The outcomes of a job that ends within `seconds`, if any does."""
        try:
            future = self._landed.get(timeout=seconds)
            job = self.flying.pop(future)
        except (queue.Empty, KeyError):  # or it was taken back
            return []
        self._fractions.pop(future.key, None)
        self._attempts.pop(future.key, None)
        try:
            outcomes = self._result(future)
        except KilledWorker:
            # Dask blames every task that a dead worker had been given, so only a point that dies
            # alone is guilty.
            if not job.alone:
                if len(job.task) > 1:
                    self._waiting += job.halves()
                else:
                    self._suspects.append(job._replace(alone=True))
                return []
            reason = f"KilledWorker: each worker that ran this point died. {_CAUSES}"
            outcomes = [failure(job.task, reason)]
        self._finished += job.cost
        return outcomes

    def _result(self, future: "Future[Any]") -> list[Outcome]:
        try:
            return unwrap(self._fetch(future))
        except (KilledWorker, SweepError):
            raise
        except (CancelledError, OSError) as error:
            raise _lost(error) from error
        except Exception as error:  # a point's own errors are outcomes, so this is the installation
            raise SweepError(
                f"the cluster cannot run a task ({type(error).__name__}: {error}). The scheduler "
                f"and every worker need {ENGINE}"
            ) from error
        finally:
            future.release()

    def _fetch(self, future: "Future[Any]") -> Parcel:
        """Straight from its worker, or through the scheduler if we may not reach the workers."""
        if future.status == "finished" and monotonic() > self._relayed_until:
            direct = partial(self._client.gather, future, direct=True, asynchronous=True)
            with suppress(TimeoutError):
                return self._client.sync(direct, callback_timeout=DIRECT_SECONDS)
            self._relayed_until = monotonic() + RELAY_SECONDS
        return future.result()


def thread_count(client: Client) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError) as error:
        raise _lost(error) from error


def _lost(error: BaseException) -> SweepError:
    return SweepError(f"the Dask scheduler is gone or dropped our tasks ({type(error).__name__})")
