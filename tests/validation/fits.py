"""How often a fit's intervals reach the truth, on simulated profiles seen through a microscope.

Every fit has a simulation and noise of its own, so the counts are binomial.
"""

import warnings

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.stats import binom

import motorjam as mj

SITE, BLUR, SITES_PER_PIXEL = 0.008, 0.1, 12
GAIN, BACKGROUND, MARGIN = 1000, 200, 120
DURATION, REPEATS = 1e5, 20
BINDING_CONSTANT, MOTORS = 0.64, (0.75, 1.5, 3, 6)


def simulated(seed, duration=DURATION, sites=1000, **parameters):
    times = {"burn_in": 3e4, "duration": duration}
    with warnings.catch_warnings(action="ignore"):  # a short average is part of what is tested
        return mj.simulate(mj.Model(**parameters), sites=sites, seed=seed, progress=False, **times)


def photograph(density, seed, noise=0.005, flip=False):
    """Blur, pixels and noise as a share of the peak. It shares no code with the fit."""
    light = gaussian_filter1d(np.pad(density, MARGIN), BLUR / SITE, mode="constant")
    light = light[: len(light) - len(light) % SITES_PER_PIXEL]
    light = light.reshape(-1, SITES_PER_PIXEL).mean(axis=1)
    light += np.random.default_rng(seed).normal(0, noise * light.max(), len(light))
    position = (np.arange(len(light)) + 0.5) * SITES_PER_PIXEL * SITE
    intensity = BACKGROUND + GAIN * (light[::-1] if flip else light)
    return xr.DataArray(intensity, {"position": position}, dims="position")


def titration(kappa_inf, seed):
    """Profiles at `MOTORS`, with a run length of 12 µm and β = 0.2."""
    profiles = []
    for own, motors in enumerate(MOTORS, 10 * seed):
        supply = BINDING_CONSTANT * motors
        run = simulated(own, K_inf=supply, kappa_inf=kappa_inf, Omega_D=2 / 3, beta=0.2)
        profiles.append(photograph(run.density, own, flip=own % 2))
    return profiles


def fit_titration(profiles, motors=MOTORS, **fixed):
    fixed = {"run_length": "12 um"} | fixed
    nanomolar = [f"{c} nM" for c in motors]
    return mj.fit(profiles, blur="0.1 um", motors=nanomolar, fixed=fixed, duration=DURATION)


def single(seed, noise=0.005, free=False, **parameters):
    run = simulated(seed, **parameters)
    fixed = {} if free else {"Omega_D": parameters["Omega_D"]}
    profile = photograph(run.density, seed, noise, flip=seed % 2)
    result = mj.fit(profile, blur="0.1 um", fixed=fixed, duration=run.duration)
    return result, parameters | {"K": run.K.item()}


def titrated(seed, kappa_inf):
    truth = {"kappa_inf": kappa_inf, "binding_constant": BINDING_CONSTANT}
    return fit_titration(titration(kappa_inf, seed)), truth


JAM = {"K_inf": 1.5, "Omega_D": 0.35, "beta": 0.2}
# Each case: how it is made, what must be found, and what must be called undetermined.
CASES = {
    "LD-HD": (single, JAM, "K beta", ""),
    "LD-HD, own pool": (single, JAM | {"K_inf": 2.5, "kappa_inf": 3}, "K beta", ""),
    "LD-HD, 3% noise": (single, JAM | {"noise": 0.03}, "K beta", ""),
    "LD-HD, long, 0.1%": (single, JAM | {"noise": 0.001, "duration": 5e5}, "K beta", ""),
    "LD-HD, Omega_D free": (single, JAM | {"free": True}, "K beta Omega_D", ""),
    "LD-HD, low wall": (single, {"K_inf": 0.8, "Omega_D": 1, "beta": 0.25}, "K beta", ""),
    "LD-MC": (single, JAM | {"K_inf": 3, "beta": 0.8}, "K", "beta"),
    "LDs": (single, JAM | {"K_inf": 0.4, "beta": 0.3}, "", "K beta"),
    "titration, m = 0.4-3": (titrated, {"kappa_inf": 1.28}, "binding_constant kappa_inf", ""),
    "titration, m > 400": (titrated, {"kappa_inf": 0.001}, "binding_constant", "kappa_inf"),
}
WITHIN_A_TENTH = ("LD-HD", "LD-HD, own pool")


def run():
    print(f"{REPEATS} fits a case. Relative errors and coverage are in percent.")
    print(f"{'':<39}undetermined  claimed     rms   worst  in 1 err  in 2 err")
    passed, pooled = True, []
    for number, (case, (make, settings, found, untold)) in enumerate(CASES.items()):
        fits = [make(100 * number + repeat, **settings) for repeat in range(REPEATS)]
        for name in (*found.split(), *untold.split()):
            rows = [
                (fit[name] / true[name] - 1, fit[f"{name}_err"] / true[name]) for fit, true in fits
            ]
            miss, error = np.abs(np.array(rows).T)
            flagged = np.isinf(error).sum()
            line = f"{case:<22}{name:<17}{flagged:>12}"
            if name in untold.split():
                # A one-sided tail of two errors may pass for a value, once in about forty fits.
                passed &= flagged >= REPEATS - 1
            else:
                passed &= flagged == 0 and (case not in WITHIN_A_TENTH or miss.max() < 0.1)
                passed &= np.sum(miss < 2 * error) >= binom.ppf(0.001, REPEATS, 0.9545)
                pooled.append(miss / error)
                sizes = (np.median(error), np.sqrt(np.mean(miss**2)), miss.max())
                line += " " + "".join(f"{100 * size:8.1f}" for size in sizes)
                line += "".join(f"{100 * np.mean(miss < k * error):10.0f}" for k in (1, 2))
            print(line, flush=True)
    one, two = (100 * np.mean(np.array(pooled) < k) for k in (1, 2))
    print(f"All: {one:.0f}% within one error (60 to 82), {two:.0f}% within two (90 or more)")
    return bool(passed and 60 <= one <= 82 and two >= 90)
