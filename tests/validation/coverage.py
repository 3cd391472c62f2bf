"""How often two standard errors reach the truth, which is a run 1000 times as long."""

import numpy as np

import motorjam as mj
from helpers import measure, process
from motorjam.simulation.plan import Request, make_plan

SITES, SEEDS = 64, 1000
BOX = mj.Box((1.5, 0.06))
MODELS = {
    "LDs": mj.Model(K_inf=0.5, m=1, Omega_D=0.5, beta=0.5),
    "LDn": mj.Model(K_inf=1.5, m=1, Omega_D=0.5, beta=0.95),
    "LD-HD": mj.Model(K_inf=3, m=1, Omega_D=0.3, beta=0.15),
    "LD-MC": mj.Model(K_inf=6, m=2, Omega_D=0.3, beta=0.8),
    "free wall": mj.Model(K_inf=1.5, m=4, Omega_D=0.1, beta=0.08),
    "wall at end": mj.Model(K_inf=2, m=2, Omega_D=0.1, beta=0.16),
    "α = β": mj.Model(alpha_inf=0.2, Omega_D=0, beta=0.2),
    "HD": mj.Model(alpha_inf=0.3, Omega_D=0, beta=0.2),
    "MC": mj.Model(alpha_inf=0.8, Omega_D=0, beta=0.9),
    "pinned pool": mj.Model(alpha_inf=0.6, m=0.75, Omega_D=0, beta=0.2),
    "no detach": mj.Model(Omega_A_inf=0.5, alpha_inf=0.05, m=0.3, Omega_D=0, beta=0.3),
}


def observed(found):
    """The mean density, the end current, and four sites. Rows are means and errors."""
    sites = found["density"][:, [SITES // 8, SITES // 2, 3 * SITES // 4, SITES - 2]]
    return np.hstack([found["mean_density"], found["end_current"], sites])


def coverage(engine, model, box, seeds=SEEDS):
    """In percent, in a run of the shortest duration that theory takes to be ample."""
    plan = make_plan(process(model, SITES, box), Request(0))
    burn_in, duration = plan.burn_in[0], plan.ample[0]
    truth = observed(measure("alone", model, SITES, 1e4, seeds * duration, seeds, box))[0]
    runs = (measure(engine, model, SITES, burn_in, duration, seed, box) for seed in range(seeds))
    return 100 * np.mean([abs(mean - truth) < 2 * error for mean, error in map(observed, runs)], 0)


def run():
    print(f"{SITES} sites, {SEEDS} seeds, in percent; each must be from 90 to 98.")
    print(" " * 18, "  ".join(f"{name:>4}" for name in ("mean", "J", "1/8", "1/2", "3/4", "tip")))
    passed = True
    for name, model in MODELS.items():
        for engine, box in (("alone", None), ("lanes", None), ("box", BOX)):
            if box and (model.alpha_inf or not model.Omega_D):
                continue
            row = coverage(engine, model, box)
            passed &= bool(((row >= 90) & (row <= 98)).all())
            print(f"{name:<12}{engine:<6}", "  ".join(f"{value:4.1f}" for value in row), flush=True)
    return passed
