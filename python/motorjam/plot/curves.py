"""One number against one axis of a sweep, with a curve for each value of a second axis."""

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import origin, slicing, style
from motorjam.plot.scales import Scale, in_order
from motorjam.support.checks import Floats

MARKERS = "os^vDP<>"
THEORY_POINTS = 600


def depletion(sweep: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw K/K∞, the share of motors that stay free.

    Args:
        sweep: A sweep with one or two axes left. `m`, or else the longer axis, runs across, and
            the other gives a curve for each of up to eight values. Against `m` the limit κ∞ → ∞
            is dashed.
        ax: Where to draw; a new figure by default.
    """
    slicing.require_result(sweep, "mean_density", "sweep")
    sweep, axes = slicing.squeezed(sweep, least=1, most=2)
    if "filament" in axes:  # they share the pool
        sweep, axes = slicing.squeezed(sweep.isel(filament=0), least=1, most=2)
    across = "m" if "m" in axes else axes[0]
    sweep, thinned = slicing.thin(sweep, {axis: len(MARKERS) for axis in axes if axis != across})
    ax = curves(sweep, "depletion", across, style.axes(ax))
    if thinned:
        ax.set_title(thinned[0], loc="right", fontsize="small", color="0.3")
    scale = Scale.of(in_order(sweep, across)[across])
    if across == "m" and scale.kind != "list" and origin.is_as_in_paper(sweep):
        m = scale.between(THEORY_POINTS)
        ax.plot(
            m, 1 - 1 / np.maximum(m, 1), label=r"$\kappa^\infty \to \infty$", **style.LIMIT_LINE
        )
        style.legend(ax, beside=True)
    return ax


def curves(sweep: xr.Dataset, name: str, across: str, ax: Axes) -> Axes:
    """Draw simulation as markers with error bars, and theory as lines."""
    sweep = in_order(sweep, across)
    family = next((axis for axis in slicing.sweep_axes(sweep) if axis != across), None)
    scale, parts = Scale.of(sweep[across]), slicing.members(sweep, family)
    colours = mpl.colormaps["viridis"](np.linspace(0.15, 0.85, len(parts)))
    for index, (part, colour) in enumerate(zip(parts, colours, strict=True)):
        mean, error = slicing.estimate(part, name)
        title = style.equation(part[family]) if family else None
        if error is None:
            marker = "." if mean.size <= 40 else ""
            ax.plot(scale.centres, mean, marker=marker, color=colour, linewidth=1.2, label=title)
            continue
        if origin.has_theory(part):
            ax.plot(*_theory(part, name, scale), color=colour, linewidth=0.9)
        ax.errorbar(
            *(scale.centres, mean.values, style.SIGMAS * error.values),
            fmt=MARKERS[index % len(MARKERS)],
            markersize=3,
            elinewidth=0.8,
            color=colour,
            label=title or "simulation",
        )
    if error is not None and origin.has_theory(sweep):
        ax.plot([], [], color="grey" if family else colours[0], linewidth=0.9, label="theory")
    scale.apply(ax, "x")
    ax.set_ylabel(style.label(mean))
    style.legend(ax, beside=family is not None)
    return ax


def _theory(part: xr.Dataset, name: str, scale: Scale) -> tuple[Floats, Floats]:
    """The theory of a simulated curve: between its points too, where that is quick and defined."""
    across = str(scale.values.name)
    if not origin.has_quick_theory(part) or scale.kind == "list" or across in origin.WHOLE:
        only_theory = part.drop_vars(
            [*slicing.SCALARS, f"{name}_err", "free_share_err"], errors="ignore"
        )
        return scale.centres, slicing.estimate(only_theory, name)[0].values
    values = scale.between(THEORY_POINTS)
    found = origin.variables(part, **{across: values})
    return values, found["free_share" if name == "depletion" else name]
