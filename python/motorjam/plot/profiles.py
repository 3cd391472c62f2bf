"""Density along the filament, with a close view of its tip."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from motorjam.model.model import parameters_of
from motorjam.model.process import DEFAULT_SITES, site_positions
from motorjam.plot import recall, slicing, style
from motorjam.plot.courses import evolution
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

TIP_SITES = 12
MOST_VERTICES = 2000
"""A longer lattice is thinned, since no page resolves it."""


class _Curve(NamedTuple):
    x: Floats
    theory: Floats
    start: float
    """The theory's density at the minus end."""
    last_site: float
    """The theory's density there, J/β, which its continuous profile leaves out."""
    phase: str
    measured: tuple[Floats, Floats] | None
    """The simulated density and its error."""


def profile(
    result: xr.Dataset, ax: Axes | None = None, *, theory: bool = True, tip: bool = True
) -> Axes:
    """Draw the density along the filament, in the colour of its mean-field phase.

    Args:
        result: From `solve` or `simulate`, or a sweep with at most one axis left, which gives a
            curve for each value. A simulation has a band of two standard errors. One from `evolve`
            is drawn by `evolution`.
        ax: Where to draw; a new figure by default.
        theory: Draw the mean-field profile over a simulated one.
        tip: Add an inset with the last sites, where a spike tells LDs from LDn.
    """
    slicing.require_result(result, "mean_density", "solve, simulate or sweep")
    if "time" in result.coords:
        return evolution(result, ax)
    result, axes = slicing.squeezed(result, most=1)
    axis = axes[0] if axes else None
    points = slicing.members(result, axis)
    curves = [_curve(point) for point in points]
    colours = style.phase_shades([curve.phase for curve in curves])
    position, length = _position(result)

    ax = style.axes(ax)
    for point, curve, colour in zip(points, curves, colours, strict=True):
        source = "theory" if curve.measured is None else "simulation"
        name = style.equation(point[axis]) if axis else source
        _draw(ax, curve._replace(x=curve.x * length), colour, f"{name}, {curve.phase}", theory)
    if theory and curves[0].measured is not None:
        name = "diffusive theory" if recall.has_box(result) else "theory"
        ax.plot([], [], label=name, **style.THEORY_LINE)
    # The margin keeps a spike on the last site clear of the frame.
    ax.set(xlim=(0, 1.02 * length), ylim=(0, _top(curves)), xlabel=position)
    ax.set_ylabel(style.label("density"))
    if tip and min(curve.x.size for curve in curves) >= 4 * TIP_SITES:
        _draw_tip(_inset(ax, curves), curves, colours, theory)
    style.legend(ax, beside=axis is not None)
    return ax


def _curve(point: xr.Dataset) -> _Curve:
    model, sites, _ = recall.setting(point)
    x = site_positions(sites or DEFAULT_SITES)
    solution = recall.theory(point, np.append(0, x))
    start, density = solution["density"].values[0], solution["density"].values[1:]
    last_site = density[-1]
    if model.beta > 0:
        exit_rate = model.beta * parameters_of(model).room(solution["K"].values).item()
        last_site = solution["end_current"].item() / exit_rate
    measured = None
    if "density_err" in point:
        measured = _measured(point, x.size)
    return _Curve(x, density, start, last_site, solution["phase"].item(), measured)


def _measured(point: xr.Dataset, sites: int) -> tuple[Floats, Floats]:
    """The density on every site, and its error. Beside longer lattices it is padded with NaN."""
    mean, error = slicing.estimate(point, "density")
    assert error is not None
    known = mean.notnull().values
    if not known.any():
        return np.full(sites, np.nan), np.full(sites, np.nan)
    if mean.ndim != 1 or known.sum() != sites:
        raise InputError(f"a profile needs all {sites} sites: draw it whole, and use ax.set_xlim")
    order = np.argsort(mean[mean.dims[0]].values[known])
    return mean.values[known][order], error.values[known][order]


