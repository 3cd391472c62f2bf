"""Timing, and the compiled baselines."""

import math
import os
import resource
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import motorjam as mj

ROOT = Path(__file__).parent.parent
JAMMED = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2)


class Baseline(NamedTuple):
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
    printed = np.array(subprocess.check_output([program(), *map(str, words)]).split(), dtype=float)
    return Baseline(printed[0], printed[1], printed[2:])


def side_by_side(*contestants: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median CPU seconds of each, taking turns so that a drifting machine favours none."""
    program()
    times = [[cpu_seconds(work) for work in contestants] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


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


def row(name: str, ours: float, theirs: float, note: str = "") -> None:
    print(f"{name:<46}{ours:9.3f} s {theirs:9.2f} s {theirs / ours:7.2f}×  {note}", flush=True)
