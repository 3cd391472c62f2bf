"""How often two standard errors reach the truth, which is a run 1000 times as long."""

import numpy as np
from support import measure

import motorjam as mj
from motorjam.model import Parameters
from motorjam.simulation.plan import DEFAULT_DURATION, NEEDED_DURATION, make_plan

SITES, SEEDS = 64, 1000
BOX = mj.Box((1.5, 0.06))
MODELS = {
    "LDs": mj.Model(K_inf=0.5, m=1, Omega_D=0.5, beta=0.5),
    "LDn": mj.Model(K_inf=1.5, m=1, Omega_D=0.5, beta=0.95),
    "LD-HD": mj.Model(K_inf=3, m=1, Omega_D=0.3, beta=0.15),
    "LD-MC": mj.Model(K_inf=6, m=2, Omega_D=0.3, beta=0.8),
    "free wall": mj.Model(K_inf=1.5, m=4, Omega_D=0.1, beta=0.08),
    "wall at end": mj.Model(K_inf=2, m=2, Omega_D=0.1, beta=0.16),
}


def observed(found):
    """The mean density, the end current, and four sites. Rows are means and errors."""
    sites = found["density"][:, [SITES // 8, SITES // 2, 3 * SITES // 4, SITES - 2]]
    return np.hstack([found["mean_density"], found["end_current"], sites])


def coverage(engine, model, box, seeds=SEEDS, stretch=DEFAULT_DURATION / NEEDED_DURATION):
    """In percent, with `stretch` times the shortest duration that counts as converged."""
    plan = make_plan(Parameters.of(model), SITES, box, None, None, allow_lanes=False)
    burn_in, duration = plan.needed_burn_in[0], stretch * plan.needed_duration[0]
    truth = observed(measure("alone", model, SITES, 1e4, seeds * duration, seeds, box))[0]
    runs = (measure(engine, model, SITES, burn_in, duration, seed, box) for seed in range(seeds))
    return 100 * np.mean([abs(mean - truth) < 2 * error for mean, error in map(observed, runs)], 0)


def run():
    print(f"{SITES} sites, {SEEDS} seeds, in percent. Columns: mean density, end current, and the")
    print("density at 1/8, 1/2, 3/4 and next to the tip. The shortest default duration must give")
    print("90 to 98; the shortest that counts as converged, a quarter of it, is shown beside it.")
    passed = True
    for name, model in MODELS.items():
        for engine, box in (("alone", None), ("lanes", None), ("box", BOX)):
            default, least = coverage(engine, model, box), coverage(engine, model, box, stretch=1)
            passed &= bool(((default >= 90) & (default <= 98)).all())
            columns = ("  ".join(f"{value:4.1f}" for value in row) for row in (default, least))
            print(f"{name:<12}{engine:<6}", "  |  ".join(columns), flush=True)
    return passed
