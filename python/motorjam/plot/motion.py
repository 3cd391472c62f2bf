"""How fast single motors move along the filament."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import slicing, style


def velocity(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the mean velocity of a motor along the filament, with a band of two standard errors.

    Args:
        result: From `solve` or `simulate` with `motion=True`, or such a sweep with at most one
            axis left, which gives a curve for each value.
        ax: Where to draw; a new figure by default.
    """
    slicing.require_result(result, "velocity", "solve, simulate or sweep with motion=True")
    result, axes = slicing.squeezed(result, most=1)
    axis, ax = axes[0] if axes else None, style.axes(ax)
    points = slicing.members(slicing.thin(result, dict.fromkeys(axes, 8))[0], axis)
    for point, colour in zip(points, style.sequence(len(points)), strict=True):
        x, (mean, error) = slicing.positions(point), slicing.estimate(point, "velocity")
        name = style.equation(point[axis]) if axis else None
        style.band(ax, x, mean, error, color=colour, label=name)
    # A site that few motors reach has a wide band, which should not set the scale.
    low, high = 1.15 * np.nanpercentile(np.append(result["velocity"], 0), [1, 99])
    ax.set_xlim(0, 1.02 * float(slicing.positions(result).max()))
    ax.set_ylim(min(low, 0), max(high, 0) if low or high else 1)
    ax.set(
        xlabel=style.label(x),
        ylabel=style.label(mean),
    )
    style.legend(ax, beside=True)
    return ax
