"""`fit`: the model's parameters from measured intensity profiles."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from motorjam.fitting import inputs
from motorjam.fitting.image import Image
from motorjam.fitting.problem import Problem
from motorjam.fitting.search import search
from motorjam.fitting.uncertainty import assess, quantities
from motorjam.lab.profiles import POSITION
from motorjam.model.results import describe
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import warn
from motorjam.support.version import __version__
from motorjam.theory.filament import PHASES

REPORTED = {
    "binding_constant": {"long_name": "K_inf per motor concentration", "units": "1/nM"},
    "kappa_inf": {"long_name": "binding-site concentration × binding constant"},
    "K": describe("K"),
    "Omega_D": {"long_name": "filament length over run length"},
    "beta": {"long_name": "exit rate at the last site, in units of p"},
    "jam_length": describe("jam_length"),
    "run_length": {"long_name": "run length of a lone motor", "units": "µm"},
    "length": {"long_name": "filament length", "units": "µm"},
    "minus_end": {"long_name": "position of the end that motors walk from", "units": "µm"},
    "plus_end": {"long_name": "position of the end that motors walk to", "units": "µm"},
    "gain": {"long_name": "intensity of a full filament, above the background"},
    "background": {"long_name": "intensity without motors"},
    "blur": {"long_name": "σ of the blur, refined from the one given", "units": "µm"},
}
"""The numbers in a result, each of which has its `<name>_err`."""


def fit(
    profile: xr.DataArray | Sequence[xr.DataArray],
    *,
    blur: Any = None,
    fixed: Mapping[str, Any] | None = None,
    motors: Sequence[Any] | None = None,
    site_length: Any = "8 nm",
    duration: float | None = None,
) -> xr.Dataset:
    """Fit the theory, as a microscope sees it, to one profile or to a titration.

    Args:
        profile: From `read_profile`. A titration is a list of them, or one with several scans.
        blur: The σ of the microscope's Gaussian blur, as "0.1 um".
        fixed: Parameters that are known, as {"Omega_D": 0.35} or {"run_length": "12 um"}.
        motors: For a titration, each profile's total motor concentration, as "0.5 nM".
        site_length: The motor's step.
        duration: The time over which the profile is averaged, in 1/p: seconds × speed / step.
            The traffic's own noise falls with it, and is part of the errors. Without it, that
            noise is judged from the residuals, which show only part of it.

    Returns:
        `K`, `Omega_D`, `beta`, `jam_length` and the image's parameters, each with a standard error
        `<name>_err` that is infinite if the data cannot tell; `phase` and `phase_certain`; and
        `intensity`, `fitted` and `residual` over `position`. A titration adds `binding_constant`
        and `kappa_inf`, and the dimension `profile`.
    """
    scans = inputs.scans(profile)
    nanomolar = inputs.concentrations(motors, len(scans))
    known = inputs.fixed(fixed, titration=nanomolar is not None)
    sigma, step = inputs.blur(blur, scans), inputs.site_length(site_length, scans)
    if duration is not None:
        duration = checks.number("duration", duration, positive=True)
    problem = Problem([Image(scan, sigma, step, duration) for scan in scans], known, nanomolar)

    best, errors = assess(problem, search(problem))
    result = _dataset(problem, best.theta, errors)
    _warn_of_misfit(problem, result)
    return result


def _dataset(problem: Problem, theta: Floats, errors: dict[str, Floats]) -> xr.Dataset:
    found = {name: rows[0] for name, rows in quantities(problem, theta).items()}
    found |= {name: np.array([value]) for name, value in problem.fixed.items()}
    result = xr.Dataset()

    def put(name: str, values: Any, attrs: dict[str, str]) -> None:
        result[name] = ("profile", values, attrs) if len(values) > 1 else ((), values[0], attrs)

    names = [name for name in REPORTED if name in found]
    for name in names:
        put(name, found[name], REPORTED[name])
        put(
            f"{name}_err",
            errors[name][: len(found[name])],
            REPORTED[name] | describe(f"{name}_err"),
        )
    put("phase", np.array(PHASES)[found["phase"].astype(int)], describe("phase"))
    put("phase_certain", errors["phase"] == 0, {"long_name": "no other phase fits about as well"})

    curves = [_curves(problem, theta, profile) for profile in range(len(problem.images))]
    if problem.motors is None:
        result = result.merge(curves[0].swap_dims(pixel="position"))
    else:
        # Each profile has positions of its own, so they share only the count of pixels.
        padded = [curve.assign_coords(pixel=curve.pixel.values) for curve in curves]
        result = result.merge(xr.concat(padded, "profile", coords=["position"], join="outer"))
        attrs = {"long_name": "total motor concentration", "units": "nM"}
        result = result.assign_coords(motors=("profile", problem.motors, attrs))
        result.attrs["concentration_scatter"] = problem.scatter
    return result.assign_attrs(
        fixed=", ".join(problem.fixed),
        undetermined=", ".join(name for name in names if np.isinf(errors[name]).any()),
        misfit=max(
            noise.misfit(curve.intensity.values, curve.fitted.values)
            for noise, curve in zip(problem.noise, curves, strict=True)
        ),
        site_length=problem.images[0].site_length,
        duration=problem.images[0].duration or "not given",
        motorjam_version=__version__,
    )


def _curves(problem: Problem, theta: Floats, profile: int) -> xr.Dataset:
    image = problem.images[profile]
    (fitted,), _ = image.predict(problem.values(theta, profile))
    measured = image.scan.intensity
    return xr.Dataset(
        {
            "intensity": ("pixel", measured, {"long_name": "measured intensity"}),
            "fitted": ("pixel", fitted, {"long_name": "fitted intensity"}),
            "residual": ("pixel", measured - fitted, {"long_name": "measured less fitted"}),
        },
        {"position": ("pixel", image.scan.position, POSITION)},
    )


def _warn_of_misfit(problem: Problem, result: xr.Dataset) -> None:
    if result.misfit > 3:
        warn(
            f"the theory misses the data by {result.misfit:.0f} times its known errors, so trust "
            "no number until you have looked at the residuals; check blur, fixed and duration"
        )
    if np.any(np.abs(np.log(result.blur / problem.images[0].blur)) > 0.3):
        warn(
            f"the profile suggests a blur of {float(result.blur):.2g} µm, not "
            f"{problem.images[0].blur:.2g}; blur is the Gaussian's σ, which is its FWHM/2.355"
        )
    if problem.images[0].blur < problem.images[0].scan.pixel / 4:
        warn("blur is under a quarter of a pixel; if that is too sharp, the fit is wrong")
    if problem.motors is not None and problem.scatter > 0.3:
        warn(
            f"the profiles are {problem.scatter:.0%} off their concentrations; check that motors "
            "lists them in the order of the profiles, and that all share one gain"
        )
    if "Omega_D" in problem.fixed and result.length.max() > 1.1 * result.length.min():
        warn("the filaments differ in length, so they share no Omega_D: fix run_length instead")
