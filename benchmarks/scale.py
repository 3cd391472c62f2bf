"""Large sweeps on two workers: what they take, and how many workers one client can serve."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time, sleep
from warnings import catch_warnings

import dask
import numpy as np

import motorjam as mj
from benchmarks.harness import GRID, row, sweep_to_store
from motorjam.sweeping.running.cluster import local_client


def client() -> None:
    """The workers' CPU time over the client's and the scheduler's, less what each takes idle."""
    wide = {"log": [0.1, 100], "num": 64}
    mixed = {"Omega_D": 1, "beta": [0.2, 0.8], "kappa_inf": wide, "K_inf": wide}
    sweeps = {
        "32 replicas of the grid": GRID | {"run": GRID["run"] | {"replicas": 32}},
        "8,192 points, neighbours in other words": GRID | {"model": mixed},
    }
    # Dask's own timers would take more than the sweep does, and their noise would hide it.
    timers = (
        "admin.tick.interval",
        "admin.system-monitor.interval",
        "scheduler.work-stealing-interval",
    )
    quiet = {f"distributed.{timer}": "2s" for timer in timers}
    with dask.config.set(quiet), local_client(2) as cluster:  # its scheduler is in this process

        def clocks():
            return np.array(
                [process_time(), sum(cluster.run(process_time).values()), perf_counter()]
            )

        # Imports are not timed.
        sweep_to_store(GRID | {"run": {"sites": 9, "replicas": 2}}, client=cluster)
        start = clocks()
        sleep(10)
        idle = clocks() - start
        for name, spec in sweeps.items():
            start = clocks()
            sweep_to_store(spec, client=cluster)
            taken = clocks() - start
            ours, workers, _ = taken - idle * taken[-1] / idle[-1]
            row(name, ours, workers, f"less {taken[0] - ours:.2f} s of idling")


def scale() -> None:
    """Time, the client's peak memory, and files in the store."""
    for engine, points in (
        ("mean-field", 10**5),
        ("mean-field", 10**6),
        ("kmc", 10**4),
        ("kmc", 10**5),
    ):
        # A fresh process, since peak memory never falls. A spawned one would inherit our peak.
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
            print(fresh.submit(_measure, engine, points).result(), flush=True)


def _measure(engine: str, points: int) -> str:
    supply, demand = ({"log": [1, 30], "num": count} for count in (points // 100, 100))
    model = {"K_inf": supply, "kappa_inf": demand, "Omega_D": 1, "beta": 0.2}
    run = {"sites": 100, "burn_in": 1000, "duration": 8192} if engine == "kmc" else {}
    with TemporaryDirectory() as folder, catch_warnings(action="ignore"):
        store, start = Path(folder) / "store", perf_counter()
        mj.sweep(
            {"engine": engine, "model": model, "run": run}, store=store, workers=2, progress=False
        )
        seconds, files = perf_counter() - start, sum(path.is_file() for path in store.rglob("*"))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{engine:<11}{points:>10,} points {seconds:6.1f} s {megabytes:6.0f} MB {files:6} files"
