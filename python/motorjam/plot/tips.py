"""The length of a filament with a tip, along one axis of a sweep."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from motorjam.plot import origin, slicing, style
from motorjam.plot.curves import MARKERS, THEORY_POINTS
from motorjam.plot.scales import Scale, in_order
from motorjam.support.checks import Floats


def lengths(sweep: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the stable lengths as lines, the threshold dashed, and simulated lengths as markers.

    Args:
        sweep: A sweep with a tip, and one or two axes left. The longer runs across. With `start`
            as the other, the markers show both sides of a bistable range.
        ax: Where to draw; a new figure by default.
    """
    slicing.require_result(sweep, "length", "a sweep with a tip")
    sweep, (across, *others) = slicing.squeezed(sweep, least=1, most=2)
    sweep, _ = slicing.thin(in_order(sweep, across), dict.fromkeys(others, len(MARKERS)))
    family, scale = next(iter(others), None), Scale.of(sweep[across])
    parts, ax = slicing.members(sweep, family), style.axes(ax)
    colours = mpl.colormaps["viridis"](np.linspace(0.15, 0.75, len(parts)))
    shared = family in (None, "start")  # the branches do not depend on the start
    for index, (part, colour) in enumerate(zip(parts, colours, strict=True)):
        title = style.equation(part[family]) if family else "simulation"
        mean, error = slicing.estimate(part, "length")
        if not (shared and index):
            _branches(ax, part, scale, "black" if shared else colour)
        if error is not None:
            look: dict[str, Any] = {
                "fmt": MARKERS[index],
                "markersize": 4,
                "mfc": "none",
                "elinewidth": 0.8,
            }
            ax.errorbar(
                scale.centres, mean, style.SIGMAS * error, color=colour, label=title, **look
            )
        elif not shared:
            ax.plot([], [], color=colour, label=title)
    ax.plot([], [], "k", linewidth=1, label="stable, in theory")
    ax.plot([], [], "k--", linewidth=0.8, label="threshold")
    scale.apply(ax, "x")
    ax.set(yscale="log", ylabel=style.label(mean))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
    style.legend(ax, beside=True)
    return ax


def _branches(ax: Axes, part: xr.Dataset, scale: Scale, colour: Any) -> None:
    across = str(scale.values.name)
    is_list = scale.kind == "list" or across == "sites"
    values = scale.values.values if is_list else scale.between(THEORY_POINTS)
    found, places = origin.variables(part, **{across: values}), scale.centres if is_list else values
    both = np.array([found["length"], found["other_length"]]).clip(max=1e300)
    low, high = np.nanmin(both, axis=0), np.nanmax(both, axis=0)
    # At a fold one of the two leaps to the other's branch, and is not to be joined across.
    folds = np.flatnonzero(np.diff(found["bistable"]))
    leaps = np.abs(np.diff(np.log([low, high])))[:, folds].argmax(axis=0)
    for which, branch in enumerate((low, high)):
        gaps = folds[leaps == which] + 1
        shown: Floats = np.where(branch < 1e300, branch, np.nan)
        ax.plot(np.insert(places, gaps, np.nan), np.insert(shown, gaps, np.nan), color=colour, lw=1)
    if (endless := high == 1e300).any():
        look: dict[str, Any] = {"color": colour, "alpha": 0.3, "linewidth": 0}
        where = ax.get_xaxis_transform()
        ax.fill_between(places, 0.96, 1, endless, transform=where, label="unbounded", **look)
    ax.plot(places, found["threshold_length"], "--", color=colour, linewidth=0.8)
