"""One model to a small error, and in time, against Gillespie. All on 1000 sites."""

from functools import partial
from statistics import mean
from typing import Any

import numpy as np

import motorjam as mj
from benchmarks.harness import DILUTE, JAMMED, baseline, cpu_seconds, peak_megabytes, row

LD_MC = mj.Model(K_inf=20, kappa_inf=2, Omega_D=0.1, beta=0.8)
PRECISION, BURN_IN, RUNS = 5e-5, 2e4, 12


def replicas() -> None:
    mj.evolve(JAMMED, sites=2, times=1)  # imports are not timed
    _to_precision("jammed, to 5e-5", JAMMED, 4e5)
    _to_precision("LD-MC, to 5e-5", LD_MC, 2e5)
    _dilute()
    _course()


def _variance(model: mj.Model, name: str, duration: float) -> float:
    """Squared error × duration of one run. Gillespie's is that of the event-driven engine."""
    options: dict[str, Any] = {"burn_in": BURN_IN, "duration": duration, "progress": False}
    errors = [mj.simulate(model, seed=seed, **options)[f"{name}_err"] for seed in range(RUNS)]
    return float(np.square(errors).mean()) * duration


def _pace(model: mj.Model, duration: float) -> float:
    """Gillespie's CPU seconds per unit of time, once it has burnt in."""
    return baseline(model, 1000, BURN_IN, duration).duration_seconds / duration


def _to_precision(name: str, model: mj.Model, duration: float) -> None:
    ours, paces = [], []
    for seed in range(3):
        paces.append(_pace(model, 1e5))
        work = partial(mj.simulate, model, precision=PRECISION, seed=seed, progress=False)
        ours.append(cpu_seconds(work))
    variance = _variance(model, "mean_density", duration)
    theirs = mean(paces) * variance / PRECISION**2
    row(name, mean(ours), theirs, f"error² × duration = {variance:.2f}")


def _dilute() -> None:
    results, ours, paces = [], [], []
    for seed in range(3):
        paces.append(_pace(DILUTE, 1e6))
        work = partial(mj.simulate, DILUTE, replicas=256, seed=seed, progress=False)
        ours.append(cpu_seconds(lambda work=work: results.append(work())))
    duration = (
        _variance(DILUTE, "density", 2e5) / np.square([r.density_err for r in results]).mean()
    )
    row("dilute, 256 replicas", mean(ours), mean(paces) * duration)


def _course() -> None:
    """Gillespie makes 96 of the runs, and takes no snapshots."""
    times, ours, theirs = np.linspace(100, 1e4, 100), [], []
    for turn in range(3):
        work = partial(mj.evolve, JAMMED, times=times, replicas=4096, seed=turn, progress=False)
        ours.append(cpu_seconds(work))
        theirs += [baseline(JAMMED, 1000, 1e4, 1, 32 * turn + k).burn_in_seconds for k in range(32)]
    row("evolve, 4096 replicas", mean(ours), 4096 * mean(theirs))


def memory() -> None:
    for verb, key, values, options in (
        ("simulate", "duration", (1e4, 1e6), {"replicas": 256, "burn_in": 1e3}),
        ("simulate", "replicas", (256, 25_600), {"duration": 1e3, "burn_in": 1e3}),
        ("evolve", "replicas", (4096, 409_600), {"times": np.linspace(10, 100, 10)}),
    ):
        for value in values:
            given = options | {key: value, "sites": 300, "progress": False}
            peak = peak_megabytes(getattr(mj, verb), JAMMED, **given)
            print(f"{verb:<9}{key:<9}{value:>10,.0f} {peak:6.0f} MB", flush=True)
