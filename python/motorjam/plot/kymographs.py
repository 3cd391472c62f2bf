"""The filament over time, as a microscope records it."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import origin, slicing, style
from motorjam.support.errors import InputError

LABEL_COLOUR = "#D55E00"
"""Vermilion, from the palette of the phases."""


def kymograph(film: xr.Dataset, ax: Axes | None = None, *, crowd: bool = True) -> Axes:
    """Draw the tracks of the labelled motors, with time running down, and a moving tip.

    A dashed line marks each change of the model.

    Args:
        film: From `motorjam.kymograph`, whose `track` holds the same tracks as data.
        ax: Where to draw; a new figure by default.
        crowd: Show all motors in grey behind the labelled ones.
    """
    slicing.require_result(film, "track", "motorjam.kymograph")
    film = slicing.one_filament(film)
    x, time = slicing.positions(film), film["time"]
    if film["occupancy"].ndim != 2 or not x.ndim == time.ndim == 1:
        raise InputError("a kymograph takes one film, over time and x")
    site, frame = _step(x, float(x[0])), _step(time, 1)
    ax = style.axes(ax)
    left, right = float(x[0]) - site / 2, float(x[-1]) + site / 2
    start, end = float(time[0]) - frame / 2, float(time[-1]) + frame / 2
    if crowd:
        # A full site is mid-grey, so that a track stands out inside a jam.
        ax.imshow(
            film["occupancy"].values.astype(np.float32),
            extent=(left, right, end, start),
            cmap="Greys",
            vmin=0,
            vmax=1.7,
            aspect="auto",
        )
    if film.sizes["motor"]:
        track = film["track"]
        if origin.spec_of(film).lattice.junctions.names:  # a motor may come round again
            track = track.where(~(track < track.shift(time=1)))
        ax.plot(track.values, time.values, color=LABEL_COLOUR, linewidth=0.9)
    if "length" in film:
        edge = film["length"].values + site / 2
        ax.fill_betweenx(time, edge, right, color="#DCE9F5", linewidth=0, zorder=1.5)
        ax.plot(edge, time, **style.THEORY_LINE)
    for change in slicing.change_times(film):
        ax.axhline(change, **style.CHANGE_LINE)
    ax.set(xlim=(left, right), ylim=(end, start), xlabel=style.label(x), ylabel=style.label(time))
    return ax


def _step(axis: xr.DataArray, if_single: float) -> float:
    """The size of the image's pixels along this axis."""
    steps = np.diff(axis) if axis.size > 1 else np.array([if_single])
    if not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        raise InputError(f"a kymograph needs even steps in {axis.name}: draw each film in turn")
    return float(steps[0])
