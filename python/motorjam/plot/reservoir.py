"""The concentration of free motors in a box."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import origin, slicing, style
from motorjam.support.errors import InputError


def concentration(result: xr.Dataset, ax: Axes | None = None, *, along: str = "x") -> Axes:
    """Draw the free motors' concentration along one edge of the box, averaged over the others.

    Args:
        result: From `solve` or `simulate` with a box, or such a sweep with at most one axis left.
        ax: Where to draw; a new figure by default.
        along: "x" is along the filament, which is shaded, and has the diffusive theory. "y" and
            "z" are across it, where the theory is flat.
    """
    slicing.require_result(result, "mean_density", "solve, simulate or sweep")
    if not origin.spec_of(result).has_box:
        raise InputError("this result has a well-mixed pool; a concentration profile needs box=")
    result, axes = slicing.squeezed(result, most=1)
    points = slicing.members(result, axes[0] if axes else None)
    boxes = [found.box for found in map(origin.process, points) if found.box]
    dimensions = {len(box.size) for box in boxes}
    if along not in tuple("xyz"[: min(dimensions)]):
        raise InputError(f"along = {along!r}: the edges are {', '.join('xyz'[: min(dimensions)])}")

    ax, edge = style.axes(ax), "xyz".index(along)
    theories = [_theory(point, edge) for point in points]
    colours = style.phase_shades([theory.attrs["phase"] for theory in theories])
    simulated = f"concentration_{along}" in result
    for point, box, theory, colour in zip(points, boxes, theories, colours, strict=True):
        name = style.equation(point[axes[0]]) if axes else "simulation" if simulated else None
        if not simulated:
            ax.plot(theory["place"], theory, color=colour, linewidth=1.4, label=name)
            continue
        mean, error = slicing.estimate(point, f"concentration_{along}")
        assert error is not None
        if not mean.ndim:
            raise InputError(f"the result has one value of box_{along}, and so no profile")
        place, band = (mean[f"box_{along}"] - 0.5) * box.size[edge], style.SIGMAS * error
        ax.fill_between(place, mean - band, mean + band, color=colour, alpha=0.3, linewidth=0)
        ax.plot(place, mean, color=colour, linewidth=1.8, label=name)
        ax.plot(theory["place"], theory, **style.THEORY_LINE, zorder=3)
    if simulated:
        ax.plot([], [], label="diffusive theory", **style.THEORY_LINE)
    if along == "x":
        half = max(theory.attrs["length"] for theory in theories) / 2
        ax.axvspan(-half, half, color="0.92", zorder=0, label="filament")
    unit = " or ".join("µm⁻²" if count == 2 else "µm⁻³" for count in sorted(dimensions))
    ax.set(xlabel=f"${along}$ from the centre of the box (µm)", ylabel=f"free motors ({unit})")
    ax.set_xmargin(0)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    style.legend(ax, beside=bool(axes))
    return ax


def _theory(point: xr.Dataset, edge: int) -> xr.DataArray:
    """The concentration over `place`, in µm from the centre."""
    process = origin.process(point)
    sites, box = process.sites, process.box
    assert box is not None
    solution = origin.theory(point, np.linspace(0, 1, 201))
    length, walls = sites * box.site_length, np.array([-0.5, 0.5]) * box.size[edge]
    if edge == 0:
        # No current flows beyond the filament's ends, so K is flat from there to the walls.
        place = np.concatenate([walls[:1], (solution["x"].values - 0.5) * length, walls[1:]])
        K = np.pad(solution["K_local"].values, 1, mode="edge")
    else:
        place, K = walls, np.full(2, solution["K"].item())
    free = K / process.p.kappa_inf * sites / math.prod(box.size)
    attrs = {"phase": solution["phase"].item(), "length": length}
    return xr.DataArray(free, {"place": place}, attrs=attrs)
