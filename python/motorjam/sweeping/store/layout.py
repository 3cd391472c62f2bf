"""The variables, coordinates and attributes of a sweep's result, in a store or in memory."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.box import NAMES as BOX_NAMES
from motorjam.model.process import site_positions
from motorjam.model.results import describe, recorded_seed
from motorjam.model.table import STATED
from motorjam.simulation.observables import BIN_CENTRES, PROFILE_DIMS, SCALARS
from motorjam.simulation.plan import STREAM_VERSION
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_VALUES_IN_MEMORY
from motorjam.support.version import __version__
from motorjam.sweeping.file.grid import parameters
from motorjam.sweeping.file.spec import Spec, box_label
from motorjam.theory.filament import PHASES
from motorjam.theory.variables import SCALARS as THEORY

FORMAT_VERSION = 2
PENDING, DONE, FAILED = 0, 1, 2

_FILLS = {
    "status": np.int8(PENDING),
    "stream": np.int8(0),
    "converged": False,
    **dict.fromkeys(("phase", "theory_phase", "failure"), ""),
}


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]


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


def fill_value(name: str) -> Any:
    """What a variable holds at a point that is not done. Its type is the variable's."""
    return _FILLS.get(name, math.nan)


def dtype(name: str) -> np.dtype[Any]:
    """A variable's type in a result. xarray's verbs fail on the strings that Zarr gives."""
    if name == "failure":
        return np.dtype(object)
    return np.asarray(PHASES if name.endswith("phase") else fill_value(name)).dtype


def lay_out(spec: Spec) -> Layout:
    """The result of `spec`, which must have its seed if it is simulated."""
    coords = _axes(spec)
    if spec.simulated:
        coords |= _positions(spec)
        measured = [*SCALARS, "jam_length", "density"]
        if spec.has_box:
            sizes = spec.axes["box"] if "box" in spec.axes else [spec.fixed["size"]]
            measured += ["K_local", *(f"concentration_{a}" for a in "xyz"[: max(map(len, sizes))])]
        names = [name + suffix for name in measured for suffix in ("", "_err")]
        names += ["converged", "burn_in", "duration", "stream"]
        names += [f"theory_{name}" for name in THEORY]
    else:
        names = list(THEORY)
        if "x" in spec.fixed:
            coords["x"] = Coordinate(("x",), np.array(spec.fixed["x"]), describe("x"))
            names += ["density", "K_local"] if spec.has_box else ["density"]
    if spec.has_sites:
        names += ["motor_count", "K_inf_realised"]
    given = spec.fixed | spec.axes
    names += [name for name in STATED if name not in given]

    variables: dict[str, tuple[str, ...]] = {}
    for name in [*names, "failure", "status"]:
        dim = PROFILE_DIMS.get(name.removesuffix("_err"))
        dim = "site" if dim == "x" and "site" in coords else dim
        variables[name] = (dim,) if dim else ()
        if dim and dim not in coords:
            coords[dim] = Coordinate((dim,), BIN_CENTRES, describe(dim))
    return Layout(spec, variables, coords, _attrs(spec))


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


def _positions(spec: Spec) -> dict[str, Coordinate]:
    """`x`: along itself on one lattice, and along `site` where the number of sites varies."""
    setters = ("length", "site_length") if spec.in_laboratory_units else ("sites",)
    varying = tuple(name for name in spec.axes if name in setters)
    settings = spec.fixed | {name: values[0] for name, values in spec.axes.items()}
    settings |= dict(zip(varying, np.ix_(*(spec.axes[name] for name in varying)), strict=True))
    lattices = math.prod(len(spec.axes[name]) for name in varying)
    ends = np.ix_(*([spec.axes[name].min(), spec.axes[name].max()] for name in varying))
    longest = int(parameters(spec, settings | dict(zip(varying, ends, strict=True)))[1].max())
    if lattices * longest > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{lattices} lattices of up to {longest} sites are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} positions; split the sweep"
        )
    sites = parameters(spec, settings)[1]
    if not varying:
        return {"x": Coordinate(("x",), site_positions(sites.item()), describe("x"))}
    site = np.arange(1, sites.max() + 1)
    x = np.where(site <= sites[..., None], site / sites[..., None], np.nan)
    return {
        "site": Coordinate(("site",), site, {}),
        "x": Coordinate((*varying, "site"), x, describe("x")),
    }


def _attrs(spec: Spec) -> dict[str, Any]:
    attrs = {}
    for name, value in spec.fixed.items():
        key = f"box_{name}" if spec.has_box and name in BOX_NAMES else name
        # JSON has no infinity, which m may be.
        attrs[key] = "inf" if value == math.inf else list(value) if name == "size" else value
    attrs.pop("x", None)
    if "seed" in attrs:
        attrs["seed"] = recorded_seed(spec.fixed["seed"])
    return attrs | {
        "sweep_file": spec.text,
        "motorjam_version": __version__,
        "format_version": FORMAT_VERSION,
        "stream_version": STREAM_VERSION,
    }
