"""The Brownian engine against an independent program, in combined standard errors."""

import numpy as np

import motorjam as mj
from exact import reference
from helpers import mean_and_error

SEEDS = 12


def z_scores(case, duration):
    """Of the mean density, and of the density in each tenth of the filament."""
    model, box, expected = mj.Model(**case["model"]), mj.Box(**case["box"]), case["expected"]
    samples = []
    for seed in range(SEEDS):
        options = {"sites": case["sites"], "box": box, "duration": duration, "progress": False}
        density = mj.simulate(model, seed=seed, **options).density.values
        samples.append([density.mean(), *density.reshape(10, -1).mean(axis=1)])
    mean, error = mean_and_error(samples)
    known = np.r_[expected["mean_density"], expected["density_by_tenth"]]
    known_error = np.r_[expected["mean_density_err"], expected["density_by_tenth_err"]]
    return (mean - known) / np.hypot(error, known_error)


def run():
    print("  box (µm)   sites  kappa_inf |  mean | each tenth of the filament")
    passed = True
    for case in reference("brownian"):
        size = case["box"]["size"]
        z = z_scores(case, duration=max(4e5, 40 * size[0] ** 2))
        passed &= bool(np.abs(z).max() < 4)
        label = (
            f"{size[0]:>5g} x {size[1]:<5g}{case['sites']:>5}{case['model']['kappa_inf']:>11.2f}"
        )
        print(label, f"| {z[0]:+5.1f} |", *(f"{value:+4.1f}" for value in z[1:]), flush=True)
    return passed
