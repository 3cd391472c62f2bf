"""Measured profiles with the curves fitted to them."""

import math
from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from motorjam.plot import style
from motorjam.support.errors import InputError

_COLUMNS = 4
_SYMBOLS = {"motor_count": "$N$", "omega_A_inf": r"$\omega_\mathrm{A}^\infty$"}
_SYMBOLS["alpha_inf_times_gain"] = r"$\alpha^\infty$ × gain"


def fit(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw a result of `motorjam.fit`: the measured intensities as dots, the fit as a line.

    Bars are one measured error to each side. Without `ax`, the profiles of one condition get a
    panel each, and the first is returned.
    """
    if not isinstance(result, xr.Dataset) or not {"fitted", "intensity", "beta"} <= set(result):
        raise InputError("result must come from motorjam.fit")
    if result.beta.ndim or result.fitted.ndim != 1 + ("profile" in result.dims):
        raise InputError("result must hold the whole curves of one fit; draw several in turn")
    result = result.compute()  # it may have been opened lazily
    if ax is None and _has_panels(result):
        from matplotlib import pyplot  # only here, since it chooses a window system

        return _panels(pyplot.figure(layout="constrained"), result)
    ax = style.axes(ax)
    for profile, colour, label in _profiles(result):
        _draw(ax, profile, colour, label)
    phase = "" if "profile" in result.dims else f"{_phase(result)}:  "
    ax.set(xlabel="position (µm)", ylabel="intensity")
    ax.set_title(phase + _estimates(result), fontsize="medium", wrap=True)
    style.legend(ax, beside=True)
    return ax


def save_fit(result: xr.Dataset, path: Path) -> None:
    """The fit above its residuals."""
    with style.picture(path) as figure:
        if _has_panels(result):
            _panels(figure, result)
            return
        figure.set_size_inches(0.8 * style.PAGE_WIDTH, 4)
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        fit(result, ax=above).set_xlabel("")
        for profile, colour, _ in _profiles(result):
            _draw_residuals(below, profile, colour)
        below.set_ylabel("residual")


def _has_panels(result: xr.Dataset) -> bool:
    return "profile" in result.dims and "motors" not in result.coords


def _panels(figure: Figure, result: xr.Dataset) -> Axes:
    """Each profile above its residuals, on common scales."""
    count = result.sizes["profile"]
    rows = math.ceil(count / _COLUMNS)
    columns = math.ceil(count / rows)
    figure.set_size_inches(style.PAGE_WIDTH, 0.4 + 2.6 * rows)
    grid = figure.add_gridspec(2 * rows, columns, height_ratios=(3, 1) * rows)
    first: list[Axes] = []
    for index in range(count):
        profile, (row, column) = result.isel(profile=index), divmod(index, columns)
        above = figure.add_subplot(grid[2 * row, column], sharey=first[0] if first else None)
        below = figure.add_subplot(
            grid[2 * row + 1, column], sharex=above, sharey=first[1] if first else None
        )
        first = first or [above, below]
        colour = style.PHASE_COLOURS[profile.phase.item()]
        _draw(above, profile, colour, None)
        _draw_residuals(below, profile, colour)
        above.set_title(f"{profile.length.item():.2f} µm, {_phase(profile)}", fontsize="medium")
        above.tick_params(labelbottom=False)
        for ax, name in ((above, "intensity"), (below, "residual")):
            ax.set_ylabel("" if column else name)
            ax.tick_params(labelleft=not column)
    figure.suptitle(_estimates(result), fontsize="medium", wrap=True)
    return first[0]


def _draw(ax: Axes, profile: xr.Dataset, colour: object, label: str | None) -> None:
    _dots(ax, profile.intensity, colour, label)
    ax.plot(profile.position, profile.fitted, **style.THEORY_LINE)


def _draw_residuals(ax: Axes, profile: xr.Dataset, colour: object) -> None:
    _dots(ax, profile.residual, colour, None)
    ax.axhline(0, **style.THEORY_LINE)
    ax.set_xlabel("position (µm)")


def _dots(ax: Axes, values: xr.DataArray, colour: object, label: str | None) -> None:
    (dots,) = ax.plot(values.position, values, ".", color=colour, markersize=3, label=label)
    if "error" in values.coords:
        low, high = values - values.error, values + values.error
        ax.vlines(values.position, low, high, color=dots.get_color(), linewidth=0.6)


def _profiles(result: xr.Dataset) -> list[tuple[xr.Dataset, object, str | None]]:
    """Each profile with its colour and its entry in the legend."""
    if "profile" not in result.dims:
        return [(result, style.PHASE_COLOURS[result.phase.item()], None)]
    key = result.motors if "motors" in result.coords else result.length
    key = key.broadcast_like(result.phase)
    order = np.argsort(key.values)[::-1]
    colours = mpl.colormaps["viridis"](np.linspace(0.15, 0.85, len(order)))
    profiles, unit = [result.isel(profile=index) for index in order], key.attrs["units"]
    labels = [f"{key[i]:.3g} {unit}, {_phase(result.isel(profile=i))}" for i in order]
    return list(zip(profiles, colours, labels, strict=True))


def _phase(profile: xr.Dataset) -> str:
    return profile.phase.item() + ("" if profile.phase_certain else "?")


def _estimates(result: xr.Dataset) -> str:
    """The parameters that all the curves share."""
    if "motors" in result.coords and "profile" in result.dims:
        names = ["binding_constant", "kappa_inf", "beta"]
    elif "omega_A_inf" in result or "alpha_inf" in result:
        names = ["alpha_inf", "alpha_inf_times_gain", "beta", "omega_A_inf", "motor_count"]
    else:
        names = ["K", "run_length" if "profile" in result.dims else "Omega_D", "beta"]
    parts = [_estimate(result, name) for name in names if name in result and not result[name].ndim]
    if "chi2" in result and result.fitted.ndim == 1 + ("pixel" in result.dims):
        parts.append(
            rf"$\chi^2$ = {result.chi2.item():.1f} for {result.error.count().item()} points"
        )
    return ",  ".join(parts)


def _estimate(result: xr.Dataset, name: str) -> str:
    value, error = result[name].item(), result[f"{name}_err"].item()
    unit = result[name].attrs.get("units", "").removeprefix("1")
    if np.isinf(error):
        text = "undetermined"
    elif error == 0:
        text = f"= {value:g} {unit}".strip() + " (fixed)"
    else:
        decimals = max(0, 1 - int(np.floor(np.log10(error))))
        text = f"= {value:.{decimals}f} ± {error:.{decimals}f} {unit}".strip()
    return f"{_SYMBOLS.get(name) or style.symbol(name)} {text}"
