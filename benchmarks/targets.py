"""The headline ratios. Each row has our time, the baseline's, and how many times faster we are."""

from functools import partial
from itertools import product
from statistics import median
from time import perf_counter

import numpy as np

import motorjam as mj
from benchmarks import brentq_loop
from benchmarks.harness import (
    DILUTE,
    GRID,
    JAMMED,
    baseline,
    cpu_seconds,
    one_lattice,
    plainly,
    program,
    row,
    sweep_to_store,
    thread_client,
)

AXIS = np.geomspace(1, 30, 16)


def grid() -> None:
    """At every point Gillespie is timed over a fiftieth of the run, once filled, and scaled."""
    run, gillespie, warm, cold = GRID["run"], 0.0, [], []
    program()
    for demands in np.split(AXIS, 4):
        with thread_client() as client:
            warm.append(cpu_seconds(partial(sweep_to_store, GRID, client=client)))
        cold.append(cpu_seconds(partial(sweep_to_store, GRID, workers=1)))
        for kappa_inf, K_inf, beta in product(demands, AXIS, GRID["model"]["beta"]):
            model = mj.Model(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=0.1, beta=beta)
            part = (run["burn_in"] + run["duration"]) / 50
            gillespie += 50 * baseline(model, run["sites"], 6e3, part).duration_seconds
    row("grid, on a running cluster", median(warm), gillespie)
    row("grid, starting and stopping its cluster", median(cold), gillespie)


def single() -> None:
    row("one jammed lattice", *one_lattice(JAMMED, 1000, 2e4, 2e5))
    row("one dilute lattice", *one_lattice(DILUTE, 1000, 2e4, 2e6))


def theory() -> None:
    axis = np.geomspace(1, 30, 500)
    model = {"kappa_inf": axis, "K_inf": axis, "Omega_D": 0.1, "beta": 0.2}
    sweep = partial(mj.sweep, {"engine": "mean-field", "model": model}, progress=False)
    result = sweep()
    ours, loop, found = [], 0.0, []

    def rows(demands: list[float]) -> None:
        for kappa_inf, K_inf in product(demands, axis.tolist()):
            found.append(brentq_loop.scalars(K_inf, kappa_inf, 0.1, 0.2)[0])

    for demands in np.split(axis, 5):
        ours.append(cpu_seconds(sweep))
        loop += cpu_seconds(partial(rows, demands.tolist()))
    np.testing.assert_allclose(result.K.values.ravel(), found, rtol=1e-7)
    row("mean-field scalars, 500 × 500", median(ours), loop)


def workers() -> None:
    spec = GRID | {"run": GRID["run"] | {"replicas": 10}}

    def wall_seconds(count: int) -> float:
        start = perf_counter()
        sweep_to_store(spec, workers=count)
        return perf_counter() - start

    before, one, after = map(wall_seconds, (2, 1, 2))
    row("two workers against one, wall time", (before + after) / 2, one)


def floor() -> None:
    narrow, wide = plainly("floor")
    print(f"bare attempt: {narrow * 1e9:.1f} ns on bytes, {wide * 1e9:.1f} ns on 256 lanes")
    word = GRID | {"model": GRID["model"] | {"beta": 0.2}}
    with thread_client() as client:
        lanes = min(
            cpu_seconds(partial(mj.sweep, word, client=client, progress=False)) for _ in "abc"
        )
    print(f"lanes, with exchanges and averages: {lanes / 2.2e8 * 1e9:.1f} ns an attempt")
    stagger = partial(mj.simulate, JAMMED, burn_in=2e4, duration=2e5, replicas=256, progress=False)
    staggered = min(cpu_seconds(stagger) for _ in "ab")
    print(f"staggered lanes, with the same: {staggered / 2.2e8 * 1e9:.1f} ns an attempt")
    seconds = one_lattice(JAMMED, 1000, 2e4, 2e5, rounds=3)[0]
    density = mj.solve(JAMMED).density
    hops = 2.2e8 * float((density * (1 - density)).mean())
    print(
        f"one lattice: {seconds / hops * 1e9:.1f} ns a hop, {seconds / 2.2e8 * 1e9:.1f} ns a site"
    )
