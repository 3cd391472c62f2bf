"""A sweep over two axes as a map, under the theory's phase lines."""

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, Normalize
from scipy import ndimage

from motorjam.plot import slicing, style
from motorjam.plot.boundaries import EXIT, SUPPLY, boundaries
from motorjam.plot.scales import Scale, in_order
from motorjam.support import checks
from motorjam.theory.filament import PHASES

_UPWARDS = (*EXIT, *SUPPLY)
"""The axes that the paper draws upwards, the strongest claim first."""

_TINTS = [style.tint(style.PHASE_COLOURS[phase], 0.45) for phase in PHASES]


def phase_diagram(sweep: xr.Dataset, ax: Axes | None = None, *, variable: str = "phase") -> Axes:
    """Draw a sweep over two axes, with the phases named and the theory's lines between them.

    Args:
        sweep: A sweep, simulated or solved, with two axes left. Unfinished points stay white.
            Lines are drawn for a well-mixed pool; for the paper's model, only over supply and β
            or over demand and supply.
        ax: Where to draw; a new figure by default.
        variable: What the colour shows: "phase", "mean_density", "jam_length", "wall_height",
            "end_current", "K", or "free_share", which "depletion" labels as K/K∞.
    """
    slicing.require_result(sweep, "mean_density", "sweep")
    if variable not in slicing.SCALARS:
        raise checks.unknown("variable", variable, slicing.SCALARS)
    sweep, _ = slicing.squeezed(sweep, least=2, most=2)
    ax = style.axes(ax)
    mesh = draw_map(sweep, variable, ax, colour_range(sweep, variable))
    if variable != "phase":
        ax.figure.colorbar(mesh, ax=ax, label=style.label(variable))
    return ax


def colour_range(sweep: xr.Dataset, name: str) -> Normalize:
    """One range of colours for all maps of a variable."""
    if name == "phase":
        return Normalize(-0.5, len(PHASES) - 0.5)
    return Normalize(0, float(slicing.estimate(sweep, name)[0].fillna(0).max()) or 1)


def draw_map(sweep: xr.Dataset, name: str, ax: Axes, colours: Normalize) -> QuadMesh:
    """Draw a sweep that has exactly two axes left. Returns what a colour bar needs."""
    across, up = sorted(slicing.sweep_axes(sweep), key=_claim_to_be_upwards)
    sweep = in_order(sweep, across, up)
    x, y = Scale.of(sweep[across]), Scale.of(sweep[up])
    values, phase = (slicing.estimate(sweep, n)[0].transpose(up, across) for n in (name, "phase"))
    palette = ListedColormap(_TINTS) if name == "phase" else "cividis"
    mesh = ax.pcolormesh(x.edges, y.edges, values, cmap=palette, norm=colours, rasterized=True)
    x.apply(ax, "x")
    y.apply(ax, "y")
    ax.set(xlim=x.edges[[0, -1]], ylim=y.edges[[0, -1]])
    # An outline keeps a white line visible on the light end of a colour scale.
    outline = [patheffects.withStroke(linewidth=1.7, foreground="black")]
    colour, effects = ("black", []) if name == "phase" else ("white", outline)
    for line in boundaries(sweep, x, y):
        ax.plot(*line, color=colour, linewidth=1, path_effects=effects)
    _name_phases(ax, phase.values, x, y, boxed=name != "phase")
    return mesh


def _claim_to_be_upwards(axis: str) -> int:
    return -_UPWARDS.index(axis) if axis in _UPWARDS else -len(_UPWARDS)


def _name_phases(ax: Axes, phase: checks.Floats, x: Scale, y: Scale, *, boxed: bool) -> None:
    """Write each name where its phase is widest."""
    rows, columns = phase.shape
    for code, name in enumerate(PHASES):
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
            bbox={"boxstyle": "round,pad=0.2", "fc": _TINTS[code], "lw": 0} if boxed else None,
            in_layout=False,
        )
