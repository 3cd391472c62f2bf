"""The picture that suits a result: profiles, curves or maps, in a row for each variable."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from motorjam.model import tip
from motorjam.model.table import DEFAULTS, STATED, TABLE
from motorjam.model.variables import variable
from motorjam.plot import maps, origin, slicing, style
from motorjam.plot.boxes import box
from motorjam.plot.courses import time_course
from motorjam.plot.curves import curves
from motorjam.plot.motion import velocity
from motorjam.plot.networks import network
from motorjam.plot.populations import population
from motorjam.plot.profiles import profile
from motorjam.plot.reservoir import concentration
from motorjam.plot.tips import lengths
from motorjam.support import checks
from motorjam.support.errors import InputError
from motorjam.sweeping.file.spec import box_label

MOST_CURVES, MOST_COLUMNS = 6, 4
"""Past these an axis is thinned. An axis that fits in one panel as curves makes no map."""

ROW_HEIGHT = 2.6

_WHOLE = {"box": box, "network": network}
"""Pictures of all filaments at one point."""


def overview(figure: Figure, result: xr.Dataset, variables: Sequence[str] = ()) -> None:
    """Fill `figure` with these variables of a result, or with those that suit it."""
    if "time" in result.dims:
        figure.suptitle(_title(result), fontsize="medium", wrap=True)
        return time_course(figure, result)
    result, axes = slicing.squeezed(result, most=len(result.dims))
    variables = list(dict.fromkeys(variables)) or _suitable(result, axes)
    for name in variables:
        _require_drawable(result, axes, name)
    rows = [_Row(result, axes, name) for name in variables]
    figure.set_size_inches(max(row.width for row in rows), ROW_HEIGHT * len(rows) + 0.4)
    for row, part in zip(rows, figure.subfigures(len(rows), squeeze=False).flat, strict=True):
        row.draw(part)
    figure.suptitle(_title(result), fontsize="medium", wrap=True)
    notes = _caveats(result) + list(dict.fromkeys(note for row in rows for note in row.notes))
    if "theory_phase" in result and any(row.is_map for row in rows):
        notes.insert(0, "Phases and their lines are from mean-field theory.")
    if "jam_length" in variables and np.any(result.get("theory_phase") == "MC"):
        notes.append("In MC the simulated jam length is ill-defined.")
    if notes:
        style.footnote(figure, " ".join(notes))


class _Row:
    """The panels of one variable. Each takes the longest axes, and the rest make the columns."""

    def __init__(self, result: xr.Dataset, axes: list[str], name: str) -> None:
        self.name = name
        if name not in _WHOLE and not variable(name).per_filament and len(axes) > 1:
            axes = [axis for axis in axes if axis != "filament"]
            result = result.isel(filament=0, missing_dims="ignore")
        self.is_map = name in maps.NAMED or (name in slicing.SCALARS and _suits_maps(result, axes))
        inside = 2 if name in slicing.SCALARS else 1
        self.inner, self.outer = axes[:inside], axes[inside:]
        if name in _WHOLE:
            self.inner, self.outer = [], [axis for axis in axes if axis != "filament"]
        most = {} if self.is_map else dict.fromkeys(axes[inside - 1 : inside], MOST_CURVES)
        room = MOST_COLUMNS
        for axis in reversed(self.outer):
            most[axis] = min(room, result.sizes[axis])
            room //= most[axis]
        if self.inner == ["filament"] or name in _WHOLE:  # these choose among the filaments
            most.pop("filament", None)
        self.result, self.notes = slicing.thin(result, most)
        places = itertools.product(*(range(self.result.sizes[axis]) for axis in self.outer))
        self.panels = [self.result.isel(dict(zip(self.outer, p, strict=True))) for p in places]
        has_side_legend = not self.is_map and len(self.inner) == inside
        self.width = 1.0 + len(self.panels) * (3.8 if has_side_legend or name in _WHOLE else 2.7)

    def draw(self, figure: SubFigure) -> None:
        row = figure.subplots(1, len(self.panels), sharey=self.is_map, squeeze=False)[0]
        if self.is_map:
            self._draw_maps(figure, list(row))
        for panel, ax in zip(self.panels, row, strict=True):
            ax.set_title(", ".join(style.equation(panel[axis]) for axis in self.outer))
            if self.name in _WHOLE:
                _WHOLE[self.name](panel, ax)
            elif self.name == "density":
                profile(panel, ax)
            elif self.name == "velocity":
                velocity(panel, ax)
            elif self.name.startswith("concentration"):
                concentration(panel, ax, along=self.name[-1])
            elif self.inner == ["filament"]:
                population(panel, ax, variable=self.name)
            elif self.name == "length" and not self.is_map:
                lengths(panel, ax)
            elif not self.is_map:
                curves(panel, self.name, self.inner[0], ax)

    def _draw_maps(self, figure: SubFigure, row: list[Axes]) -> None:
        colours = maps.colour_range(self.result, self.name)
        for panel, ax in zip(self.panels, row, strict=True):
            mesh = maps.draw_map(panel, self.name, ax, colours)
            ax.label_outer()
        if self.name not in maps.NAMED:
            has_error = slicing.estimate(self.panels[0], self.name)[1] is not None
            source = "simulated" if has_error else "mean-field"
            text = f"{source} {style.label(self.name)}"
            figure.colorbar(mesh, ax=row, label=text, pad=0.02)


def _suits_maps(result: xr.Dataset, axes: list[str]) -> bool:
    return len(axes) > 1 and axes[1] != "filament" and result.sizes[axes[1]] > MOST_CURVES


def _suitable(result: xr.Dataset, axes: list[str]) -> list[str]:
    lattice = origin.spec_of(result).lattice
    if lattice.junctions.names or (lattice.listed and origin.spec_of(result).has_box):
        whole = "network" if lattice.junctions.names else "box"
        return [whole, "free_share" if set(axes) - {"filament"} else "density"]
    if not axes:
        in_box = ["concentration_x"] * origin.spec_of(result).has_box
        return ["density", *["velocity"] * ("velocity" in result), *in_box]
    if origin.spec_of(result).has_tip:
        return ["length", "bistable"] if _suits_maps(result, axes) else ["length"]
    # On an uneven track a queue seldom reaches the tip, and the output tells more.
    has_phase = lattice.is_even and {"phase", "theory_phase"} & set(result)
    first = "jam_length" if has_phase else "end_current"
    if _suits_maps(result, axes):
        return ["phase", first] if has_phase and "phase" in result else [first, "mean_density"]
    return [first, "mean_density", *(["density"] if len(axes) == 1 else [])]


def _require_drawable(result: xr.Dataset, axes: list[str], name: str) -> None:
    reservoir = (
        [f"concentration_{edge}" for edge in "xyz"] if origin.spec_of(result).has_box else []
    )
    known = ["density", "velocity", *_WHOLE, *reservoir, *slicing.SCALARS]
    if name not in known:
        raise checks.unknown("variable", name, known)
    if name in slicing.SCALARS and not axes:
        raise InputError(f"{name} is one number at one point: leave an axis free, or draw density")
    if name in maps.NAMED and len(set(axes) - {"filament"}) < 2:
        raise InputError(f"{name} is drawn as a map, which needs two free axes")


def _title(result: xr.Dataset) -> str:
    """What is the same in every panel."""
    names = [*TABLE, "sites", *(tip.NAMES if origin.spec_of(result).has_tip else ())]
    given = {name: float(result.attrs[name]) for name in names if name in result.attrs}
    fixed = [
        xr.DataArray(v, name=name)
        for name, v in given.items()
        if v != DEFAULTS.get(name) and not (given.get("Omega_D") == 0 and name in STATED[:2])
    ]
    if "box_size" in result.attrs:
        fixed.append(xr.DataArray(box_label(result.attrs["box_size"]), name="box"))
    chosen = [value for name, value in result.coords.items() if value.ndim == 0]
    return ", ".join(
        style.equation(v) for v in fixed + chosen if not str(v.name).startswith(("L_", "filament_"))
    )


def _caveats(result: xr.Dataset) -> list[str]:
    done = result["mean_density"].isel(filament=0, missing_dims="ignore").notnull()
    points = done.size
    missing = points - int(done.sum())
    unconverged = int((done & ~result["converged"]).sum()) if "converged" in result else 0
    counts = {"Not computed": missing, "Not converged": unconverged}
    return [f"{what}: {count} of {points} points." for what, count in counts.items() if count]
