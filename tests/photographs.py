"""Exact simulations as a microscope records them. This shares no code with the fit."""

import warnings
from functools import cache
from unittest import mock

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import motorjam as mj

SITE, GAIN, BACKGROUND, MARGIN = 0.008, 1000, 200, 120
DURATION = 1e5
BINDING_CONSTANT, MOTORS = 0.64, (0.75, 1.5, 3, 6)
JAM = {"K_inf": 1.5, "Omega_D": 0.35, "beta": 0.2}
YEAST = {"alpha_inf": 0.3, "beta": 0.2, "omega_A_inf": 3e-4, "motor_count": 150}
LENGTHS = (150, 220, 280, 350)


def run(model, sites, seed, duration=DURATION, burn_in=3e4):
    with warnings.catch_warnings(action="ignore"):  # a short average is part of what is tested
        times = {"burn_in": burn_in, "duration": duration}
        return mj.simulate(model, sites=sites, seed=seed, progress=False, **times)


def simulated(seed, duration=DURATION, sites=1000, **parameters):
    return run(mj.Model(**parameters), sites, seed, duration)


def photograph(density, seed, noise=0.005, flip=False, *, blur=0.1, pixel=12, margin=MARGIN):
    """Blur in µm, pixels and margins in sites, and noise as a share of the peak."""
    light = gaussian_filter1d(np.pad(density, margin), blur / SITE, mode="constant")
    light = light[: len(light) - len(light) % pixel].reshape(-1, pixel).mean(axis=1)
    light += np.random.default_rng(seed).normal(0, noise * light.max(), len(light))
    position = (np.arange(len(light)) + 0.5) * pixel * SITE
    intensity = BACKGROUND + GAIN * (light[::-1] if flip else light)
    return xr.DataArray(intensity, {"position": position}, dims="position")


def titration(kappa_inf, seed):
    """Profiles at `MOTORS`, with a run length of 12 µm and β = 0.2."""
    profiles = []
    for own, motors in enumerate(MOTORS, 10 * seed):
        supply = BINDING_CONSTANT * motors
        mean = simulated(own, K_inf=supply, kappa_inf=kappa_inf, Omega_D=2 / 3, beta=0.2)
        profiles.append(photograph(mean.density, own, flip=own % 2))
    return profiles


def fit_titration(profiles, motors=MOTORS, **fixed):
    fixed = {"run_length": "12 um"} | fixed
    nanomolar = [f"{c} nM" for c in motors]
    return mj.fit(profiles, blur="0.1 um", motors=nanomolar, fixed=fixed, duration=DURATION)


def cells(seed, noise=0.03, *, alpha_inf, beta, omega_A_inf, motor_count):
    """Filaments of `LENGTHS` with a pool each. Their errors are `noise` at the brightest pixel."""
    profiles = []
    for own, sites in enumerate(LENGTHS, 10 * seed):
        rates = {"alpha_inf": alpha_inf, "beta": beta, "Omega_A_inf": omega_A_inf * sites}
        model = mj.Model(Omega_D=0, m=motor_count / sites, **rates)
        density = run(model, sites, own, 3 * DURATION).density
        clean = photograph(density, own, 0, own % 2, blur=0.15, pixel=16, margin=72)
        error = noise * np.ptp(clean.values) * np.sqrt(clean / clean.max())
        profile = clean + np.random.default_rng(own).normal(0, error)
        profiles.append(profile.assign_coords(error=error))
    return profiles


def fit_cells(profiles, **fixed):
    fixed = {k: v for k, v in ({"Omega_D": 0, "gain": GAIN} | fixed).items() if v is not None}
    return mj.fit(profiles, blur="0.15 um", free=["alpha_inf", "motor_count"], fixed=fixed)


def unchecked():
    """Saves the simulation of the fitted curve, in tests that are about something else."""
    return mock.patch("motorjam.fitting.fit.check")


@cache
def short_jam(K=1.5, sites=250):
    """A profile with errors, of a filament that starts at 0.96 µm, with runs of 4 µm."""
    density = simulated(1, 2e4, sites, K_inf=K, Omega_D=sites / 500, beta=0.2).density
    profile = photograph(density, 1, 0.02)
    return profile.assign_coords(error=xr.full_like(profile, 0.02 * np.ptp(profile.values)))


def _quickly(profiles, fixed, **options):
    """With nearly all known, a fit is cheap enough for tests of how it is shown."""
    fixed |= {"run_length": "4 um", "beta": 0.2, "gain": GAIN, "minus_end": "0.96 um"}
    with unchecked():
        return mj.fit(profiles, blur="0.1 um", fixed=fixed, polarity="minus-to-plus", **options)


def quick_fit(count):
    profiles = [short_jam(sites=sites) for sites in (250, 300)[:count]]
    return _quickly(profiles, {"K": 1.5}, duration=2e4)


def quick_titration():
    profiles, motors = [short_jam(K) for K in (1.5, 2, 3)], ["3 nM", "4 nM", "6 nM"]
    return _quickly(profiles, {"kappa_inf": 0, "length": "2 um"}, motors=motors, duration=2e4)


def reproduced(result, seed, duration):
    """The simulated image of one fitted profile above its background, and a bound on its error."""
    model, sites = mj.fitted_model(result)
    duration *= max(1, 0.2 / mj.solve(model).mean_density.item())  # few motors are noisy, and cheap
    with warnings.catch_warnings(action="ignore"):
        mean = mj.simulate(model, sites=sites, seed=seed, duration=duration, progress=False)
    minus, plus, blur = (result[name].item() for name in ("minus_end", "plus_end", "blur"))
    position = result.position.values[result.intensity.notnull()]
    places = minus + (plus - minus) * (np.arange(sites) + 0.5) / sites
    within = np.median(np.diff(position)) * np.linspace(-0.4, 0.4, 5)
    distance = (position[:, None, None] + within[:, None] - places) / blur
    weights = np.exp(-(distance**2) / 2).mean(axis=1) / (np.sqrt(2 * np.pi) * blur)
    weights *= result.gain.item() * abs(plus - minus) / sites
    return weights @ mean.density.values, weights @ mean.density_err.values
