"""`sweep`: a grid of models, simulated or solved."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from motorjam.model.process import warn_of_rounding
from motorjam.simulation.plan import checked_seed
from motorjam.support import checks
from motorjam.support.errors import InputError, warn
from motorjam.support.progress import Progress
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import Source, Spec, load
from motorjam.sweeping.running.compute import Outcome, compute
from motorjam.sweeping.running.tasks import Task, tasks
from motorjam.sweeping.store.layout import DONE
from motorjam.sweeping.store.memory import Memory, require_room
from motorjam.sweeping.store.status import take_stock
from motorjam.theory.variables import doubt

if TYPE_CHECKING:
    from distributed import Client

    from motorjam.sweeping.running.dispatch import Report
    from motorjam.sweeping.store.folder import Store

MAX_WORKERS = 1024
CLUSTER_PAYS_SECONDS = 3.0
"""Less work than this is over before a local cluster has started."""


def sweep(
    spec: Source,
    *,
    store: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a sweep, or finish the one that `store` holds.

    A point's result depends on its parameters and the seed alone: not on the grid, the workers
    or interruptions. A point that fails has `status` 2 and a reason in `failure`.

    Args:
        spec: The path of a sweep file, or the same tables as a dict.
        store: A folder for the Zarr store. Without one the result is held in memory.
        client: A `distributed.Client` to run on. Its workers need not see the store.
        workers: The size of a local cluster to start and stop. With neither this nor `client`,
            a simulation of more than a few seconds uses all cores, and other work this process.
        progress: Show progress on standard error once the sweep has taken two seconds.

    Returns:
        The variables of `simulate` or `solve` over the sweep's axes, lazy if there is a store.
    """
    _check_arguments(store, client)
    if workers is not None:
        workers = checks.integer("workers", workers, least=1, most=MAX_WORKERS)
        if client is not None:
            raise InputError("give either workers, to start a local cluster, or client")
    wanted = load(spec)
    if store is None:
        require_room(wanted)
    shift = grid.check(wanted)
    if wanted.notes:
        warn("; ".join(wanted.notes))
    warn_of_rounding(shift)
    _warn_of_box_theory(wanted)

    with _destination(wanted, store) as results:
        _fill(results, client, workers, progress)
    for problem in take_stock(results).problems:
        warn(problem)
    if isinstance(results, Memory):
        return results.dataset()
    # Workers that cannot see the store would read Dask arrays as all NaN.
    return results.dataset(with_dask=client is None and not _has_default_client())


def _has_default_client() -> bool:
    if "distributed" not in sys.modules:
        return False
    from distributed import default_client

    try:
        return default_client() is not None
    except ValueError:
        return False


def _check_arguments(store: object, client: object) -> None:
    if store is not None and not (isinstance(store, str | os.PathLike) and os.fspath(store)):
        raise InputError(f"store must be the path of a folder, not {store!r}")
    if re.match(r"\w{2,}:/", str(store)):  # a `Path` has only one slash left
        raise InputError(f"store = {str(store)!r}: must be a folder on this machine, not a URL")
    if client is not None:
        from distributed import Client

        if not isinstance(client, Client):
            raise InputError(f"client must be a distributed.Client, not {client!r}")


def _warn_of_box_theory(spec: Spec) -> None:
    if not spec.has_box:
        return
    for group in grid.groups(spec):
        if message := doubt(group.process):
            return warn(f"at some points of this sweep, {message}")


def _destination(
    spec: Spec, store: str | os.PathLike[str] | None
) -> "AbstractContextManager[Memory | Store]":
    any_seed = spec.simulated and "seed" not in spec.fixed
    if any_seed:
        spec = replace(spec, fixed=spec.fixed | {"seed": checked_seed(None)})
    if store is None:
        return nullcontext(Memory(spec))
    from motorjam.sweeping.store.folder import claim  # only a store needs Zarr

    return claim(Path(store).expanduser(), spec, any_seed=any_seed)


def _fill(
    results: "Memory | Store", client: "Client | None", workers: int | None, progress: bool
) -> None:
    """Compute the points that are not done."""
    spec, pending = results.spec, results.read("status") != DONE
    done = spec.size - int(np.count_nonzero(pending))
    if done == spec.size:
        return

    if client is None and workers is None and spec.simulated:
        workers = _workers_that_pay(spec, pending)

    with _connection(client, workers) as client, Progress("sweep", enabled=progress) as bar:
        threads, run = 1, _run_here
        if client is not None:
            from motorjam.sweeping.running.dispatch import dispatch, thread_count

            threads, run = max(thread_count(client), 1), partial(dispatch, client)
        total = sum(cost for _, cost in tasks(spec, pending, threads))

        def report(outcomes: list[Outcome], spent: float, note: str) -> None:
            nonlocal done
            results.add(outcomes)
            done += sum(len(outcome.points) for outcome in outcomes)
            bar.update(min(spent / total, 1), note or f"{done:,} of {spec.size:,} points finished")

        run(tasks(spec, pending, threads), report)


def _workers_that_pay(spec: Spec, pending: NDArray[np.bool_]) -> int | None:
    from dask.system import CPU_COUNT

    if sum(cost for _, cost in tasks(spec, pending, 1)) < CLUSTER_PAYS_SECONDS:
        return None
    return len(list(islice(tasks(spec, pending, CPU_COUNT), CPU_COUNT)))


def _connection(
    client: "Client | None", workers: int | None
) -> "AbstractContextManager[Client | None]":
    if workers is None:
        return nullcontext(client)
    from motorjam.sweeping.running.cluster import local_client  # `distributed` is slow to load

    return local_client(workers)


def _run_here(tasks: Iterator[tuple[Task, float]], report: "Report") -> None:
    def on_progress(before: float, cost: float, fraction: float) -> None:
        report([], before + cost * fraction, "")

    spent = 0.0
    for task, cost in tasks:
        outcomes = compute(task, partial(on_progress, spent, cost))
        spent += cost
        report(outcomes, spent, "")
