"""Filaments as lines on a page, coloured by their density. Points are complex numbers."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from numpy.typing import NDArray

from motorjam.plot import origin, slicing, style
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

MOST_LABELLED, MOST_STROKES = 40, 200_000

Points = NDArray[np.complex128]


def one_state(result: xr.Dataset) -> tuple[xr.Dataset, Ints]:
    """A result with no axis but `filament`, and the filaments that it holds."""
    result, axes = slicing.squeezed(result, most=len(result.dims), keep="filament")
    for axis in set(axes) - {"filament"}:
        raise InputError(f"this picture takes one state: choose {axis} with .sel()")
    return result, np.atleast_1d(result.get("filament", 0))


def shares(filaments: int) -> Floats:
    """Where the strokes of a filament begin and end, from 0 at its minus end to 1."""
    return np.linspace(0, 1, 1 + int(np.clip(MOST_STROKES // filaments, 4, 100)))


def draw(ax: Axes, result: xr.Dataset, curves: Points, names: list[str]) -> LineCollection:
    """`curves` has a row for each filament, with a point at each of its `shares`."""
    width = float(np.clip(25 / np.sqrt(len(curves)), 0.5, 5))
    segments = _xy(np.stack([curves[:, :-1], curves[:, 1:]], axis=-1)).reshape(-1, 2, 2)
    lines = LineCollection(
        list(segments), linewidths=width, capstyle="round", cmap="viridis", norm=Normalize(0, 1)
    )
    lines.set_array(_densities(result, curves.shape[1] - 1).ravel())
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax, label=style.label("density"))

    middles, ahead = curves[:, (curves.shape[1] - 1) // 2 :][:, :2].T
    angles = np.angle(ahead - middles)
    _arrows(ax, middles, angles, width)
    if len(curves) <= MOST_LABELLED:
        for name, middle, angle in zip(names, middles, angles, strict=True):
            _label(ax, name, middle, angle)
    return lines


def _densities(result: xr.Dataset, strokes: int) -> Floats:
    """At the middles of equal parts of each filament."""
    x = (np.arange(strokes) + 0.5) / strokes
    if "density_err" not in result:
        return np.atleast_2d(origin.theory(result, x)["density"])
    rows = np.atleast_2d(slicing.estimate(result, "density")[0])
    sites = (~np.isnan(rows)).sum(axis=1, keepdims=True)
    return np.take_along_axis(rows, (x * sites).astype(int), axis=1)


def _arrows(ax: Axes, places: Points, angles: Floats, width: float) -> None:
    size: dict[str, Any] = {"units": "inches", "width": width / 300, "scale": 36 / width}
    head: dict[str, Any] = {"headwidth": 6, "headlength": 8, "headaxislength": 6, "pivot": "middle"}
    paint: dict[str, Any] = {"facecolor": "white", "edgecolor": "black", "linewidth": width / 12}
    ways = np.cos(angles), np.sin(angles)
    ax.quiver(places.real, places.imag, *ways, zorder=3, **size, **head, **paint)


def _label(ax: Axes, text: str, place: complex, angle: float) -> None:
    """Along the filament, and upright."""
    degrees = (np.degrees(angle) + 90) % 180 - 90
    above = 5j * np.exp(1j * np.radians(degrees))
    ax.annotate(
        text,
        (place.real, place.imag),
        (above.real, above.imag),
        textcoords="offset points",
        fontsize="small",
        parse_math=False,
        ha="center",
        va="bottom",
        rotation=degrees,
        rotation_mode="anchor",
    )


def _xy(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
