"""The default times converge throughout the paper's range of parameters."""

import warnings

import numpy as np

import motorjam as mj

GRID = {
    "rho_inf": [0.1, 0.3, 0.5, 0.7, 0.9],
    "m": [0.06, 0.25, 1, 10, np.inf],
    "Omega_A_inf": [0.3, 1],
    "beta": [0.01, 0.1, 0.3, 0.5, 0.95],
}


def run():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mj.MotorjamWarning)
        result = mj.sweep({"seed": 1, "model": GRID, "run": {"replicas": 2}})
    first, second = result.sel(replica=0), result.sel(replica=1)
    error = np.hypot(first.mean_density_err, second.mean_density_err)
    z = (first.mean_density - second.mean_density) / error
    spread, converged = np.sqrt((z**2).mean()).item(), result.converged.mean().item()
    print(f"{result.converged.size} runs on 1000 sites: {converged:.1%} converged.")
    print(
        f"Two replicas differ by {spread:.2f} standard errors (r.m.s.), at most {abs(z).max():.1f}."
    )
    return converged == 1 and spread < 1.3
