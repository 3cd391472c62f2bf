"""The model behind a result, recalled so that a picture can show theory between its points."""

import json
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model import box as boxes
from motorjam.model import tip
from motorjam.model.box import Box
from motorjam.model.filament import Population
from motorjam.model.model import Model, model_of
from motorjam.model.parameters import Parameters, resolve
from motorjam.model.process import Process, realise
from motorjam.model.results import OF_FILAMENT, dataset, is_joined
from motorjam.model.table import NAMES
from motorjam.model.tip import Tips
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import from_text
from motorjam.theory import variables as mean_field
from motorjam.theory.variables import Values

WHOLE = ("sites", "protofilaments", "footprint", "filament")
"""Axes that have no values between their own."""

_sweep = lru_cache(maxsize=1)(from_text)


def require_own(result: xr.Dataset) -> None:
    """Require values that belong to the attributes, from which all theory is drawn.

    `xr.concat` and its like keep the attributes of the first result that they are given.
    """
    if "sweep_file" not in result.attrs:
        if is_joined(result):
            raise _joined()
        return
    spec, values = _sweep(result.attrs["sweep_file"]), result["mean_density"]
    if "status" in result and set(result["status"].dims) - {*spec.fixed, *spec.axes, "replica"}:
        raise _joined()
    if has_theory(result) and not has_box(result):  # whose theory is checked where it is drawn
        done = np.argwhere(values.notnull().values)
        for place in done[:: max(len(done) // 4, 1)].tolist() + done[-1:].tolist():
            theory(result.isel(dict(zip(values.dims, place, strict=True))), 1)


def _joined() -> InputError:
    return InputError(
        "these values are not those of the model in the attributes, as happens when results are "
        "joined with xr.concat, so the theory would be wrong. Draw each result in turn, with ax= "
        "for one picture, or make them with one sweep"
    )


def has_box(result: xr.Dataset) -> bool:
    return "box_size" in result.attrs or "box" in result.coords


def has_tip(result: xr.Dataset) -> bool:
    return "growth" in result.attrs or "growth" in result.coords


def has_theory(result: xr.Dataset) -> bool:
    if "sweep_file" in result.attrs:
        return _sweep(result.attrs["sweep_file"]).has_theory
    return population(result).is_even and result.attrs.get("footprint", 1) == 1


def population(result: xr.Dataset) -> Population:
    if "sweep_file" in result.attrs:
        return _sweep(result.attrs["sweep_file"]).population
    return _population(result.attrs.get("filaments", "{}"))


@lru_cache(maxsize=1)
def _population(text: str) -> Population:
    return Population.from_tables(json.loads(text))


def _settings(result: xr.Dataset, instead: dict[str, Any]) -> dict[str, Any]:
    if "sweep_file" not in result.attrs:
        return dict(result.attrs)
    # The sweep file knows a point that has not been computed, too.
    spec = _sweep(result.attrs["sweep_file"])
    varying = spec.axes.keys() | (spec.fixed.keys() & result.coords.keys())  # as in joined sweeps
    unused = {"replica", "box", "x", "filament", *instead}
    return spec.fixed | {name: _chosen(result, name) for name in varying - unused} | instead


def parameters(result: xr.Dataset, **instead: ArrayLike) -> tuple[Parameters, grid.Ints]:
    """The nominal parameters and the sites, or 0 for none, with values for the axes that vary."""
    settings = _settings(result, instead)
    if "sweep_file" in result.attrs:
        return grid.parameters(_sweep(result.attrs["sweep_file"]), settings)
    given = {name: settings[name] for name in NAMES if name in settings}
    return resolve(given), np.asarray(settings.get("sites", 0))


def process(result: xr.Dataset, **instead: Floats) -> Process:
    """Of one point, or at these values of the axes that vary, which leave the sites alone."""
    nominal, sites = parameters(result, **instead)
    shape = np.broadcast_shapes((1,), *(values.shape for values in instead.values()))
    reference, settings, tips = int(sites.flat[0]), _settings(result, instead), None
    if has_tip(result):
        counts = {name: np.rint(settings[name]) for name in tip.NAMES[1:] if name in settings}
        if "tubulin" in instead and "start" in counts:  # a picture may reach past the sweep
            counts["start"] = np.minimum(counts["start"], counts["tubulin"])
        tips = Tips.of(reference, settings["growth"], **counts)
    box = _box(result) if has_box(result) else None
    return Process.of(nominal.flat(shape), reference, box, population(result), tips)


def variables(result: xr.Dataset, **instead: Floats) -> Values:
    """The well-mixed theory at these values, which have one length, of the axes that vary."""
    nominal, sites = parameters(result, **instead)
    if np.ptp(sites) == 0:
        points = process(result, **instead)
        # A tip has so few motors that whole ones would make every line a staircase.
        points = replace(points, p=points.nominal) if points.tips else points
        found = mean_field.variables(points, np.empty(0))
    elif population(result).is_reference and not has_tip(result):
        found = mean_field.variables(Process.of(realise(nominal, sites)[0].flat(), 0), np.empty(0))
    else:
        alike = grid.partition(sites)
        parts = [variables(result, **{k: v[i] for k, v in instead.items()}) for i in alike]
        order = np.argsort(np.concatenate(alike))
        return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    if "filament" not in result.coords:
        return found
    return {k: v[:, result["filament"].values] if k in OF_FILAMENT else v for k, v in found.items()}


def is_as_in_paper(result: xr.Dataset) -> bool:
    """Whether every point of a result is the paper's model."""
    if has_tip(result) or not population(result).is_reference:
        return False
    axes = [str(name) for name in result["mean_density"].dims if name not in ("replica", "box")]
    corners = np.ix_(*([result[name].values.min(), result[name].values.max()] for name in axes))
    return bool(parameters(result, **dict(zip(axes, corners, strict=True)))[0].as_in_paper.all())


def setting(point: xr.Dataset) -> tuple[Model, int | None, Box | None]:
    """The model of one point, with its pool rounded to whole motors, its sites and its box."""
    found = process(point)
    return model_of(found.p), found.sites or None, found.box


def theory(point: xr.Dataset, x: ArrayLike) -> xr.Dataset:
    """The mean-field solution that belongs beside one point, for the filaments that it has."""
    found, x = process(point), np.atleast_1d(x).astype(float)
    if found.box and (message := mean_field.doubt(found)):
        warn(message)
    values = {name: value[0] for name, value in mean_field.variables(found, x).items()}
    solution = dataset(model_of(found.p), found, values, x=x)
    if "filament" in solution.dims:
        if "filament" not in point.coords:
            _chosen(point, "filament")
        solution = solution.isel(filament=point["filament"].values)
    if "sweep_file" in point.attrs:
        prefix = "theory_" if _sweep(point.attrs["sweep_file"]).simulated else ""
        for name in ("mean_density", "free_share"):
            held = np.asarray(point.get(prefix + name, np.nan))
            if not np.all(np.isclose(held, solution[name], rtol=1e-5) | np.isnan(held)):
                raise _joined()
    return solution


def _box(point: xr.Dataset) -> Box:
    given = {
        name: point.attrs[f"box_{name}"] for name in boxes.NAMES if f"box_{name}" in point.attrs
    }
    if "size" not in given:
        given["size"] = [float(edge) for edge in _chosen(point, "box").split("x")]
    return Box(**given, **{name: _chosen(point, name) for name in boxes.NAMES if name not in given})


def _chosen(result: xr.Dataset, axis: str) -> Any:
    if axis not in result.coords:
        raise InputError(f"the result has lost its value of {axis}: select without drop=True")
    return result[axis].values.item()
