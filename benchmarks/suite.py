"""Ten ordinary sweeps, each against the best plain program for its kind."""

from functools import partial
from itertools import product
from statistics import geometric_mean
from typing import Any

import numpy as np

import motorjam as mj
from benchmarks.harness import baseline, cpu_seconds, picking, program, row, thread_client, typical

SAMPLE, SHARE, ROUNDS = 16, 1 / 8, 3
"""The baseline runs this many of the points, for the burn-in and this share of the duration."""


def _paper(low: float, high: float, Omega_D: float) -> dict[str, Any]:
    axis = np.geomspace(low, high, 16)
    return {"Omega_D": Omega_D, "K_inf": axis, "kappa_inf": axis, "beta": [0.2, 0.8]}


def _sweep(sites: int, duration: float, model: dict[str, Any], **filament: Any) -> dict[str, Any]:
    run = {"sites": sites, "burn_in": duration / 10, "duration": duration}
    return {"seed": 1, "model": model, "run": run} | ({"filament": [filament]} if filament else {})


def sweeps() -> dict[str, dict[str, Any]]:
    rng, log = np.random.default_rng(1), np.geomspace
    pools = {"Omega_D": 0.1, "K_inf": log(1, 30, 16), "m": log(0.1, 2, 16), "beta": 0.2}
    stiff = {"Omega_D": 10, "kappa_inf": log(0.1, 1000, 25), "m": [0.25, 0.5, 1, 2], "beta": 0.2}
    gates = {"Omega_D": 0, "alpha_inf": log(0.05, 0.8, 16), "beta": log(0.05, 0.8, 32)}
    ribosomes = {"Omega_D": 0, "footprint": 9, "alpha_inf": log(0.02, 2, 64), "beta": log(1, 8, 4)}
    return {
        "slow exchange": _sweep(1000, 2e5, _paper(1, 30, 0.1)),
        "three decades": _sweep(1000, 1e5, _paper(0.1, 100, 1)),
        "short runs": _sweep(1000, 5e4, _paper(0.1, 100, 4)),
        "fast exchange": _sweep(1000, 5e4, _paper(0.1, 10, 10)),
        "short filament": _sweep(250, 4e5, _paper(1, 30, 1)),
        "stiff": _sweep(1000, 2e4, stiff),
        "open TASEP": _sweep(1000, 1e5, gates),
        "obstacles": _sweep(1000, 1e5, pools, hop=np.where(rng.random(999) < 0.02, 0.2, 1)),
        "gene": _sweep(400, 1e5, ribosomes, hop=rng.uniform(1, 15, 399)),
        "ten filaments": _sweep(200, 5e4, pools, count=10),
    }


def _plain_seconds(sweep: dict[str, Any], seed: int) -> float:
    axes, (sites, burn_in, duration) = sweep["model"], sweep["run"].values()
    points = list(product(*map(np.atleast_1d, axes.values())))
    [filament], part = sweep.get("filament", [{}]), SHARE * duration
    rng, seconds = np.random.default_rng(seed), 0.0
    for stretch in np.array_split(points, SAMPLE):
        model = mj.Model(**dict(zip(axes, rng.choice(stretch), strict=True)))
        if filament or model.alpha_inf:
            rates = [*filament.get("hop", np.ones(sites - 1)), model.beta]
            work = partial(picking, model, rates, filament.get("count", 1), burn_in + part)
            seconds += cpu_seconds(work) * (burn_in + duration) / (burn_in + part)
        else:
            run = baseline(model, sites, burn_in, part)
            seconds += run.burn_in_seconds + run.duration_seconds / SHARE
    return seconds * len(points) / SAMPLE


def suite() -> None:
    program()
    ratios = []
    with thread_client() as client:
        run = partial(mj.sweep, client=client, progress=False)
        run(_sweep(2, 1e3, _paper(1, 2, 1)))  # imports are not timed
        for name, sweep in sweeps().items():
            turns = [
                [cpu_seconds(partial(run, sweep)), _plain_seconds(sweep, n)] for n in range(ROUNDS)
            ]
            ours, theirs = typical(turns)
            row(name, ours, theirs)
            ratios.append(theirs / ours)
    print(f"geometric mean {geometric_mean(ratios):.0f}, worst {min(ratios):.1f}")
