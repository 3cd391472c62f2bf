"""The mean density of both theories against simulation, in boxes from narrow to wide."""

import warnings

import motorjam as mj
from validation.theory_in_box import CASES

SITES, ALLOWED_GAP = 250, 0.012
MODELS = {name: CASES[name][0] for name in ("jam", "scarce", "maximal", "long")}
SIZES = (25, 0.1), (5, 1), (5, 16), (3, 2, 2), (3, 5, 5)


def run():
    warnings.filterwarnings("ignore", "rounding the pool|.*sideways")
    print("box (µm)      model    simulated        site-wise  continuum")
    gaps = []
    for size in SIZES:
        where = {"sites": SITES, "box": mj.Box(size)}
        for name, model in MODELS.items():
            found = mj.simulate(model, **where, precision=1.5e-3, seed=1, progress=False)
            site_wise, continuum = (
                (mj.solve(model, **where, method=method).mean_density - found.mean_density).item()
                for method in ("site-wise", "continuum")
            )
            gaps.append(abs(site_wise))
            print(
                f"{' x '.join(map(str, size)):<14}{name:<9}{found.mean_density:.4f} ± "
                f"{found.mean_density_err:.4f}{site_wise:+11.4f}{continuum:+11.4f}",
                flush=True,
            )
    return max(gaps) < ALLOWED_GAP
