"""The process behind a result, so that a picture can show theory between its points."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model.features import CONTINUUM, SITE_WISE
from motorjam.model.model import model_of
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process, realise
from motorjam.model.results import dataset, is_joined, settings_in
from motorjam.model.variables import Values, variable
from motorjam.support.arrays import Ints, partition
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError, InputError, warn
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import Spec, from_text
from motorjam.sweeping.store import older
from motorjam.theory import theories as mean_field

WHOLE = ("sites", "protofilaments", "footprint", "filament")
"""Axes that have no values between their own."""

_sweep = lru_cache(maxsize=1)(from_text)


def spec_of(result: xr.Dataset) -> Spec:
    """One model is a sweep without axes."""
    if "sweep_file" in result.attrs:
        return older.sweep_in(result.attrs, _sweep(result.attrs["sweep_file"]))
    settings = settings_in(result.attrs) | {"engine": "mean-field"}
    if "seed" not in settings:  # a solution that names no method is of the continuum
        settings.setdefault("method", CONTINUUM)
    return Spec(settings, {}, False, "", [])


def require_own(result: xr.Dataset) -> None:
    """Require values that belong to the attributes, from which all theory is drawn.

    `xr.concat` and its like keep the attributes of the first result that they are given.
    """
    if "sweep_file" not in result.attrs:
        if is_joined(result):
            raise _joined()
        return
    spec, values = spec_of(result), result["mean_density"]
    if "status" in result and set(result["status"].dims) - {*spec.fixed, *spec.axes, "replica"}:
        raise _joined()
    if has_quick_theory(result):  # any other is checked where it is drawn
        done = np.argwhere(values.notnull().values)
        for place in done[:: max(len(done) // 4, 1)].tolist() + done[-1:].tolist():
            theory(result.isel(dict(zip(values.dims, place, strict=True))), 1)


def _joined() -> InputError:
    return InputError(
        "these values are not those of the model in the attributes, as happens when results are "
        "joined with xr.concat, so the theory would be wrong. Draw each result in turn, with ax= "
        "for one picture, or make them with one sweep"
    )


def has_theory(result: xr.Dataset) -> bool:
    return grid.has_theory(spec_of(result))


def has_quick_theory(result: xr.Dataset) -> bool:
    """Whether it can be solved at thousands of points, between those of a sweep."""
    corners = grid.corners(spec_of(result))
    return all(group.process.theories in (["well-mixed"], ["tip"]) for group in corners)


def _settings(result: xr.Dataset, instead: dict[str, Any]) -> dict[str, Any]:
    """The sweep file knows a point that has not been computed, too."""
    spec = spec_of(result)
    joined = spec.fixed.keys() & result.coords.keys() if spec.text else set()
    varying = (spec.axes.keys() | joined) - {"replica", "box", "x", "filament", *instead}
    return spec.fixed | {name: _chosen(result, name) for name in varying} | instead


def parameters(result: xr.Dataset, **instead: ArrayLike) -> tuple[Parameters, Ints]:
    """The nominal parameters and the sites, or 0 for none, with values for the axes that vary."""
    return grid.parameters(spec_of(result), _settings(result, instead))


def process(result: xr.Dataset, **instead: Floats) -> Process:
    """Of one point, or at these values of the axes that vary, which leave the sites alone."""
    (nominal, sites), settings = parameters(result, **instead), _settings(result, instead)
    shape = np.broadcast_shapes((1,), *(values.shape for values in instead.values()))
    settings |= {name: np.rint(settings[name]) for name in settings.keys() & {"tubulin", "start"}}
    if "tubulin" in instead and "start" in settings:  # a picture may reach past the sweep
        settings["start"] = np.minimum(settings["start"], settings["tubulin"])
    if "box" in spec_of(result).axes:
        settings["size"] = [float(edge) for edge in _chosen(result, "box").split("x")]
    return Process.of(nominal.flat(shape), settings | {"sites": sites.flat[0]})


def variables(result: xr.Dataset, **instead: Floats) -> Values:
    """The well-mixed theory at these values, which have one length, of the axes that vary."""
    nominal, sites = parameters(result, **instead)
    if np.ptp(sites) == 0:
        points = process(result, **instead)
        # A tip has so few motors that whole ones would make every line a staircase.
        points = replace(points, p=points.nominal) if points.tips else points
        found = mean_field.variables(points, np.empty(0))
    elif _is_plain(result):
        found = mean_field.variables(Process.of(realise(nominal, sites)[0].flat(), {}), np.empty(0))
    else:
        alike = partition(sites)
        parts = [variables(result, **{k: v[i] for k, v in instead.items()}) for i in alike]
        order = np.argsort(np.concatenate(alike))
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    if "filament" not in result.coords:
        return found
    kinds = result["filament"].values
    return {k: v[:, kinds] if variable(k).per_filament else v for k, v in found.items()}


def _is_plain(result: xr.Dataset) -> bool:
    return spec_of(result).lattice.is_reference and not spec_of(result).has_tip


def is_as_in_paper(result: xr.Dataset) -> bool:
    """Whether every point of a result is the paper's model."""
    if not _is_plain(result):
        return False
    axes = [str(name) for name in result["mean_density"].dims if name not in ("replica", "box")]
    corners = np.ix_(*([result[name].values.min(), result[name].values.max()] for name in axes))
    return bool(parameters(result, **dict(zip(axes, corners, strict=True)))[0].as_in_paper.all())


def theory(point: xr.Dataset, x: ArrayLike) -> xr.Dataset:
    """The mean-field solution that belongs beside one point, for the filaments that it has."""
    found, x = process(point), np.atleast_1d(x).astype(float)
    if found.box and (message := mean_field.caveat(found)):
        warn(message)
    values = {name: value[0] for name, value in mean_field.variables(found, x).items()}
    solution = dataset(model_of(found.p), found, values, x=x)
    if "filament" in solution.dims:
        if "filament" not in point.coords:
            _chosen(point, "filament")
        solution = solution.isel(filament=point["filament"].values)
    if "sweep_file" in point.attrs:
        prefix = "theory_" if spec_of(point).simulated else ""
        for name in ("mean_density", "free_share"):
            held = np.asarray(point.get(prefix + name, np.nan))
            if not np.all(np.isclose(held, solution[name], rtol=1e-5) | np.isnan(held)):
                raise _joined()
    return solution


def theory_beside(point: xr.Dataset, x: ArrayLike) -> xr.Dataset | None:
    """The same, or None for a simulation that no theory serves."""
    try:
        return theory(point, x) if has_theory(point) else None
    except ConvergenceError:
        if "mean_density_err" not in point:
            raise
        return None


def theory_label(solutions: list[xr.Dataset | None]) -> str | None:
    """What a legend calls them, with any reason to doubt them."""
    found = [solution for solution in solutions if solution is not None]
    if not any(solution["method"] == SITE_WISE for solution in found):
        return "theory" if found else None
    doubts = sorted({solution["doubt"].item() for solution in found} - {""})
    return "site-wise theory" + f" (doubtful: {', '.join(doubts)})" * bool(doubts)


def _chosen(result: xr.Dataset, axis: str) -> Any:
    if axis not in result.coords:
        raise InputError(f"the result has lost its value of {axis}: select without drop=True")
    return result[axis].values.item()
