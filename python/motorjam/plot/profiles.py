"""Density along the filament, with a close view of its tip."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory
from numpy.typing import NDArray

from motorjam.model.junctions import FREE
from motorjam.model.lattice import DEFAULT_SITES
from motorjam.plot import origin, slicing, style
from motorjam.plot.courses import evolution
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

TIP_SITES = 12
MOST_VERTICES = 2000
"""A longer lattice is thinned, since no page resolves it."""

MOST_FILAMENTS = 8

Line = tuple[Floats, Floats]


class _Curve(NamedTuple):
    """Positions are in lengths of the reference filament."""

    x: Floats
    """Of each site."""
    theory: Line | None
    """It ends at J/β, the density of the last site, which its continuous profile leaves out."""
    solution: xr.Dataset | None
    phase: str
    measured: tuple[Floats, Floats] | None
    """The simulated density and its error."""

    @property
    def bulk(self) -> Floats:
        return self.theory[1][:-1] if self.theory else np.nan_to_num(self.measured[0])  # type: ignore[index]


def profile(
    result: xr.Dataset, ax: Axes | None = None, *, theory: bool = True, tip: bool = True
) -> Axes:
    """Draw the density along the filament, in the colour of its mean-field phase.

    Args:
        result: From `solve` or `simulate`, or a sweep with at most one axis left, which gives a
            curve for each value. A simulation has a band of two standard errors. Of a list of
            filaments, up to eight are drawn on one scale. One from `evolve` is drawn by
            `evolution`.
        ax: Where to draw; a new figure by default.
        theory: Draw the mean-field profile over a simulated one.
        tip: Add an inset with the last sites, where a spike tells LDs from LDn.
    """
    slicing.require_result(result, "mean_density", "solve, simulate or sweep")
    if "time" in result.coords or ("replicas" in result.attrs and "duration" not in result.attrs):
        return evolution(result, ax)
    result, axes = slicing.squeezed(result, most=1)
    axis = axes[0] if axes else None
    ax = style.axes(ax)
    if axis == "filament":
        result, notes = slicing.thin(result.sortby("filament_length"), {axis: MOST_FILAMENTS})
        ax.set_title(
            "Only some filaments are shown." * len(notes), loc="right", size="small", c="0.3"
        )
    points = slicing.members(result, axis)
    curves = [_curve(point) for point in points]
    colours = style.phase_shades([curve.phase for curve in curves])
    position, length = _position(result)

    for point, curve, colour in zip(points, curves, colours, strict=True):
        source = "theory" if curve.measured is None else "simulation"
        name = style.equation(point[axis]) if axis else source
        _draw(ax, curve, length, colour, ", ".join(filter(None, [name, curve.phase])), theory)
    label = origin.theory_label([curve.solution for curve in curves])
    if theory and curves[0].measured and label:
        ax.plot([], [], label=label, **style.THEORY_LINE)
    # The margin keeps a spike on the last site clear of the frame.
    longest = max(max(c.x[-1], c.theory[0][-1] if c.theory else 0) for c in curves)
    ax.set(xlim=(0, 1.02 * length * longest), ylim=(0, _top(curves)), xlabel=position)
    ax.set_ylabel(style.label("density"))
    if (
        tip
        and any(curve.phase for curve in curves)
        and not origin.spec_of(result).has_tip
        and min(curve.x.size for curve in curves) >= 4 * TIP_SITES
    ):
        _draw_tip(_inset(ax, curves), curves, colours, theory)
    style.legend(ax, beside=axis is not None)
    return ax


def _curve(point: xr.Dataset) -> _Curve:
    process, kind = origin.process(point), int(point.get("filament", 0))
    length = process.lattice.lengths(process.sites)[kind]
    sites = int(process.site_counts[kind]) if process.sites else DEFAULT_SITES
    x, line, phase = np.arange(1, sites + 1) / sites, None, ""
    if (solution := origin.theory_beside(point, np.append(0, x))) is not None:
        if process.tips and (length := solution["length"].item() / process.sites) == np.inf:
            raise InputError("this filament grows without bound, so it has no profile to draw")
        density, phase = solution["density"].values, solution["phase"].item()
        exit_rate = (
            process.by_filament()[0].beta[kind] * process.p.room(solution["K"].values).item()
        )
        if (end := process.lattice.junctions.end[kind]) != FREE:
            exit_rate = 1 - solution["junction_density"].values[end]
        last = solution["end_current"].item() / exit_rate if exit_rate > 0 else density[-1]
        line = np.concatenate([[0], x, [1]]) * length, np.append(density, last)
    x = x * length
    if "density_err" in point and process.tips:  # a site that hardly ever exists shows nothing
        shares = slicing.estimate(point, "length_distribution")[0].fillna(0).values
        x = np.arange(1, max(int(np.searchsorted(shares.cumsum(), 0.99)), 1) + 1) / process.sites
        point = point.sel(site=slice(x.size))
    measured = _measured(point, x.size) if "density_err" in point else None
    return _Curve(x, line, solution, phase, measured)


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
    """The label of the horizontal axis, and the reference filament's length on it."""
    if "position" in result.coords:  # from `Assay.to_lab`
        reference = result.attrs.get("length_um") or float(result["position"].max())
        return style.label(result["position"]), reference
    if origin.spec_of(result).has_tip and "sites" not in result.dims:
        return style.label("site"), float(
            result["sites"] if "sites" in result.coords else result.attrs["sites"]
        )
    is_whole = origin.spec_of(result).lattice.is_reference and not origin.spec_of(result).has_tip
    return style.label("x") if is_whole else "position, in reference lengths", 1.0


