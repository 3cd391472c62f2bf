"""Where the diffusive theory holds: its mean density against simulations in ever wider boxes.

Where there is no warning the two must agree, and where there is one its estimate must be fair.
"""

import motorjam as mj
from motorjam.model.model import parameters_of
from motorjam.theory import diffusive

SITES = 1000
ALLOWED_GAP = 0.015
WIDENING = [(20, 4), (20, 8), (20, 16), (20, 32), (12, 8, 8)]
CASES = {
    "jam": (mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2), WIDENING),
    "scarce": (mj.Model(K_inf=1.5, m=0.25, Omega_A_inf=1, beta=0.2), [(20, 2), *WIDENING]),
    "maximal": (mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.8), WIDENING),
    "long": (mj.Model(K_inf=1, m=0.5, Omega_D=5, beta=0.3), WIDENING),
    # Narrow 3D boxes are slow to simulate unless binding is weak.
    "weak": (
        mj.Model(K_inf=0.3, m=1, Omega_D=0.3, beta=0.2),
        [(12, 3, 3), (12, 6, 6), (12, 12, 12)],
    ),
}


def simulated(model, box):
    """The mean density and its error."""
    options = {"burn_in": 2e4, "duration": 1.6e5, "seed": 1, "progress": False}
    result = mj.simulate(model, sites=SITES, box=box, **options)
    return result.mean_density.item(), result.mean_density_err.item()


def run():
    print("model    box (µm)      theory  simulated          lost  estimated  warns")
    passed = True
    for name, (model, sizes) in CASES.items():
        # A finite lattice lies off mean field with no box too, so that part is taken out.
        mixed, mixed_error = simulated(model, None)
        offset = mixed - mj.solve(model).mean_density.item()
        print(f"{name:<9}{'well mixed':<14}{mixed - offset:.4f}  {mixed:.4f} ± {mixed_error:.4f}")
        for size in sizes:
            box = mj.Box(size)
            theory = diffusive.stationary(model, SITES, box).mean_density
            mean, error = simulated(model, box)
            lost = (theory + offset - mean) / theory
            noise = 3 * (error**2 + mixed_error**2) ** 0.5 / theory
            estimate = diffusive.sideways_depletion(parameters_of(model), SITES, box).item()
            warns = diffusive.validity_warning(parameters_of(model), SITES, box) is not None
            if warns:
                ok = estimate / 2 - noise < lost < 2 * estimate + noise
            else:
                ok = abs(mean - theory) < ALLOWED_GAP + 3 * error
            passed &= ok
            label = " x ".join(map(str, size))
            print(
                f"{name:<9}{label:<14}{theory:.4f}  {mean:.4f} ± {error:.4f}{lost:>8.1%}"
                f"{estimate:>11.1%}  {'yes' if warns else 'no'}{'' if ok else '  FAILED'}",
                flush=True,
            )
    return passed
