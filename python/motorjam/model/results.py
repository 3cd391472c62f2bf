"""The shape of a result: its dimensions, coordinates and attributes."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import BINS
from motorjam.model.lattice import Lattice
from motorjam.model.model import Model, stated
from motorjam.model.process import Process
from motorjam.model.table import NAMES
from motorjam.model.variables import describe, variable
from motorjam.support.version import __version__

if TYPE_CHECKING:
    import xarray as xr

BIN_CENTRES = (np.arange(BINS) + 0.5) / BINS


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]


def coordinate(name: str, values: Any, dims: tuple[str, ...] = ()) -> dict[str, Coordinate]:
    return {name: Coordinate(dims or (name,), np.asarray(values), describe(name))}


def dims_of(name: str, coords: Mapping[str, Coordinate]) -> tuple[str, ...]:
    """Those of a variable at one point and time, in a result that has these coordinates."""
    row = variable(name)
    along = "site" if row.along == "x" and "site" in coords else row.along
    kinds = ("filament",) if row.per_filament and "filament" in coords else ()
    return (*kinds, *along.split())


def site_coordinates(sites: NDArray[np.int64], dims: tuple[str, ...]) -> dict[str, Coordinate]:
    """`x`: along itself on one lattice, and along `site` where `sites` varies over `dims`."""
    site = np.arange(1, sites.max() + 1)
    if not dims:
        return coordinate("x", site / len(site))
    x = site / sites[..., None]
    x[x > 1] = np.nan
    return coordinate("site", site) | coordinate("x", x, (*dims, "site"))


def filament_coordinates(lattice: Lattice, reference: int) -> dict[str, Coordinate]:
    coords: dict[str, Coordinate] = {}
    if lattice.listed:
        coords |= coordinate("filament", np.arange(len(lattice)))
        coords |= coordinate("filament_length", lattice.lengths(reference), ("filament",))
        coords |= coordinate("filament_count", lattice.counts, ("filament",))
        if all(filament.center for filament in lattice.filaments):
            middles = [filament.center[0] for filament in lattice.filaments if filament.center]
            coords |= coordinate("filament_x", middles, ("filament",))
        if any(lattice.names):
            coords |= coordinate("filament_name", lattice.names, ("filament",))
    if lattice.junctions.names:
        coords |= coordinate("junction", lattice.junctions.names)
    return coords


def length_coordinates(longest: int) -> dict[str, Coordinate]:
    """Of a filament with a tip."""
    sites = np.arange(1, longest + 1)
    return coordinate("site", sites) | coordinate("site_count", sites)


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

    coords = filament_coordinates(process.lattice, process.sites)
    if x is not None:
        coords |= coordinate("x", x)
    elif process.tips:
        coords |= length_coordinates(values.get("density", values.get("occupancy")).shape[-1])
    else:
        sites, kinds = process.site_counts, ("filament",) * process.lattice.listed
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
        box = {k: float(v) if isinstance(v, float) else v for k, v in vars(process.box).items()}
        attrs |= {f"box_{name}": value for name, value in box.items()}
    if process.tips:
        attrs |= {name: column.item() for name, column in process.tips._asdict().items()}
    if not process.lattice.is_reference:
        attrs["filaments"] = json.dumps(process.lattice.tables())
    attrs |= ({"sites": process.sites} if process.sites else {}) | settings
    # This ties the others to the values, so that a plot can tell a joined result from its theory.
    if "end_current" in values:
        found = np.asarray(values["mean_density"])
        attrs["mean_density"] = found.ravel().tolist() if found.ndim else found.item()
    return attrs | {"motorjam_version": __version__}


def settings_in(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Those of one model's result, as `Process.of` takes them, and the model's parameters."""
    box = {name.removeprefix("box_"): attrs[name] for name in attrs if name.startswith("box_")}
    return {**attrs, **box, "filament": _lattice(attrs.get("filaments", "{}"))}


@lru_cache(maxsize=1)
def _lattice(text: str) -> Lattice:
    return Lattice.from_tables(json.loads(text))


def is_joined(result: "xr.Dataset") -> bool:
    """Whether the values of one model's result contradict its attributes, as after `xr.concat`."""
    for name in {*NAMES, "sites", "mean_density"} & result.attrs.keys() & set(result.variables):
        found, stated = np.float32(result[name]), np.float32(result.attrs[name])
        if found.size > stated.size or not np.all(np.isin(found, stated) | np.isnan(found)):
            return True
    return False
