"""The filaments of one pool, compared by their length."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.model import variables
from motorjam.plot import origin, slicing, style
from motorjam.support import checks
from motorjam.support.errors import InputError

NUMBERS = [k for k in slicing.SCALARS if k != "phase" and variables.variable(k).per_filament]


def population(result: xr.Dataset, ax: Axes | None = None, *, variable: str = "jam_length") -> Axes:
    """Draw one number of each filament against its length, in the colour of its mean-field phase.

    Args:
        result: From `solve` or `simulate` with a list of filaments, or one point of such a sweep.
        ax: Where to draw; a new figure by default.
        variable: "jam_length", "mean_density", "end_current" or "wall_height".
    """
    slicing.require_result(result, "mean_density", "solve, simulate or sweep")
    if variable not in NUMBERS:
        raise checks.unknown("variable", variable, NUMBERS)
    if "filament" not in result.dims:
        raise InputError("this picture takes a result for a list of filaments")
    result, axes = slicing.squeezed(result, most=1, keep="filament")
    if axes not in ([], ["filament"]):
        raise InputError(f"this picture takes one point of a sweep: choose {axes[0]} with .sel()")
    theory = origin.theory_beside(result, 1)
    source = result if variable in result else theory
    if source is None:
        raise InputError(f"{variable} comes from theory, which these filaments have none of")
    mean, error = slicing.estimate(source, variable)
    lengths = result["filament_length"]
    phases = np.full(lengths.size, "") if theory is None else theory["phase"].values

    ax, size = style.axes(ax), 4 if lengths.size <= 50 else 2
    for phase in dict.fromkeys(phases):
        own = phases == phase
        bars = None if error is None else style.SIGMAS * error.values[own]
        look: dict[str, Any] = {
            "color": style.PHASE_COLOURS.get(phase, "grey"),
            "label": phase or None,
        }
        ax.errorbar(lengths[own], mean[own], bars, fmt="o", markersize=size, elinewidth=0.6, **look)
    if theory is not None and error is not None:
        in_lab: dict[str, Any] = {
            "jam_length": lengths.values,
            "end_current": result.attrs.get("hop_rate"),
        }
        expected = theory[variable] * (in_lab[variable] if "units" in mean.attrs else 1)
        label = origin.theory_label([theory])
        ax.plot(lengths, expected, "k_", markersize=2 * size, mew=0.6, label=label, zorder=3)
    ax.set(xlabel=style.label(lengths), ylabel=style.label(mean))
    ax.set_xlim(0, 1.05 * float(lengths.max()))
    ax.set_ylim(min(0, ax.get_ylim()[0]), 1.05 * ax.get_ylim()[1])
    style.legend(ax)
    return ax
