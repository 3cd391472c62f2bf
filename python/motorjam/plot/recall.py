"""The model behind a result, recalled so that a picture can show theory between its points."""

from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model import box as boxes
from motorjam.model.box import Box
from motorjam.model.model import Model, model_of
from motorjam.model.parameters import Parameters, resolve
from motorjam.model.process import realise
from motorjam.model.table import NAMES
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.sweeping.file import grid
from motorjam.sweeping.file.spec import from_text
from motorjam.theory.filament import State
from motorjam.theory.solve import solve
from motorjam.theory.well_mixed import stationary

WHOLE = ("sites", "protofilaments")
"""Axes that have no values between their own."""

_sweep = lru_cache(maxsize=1)(from_text)


def require_own(result: xr.Dataset) -> None:
    """Require values that belong to the attributes, from which all theory is drawn.

    `xr.concat` and its like keep the attributes of the first result that they are given.
    """
    if "sweep_file" not in result.attrs:
        for name in {*NAMES, "sites", "mean_density"} & result.attrs.keys() & set(result.variables):
            found, stated = np.float32(result[name]), np.float32(result.attrs[name])
            if found.size > stated.size or not np.all(np.isin(found, stated) | np.isnan(found)):
                raise _joined()
        return
    spec, values = _sweep(result.attrs["sweep_file"]), result["mean_density"]
    if "status" in result and set(result["status"].dims) - {*spec.fixed, *spec.axes, "replica"}:
        raise _joined()
    if not has_box(result):  # whose theory is slow, and is checked where it is drawn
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


def parameters(result: xr.Dataset, **instead: ArrayLike) -> tuple[Parameters, grid.Ints]:
    """The nominal parameters and the sites, or 0 for none, with values for the axes that vary."""
    if "sweep_file" not in result.attrs:
        given = {name: result.attrs[name] for name in NAMES if name in result.attrs}
        return resolve(given), np.asarray(result.attrs.get("sites", 0))
    # The sweep file knows a point that has not been computed, too.
    spec = _sweep(result.attrs["sweep_file"])
    varying = spec.axes.keys() | (spec.fixed.keys() & result.coords.keys())  # as in joined sweeps
    chosen = {name: _chosen(result, name) for name in varying - {"replica", "box", "x", *instead}}
    return grid.parameters(spec, spec.fixed | chosen | instead)


def state(result: xr.Dataset, **instead: Floats) -> State:
    """The well-mixed theory at these values, which have one length, of the axes that vary."""
    nominal, sites = parameters(result, **instead)
    p = realise(nominal, sites)[0] if sites.all() else nominal
    return stationary(p.flat(next(iter(instead.values())).shape))


def is_as_in_paper(result: xr.Dataset) -> bool:
    """Whether every point of a result is the paper's model."""
    axes = [str(name) for name in result["mean_density"].dims if name not in ("replica", "box")]
    corners = np.ix_(*([result[name].values.min(), result[name].values.max()] for name in axes))
    return bool(parameters(result, **dict(zip(axes, corners, strict=True)))[0].as_in_paper.all())


def setting(point: xr.Dataset) -> tuple[Model, int | None, Box | None]:
    """The model of one point, with its pool rounded to whole motors, its sites and its box."""
    p, sites = parameters(point)
    if sites:
        p, _ = realise(p, sites)
    return model_of(p), int(sites) or None, _box(point) if has_box(point) else None


def theory(point: xr.Dataset, x: ArrayLike) -> xr.Dataset:
    """The mean-field solution that belongs beside one point."""
    model, sites, box = setting(point)
    solution = solve(model, x=x, sites=sites, box=box)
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
    return result[axis].item()
