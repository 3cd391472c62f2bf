"""A sweep over two axes as a map, under the theory's phase lines."""

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from scipy import ndimage

from motorjam.model.variables import PHASES
from motorjam.plot import origin, slicing, style
from motorjam.plot.boundaries import EXIT, SUPPLY, boundaries
from motorjam.plot.scales import Scale, in_order
from motorjam.support import checks
from motorjam.support.errors import InputError

_UPWARDS = (*EXIT, *SUPPLY)
"""The axes that the paper draws upwards, the strongest claim first."""

NAMED = {
    "phase": {phase: style.tint(style.PHASE_COLOURS[phase], 0.45) for phase in PHASES},
    "bistable": {"one length": "#E4E4E4", "bistable": "#F0E442"},
}
"""The variables whose values are regions, with the name and the colour of each."""


def phase_diagram(sweep: xr.Dataset, ax: Axes | None = None, *, variable: str = "phase") -> Axes:
    """Draw a sweep over two axes, with the phases named and the theory's lines between them.

    Args:
        sweep: A sweep, simulated or solved, with two axes left. Unfinished points stay white.
            Lines are drawn for separate, even filaments on a well-mixed pool; for the paper's
            model, only over supply and β or over demand and supply.
        ax: Where to draw; a new figure by default.
        variable: What the colour shows: "phase", "mean_density", "jam_length", "wall_height",
            "end_current", "K", or "free_share", which "depletion" labels as K/K∞. With a tip also
            "length" or "bistable", and the lines then bound the bistable region.
    """
    slicing.require_result(sweep, "mean_density", "sweep")
    if variable not in slicing.SCALARS:
        raise checks.unknown("variable", variable, slicing.SCALARS)
    sweep, axes = slicing.squeezed(sweep, least=2, most=2)
    if "filament" in axes:
        raise InputError("a map takes two axes of the sweep, and one filament: choose with .sel()")
    ax = style.axes(ax)
    mesh = draw_map(sweep, variable, ax, colour_range(sweep, variable))
    if variable not in NAMED:
        ax.figure.colorbar(mesh, ax=ax, label=style.label(variable))
    return ax


def colour_range(sweep: xr.Dataset, name: str) -> Normalize:
    """One range of colours for all maps of a variable."""
    if name in NAMED:
        return Normalize(-0.5, len(NAMED[name]) - 0.5)
    values = slicing.estimate(sweep, name)[0].values
    finite = values[np.isfinite(values)]
    if name == "length":
        return LogNorm(finite.min(initial=10), finite.max(initial=10))
    return Normalize(0, finite.max(initial=0) or 1)


def draw_map(sweep: xr.Dataset, name: str, ax: Axes, colours: Normalize) -> QuadMesh:
    """Draw a sweep that has exactly two axes left. Returns what a colour bar needs."""
    across, up = sorted(slicing.sweep_axes(sweep), key=_claim_to_be_upwards)
    sweep = in_order(sweep, across, up)
    x, y = Scale.of(sweep[across]), Scale.of(sweep[up])
    values = slicing.estimate(sweep, name)[0].transpose(up, across)
    palette = ListedColormap(list(NAMED[name].values())) if name in NAMED else "cividis"
    mesh = ax.pcolormesh(x.edges, y.edges, values, cmap=palette, norm=colours, rasterized=True)
    x.apply(ax, "x")
    y.apply(ax, "y")
    ax.set(xlim=x.edges[[0, -1]], ylim=y.edges[[0, -1]])
    # An outline keeps a white line visible on the light end of a colour scale.
    outline = [patheffects.withStroke(linewidth=1.7, foreground="black")]
    colour, effects = ("black", []) if name in NAMED else ("white", outline)
    for line in boundaries(sweep, x, y):
        ax.plot(*line, color=colour, linewidth=1, path_effects=effects)
    if origin.has_theory(sweep):
        kind = "bistable" if origin.spec_of(sweep).has_tip and name != "phase" else "phase"
        codes = slicing.estimate(sweep, kind)[0].transpose(up, across).values
        _name_regions(ax, codes, NAMED[kind], x, y, boxed=name not in NAMED)
    return mesh


def _claim_to_be_upwards(axis: str) -> int:
    return -_UPWARDS.index(axis) if axis in _UPWARDS else -len(_UPWARDS)


def _name_regions(
    ax: Axes, phase: checks.Floats, colours: dict[str, str], x: Scale, y: Scale, *, boxed: bool
) -> None:
    """Write each name where its phase is widest."""
    rows, columns = phase.shape
    for code, name in enumerate(colours):
        if not (phase == code).any():
            continue
        # A word is wider than it is tall, so room to its sides counts for less.
        cell = 1 / rows, 0.5 / columns
        room = ndimage.distance_transform_edt(np.pad(phase == code, 1), sampling=cell)[1:-1, 1:-1]
        widest = np.argwhere(room >= 0.999 * room.max())
        row, column = widest[len(widest) // 2]
        share = (column + 0.5) / columns
        ax.text(
            *(x.centres[column], y.centres[row], name),
            ha="left" if share < 0.08 else "right" if share > 0.92 else "center",
            va="center",
            fontsize="small",
            bbox={"boxstyle": "round,pad=0.2", "fc": colours[name], "lw": 0} if boxed else None,
            in_layout=False,
        )
