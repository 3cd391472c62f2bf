"""How each figure is laid out, given the results of its sweep files."""

import string

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from motorjam import plot
from motorjam.model.model import model_of
from motorjam.plot import origin, slicing, style
from motorjam.plot.curves import THEORY_POINTS, curves
from motorjam.theory.solve import solve


def depletion(figure: Figure, sweep: xr.Dataset) -> None:
    left, right = _panels(figure, 1, 2, height=2.7)
    plot.depletion(sweep, left)
    curves(sweep, "mean_density", "m", right)
    m = np.linspace(0, float(sweep["m"].max()), THEORY_POINTS)
    right.plot(m, np.minimum(m, 1), **style.LIMIT_LINE)
    _share_legend(figure, left, right)
    for ax in (left, right):
        ax.set_xlim(left=0)
        ax.set_title(_values(sweep, "Omega_D", "beta"))


def profiles(figure: Figure, sweep: xr.Dataset) -> None:
    panels = _panels(figure, 1, 2, height=2.5)
    for ax, part in zip(panels, slicing.members(sweep, "beta"), strict=True):
        plot.profile(part, ax).set_title(_values(part, "rho_inf", "Omega_D", "beta"))
    _mark_wall(panels[1], origin.theory(sweep.sel(beta=0.2, m=1), 1))


def jams(figure: Figure, sweep: xr.Dataset) -> None:
    panels = _panels(figure, 1, 2, height=2.7)
    for ax, name in zip(panels, ("jam_length", "wall_height"), strict=True):
        curves(sweep, name, "m", ax).set_title(_values(sweep, "rho_inf", "Omega_D"))
        ax.set_xmargin(0)
        for line, part in zip(ax.lines, slicing.members(sweep, "beta"), strict=True):
            if "LD-MC" in part["phase"].values:
                line.set_color("black")
    _share_legend(figure, *panels)


def finite_pool_phases(figure: Figure, sweep: xr.Dataset) -> None:
    for ax in _diagrams(figure, sweep, "Omega_A_inf", "m"):
        ax.set(xlim=(0, 1), ylim=(0, 1))


def supply_and_demand_phases(figure: Figure, sweep: xr.Dataset) -> None:
    first, *_ = _diagrams(figure, sweep, "beta", "Omega_D")
    demand = sweep["kappa_inf"].values
    for m in (0.25, 0.5, 1):
        first.plot(demand, m * demand, color="0.25", linewidth=0.5, linestyle=(0, (5, 3)))
        first.text(
            *(0.14 / m, 0.145, f"$m$ = {m:g}"),
            fontsize="xx-small",
            rotation=45,
            rotation_mode="anchor",
            va="bottom",
        )


def unlimited_pool_phases(figure: Figure, sweep: xr.Dataset) -> None:
    for ax in _diagrams(figure, sweep, "Omega_D"):
        ax.set(xlim=(0, 1), ylim=(0, 1))


def diffusive_profiles(figure: Figure, *sweeps: xr.Dataset) -> None:
    for ax, sweep in zip(_panels(figure, 1, 2, height=2.5), sweeps, strict=True):
        plot.profile(sweep, ax).set_title(_values(sweep, "rho_inf", "beta"))


def cross_sections(figure: Figure, *sweeps: xr.Dataset) -> None:
    for ax, sweep in zip(_panels(figure, 2, 2, height=5), sweeps, strict=True):
        plot.profile(sweep, ax)
        first = origin.process(sweep.isel(box=0))
        mixed = solve(model_of(first.p), x=sweep["x"].values, sites=first.sites)
        ax.plot(mixed["x"], mixed["density"], label="well mixed", zorder=4, **style.LIMIT_LINE)
        ax.set_title(f"{mixed['phase'].item()}: {_values(sweep, 'rho_inf', 'beta')}")
        handles, labels = ax.get_legend_handles_labels()
        widths = [f"$L_y$ = {width:g} µm" for width in sweep["L_y"].values]
        for handle, text in zip(handles, widths + labels[len(widths) :], strict=True):
            handle.set_label(text)
        style.legend(ax, beside=True)


def _panels(figure: Figure, rows: int, columns: int, *, height: float) -> list[Axes]:
    figure.set_size_inches(style.PAGE_WIDTH, height)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax, letter in zip(panels, string.ascii_uppercase, strict=False):
        ax.set_title(letter, loc="left", fontweight="bold", x=-0.06)
    return panels


def _diagrams(figure: Figure, sweep: xr.Dataset, *axes: str) -> list[Axes]:
    """A phase diagram for each value of `axes`, of which the last makes the columns."""
    parts = [sweep]
    for axis in axes:
        parts = [member for part in parts for member in slicing.members(part, axis)]
    columns = sweep.sizes[axes[-1]]
    rows = len(parts) // columns
    panels = _panels(figure, rows, columns, height=0.35 + 2.2 * rows)
    for ax, part in zip(panels, parts, strict=True):
        plot.phase_diagram(part, ax).set_title(_values(part, *axes))
        ax.label_outer()
    return panels


def _values(sweep: xr.Dataset, *names: str) -> str:
    """Parameters that are fixed or chosen, as equations."""
    values = (sweep.get(name, xr.DataArray(sweep.attrs.get(name), name=name)) for name in names)
    return ", ".join(map(style.equation, values))


def _share_legend(figure: Figure, *panels: Axes) -> None:
    """Replace the panels' legends by that of the first, beside the whole figure."""
    for ax in panels:
        ax.legend([], [], frameon=False).remove()
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", frameon=False, fontsize="small")


def _mark_wall(ax: Axes, theory: xr.Dataset) -> None:
    """Show what the jam length and the wall height measure."""
    wall, half = 1 - theory["jam_length"].item(), theory["wall_height"].item() / 2
    arrow = {"arrowstyle": "<->", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (wall, 0.93), (1, 0.93), arrowprops=arrow)
    ax.text((wall + 1) / 2, 0.935, style.symbol("jam_length"), ha="center", va="bottom")
    ax.annotate("", (wall - 0.05, 0.5 - half), (wall - 0.05, 0.5 + half), arrowprops=arrow)
    ax.text(wall - 0.06, 0.5, style.symbol("wall_height"), ha="right", va="center")
