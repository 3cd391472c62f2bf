"""Timing, and the compiled baselines."""

import math
import os
import resource
import subprocess
import tomllib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np
from distributed import Client
from numpy.typing import NDArray

import motorjam as mj

ROOT = Path(__file__).parent.parent
JAMMED = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2)
DILUTE = mj.Model(K_inf=9, m=0.02, Omega_D=0.1, beta=0.2)
GRID = tomllib.loads((ROOT / "sweeps" / "phase_diagram.toml").read_text(encoding="utf-8"))


class Baseline(NamedTuple):
    """Its CPU time, without its start and its printing, and its profile."""

    burn_in_seconds: float
    duration_seconds: float
    density: NDArray[np.float64]


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of all threads of this process, and of the processes that `work` starts and ends."""

    def clock() -> float:
        usage = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(part.ru_utime + part.ru_stime for part in usage)

    start = clock()
    work()
    return clock() - start


@cache
def program() -> Path:
    """The baselines, compiled for this very processor, which the engines are not."""
    target = ROOT / "target" / "native"
    build = ["cargo", "build", "--quiet", "--release", "--example", "baseline"]
    flags = os.environ | {"RUSTFLAGS": "-C target-cpu=native"}
    subprocess.run([*build, "--target-dir", target], cwd=ROOT, env=flags, check=True)
    return target / "release" / "examples" / "baseline"


def baseline(
    model: mj.Model,
    sites: int,
    burn_in: float,
    duration: float,
    seed: int = 1,
    box: mj.Box | None = None,
) -> Baseline:
    """Run textbook Gillespie, or in a box the stepped scheme."""
    motors = math.floor(model.m * sites + 0.5)
    numbers = [sites, motors, model.kappa_inf, model.Omega_D, model.beta, burn_in, duration, seed]
    words = ["stepped", *numbers, *box.size] if box else ["gillespie", *numbers]
    command, outputs = [program(), *map(str, words)], []
    start = perf_counter()
    seconds = cpu_seconds(lambda: outputs.append(subprocess.check_output(command)))
    busy = min(seconds / (perf_counter() - start), 1)  # its own clock runs on while it waits
    printed = np.array(outputs[0].split(), dtype=float)
    return Baseline(busy * printed[0], busy * printed[1], printed[2:])


def picking(model: mj.Model, rates: list[float], copies: int, duration: float) -> int:
    """Run the baseline, which picks a motor and accepts by its rate. Returns its hops."""
    sites = len(rates)
    per_site = model.Omega_A_inf / sites, model.Omega_D / sites
    motors = model.m * sites * copies
    numbers = copies, model.footprint, motors, model.alpha_inf, *per_site, duration, *rates
    return int(plainly("general", *numbers)[0])


def plainly(scheme: str, *numbers: object) -> list[float]:
    """What a baseline prints."""
    printed = subprocess.check_output([program(), scheme, *map(str, numbers)])
    return list(map(float, printed.split()))


def side_by_side(*contestants: Callable[[], object], rounds: int = 5) -> list[float]:
    """The CPU seconds of each, taking turns so that a drifting machine favours none."""
    program()
    return typical([[cpu_seconds(work) for work in contestants] for _ in range(rounds)])


def typical(rounds: list[list[float]]) -> list[float]:
    """Each contestant's median time, once all rounds are scaled to one speed of the machine."""
    logs = np.log(rounds)
    speeds = logs.mean(axis=1, keepdims=True)
    return np.exp(np.median(logs - speeds, axis=0) + np.median(speeds)).tolist()


def one_lattice(
    model: mj.Model, sites: int, burn_in: float, duration: float, rounds: int = 5
) -> list[float]:
    """The CPU seconds of `simulate`, and of Gillespie."""
    mj.simulate(JAMMED, sites=2)  # imports are not timed
    return side_by_side(
        lambda: mj.simulate(model, sites=sites, burn_in=burn_in, duration=duration, progress=False),
        lambda: baseline(model, sites, burn_in, duration),
        rounds=rounds,
    )


def thread_client() -> Client:
    """A running cluster of one thread, all of whose CPU time is this process's."""
    return Client(
        processes=False,
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


def sweep_to_store(spec: dict[str, Any], **where: Any) -> None:
    with TemporaryDirectory() as folder:
        mj.sweep(spec, store=Path(folder) / "store", progress=False, **where)


def row(name: str, ours: float, theirs: float, note: str = "") -> None:
    print(f"{name:<46}{ours:9.3f} s {theirs:9.2f} s {theirs / ours:7.2f}×  {note}", flush=True)


def cost(name: str, with_it: float, without: float) -> None:
    print(f"{name:<64}{with_it / without:7.2f} times the time", flush=True)


def peak_megabytes(work: Callable[..., object], *given: Any, **options: Any) -> float:
    """In a fresh process, since peak memory never falls."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
        return fresh.submit(_peak, partial(work, *given, **options)).result()


def _peak(work: Callable[[], object]) -> float:
    with catch_warnings(action="ignore"):
        work()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