def _draw(ax: Axes, curve: _Curve, scale: float, colour: str, name: str, with_theory: bool) -> None:
    def shown(count: int) -> NDArray[np.intp]:
        return np.union1d(np.arange(0, count, 1 + count // MOST_VERTICES), np.arange(count)[-200:])

    if curve.theory:
        places, density = (values[shown(len(values))] for values in curve.theory)
        if curve.measured is None:
            ax.plot(places * scale, density, color=colour, linewidth=1.4, label=name)
    if curve.measured is None:
        return
    x, mean, error = (values[shown(curve.x.size)] for values in (curve.x * scale, *curve.measured))
    band = mean - style.SIGMAS * error, mean + style.SIGMAS * error
    ax.fill_between(x, *band, color=colour, alpha=0.3, linewidth=0)
    marker, width = "o" if x.size < 4 * TIP_SITES else "", 1.8 if curve.theory else 0.9
    ax.plot(x, mean, marker=marker, markersize=3, color=colour, linewidth=width, label=name)
    if with_theory and curve.theory:
        ax.plot(places * scale, density, **style.THEORY_LINE, zorder=3)


def _top(curves: list[_Curve]) -> float:
    """Leave the upper half of a dilute picture free, for the inset."""
    bulk = max(curve.bulk.max() for curve in curves)
    peaks = [curve.theory[1][-1] for curve in curves if curve.theory]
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
    first_half = curves[0].bulk[: curves[0].x.size // 2]
    left, bottom = (0.63, 0.13) if first_half.max() > 0.6 * ax.get_ylim()[1] else (0.14, 0.7)
    # A legend avoids patches but not insets, so one stands in for the inset and its labels.
    corner = left - 0.1, bottom - 0.1
    ax.add_artist(Rectangle(corner, 0.42, 0.37, transform=ax.transAxes, visible=False))
    return ax.inset_axes((left, bottom, 0.32, 0.27))


def _draw_tip(inset: Axes, curves: list[_Curve], colours: list[str], with_theory: bool) -> None:
    back = np.arange(1 - TIP_SITES, 1)
    for curve, colour in zip(curves, colours, strict=True):
        theory = np.delete(curve.theory[1], -2)[-TIP_SITES:] if curve.theory else np.nan * back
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
