"""Speed must not be bought with noise: variances over seeds, as a share of Gillespie's."""

from dataclasses import asdict

import numpy as np

import motorjam as mj
from benchmarks.harness import JAMMED, baseline

SITES, BURN_IN, DURATION, SEEDS = 100, 4000, 8192, 1500
MODELS = {"jammed": JAMMED, "dilute": mj.Model(K_inf=9, m=0.03, Omega_D=0.1, beta=0.8)}


def noise() -> None:
    print(f"the mean density's ratio is known to ±{2 / SEEDS**0.5:.2f}")
    run = {"sites": SITES, "burn_in": BURN_IN, "duration": DURATION}
    for name, model in MODELS.items():
        theirs = np.array(
            [baseline(model, SITES, BURN_IN, DURATION, s).density for s in range(SEEDS)]
        )
        alone = np.array([mj.simulate(model, seed=seed, **run).density for seed in range(SEEDS)])
        spec = {"seed": 1, "model": asdict(model), "run": run | {"replicas": SEEDS}}
        lanes = mj.sweep(spec, progress=False).density.values
        for engine, ours in (("one lattice", alone), ("lanes", lanes)):
            mean = ours.mean(axis=1).var() / theirs.mean(axis=1).var()
            profile = ours.var(axis=0).sum() / theirs.var(axis=0).sum()
            print(
                f"{name:<8}{engine:<13}mean density {mean:.2f}, profile {profile:.2f}", flush=True
            )
