"""The dataset that `fit` returns."""

from typing import Any

import numpy as np
import xarray as xr

from motorjam.fitting import image, state
from motorjam.fitting.microscope import Scan
from motorjam.fitting.problem import Problem
from motorjam.fitting.uncertainty import Assessment
from motorjam.lab.profiles import ERROR, POSITION
from motorjam.model.model import Model
from motorjam.model.variables import PHASES, describe
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.version import __version__

REPORTED = {
    "binding_constant": {"long_name": "K_inf per motor concentration", "units": "1/nM"},
    "kappa_inf": {"long_name": "binding-site concentration × binding constant"},
    "alpha_inf": {"long_name": "entry rate with all motors free, in units of p"},
    "alpha_inf_times_gain": {"long_name": "alpha_inf × gain, which may be known when neither is"},
    "motor_count": {"long_name": "motors in each filament's own pool, bound ones too"},
    "omega_A_inf": {"long_name": "attachment rate of a site with all motors free, in units of p"},
    "omega_A": {"long_name": "attachment rate of an empty site, in units of p"},
    "omega_D": {"long_name": "detachment rate of a motor, in units of p"},
    "free_share": describe("free_share"),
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
"""The numbers that a result may have, each with its `<name>_err`."""

_MODEL = "model_"


def fitted_model(result: xr.Dataset) -> tuple[Model, int]:
    """The `Model` and the sites with which `simulate` gives a fitted curve.

    Args:
        result: From `fit`. Of several profiles choose one, as `result.isel(profile=0)`.
    """
    if not isinstance(result, xr.Dataset) or f"{_MODEL}beta" not in result:
        raise InputError("result must come from motorjam.fit")
    if result.sites.ndim:
        raise InputError(
            f"each curve has its own model: choose one, as result.isel({result.sites.dims[0]}=0)"
        )
    names = [str(name) for name in result.data_vars if str(name).startswith(_MODEL)]
    keywords = {name.removeprefix(_MODEL): float(result[name]) for name in names}
    return Model(**keywords), int(result.sites)


def dataset(problem: Problem, found: Assessment) -> xr.Dataset:
    """Here, and only here, what is undetermined gets an infinite error."""
    experiment, values = problem.experiment, problem.unknowns.unpack(found.theta)
    variables: dict[str, Any] = {}

    def put(name: str, row: Any, attrs: dict[str, str]) -> None:
        variables[name] = ("profile", row, attrs) if len(row) > 1 else ((), row[0], attrs)

    estimates = {name: found.estimates[name] for name in REPORTED if name in found.estimates}
    for name, (value, error, determined) in estimates.items():
        put(name, value, REPORTED[name])
        attrs = REPORTED[name] | describe(f"{name}_err")
        put(f"{name}_err", np.where(determined, error, np.inf), attrs)
    if not experiment.detaches:
        K = np.inf if estimates["omega_A"].value.any() else 0.0
        for name, limit in (("K", K), ("run_length", np.inf)):
            put(name, [limit], REPORTED[name])
            put(f"{name}_err", [0.0], describe(f"{name}_err"))
    put("phase", np.array(PHASES)[found.phase], describe("phase"))
    put("phase_certain", found.phase_certain, {"long_name": "no other phase fits about as well"})
    keywords, (sites,) = state.models(experiment, values)
    put("sites", sites.astype(np.int32), {"long_name": "sites of the model behind the curve"})
    for name, (row,) in keywords.items():
        put(_MODEL + name, row, {"long_name": f"{name} of the model behind the curve"})

    scans, fitted = experiment.scans, [rows[0] for rows in image.predict(experiment, values)[0]]
    result = xr.Dataset(variables).merge(_curves(list(map(_curve, scans, fitted))))
    if "error" in result.coords:
        chi2 = np.nansum((result.residual / result.error).values ** 2)
        result["chi2"] = ((), chi2, {"long_name": "Σ(residual/error)², without priors"})
    if experiment.motors is not None:
        attrs = {"long_name": "total motor concentration", "units": "nM"}
        result = result.assign_coords(motors=("profile", experiment.motors, attrs))
        result.attrs["concentration_scatter"] = problem.scatter
    pairs = list(zip(problem.noise, scans, fitted, strict=True))
    return result.assign_attrs(
        fixed=", ".join(experiment.fixed),
        undetermined=", ".join(k for k, each in estimates.items() if not each.determined.all()),
        misfit=max(noise.misfit(scan, curve) for noise, scan, curve in pairs),
        site_length=experiment.site_length,
        duration=experiment.duration or "not given",
        motorjam_version=__version__,
    )


def _curve(scan: Scan, fitted: Floats) -> xr.Dataset:
    curve = xr.Dataset(
        {
            "intensity": ("pixel", scan.intensity, {"long_name": "measured intensity"}),
            "fitted": ("pixel", fitted, {"long_name": "fitted intensity"}),
            "residual": ("pixel", scan.intensity - fitted, {"long_name": "measured less fitted"}),
        },
        {"position": ("pixel", scan.position, POSITION)},
    )
    return curve if scan.error is None else curve.assign_coords(error=("pixel", scan.error, ERROR))


def _curves(curves: list[xr.Dataset]) -> xr.Dataset:
    if len(curves) == 1:
        return curves[0].swap_dims(pixel="position")
    # Each profile has positions of its own, so they share only the count of pixels.
    if any("error" in curve.coords for curve in curves):
        curves = [c.assign_coords(error=c.coords.get("error", c.position * np.nan)) for c in curves]
    padded = [curve.assign_coords(pixel=curve.pixel.values) for curve in curves]
    return xr.concat(padded, "profile", coords=list(map(str, curves[0].coords)), join="outer")
