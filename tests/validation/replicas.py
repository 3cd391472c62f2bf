"""How often two errors reach the truth, for `replicas`, `precision` and `evolve`."""

from functools import partial
from warnings import catch_warnings

import numpy as np

import motorjam as mj
from helpers import process
from motorjam.simulation.plan import AMPLE, Request, make_plan

SEEDS = {16: 100, 64: 100, 1000: 50}
PHASES = {
    "LDs": {"K_inf": 0.5, "m": 1, "Omega_D": 3, "beta": 0.3},
    "LDn": {"K_inf": 0.5, "m": 1, "Omega_D": 3, "beta": 0.95},
    "LD-HD": {"K_inf": 3, "m": 1, "Omega_D": 1, "beta": 0.15},
    "LD-MC": {"K_inf": 3, "m": 2, "Omega_D": 1, "beta": 0.8},
    "HD": {"K_inf": 3, "m": 2, "Omega_D": 1, "beta": 0.15, "alpha_inf": 1},
    "MC": {"K_inf": 3, "m": 2, "Omega_D": 1, "beta": 0.8, "alpha_inf": 1},
}


def covered(results, truth):
    """By seed, for the mean density and for the sites that are neither nearly empty nor full."""
    hits = {
        name: np.array([abs(r[name].values - true) < 2 * r[f"{name}_err"].values for r in results])
        for name, true in truth.items()
    }
    return hits["mean_density"], hits["density"][:, abs(truth["density"] - 0.5) < 0.45]


def coverages(model, sites):
    seeds, names = range(SEEDS[sites]), ("mean_density", "density")
    plan = make_plan(process(model, sites), Request(0))
    slowest, needed = plan.ample.item() / AMPLE, plan.ample.item()
    simulate = partial(mj.simulate, model, sites=sites, progress=False)

    # About 25 times as long as any run below, and with no bias to speak of.
    duration = max(25 * needed, 5 * plan.duration.item())
    long = simulate(replicas=256, burn_in=40 * slowest, duration=duration, seed=len(seeds))
    precision = 6 * long.mean_density_err.item()
    for name, options in {
        "256 replicas": {"replicas": 256, "duration": needed},
        "1024 short": {"replicas": 1024, "duration": slowest},
        "precision": {"precision": precision},
    }.items():
        with catch_warnings(action="ignore"):  # now and then the blocks correlate by chance
            results = [simulate(seed=seed, **options) for seed in seeds]
        assert np.mean([bool(result.converged) and result.replicas > 1 for result in results]) > 0.9
        yield name, *covered(results, {name: long[name].values for name in names})

    evolve = partial(
        mj.evolve, model, sites=sites, times=[slowest / 2, 3 * slowest], progress=False
    )
    many = evolve(replicas=256 * 64, seed=len(seeds))
    results = [evolve(replicas=256, seed=seed) for seed in seeds]
    yield "evolve", *covered(results, {name: many[name].values for name in names})


def run():
    print("In percent: the profile in each phase, and the mean density over all of them.")
    print("Each must be from 90 to 98.")
    print(" " * 18, *(f"{name:>6}" for name in (*PHASES, "mean")))
    passed = True
    for sites in SEEDS:
        profiles, means = {}, {}
        for phase, given in PHASES.items():
            model = mj.Model(**given)
            assert mj.solve(model).phase == phase
            for name, mean, profile in coverages(model, sites):
                profiles.setdefault(name, []).append(profile.mean())
                means.setdefault(name, []).append(mean.mean())
        for name, shares in profiles.items():
            row = 100 * np.array([*shares, np.mean(means[name])])
            passed &= bool(((row >= 90) & (row <= 98)).all())
            print(f"{sites:<5}{name:<13}", *(f"{share:6.1f}" for share in row), flush=True)
    return passed
