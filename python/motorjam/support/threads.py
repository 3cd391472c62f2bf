"""Sharing jobs among threads, so that their number never changes a result."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from itertools import islice
from threading import Event
from typing import TypeVar

from motorjam.support import checks
from motorjam.support.limits import MAX_WORKERS
from motorjam.support.progress import Watch, within

Job = TypeVar("Job")
Result = TypeVar("Result")


def checked_workers(workers: object) -> int:
    """As many as are given, or else the cores that this process may use."""
    if workers is not None:
        return checks.integer("workers", workers, least=1, most=MAX_WORKERS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[[Job, Watch], Result],
    jobs: Iterable[Job],
    take: Callable[[Job, Result], None],
    *,
    count: int,
    workers: int,
    watch: Watch,
) -> None:
    """Do `count` jobs, and `take` each result in turn. Only this thread takes and watches."""
    if min(workers, count) == 1:
        for done, job in enumerate(jobs):
            watch(done / count)
            take(job, work(job, within(watch, done / count, 1 / count)))
        return
    stopped, begun = Event(), dict[int, float]()

    def run(number: int, job: Job) -> tuple[Job, Result]:
        def tell(share: float) -> None:
            if stopped.is_set():
                raise CancelledError
            begun[number] = share

        tell(0)
        return job, work(job, tell)

    with ThreadPoolExecutor(workers) as pool:
        futures = (pool.submit(run, *numbered) for numbered in enumerate(jobs))
        try:
            ahead = deque(islice(futures, 2 * workers))
            for done in range(count):
                while not wait([ahead[0]], timeout=0.05).done:
                    watch((done + sum(begun.copy().values())) / count)
                ahead.extend(islice(futures, 1))
                take(*ahead.popleft().result())
                del begun[done]
                watch((done + 1 + sum(begun.copy().values())) / count)
        finally:
            stopped.set()
