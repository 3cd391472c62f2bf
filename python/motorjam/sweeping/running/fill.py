"""Computing the points that a result lacks: in this process, or on a cluster if that pays."""

import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import accumulate, islice, tee
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from motorjam.model.variables import DONE
from motorjam.support.errors import warn
from motorjam.support.progress import Progress
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.running.compute import compute
from motorjam.sweeping.running.tasks import Task, tasks
from motorjam.sweeping.store.layout import Outcome

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy.cluster import Cluster

    from motorjam.sweeping.running.dispatch import Report
    from motorjam.sweeping.store.memory import Memory
    from motorjam.sweeping.store.writer import Writer

CLUSTER_PAYS_SECONDS = 3.0
"""Less work than this is over before a local cluster has started."""

MOST_POINTS_PLANNED = 2**16
"""The tasks of more would take much memory, and are cut once to add them up and once to run."""


def fill(
    results: "Memory | Writer",
    given: "Client | Cluster | None",
    workers: int | None,
    progress: bool,
) -> None:
    spec, pending = results.spec, results.read("status") != DONE
    done = spec.size - int(np.count_nonzero(pending))
    if done == spec.size:
        return

    if given is None:
        connection = _own_cluster(spec, pending, workers)
    else:
        from motorjam.sweeping.running.cluster import client_of

        connection = client_of(given)
    with connection as client, Progress("sweep", enabled=progress) as bar:
        threads, run = 1, _run_here
        if client is not None:
            from motorjam.sweeping.running.dispatch import dispatch, thread_count

            threads, run = max(thread_count(client), 1), partial(dispatch, client)
        cut = partial(tasks, spec, pending, threads, results.packing)
        work: Iterator[tuple[Task, float]] = cut()
        total = None  # points of a theory all cost the same, so they can be counted
        if spec.simulated and progress:
            work, ahead = tee(work) if spec.size - done <= MOST_POINTS_PLANNED else (work, cut())
            total = sum(cost for _, cost in ahead)
        before = done

        def report(outcomes: list[Outcome], spent: float, note: str) -> None:
            nonlocal done
            results.add(outcomes)
            done += sum(len(outcome.points) for outcome in outcomes)
            share = min(spent / total, 1) if total else (done - before) / (spec.size - before)
            bar.update(share, note or f"{done:,} of {spec.size:,} points finished")

        run(work, report)


def has_default_client() -> bool:
    if "distributed" not in sys.modules:
        return False
    from distributed import default_client

    try:
        return default_client() is not None
    except ValueError:
        return False


def _own_cluster(
    spec: Spec, pending: NDArray[np.bool_], workers: int | None
) -> "AbstractContextManager[Client | None]":
    """A local cluster if one is asked for or pays, and can be had."""
    if workers is None:
        if not (spec.simulated or has_default_client()) or not _is_long(spec, pending):
            return nullcontext()
        if has_default_client():
            warn("a Dask Client is active, but a sweep runs on it only if it is given as client=")
        if not spec.simulated:
            return nullcontext()
    if multiprocessing.current_process().daemon:  # as in a Pool, which already shares out the cores
        if workers is not None:
            warn(f"workers = {workers} is ignored: a daemon process cannot start others")
        return nullcontext()
    from dask.system import CPU_COUNT

    from motorjam.sweeping.running.cluster import local_client  # `distributed` is slow to load

    return local_client(workers or len(list(islice(tasks(spec, pending, CPU_COUNT), CPU_COUNT))))


def _is_long(spec: Spec, pending: NDArray[np.bool_]) -> bool:
    spent = accumulate(cost for _, cost in tasks(spec, pending, 1))
    return any(seconds >= CLUSTER_PAYS_SECONDS for seconds in spent)


def _run_here(tasks: Iterator[tuple[Task, float]], report: "Report") -> None:
    def on_progress(before: float, cost: float, fraction: float) -> None:
        report([], before + cost * fraction, "")

    spent = 0.0
    for task, cost in tasks:
        outcomes = compute(task, partial(on_progress, spent, cost))
        spent += cost
        report(outcomes, spent, "")
