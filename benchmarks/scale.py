"""Large sweeps on two workers: time, the client's peak memory, and files in the store."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from warnings import catch_warnings

import motorjam as mj


def scale() -> None:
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
