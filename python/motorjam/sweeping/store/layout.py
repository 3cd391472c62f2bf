"""The variables, coordinates and attributes of a sweep's result, in a store or in memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.box import NAMES as BOX_NAMES
from motorjam.model.lattice import DEFAULT_SITES
from motorjam.model.results import (
    BIN_CENTRES,
    Coordinate,
    coordinate,
    dims_of,
    filament_coordinates,
    length_coordinates,
    site_coordinates,
)
from motorjam.model.table import STATED
from motorjam.model.variables import VARIABLES, Values, given_by, variable
from motorjam.simulation.plan import STREAM_VERSION
from motorjam.support import checks
from motorjam.support.arrays import Ints
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_VALUES_IN_MEMORY
from motorjam.support.version import __version__
from motorjam.sweeping.file.grid import corners, parameters, require_method
from motorjam.sweeping.file.spec import Spec, box_label

FORMAT_VERSION = 3
MAX_STORED_LENGTH = 100_000
POSITION_BYTES = 32
"""For each value of the coordinate `x`, with the copies that saving and checking it take."""


class Outcome(NamedTuple):
    """Variables of the result, with these points along their first axis."""

    points: Ints
    """Their numbers in the grid."""
    values: Values
    files: Mapping[str, NDArray[np.uint8] | None] = {}
    """In place of values, where the points make up one whole chunk of a store. None once saved."""

    def take(self, which: Ints) -> "Outcome":
        return Outcome(self.points[which], {k: rows[which] for k, rows in self.values.items()})


@dataclass(frozen=True)
class Layout:
    spec: Spec
    variables: dict[str, tuple[str, ...]]
    """Each has the grid's dimensions and then these."""
    coords: dict[str, Coordinate]
    attrs: dict[str, Any]

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.spec.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.spec.shape

    def tail(self, name: str) -> tuple[int, ...]:
        """The shape of a variable at one point."""
        return tuple(len(self.coords[dim].values) for dim in self.variables[name])

    @property
    def values_per_point(self) -> int:
        return sum(math.prod(self.tail(name)) for name in self.variables)


def dtype(name: str) -> np.dtype[Any]:
    """A variable's type in a result. xarray's verbs fail on the strings that Zarr gives."""
    return np.asarray(variable(name).blank).dtype


def lay_out(spec: Spec, *, in_memory: bool = False) -> Layout:
    """The result of `spec`, which must have its seed if it is simulated. It has to fit."""
    processes = [group.process for group in corners(spec)]
    for process in processes:
        require_method(spec, process)
    coords = _axes(spec)
    fixed_sites = spec.fixed.get("sites") or (0 if spec.lattice.is_even else DEFAULT_SITES)
    coords |= filament_coordinates(spec.lattice, fixed_sites)
    if spec.simulated:
        coords |= _lengths(spec) if spec.has_tip else _positions(spec, in_memory)
    elif "x" in spec.fixed:
        coords |= coordinate("x", spec.fixed["x"])
    features = {name for process in processes for name in (*process.features, *process.theories)}
    names = given_by("theory", features)
    if spec.simulated:
        for edge in "xyz"[: max(len(each.box.size) if each.box else 0 for each in processes)]:
            coords |= coordinate(f"box_{edge}", BIN_CENTRES)
        scalars = [name for name in names if not variable(name).along]
        names = [name + end for name in given_by("measured", features) for end in ("", "_err")]
        names += given_by("run", features)
        names += [f"theory_{k}" for k in scalars if all(each.theories for each in processes)]
    names += [name for name, row in VARIABLES.items() if row.needs == "sites" and spec.has_sites]
    stated = STATED if spec.in_laboratory_units else STATED[:-1]  # nothing else implies beta
    names += [name for name in stated if name not in spec.fixed | spec.axes]
    shapes = {name: dims_of(name, coords) for name in [*names, "failure", "status"]}
    variables = {name: dims for name, dims in shapes.items() if coords.keys() >= set(dims)}
    attrs = _attrs(spec) | {"stored_variables": " ".join(variables)}
    layout = Layout(spec, variables, coords, attrs)
    if in_memory:
        _require_room(spec.size, layout.values_per_point)
    return layout


def _require_room(points: int, each: int) -> None:
    if points * each > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{points:,} points of at least {each:,} values each are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} values in memory; give the sweep a store"
        )
    checks.require_memory(8 * points * each, "without a store, this result")


def _axes(spec: Spec) -> dict[str, Coordinate]:
    coords = {name: Coordinate((name,), values, {}) for name, values in spec.axes.items()}
    if "box" in coords:
        sizes = spec.axes["box"]
        coords["box"] = Coordinate(("box",), np.array([box_label(size) for size in sizes]), {})
        for axis, name in enumerate(("L_x", "L_y", "L_z")[: max(map(len, sizes))]):
            edges = np.array([(*size, math.nan)[axis] for size in sizes])
            coords[name] = Coordinate(("box",), edges, {"units": "µm"})
    if spec.in_laboratory_units:
        from motorjam.lab.assay import UNITS  # pint is slow to load

        for name in coords.keys() & UNITS.keys():
            coords[name].attrs["units"] = UNITS[name]
    return coords


def _positions(spec: Spec, in_memory: bool) -> dict[str, Coordinate]:
    setters = ("length", "site_length") if spec.in_laboratory_units else ("sites",)
    varying = tuple(name for name in spec.axes if name in setters)
    settings = spec.fixed | {name: values[0] for name, values in spec.axes.items()}
    settings |= dict(zip(varying, np.ix_(*(spec.axes[name] for name in varying)), strict=True))
    lattices = len(spec.lattice) * math.prod(len(spec.axes[name]) for name in varying)
    ends = np.ix_(*([spec.axes[name].min(), spec.axes[name].max()] for name in varying))
    at_ends = parameters(spec, settings | dict(zip(varying, ends, strict=True)))[1]
    longest = int(spec.lattice.sites(at_ends).max())
    if lattices * longest > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{lattices} lattices of up to {longest} sites are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} positions; split the sweep"
        )
    if in_memory:  # the density and its error alone may settle it, before anything large is built
        _require_room(spec.size, 2 * len(spec.lattice) * longest)
    what = f"laying out {lattices} lattices of up to {longest} sites"
    checks.require_memory(POSITION_BYTES * lattices * longest, what)
    sites = spec.lattice.sites(parameters(spec, settings)[1])
    if spec.lattice.listed:
        return site_coordinates(sites, (*varying, "filament"))
    return site_coordinates(sites[..., 0], varying)


def _lengths(spec: Spec) -> dict[str, Coordinate]:
    """With a tip. Profiles are only kept where the tubulin bounds their length in advance."""
    longest = np.max((spec.fixed | spec.axes)["tubulin"])
    return length_coordinates(int(longest)) if longest <= MAX_STORED_LENGTH else {}


def _attrs(spec: Spec) -> dict[str, Any]:
    attrs = {}
    for name, value in spec.fixed.items():
        key = f"box_{name}" if spec.has_box and name in BOX_NAMES else name
        # JSON has no infinity, which m may be.
        attrs[key] = "inf" if value == math.inf else list(value) if name == "size" else value
    attrs.pop("x", None)
    attrs.pop("filament", None)  # `sweep_file` has them
    return attrs | {
        "sweep_file": spec.text,
        "motorjam_version": __version__,
        "format_version": FORMAT_VERSION,
        "stream_version": STREAM_VERSION,
    }
