"""Random networks, and back-steps."""

from dataclasses import replace
from functools import partial

import numpy as np

import motorjam as mj
from benchmarks.harness import JAMMED, cost, cpu_seconds, plainly, row, side_by_side, thread_client

SITES, TIME = 100, 2e4
MODEL = mj.Model(K_inf=3, m=0.6, Omega_D=0.1, beta=0.2)


def graph(filaments: int) -> list[mj.Filament]:
    """Three filaments start at each junction, and three end there."""
    starts = np.arange(filaments) // 3
    ends = np.random.default_rng(1).permutation(starts)
    return [mj.Filament(start=a, end=b) for a, b in zip(starts, ends, strict=True)]


def _plain(model: mj.Model, filaments: list[mj.Filament], time: float) -> None:
    motors = model.m * (SITES + 1 / 3) * len(filaments)
    ends = (end for filament in filaments for end in (filament.start, filament.end))
    plainly("network", SITES, motors, model.Omega_A_inf / SITES, model.Omega_D / SITES, time, *ends)


def networks() -> None:
    filaments, run = graph(300), {"sites": SITES, "burn_in": TIME / 10, "duration": TIME}
    simulate = partial(mj.simulate, filaments=filaments, **run, progress=False)
    simulate(MODEL, duration=1)  # imports are not timed
    for m in 0.05, 0.2, 0.6, 10:
        model = replace(MODEL, kappa_inf=MODEL.K_inf / m)
        plain = partial(_plain, model, filaments, 1.1 * TIME)
        row(
            f"one run on 300 filaments, m = {m}",
            *side_by_side(partial(simulate, model), plain, rounds=3),
        )

    axes = {"K_inf": np.geomspace(1, 30, 16), "m": np.geomspace(0.1, 2, 16)}
    spec = {"model": axes | {"Omega_D": 0.1, "beta": 0.2}, "run": run, "filament": filaments}
    with thread_client() as client:
        ours = cpu_seconds(partial(mj.sweep, spec, client=client, progress=False))
    sample = zip(axes["K_inf"], np.random.default_rng(1).permutation(axes["m"]), strict=True)
    models = [mj.Model(K_inf=K_inf, m=m, Omega_D=0.1, beta=0.2) for K_inf, m in sample]
    theirs = sum(cpu_seconds(partial(_plain, model, filaments, 1.1 * TIME)) for model in models)
    row("a sweep of 256 points; the baseline runs 16", ours, 16 * theirs)

    solves = (partial(mj.solve, MODEL, filaments=graph(count)) for count in (10_000, 1000))
    cost("the theory of 10,000 filaments in place of 1000", *side_by_side(*solves, rounds=3))
    times = {"burn_in": 2e4, "duration": 2e5, "progress": False}
    runs = (partial(mj.simulate, replace(JAMMED, back=back), **times) for back in (0.3, 0))
    cost("one run with back = 0.3 in place of 0", *side_by_side(*runs, rounds=3))
