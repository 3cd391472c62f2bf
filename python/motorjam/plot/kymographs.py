"""The filament over time, as a microscope records it."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import slicing, style

LABEL_COLOUR = "#D55E00"
"""Vermilion, from the palette of the phases."""


def kymograph(film: xr.Dataset, ax: Axes | None = None, *, crowd: bool = True) -> Axes:
    """Draw the tracks of the labelled motors, with time running down.

    Args:
        film: From `motorjam.kymograph`, whose `track` holds the same tracks as data.
        ax: Where to draw; a new figure by default.
        crowd: Show all motors in grey behind the labelled ones.
    """
    slicing.require_result(film, "track", "motorjam.kymograph")
    ax = style.axes(ax)
    x, time = film["position" if "position" in film.coords else "x"], film["time"]
    length = 1.0 if x.name == "x" else float(x[1] - x[0]) * film.attrs["sites"]
    site, frame = length / film.attrs["sites"], float(np.ptp(time.values)) / max(time.size - 1, 1)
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
        ax.plot(film["track"].values, time.values, color=LABEL_COLOUR, linewidth=0.9)
    ax.set(xlim=(left, right), ylim=(end, start), xlabel=style.label(x), ylabel=style.label(time))
    return ax
