"""Getting a Dask client: to a local cluster of our own, or to a running scheduler."""

import logging
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import dask
from distributed import Client, LocalCluster
from distributed.deploy.cluster import Cluster
from distributed.utils import silence_logging_cmgr

from motorjam.support.errors import InputError

# Ctrl-C reaches every process of the terminal, and it is the client's job to stop the workers.
_IGNORE_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"

_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    # Dask would give up for good on a worker that happens to be restarting when this runs out.
    "distributed.deploy.lost-worker-timeout": "3650d",
}


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """A cluster of one-thread worker processes, on loopback only."""
    with (
        dask.config.set(_SETTINGS),
        _main_module_hidden(),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            preload=[_IGNORE_CTRL_C],
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def client_of(given: Client | Cluster) -> AbstractContextManager[Client]:
    return nullcontext(given) if isinstance(given, Client) else remote_client(given)


@contextmanager
def remote_client(address: str | Cluster) -> Iterator[Client]:
    """A client of the scheduler at `address`, or of a cluster, which it leaves running."""
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    # A lost scheduler is reported once, by the sweep, and not in Dask's tracebacks as well.
    with silence_logging_cmgr(logging.CRITICAL), client:
        yield client


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Keep new worker processes from importing the user's script, which they do not need.

    A script with no `__main__` guard would otherwise start its sweep again in each of them.
    """
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {
        name: main.pop(name) for name in ("__file__", "__spec__") if name in main
    }
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
