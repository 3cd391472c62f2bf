"""The profile as it builds up in time."""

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
            The legend marks each change of the model.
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
    changes = slicing.change_times(result)
    for frame, colour in zip(frames, style.sequence(len(frames)), strict=True):
        if due := [time for time in changes if time <= frame["time"]]:
            more, changes = f" and {len(due) - 1} more" * (len(due) > 1), changes[len(due) :]
            when = style.equation(frame["time"].copy(data=due[0]))
            ax.plot([], [], label=f"change at {when}{more}", **style.CHANGE_LINE)
        # Past its mean length a tip leaves too few replicas to draw.
        shown = {x.dims[0]: x.values <= frame["length"].values} if "length" in frame else {}
        own, name = frame.isel(shown), style.equation(frame["time"])
        style.band(ax, x.isel(shown), own["density"], own["density_err"], color=colour, label=name)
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
        marker = "o" if time.size <= 30 else ""
        style.band(ax, time, result[name], result[f"{name}_err"], color="0.2", marker=marker)
        for change in slicing.change_times(result):
            ax.axvline(change, **style.CHANGE_LINE)
        # Times that are spread over decades need a logarithmic axis, and evenly spaced ones not.
        spread = time[0] > 0 and time.size > 2 and time[-1] > 4 * time.median()
        ax.set(xscale="log" if spread else "linear", xlabel=style.label(time), ylim=(0, None))
        ax.set_ylabel(style.label(result[name]))
