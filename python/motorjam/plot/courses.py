"""The profile as it builds up in time."""

from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from motorjam.plot import slicing, style
from motorjam.support.errors import InputError

MOST_TIMES = 8


def evolution(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the profile at each time, from light to dark, with a band of two standard errors.

    Args:
        result: From `motorjam.evolve`. At most eight of its times are drawn, evenly spread.
        ax: Where to draw; a new figure by default.
    """
    slicing.require_result(result, "density", "motorjam.evolve")
    result = slicing.one_filament(result)
    if "time" not in result.coords or result["density"].ndim != 1 + result["time"].ndim:
        raise InputError("this picture takes one result of motorjam.evolve, over time and x")
    result = result if "time" in result.dims else result.expand_dims("time")
    frames = slicing.members(slicing.thin(result, {"time": MOST_TIMES})[0], "time")
    x = slicing.positions(result)
    ax = style.axes(ax)
    for number, frame in enumerate(frames, 1):
        colour = mpl.colormaps["viridis"](0.95 * (1 - number / len(frames)))
        # Past its mean length a tip leaves too few replicas to draw.
        shown = {x.dims[0]: x.values <= frame["length"].values} if "length" in frame else {}
        _draw(
            ax,
            x.isel(shown),
            frame.isel(shown),
            "density",
            color=colour,
            label=style.equation(frame["time"]),
        )
    ax.set(xlim=(0, 1.02 * float(x.max())), xlabel=style.label(x), ylabel=style.label("density"))
    ax.set_ylim(0, min(ax.get_ylim()[1], 1))
    style.legend(ax, beside=True)
    return ax


def time_course(figure: Figure, result: xr.Dataset) -> None:
    """Fill `figure` with the profiles, over the mean density and a length in time."""
    figure.set_size_inches(5.4, 5)
    above, below = figure.subfigures(2, height_ratios=(3, 2), squeeze=False).flat
    evolution(result, above.subplots())
    time = result["time"]
    names = "mean_density", "length" if "length" in result else "jam_length"
    for ax, name in zip(below.subplots(1, 2), names, strict=True):
        _draw(ax, time, result, name, color="0.2", marker="o" if time.size <= 30 else "")
        # Times that are spread over decades need a logarithmic axis, and evenly spaced ones not.
        spread = time[0] > 0 and time.size > 2 and time[-1] > 4 * time.median()
        ax.set(xscale="log" if spread else "linear", xlabel=style.label(time), ylim=(0, None))
        ax.set_ylabel(style.label(result[name]))


def _draw(ax: Axes, along: xr.DataArray, result: xr.Dataset, name: str, **line: Any) -> None:
    mean, reach = result[name].values, style.SIGMAS * result[f"{name}_err"].values
    ax.fill_between(along, mean - reach, mean + reach, color=line["color"], alpha=0.25, linewidth=0)
    ax.plot(along, mean, linewidth=1, markersize=3, **line)
