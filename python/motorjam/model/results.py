"""The variables, coordinates and attributes of a result: their names, meanings and shapes."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import BINS
from motorjam.model.filament import Population
from motorjam.model.model import Model, stated
from motorjam.model.process import Process
from motorjam.model.table import NAMES
from motorjam.support.version import __version__

if TYPE_CHECKING:
    import xarray as xr

LONG_NAMES = {
    "x": "position along the filament, as a fraction of its length",
    "density": "density of bound motors",
    "mean_density": "mean density of bound motors",
    "K": "free motor concentration × binding constant",
    "free_share": "share of the motors that are free",
    "K_local": "K along the filament",
    "end_current": "current through the last site, in units of p",
    "jam_length": "jam length, as a fraction of the filament",
    "wall_height": "density step at the domain wall",
    "phase": "mean-field phase",
    "converged": "burn-in and duration were long enough",
    "motor_count": "motors in all; inf for an unlimited pool",
    "K_inf_realised": "K_inf after rounding the pool to whole motors",
    "burn_in": "time discarded, in units of 1/p",
    "duration": "time averaged over, in units of 1/p",
    "time": "time since the burn-in, in units of 1/p",
    "occupancy": "the site holds a motor",
    "track": "x of each labelled motor",
    "filament": "place in the list of filaments",
    "filament_length": "length of the filament, relative to the reference",
    "filament_count": "copies of the filament",
    "length": "length of the filament, in sites",
    "site_count": "length of the filament, in sites",
    "length_distribution": "share of the time spent at each length",
    "bistable": "mean-field theory has another stable length",
    "other_length": "the other stable length, in sites",
    "threshold_length": "the unstable length between the two, in sites",
    "stream": "stream version of the engine that made the point",
    "status": "0 pending, 1 done, 2 failed",
    "failure": "why the point failed",
    **{f"box_{axis}": f"position in the box, as a fraction of its {axis} edge" for axis in "xyz"},
    **{f"concentration_{axis}": f"free motors per µm² or µm³, along {axis}" for axis in "xyz"},
}

OF_FILAMENT = {
    *("density", "mean_density", "end_current", "jam_length", "wall_height", "phase"),
    *("occupancy", "track"),
}
"""The variables that each of a list of filaments has for itself."""

_ALONG = {
    **dict.fromkeys(("density", "K_local", "occupancy"), "x"),
    **{f"concentration_{axis}": f"box_{axis}" for axis in "xyz"},
    "length_distribution": "site_count",
    "track": "motor",
}

BIN_CENTRES = (np.arange(BINS) + 0.5) / BINS


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]


def coordinate(name: str, values: Any, dims: tuple[str, ...] = ()) -> dict[str, Coordinate]:
    return {name: Coordinate(dims or (name,), np.asarray(values), describe(name))}


def dims_of(name: str, coords: Mapping[str, Coordinate]) -> tuple[str, ...]:
    """Those of a variable at one point and time, in a result that has these coordinates."""
    stem = name.removeprefix("theory_").removesuffix("_err")
    along = "site" if _ALONG.get(stem) == "x" and "site" in coords else _ALONG.get(stem)
    kinds = ("filament",) if stem in OF_FILAMENT and "filament" in coords else ()
    return (*kinds, along) if along else kinds


def site_coordinates(sites: NDArray[np.int64], dims: tuple[str, ...]) -> dict[str, Coordinate]:
    """`x`: along itself on one lattice, and along `site` where `sites` varies over `dims`."""
    site = np.arange(1, sites.max() + 1)
    if not dims:
        return coordinate("x", site / len(site))
    x = np.where(site <= sites[..., None], site / sites[..., None], np.nan)
    return coordinate("site", site) | coordinate("x", x, (*dims, "site"))


def filament_coordinates(population: Population, reference: int) -> dict[str, Coordinate]:
    if not population.listed:
        return {}
    return (
        coordinate("filament", np.arange(len(population)))
        | coordinate("filament_length", population.lengths(reference), ("filament",))
        | coordinate("filament_count", population.counts, ("filament",))
    )


def length_coordinates(longest: int) -> dict[str, Coordinate]:
    """Of a filament with a tip."""
    sites = np.arange(1, longest + 1)
    return coordinate("site", sites) | coordinate("site_count", sites)


def describe(name: str) -> dict[str, str]:
    """The attributes of the variable or coordinate `name`."""
    if name in LONG_NAMES:
        return {"long_name": LONG_NAMES[name]}
    if name.endswith("_err"):
        return {"long_name": f"standard error of {name.removesuffix('_err')}"}
    if name.startswith("theory_"):
        return {"long_name": f"{name.removeprefix('theory_')} in mean-field theory"}
    return {}


def dataset(
    model: Model,
    process: Process,
    values: Mapping[str, Any],
    *,
    x: Any = None,
    times: Any = None,
    **settings: Any,
) -> "xr.Dataset":
    """The result for one model. Profiles lie over `x` if that is given, and else over the sites."""
    import xarray as xr  # a worker needs only the names here

    coords = filament_coordinates(process.population, process.sites)
    if x is not None:
        coords |= coordinate("x", x)
    elif process.tips:
        coords |= length_coordinates(values.get("density", values.get("occupancy")).shape[-1])
    else:
        sites, kinds = process.site_counts, tuple(coords)[:1]
        coords |= site_coordinates(sites if kinds else sites[0], kinds)
    variables = {}
    for name, value in values.items():
        dims = dims_of(name, coords)
        variables[name] = ("time",) * (np.ndim(value) - len(dims)) + dims, value, describe(name)
    used = {dim for dims, _, _ in variables.values() for dim in dims}
    coords |= coordinate("time", times)
    for axis in "xyz":
        coords |= coordinate(f"box_{axis}", BIN_CENTRES)
    kept = {name: tuple(found) for name, found in coords.items() if used.issuperset(found.dims)}
    return xr.Dataset(variables, kept, _attributes(model, process, values, settings))


def _attributes(
    model: Model, process: Process, values: Mapping[str, Any], settings: dict[str, Any]
) -> dict[str, Any]:
    """All that rebuilds the process. A box's are prefixed with `box_`, and filaments are JSON."""
    attrs: dict[str, Any] = stated(model)
    if process.box:
        attrs |= {f"box_{name}": value for name, value in asdict(process.box).items()}
    if process.tips:
        attrs |= {name: column.item() for name, column in process.tips._asdict().items()}
    if not process.population.is_reference:
        attrs["filaments"] = json.dumps(process.population.tables())
    attrs |= ({"sites": process.sites} if process.sites else {}) | settings
    # This ties the others to the values, so that a plot can tell a joined result from its theory.
    if "end_current" in values:
        found = np.asarray(values["mean_density"])
        attrs["mean_density"] = found.ravel().tolist() if found.ndim else found.item()
    return attrs | {"motorjam_version": __version__}


def is_joined(result: "xr.Dataset") -> bool:
    """Whether the values of one model's result contradict its attributes, as after `xr.concat`."""
    for name in {*NAMES, "sites", "mean_density"} & result.attrs.keys() & set(result.variables):
        found, stated = np.float32(result[name]), np.float32(result.attrs[name])
        if found.size > stated.size or not np.all(np.isin(found, stated) | np.isnan(found)):
            return True
    return False
