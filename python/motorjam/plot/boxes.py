"""A box seen from above: its filaments, over the concentration of free motors."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.model.placement import centers
from motorjam.plot import origin, slicing, strokes, style
from motorjam.plot.reservoir import solved_map, unit_of
from motorjam.support.errors import InputError


def box(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the filaments in their box, coloured by their density. Arrows point to the plus ends.

    The grey behind them is the free motors' concentration, averaged along any third edge.

    Args:
        result: From `solve` or `simulate` with a box, or one point of such a sweep.
        ax: Where to draw; a new figure by default.
    """
    slicing.require_result(result, "end_current", "solve, simulate or sweep")
    if not origin.spec_of(result).has_box:
        raise InputError("this result has a well-mixed pool; a picture of its box needs box=")
    result, kinds = strokes.one_state(result)
    process = origin.process(result)
    assert process.box is not None
    (length, width, *_), lattice = process.box.size, process.lattice
    if "density_err" not in result:
        free = solved_map(result, across=1)
    elif "concentration_xy" in result:
        free = slicing.estimate(result, "concentration_xy")[0].values
    else:
        raise InputError("this result was saved without concentration_xy: simulate it again")

    ax, top = style.axes(ax), 1.6 * np.nan_to_num(free).max() or 1
    edges = np.linspace(0, length, len(free) + 1), np.linspace(0, width, free.shape[1] + 1)
    mesh = ax.pcolormesh(*edges, free.T, cmap="Greys", vmin=0, vmax=top, rasterized=True)
    middles = centers(process.box, lattice)[:, :2].astype(complex) @ [1, 1j]
    signs = [-1 if filament.reverse else 1 for filament in lattice.filaments]
    spans = process.site_counts * process.box.site_length * signs
    curves = middles[kinds, None] + spans[kinds, None] * (strokes.shares(len(kinds)) - 0.5)
    strokes.draw(ax, result, curves, [lattice.names[kind] for kind in kinds])
    bar = ax.figure.colorbar(mesh, ax=ax, label=f"free motors ({unit_of(process.box)})")
    bar.ax.set_ylim(0, top / 1.6)
    ax.set(xlim=(0, length), ylim=(0, width), xlabel="$x$ (µm)", ylabel="$y$ (µm)")
    return ax
