"""Parameters far from the benchmark grid. None may be slower than Gillespie."""

from functools import partial
from itertools import product

import numpy as np

import motorjam as mj
from benchmarks.harness import baseline, cpu_seconds, one_lattice, row, thread_client
from benchmarks.workloads import MIXED_AXES

LATTICES = {
    "Omega_D = 10": (mj.Model(K_inf=3, m=1, Omega_D=10, beta=0.8), 1e5),
    "K_inf = kappa_inf = 1e4": (mj.Model(K_inf=1e4, kappa_inf=1e4, Omega_D=0.1, beta=0.2), 2e5),
    "K_inf = 1e4, kappa_inf = 1": (mj.Model(K_inf=1e4, kappa_inf=1, Omega_D=0.1, beta=0.2), 2e5),
    "the same, Omega_D = 10": (mj.Model(K_inf=1e4, kappa_inf=1, Omega_D=10, beta=0.2), 5e4),
    "one motor, kappa_inf = 1e4": (mj.Model(K_inf=10, kappa_inf=1e4, Omega_D=0.1, beta=0.2), 2e7),
    "nearly full, beta = 0.001": (mj.Model(K_inf=100, m=10, Omega_D=0.1, beta=0.001), 2e6),
}


def corners() -> None:
    for name, (model, duration) in LATTICES.items():
        row(name, *one_lattice(model, 1000, 1e4, duration, rounds=3))
    _mixed_grid()
    _lengths()


def _mixed_grid() -> None:
    """Gillespie is timed over the burn-in and a tenth of the rest, which is scaled."""
    axes = MIXED_AXES
    spec = {"model": axes | {"beta": 0.2}, "run": {"burn_in": 1e4, "duration": 5e4}}
    with thread_client() as client:
        ours = cpu_seconds(partial(mj.sweep, spec, client=client, progress=False))
    points = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    runs = [baseline(mj.Model(beta=0.2, **point), 1000, 1e4, 5e3) for point in points]
    theirs = sum(run.burn_in_seconds + 10 * run.duration_seconds for run in runs)
    row("130 cheap and dear points", ours, theirs)


def _lengths() -> None:
    """A short run length lets even the longest filament fill within the run."""
    fixed = {"K_inf": 3, "m": 1, "Omega_D": 10}
    for sites in (100, 1000, 10_000, 100_000):
        time = max(4e7 / sites, 4e3)
        rounds = 1 if sites >= 10_000 else 3
        ours, theirs = one_lattice(mj.Model(beta=0.2, **fixed), sites, time, time, rounds)
        model = fixed | {"Omega_D": 1, "beta": np.linspace(0.1, 0.9, 64)}
        spec = {"model": model, "run": {"sites": sites, "burn_in": time, "duration": time}}
        with thread_client() as client:
            word = cpu_seconds(partial(mj.sweep, spec, client=client, progress=False))
        each = 1e9 / (2 * time * sites)
        note = f"{ours * each:.1f} ns a site and unit of time; 64 lanes {word * each:.1f} ns"
        row(f"{sites} sites", ours, theirs, note)
