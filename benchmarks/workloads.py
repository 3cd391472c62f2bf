"""Work that every version can do. As a program, it reads names and answers with CPU seconds."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import motorjam as mj
from benchmarks.harness import DILUTE, GRID, JAMMED, cpu_seconds, sweep_to_store, thread_client

MIXED_AXES = {
    "K_inf": np.geomspace(0.01, 1e4, 13),
    "kappa_inf": np.geomspace(1, 1e4, 5),
    "Omega_D": [0.1, 10],
}
_SPAN = {"log": [1, 30], "num": 40}


def _sweep(spec: dict[str, Any]) -> float:
    with thread_client() as client:
        return cpu_seconds(partial(sweep_to_store, spec, client=client))


def _simulate(model: mj.Model, **options: Any) -> float:
    return cpu_seconds(partial(mj.simulate, model, seed=1, progress=False, **options))


def _theory() -> float:
    axis = _SPAN | {"num": 500}
    model = {"kappa_inf": axis, "K_inf": axis, "Omega_D": 0.1, "beta": 0.2}
    return cpu_seconds(partial(mj.sweep, {"engine": "mean-field", "model": model}, progress=False))


WORK: dict[str, Callable[[], float]] = {
    "grid": partial(_sweep, GRID),
    "1600 points on 100 sites": partial(
        _sweep,
        {
            "model": {"K_inf": _SPAN, "kappa_inf": _SPAN, "Omega_D": 1, "beta": 0.2},
            "run": {"sites": 100, "burn_in": 1000, "duration": 8192},
        },
    ),
    "130 cheap and dear points": partial(
        _sweep, {"model": MIXED_AXES | {"beta": 0.2}, "run": {"burn_in": 2e3, "duration": 4e3}}
    ),
    "one jammed lattice": partial(_simulate, JAMMED, burn_in=2e4, duration=2e5),
    "one dilute lattice": partial(_simulate, DILUTE, burn_in=2e4, duration=2e6),
    "a precision that one run gives": partial(_simulate, JAMMED, sites=200, precision=1e-3),
    "default times": partial(_simulate, JAMMED),
    "default times, on 100 sites": partial(_simulate, JAMMED, sites=100),
    "default times, with a footprint": partial(_simulate, replace(JAMMED, footprint=3), sites=300),
    "256 replicas": partial(_simulate, JAMMED, replicas=256),
    "precision = 1e-4": partial(_simulate, JAMMED, precision=1e-4),
    "a time course": lambda: cpu_seconds(
        partial(mj.evolve, JAMMED, times=[1e3, 1e4], replicas=4096, progress=False)
    ),
    "a box": partial(
        _simulate,
        mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2),
        box=mj.Box((50, 1)),
        burn_in=1e4,
        duration=4e4,
    ),
    "mean-field scalars": _theory,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", mj.MotorjamWarning)
    # Imports are not timed.
    _sweep({"model": {"K_inf": 1, "Omega_D": 1, "beta": 1}, "run": {"sites": 2}})
    _simulate(JAMMED, sites=2)
    for name in sys.stdin:
        print(WORK[name.strip()](), flush=True)
