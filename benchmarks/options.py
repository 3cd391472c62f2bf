"""What a second thread gains, and what a protocol and `motion` cost."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import motorjam as mj
from benchmarks.harness import JAMMED, cost, row, side_by_side, thread_client, typical
from benchmarks.suite import sweeps

simulate = partial(mj.simulate, JAMMED, seed=1, progress=False)
course = partial(
    mj.evolve, JAMMED, times=np.linspace(100, 1e4, 100), replicas=4096, seed=1, progress=False
)
BOX = {"sites": 200, "box": mj.Box((10, 1))}


def threads() -> None:
    def wall_seconds(work: Callable[..., Any], workers: int) -> float:
        start = perf_counter()
        work(workers=workers)
        return perf_counter() - start

    simulate(sites=2)  # imports are not timed
    for name, work in {
        "1024 replicas": partial(simulate, replicas=1024),
        "256 replicas, which are one word": partial(simulate, replicas=256),
        "16 replicas in a box": partial(simulate, replicas=16, **BOX),
        "precision = 4e-5": partial(simulate, precision=4e-5),
        "precision = 3e-4, in a box": partial(simulate, precision=3e-4, **BOX),
        "evolve": course,
    }.items():
        row(name, *typical([[wall_seconds(work, n) for n in (2, 1)] for _ in range(3)]))


def options() -> None:
    def compare(name: str, work: Callable[..., Any], *given: Any, **option: Any) -> None:
        cost(name, *side_by_side(partial(work, *given, **option), partial(work, *given), rounds=3))

    simulate(sites=2)
    protocol = {"initial": "full", "changes": {5e3: replace(JAMMED, beta=0.4)}}
    compare("evolve, from full, with beta doubled halfway", course, **protocol)
    compare("motion: one run", simulate, motion=True)
    compare("motion: a box", partial(simulate, **BOX), motion=True)
    compare("motion: 256 replicas", partial(simulate, replicas=256), motion=True)
    with thread_client() as client:

        def sweep(tables: dict[str, Any], **run: Any) -> None:
            mj.sweep(tables | {"run": tables["run"] | run}, client=client, progress=False)

        for name, tables in sweeps().items():
            compare(f"motion: the sweep {name}", sweep, tables, motion=True)
