"""`fit`: the model's parameters from measured intensity profiles."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from motorjam.fitting import inputs
from motorjam.fitting.check import check
from motorjam.fitting.experiment import Experiment
from motorjam.fitting.misses import FAR, local_miss
from motorjam.fitting.problem import Problem
from motorjam.fitting.result import dataset, fitted_model
from motorjam.fitting.scans import scans
from motorjam.fitting.search import search
from motorjam.fitting.uncertainty import Assessment, assess
from motorjam.support import checks
from motorjam.support.errors import warn
from motorjam.support.progress import Progress


def fit(
    profile: Any,
    *,
    blur: Any = None,
    free: Sequence[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    polarity: str | Sequence[str] | None = None,
    motors: Sequence[Any] | None = None,
    site_length: Any = "8 nm",
    pixel_size: Any = None,
    duration: float | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit the model, as a microscope sees it, to one profile or to several at once.

    Args:
        profile: From `read_profile`, or arrays (position in µm, intensity) with or without a third
            of errors, or a list of either. Several are of one condition, unless `motors` is given.
            Errors weigh the pixels, and NaN pixels are left out.
        blur: The σ of the microscope's Gaussian blur, as "0.1 um".
        free: What is in the model only when asked for: "alpha_inf", the entry at the minus end,
            and "motor_count", the size of a pool that each filament has to itself.
        fixed: Parameters that are known, as {"Omega_D": 0.35} or {"length": "2.8 um"}. The ends,
            the length and the background may be lists, with a value for each profile.
        polarity: The order of the filament's ends as the position rises, if it is known:
            "minus-to-plus" or "plus-to-minus", or a list with one for each profile.
        motors: For a titration, each profile's total motor concentration, as "0.5 nM".
        site_length: The motor's step.
        pixel_size: For arrays of intensities alone, or positions in pixels.
        duration: The time over which the profile is averaged, in 1/p: seconds × speed / step.
            The traffic's own noise falls with it, and is part of the errors. Without it, the
            errors allow for as much of that noise as the residuals leave room for.
        progress: Show progress on standard error once the fit has taken two seconds.

    Returns:
        The rates, `jam_length` and the image's parameters, each with a standard error `<name>_err`
        that is infinite if the data cannot tell; `phase` and `phase_certain`; `intensity`, `fitted`
        and `residual` over `position`; and `chi2`, with measured errors. Several profiles add the
        dimension `profile`. `fitted_model` gives the model behind a curve.
    """
    measured = scans(profile, pixel_size)
    nanomolar = inputs.concentrations(motors, len(measured))
    known = inputs.fixed(fixed, len(measured), titration=nanomolar is not None)
    experiment = Experiment(
        scans=measured,
        fixed=known | inputs.polarity(polarity, len(measured)),
        free=inputs.free(free),
        motors=nanomolar,
        blur=inputs.blur(blur, measured),
        site_length=inputs.site_length(site_length, measured),
        duration=None if duration is None else checks.number("duration", duration, positive=True),
    )
    inputs.require_consistent(experiment)

    with Progress("fit", enabled=progress) as bar:
        searches = 1 if nanomolar is None else len(measured)
        problem = Problem(experiment, _stage(bar, "searching", 0, 0.6, 250 * searches))
        minima, closest = search(problem)
        problem.on_step = _stage(bar, "probing the errors", 0.6, 0.9, 150)
        found = assess(problem, minima, closest)
        result = dataset(problem, found)
        _warn_of_misfit(experiment, result)
        for index in range(len(measured)):
            _warn_of_profile(problem, found, index)
            bar.update(0.9 + 0.1 * index / len(measured), "simulating the fitted curves")
            model, sites = fitted_model(result.isel(profile=index, missing_dims="ignore"))
            check(problem, found.theta, index, model, sites)
    return result


def _stage(bar: Progress, note: str, start: float, end: float, usual: int) -> Callable[[], None]:
    """What reports each step. Their number is not known ahead, so past the usual it slows down."""
    steps = itertools.count(1)
    return lambda: bar.update(start + (end - start) * math.tanh(next(steps) / usual), note)


def _warn_of_profile(problem: Problem, found: Assessment, profile: int) -> None:
    experiment = problem.experiment
    which = f"profile {profile}" if len(experiment.scans) > 1 else "the profile"
    miss, length = local_miss(problem, found.theta, profile), found.estimates["length"].value
    if miss.size > FAR:
        warn(
            f"the curve misses {which} by {miss.size:.0f}σ near {miss.position:.4g} µm, so look at "
            "the residuals there; check blur and duration, or set a speck's pixels to NaN"
        )
    stated = "length" in experiment.fixed or {"minus_end", "plus_end"} <= experiment.fixed.keys()
    if not stated and length[profile] < 2 * max(experiment.blur, experiment.scans[profile].pixel):
        warn(
            f"the filament of {which} is a spot of {length[profile]:.2g} µm, and all else "
            "counts as background; fix length or background"
        )
    elif not found.polarity_certain[profile]:
        warn(f"{which} fits about as well with its ends swapped; give polarity if you know it")


def _warn_of_misfit(experiment: Experiment, result: xr.Dataset) -> None:
    if result.misfit > 3:
        remedy = "check blur, fixed, free and duration"
        if experiment.duration is None:
            remedy += ", which a short exposure needs"
        if experiment.motors is None and len(experiment.scans) > 1:
            remedy += "; if the profiles differ in concentration, give motors"
        warn(
            f"the theory misses the data by {result.misfit:.0f} times its known errors, so trust "
            f"no number until you have looked at the residuals; {remedy}"
        )
    if np.any(np.abs(np.log(result.blur / experiment.blur)) > 0.3):
        warn(
            f"the profile suggests a blur of {float(result.blur):.2g} µm, not "
            f"{experiment.blur:.2g}; blur is the Gaussian's σ, which is its FWHM/2.355"
        )
    if experiment.blur < experiment.scans[0].pixel / 4:
        warn("blur is under a quarter of a pixel; if that is too sharp, the fit is wrong")
    if (scatter := result.attrs.get("concentration_scatter", 0)) > 0.3:
        warn(
            f"the profiles are {scatter:.0%} off their concentrations; check that motors "
            "lists them in the order of the profiles, and that all share one gain"
        )
    if experiment.fixed.get("Omega_D") and result.length.max() > 1.1 * result.length.min():
        warn("the filaments differ in length, so they share no Omega_D: fix run_length instead")
