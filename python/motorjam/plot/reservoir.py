"""The concentration of free motors in a box."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam._engine import BINS
from motorjam.model.box import Box
from motorjam.model.features import SITE_WISE
from motorjam.model.placement import centers
from motorjam.model.process import Process
from motorjam.plot import origin, slicing, style
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.theory.site_wise import point as site_wise

FINE_BINS = 1000


def concentration(result: xr.Dataset, ax: Axes | None = None, *, along: str = "x") -> Axes:
    """Draw the free motors' concentration along one edge of the box, averaged over the others.

    Args:
        result: From `solve` or `simulate` with a box, or such a sweep with at most one axis left.
        ax: Where to draw; a new figure by default.
        along: "x" is along the filaments, whose reach is shaded. "y" and "z" are across them.
    """
    slicing.require_result(result, "mean_density", "solve, simulate or sweep")
    if not origin.spec_of(result).has_box:
        raise InputError("this result has a well-mixed pool; a concentration profile needs box=")
    result, axes = slicing.squeezed(result.isel(filament=0, missing_dims="ignore"), most=1)
    points = slicing.members(result, axes[0] if axes else None)
    processes = list(map(origin.process, points))
    boxes = [process.box for process in processes if process.box]
    edges = "xyz"[: min(len(box.size) for box in boxes)]
    if along not in tuple(edges):
        raise InputError(f"along = {along!r}: the edges are {', '.join(edges)}")

    ax, edge, simulated = style.axes(ax), edges.index(along), f"concentration_{along}" in result
    theories = [origin.theory_beside(point, 1) for point in points]
    colours = style.phase_shades(["" if one is None else one["phase"].item() for one in theories])
    for point, box, theory, colour in zip(points, boxes, theories, colours, strict=True):
        name = style.equation(point[axes[0]]) if axes else "simulation" if simulated else None
        if theory is not None:
            free = solved_map(point, max(edge, 1)).mean(axis=int(edge == 0))
            place = ((np.arange(len(free)) + 0.5) / len(free) - 0.5) * box.size[edge]
            own: dict[str, Any] = {"color": colour, "linewidth": 1.4, "label": name}
            ax.plot(place, free, **(style.THEORY_LINE if simulated else own), zorder=3)
        if simulated:
            mean, error = slicing.estimate(point, f"concentration_{along}")
            if not mean.ndim:
                raise InputError(f"the result has one value of box_{along}, and so no profile")
            place = (mean[f"box_{along}"].values - 0.5) * box.size[edge]
            style.band(ax, place, mean, error, color=colour, label=name)
    if simulated and (label := origin.theory_label(theories)):
        ax.plot([], [], label=label, **style.THEORY_LINE)
    if along == "x":
        ends = np.hstack([_reach(process) for process in processes])
        ax.axvspan(ends.min(), ends.max(), color="0.92", zorder=0, label="filament")
    unit = " or ".join(sorted({unit_of(box) for box in boxes}))
    ax.set(xlabel=f"${along}$ from the centre of the box (µm)", ylabel=f"free motors ({unit})")
    ax.set_xmargin(0)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    style.legend(ax, beside=bool(axes))
    return ax


def unit_of(box: Box) -> str:
    return "µm⁻²" if len(box.size) == 2 else "µm⁻³"


def _reach(process: Process) -> Floats:
    """The ends of the filaments, in µm from the centre."""
    assert process.box is not None
    middles = centers(process.box, process.lattice)[:, 0] - process.box.size[0] / 2
    return middles + np.outer([-0.5, 0.5], process.site_counts * process.box.site_length)


def solved_map(point: xr.Dataset, across: int) -> Floats:
    """The theory's concentration in equal cells, over the first edge and another."""
    process, x = origin.process(point), np.linspace(0, 1, 201)
    assert process.box is not None
    solution = origin.theory(point, x)
    if solution["method"] == SITE_WISE:
        return site_wise.concentration(process, across, BINS)
    # The continuum theory is level across the box, and beyond the filament's ends.
    place = ((np.arange(FINE_BINS) + 0.5) / FINE_BINS - 0.5) * process.box.size[0]
    K = np.interp(place / np.ptp(_reach(process)) + 0.5, x, solution["K_local"])
    free = K / process.p.kappa_inf * process.sites / math.prod(process.box.size)
    return np.outer(free, np.ones(BINS))
