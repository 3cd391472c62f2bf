"""`sweep`: a grid of models, simulated or solved."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from motorjam.simulation.plan import checked_seed
from motorjam.support import checks
from motorjam.support.errors import InputError, warn
from motorjam.support.threads import checked_workers
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import Source, Spec, load
from motorjam.sweeping.running.fill import fill, has_default_client
from motorjam.sweeping.store.layout import lay_out
from motorjam.sweeping.store.memory import Memory
from motorjam.sweeping.store.status import count_points
from motorjam.theory.theories import doubts

if TYPE_CHECKING:
    from distributed import Client
    from distributed.deploy.cluster import Cluster

    from motorjam.sweeping.store.folder import Store
    from motorjam.sweeping.store.writer import Writer


def sweep(
    spec: Source | Spec,
    *,
    store: str | os.PathLike[str] | None = None,
    reuse: str | os.PathLike[str] | None = None,
    client: "Client | Cluster | None" = None,
    workers: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Run a sweep, or finish the one that `store` holds.

    A point's result depends on its parameters and the seed alone: not on the grid, the workers
    or interruptions. A point that fails has `status` 2 and a reason in `failure`.

    Args:
        spec: The path of a sweep file, or the same tables as a dict, in which a `Model`, a
            `Box`, a `Filament`, a `Tip` or an `Assay` may stand for its table.
        store: A folder for the Zarr store. Without one the result is held in memory.
        reuse: The store of another sweep, which is only read. Its finished points that are also in
            this sweep are taken over, and so is its seed if this sweep gives none.
        client: A `distributed.Client`, or a Dask cluster, to run on. Its workers need not see the
            store.
        workers: The size of a local cluster to start and stop. With neither this nor `client`,
            a simulation of more than a few seconds uses all cores, and other work this process.
        progress: Show progress on standard error once the sweep has taken two seconds.

    Returns:
        The variables of `simulate` or `solve` over the sweep's axes. A stored result of over 10⁷
        values is lazy, and needs its store for as long as it is used.
    """
    path = None if store is None else checks.path("store", store)
    workers = _checked_workers(workers, client)
    wanted = load(spec)
    old = None if reuse is None else _old_store(checks.path("reuse", reuse), path)
    any_seed = wanted.simulated and "seed" not in wanted.fixed
    if any_seed:
        wanted = wanted.with_seed(checked_seed(old.spec.fixed.get("seed") if old else None))
    layout = lay_out(wanted, in_memory=path is None)
    grid.check(wanted, resuming=bool(path and (path / "zarr.json").exists()), progress=progress)

    destination: AbstractContextManager[Memory | Writer]
    if path is None:
        destination = nullcontext(Memory(layout))
    else:
        from motorjam.sweeping.store.writer import claim  # only a store needs Zarr

        destination = claim(path, layout, any_seed=any_seed, progress=progress)
    with destination as results:
        if old:
            from motorjam.sweeping.store.reuse import take_over

            take_over(old, results, progress=progress)
        fill(results, client, workers, progress)
    for problem in count_points(results).problems:
        warn(problem)
    for name in results.layout.variables.keys() & {"doubt", "theory_doubt"}:
        for message in doubts(results.read(name)):
            warn(f"at the points of this sweep that {name} marks, {message}")
    # Dask would send the reading to workers, which need not see the store.
    return results.dataset(with_dask=client is None and not has_default_client())


def _checked_workers(workers: object, client: object) -> int | None:
    if client is not None:
        from distributed import Client

        if not isinstance(client, Client) and not hasattr(client, "scheduler_address"):
            raise InputError(f"client must be a distributed.Client or a cluster, not {client!r}")
        if workers is not None:
            raise InputError("give either workers, to start a local cluster, or client")
    return None if workers is None else checked_workers(workers)


def _old_store(reuse: Path, store: Path | None) -> "Store":
    from motorjam.sweeping.store.folder import Store

    if store is not None and store.resolve().is_relative_to(reuse.resolve()):
        raise InputError(
            f"reuse = {reuse} is never written, so give a store outside it; to resume a store, "
            "leave out reuse"
        )
    return Store(reuse)
