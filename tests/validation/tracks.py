"""Error bars at the default times on uneven tracks, and lengths against theory."""

import warnings
from dataclasses import replace

import numpy as np

import motorjam as mj
from helpers import measured

SEEDS = 1000
OPEN = mj.Model(Omega_D=0, alpha_inf=0.3, beta=0.8)
SLOW_SITE = mj.Filament(hop=[1] * 15 + [0.3] + [1] * 15)
CASES = {
    "a slow site": (OPEN, {"filaments": SLOW_SITE}),
    "with a free wall": (replace(OPEN, alpha_inf=0.19), {"filaments": SLOW_SITE}),
    "a footprint": (replace(OPEN, alpha_inf=0.1, beta=0.1, footprint=3), {"sites": 32}),
    "a population": (
        mj.Model(K_inf=3, m=0.5, Omega_D=0.3, alpha_inf=0.05, beta=0.15),
        {"sites": 32, "filaments": [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05)]},
    ),
    "a tip": (
        mj.Model(K_inf=3, m=0.25, Omega_D=1, beta=0.4),
        {"sites": 32, "tip": mj.Tip(0.3, 60)},
    ),
}


def observed(run):
    """Of the first filament: the mean density, the end current and three sites."""
    run = run.isel(filament=0, missing_dims="ignore")
    scalars = [
        measured(run, name)
        for name in ("length" if "length" in run else "mean_density", "end_current")
    ]
    return np.hstack([*scalars, measured(run, "density")[:, [3, 12, 20]]])


def coverage(model, track):
    runs = [mj.simulate(model, **track, seed=seed, progress=False) for seed in range(SEEDS)]
    truth = observed(
        mj.simulate(model, **track, burn_in=1e6, duration=1e8, seed=SEEDS, progress=False)
    )[0]
    covered = np.mean([abs(mean - truth) < 2 * error for mean, error in map(observed, runs)], 0)
    return 100 * covered, np.mean([run.converged for run in runs])


def length_gaps():
    """Theory's length, and the share by which the simulated one is off, from both sides."""
    for m in (0.015, 0.025, 0.03, 0.04):
        for start in (10, 2000):
            model, tip = (
                mj.Model(kappa_inf=137, m=m, Omega_D=0.77, beta=0.36),
                mj.Tip(0.12, 2000, start),
            )
            expected = mj.solve(model, tip=tip).length.item()
            yield (
                expected,
                mj.simulate(model, tip=tip, seed=1, progress=False).length.item() / expected - 1,
            )


def run():
    warnings.simplefilter("ignore", mj.MotorjamWarning)
    print(f"{SEEDS} seeds, in percent; each must be from 90 to 98.")
    passed = True
    for name, case in CASES.items():
        row, converged = coverage(*case)
        passed &= bool(((row >= 90) & (row <= 98)).all()) and converged > 0.99
        print(
            f"{name:<18}",
            "  ".join(f"{x:4.1f}" for x in row),
            f" {converged:.1%} converged",
            flush=True,
        )
    for length, gap in length_gaps():
        passed &= abs(gap) < (0.03 if length > 200 else 0.12)
        print(f"{length:6.0f} sites in theory, {gap:+.1%} simulated", flush=True)
    return passed