def _position(result: xr.Dataset) -> tuple[str, float]:
    """The label of the horizontal axis, and the filament's length on it."""
    if "position" in result.coords:  # from `Assay.to_lab`
        return style.label(result["position"]), result.attrs.get(
            "length_um", float(result["position"].max())
        )
    return style.label("x"), 1.0


def _draw(ax: Axes, curve: _Curve, colour: str, name: str, with_theory: bool) -> None:
    sites = curve.x.size
    shown = np.union1d(np.arange(0, sites, 1 + sites // MOST_VERTICES), np.arange(sites)[-200:])
    x, theory = curve.x[shown], curve.theory[shown]
    line = (
        np.concatenate([[0], x, x[-1:]]),
        np.concatenate([[curve.start], theory, [curve.last_site]]),
    )
    if curve.measured is None:
        ax.plot(*line, color=colour, linewidth=1.4, label=name)
        return
    mean, error = (values[shown] for values in curve.measured)
    band = mean - style.SIGMAS * error, mean + style.SIGMAS * error
    ax.fill_between(x, *band, color=colour, alpha=0.3, linewidth=0)
    marker = "o" if sites < 4 * TIP_SITES else ""
    ax.plot(x, mean, marker=marker, markersize=3, color=colour, linewidth=1.8, label=name)
    if with_theory:
        ax.plot(*line, **style.THEORY_LINE, zorder=3)


def _top(curves: list[_Curve]) -> float:
    """Leave the upper half of a dilute picture free, for the inset."""
    bulk = max(curve.theory.max() for curve in curves)
    peaks = [curve.last_site for curve in curves]
    peaks += [np.nan_to_num(curve.measured[0]).max() for curve in curves if curve.measured]
    return float(min(1, max(2.1 * bulk, 1.05 * max(peaks)))) or 1.0


def _inset(ax: Axes, curves: list[_Curve]) -> Axes:
    """Small axes in a corner that one profile leaves free. Several profiles leave none."""
    if len(curves) > 1:
        # Its width is in inches, as the legend's is, so the layout can make room for both.
        edge = ScaledTranslation(1, 0, ax.transAxes)  # type: ignore[arg-type]
        beside = blended_transform_factory(ax.figure.dpi_scale_trans + edge, ax.transAxes)
        inset = ax.inset_axes((0.16, 0.03, 0.66, 0.36), transform=beside)
        inset.yaxis.tick_right()
        return inset
    first_half = curves[0].theory[: curves[0].x.size // 2]
    left, bottom = (0.63, 0.13) if first_half.max() > 0.6 * ax.get_ylim()[1] else (0.14, 0.7)
    # A legend avoids patches but not insets, so one stands in for the inset and its labels.
    corner = left - 0.1, bottom - 0.1
    ax.add_artist(Rectangle(corner, 0.42, 0.37, transform=ax.transAxes, visible=False))
    return ax.inset_axes((left, bottom, 0.32, 0.27))


def _draw_tip(inset: Axes, curves: list[_Curve], colours: list[str], with_theory: bool) -> None:
    back = np.arange(1 - TIP_SITES, 1)
    for curve, colour in zip(curves, colours, strict=True):
        theory = np.append(curve.theory[-TIP_SITES:-1], curve.last_site)
        if curve.measured is None:
            inset.plot(back, theory, color=colour, linewidth=1.2)
            continue
        mean, error = (values[-TIP_SITES:] for values in curve.measured)
        inset.errorbar(back, mean, style.SIGMAS * error, fmt="o", markersize=2, color=colour)
        if with_theory:
            inset.plot(back, theory, **style.THEORY_LINE)
    inset.set_xlabel("sites from the tip", fontsize="x-small", labelpad=1)
    inset.set_xticks([-10, -5, 0], ["10", "5", "0"])
    # From zero, so that noise on a flat profile does not look like a spike.
    inset.set_ylim(0, 1.15 * inset.get_ylim()[1])
    inset.yaxis.set_major_locator(MaxNLocator(3))
    inset.tick_params(labelsize="x-small", length=2, pad=1)
