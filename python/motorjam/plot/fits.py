"""Measured profiles with the curves fitted to them."""

from pathlib import Path

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from motorjam.plot import style
from motorjam.support.errors import InputError


def fit(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw a result of `motorjam.fit`: the measured intensities as dots, the fit as a line."""
    if not isinstance(result, xr.Dataset) or "fitted" not in result:
        raise InputError("result must come from motorjam.fit")
    ax = style.axes(ax)
    for profile, colour, label in _profiles(result):
        ax.plot(profile.position, profile.intensity, ".", color=colour, markersize=3, label=label)
        ax.plot(profile.position, profile.fitted, **style.THEORY_LINE)
    if "profile" in result.dims:
        title = _estimates(result, ("binding_constant", "kappa_inf", "beta"))
    else:
        title = f"{_phase(result)}:  {_estimates(result, ('K', 'Omega_D', 'beta'))}"
    ax.set(xlabel="position (µm)", ylabel="intensity")
    ax.set_title(title, fontsize="medium")
    style.legend(ax, beside=True)
    return ax


def save_fit(result: xr.Dataset, path: Path) -> None:
    """The fit above its residuals."""
    with style.picture(path) as figure:
        figure.set_size_inches(0.8 * style.PAGE_WIDTH, 4)
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        fit(result, ax=above).set_xlabel("")
        for profile, colour, _ in _profiles(result):
            below.plot(profile.position, profile.residual, ".", color=colour, markersize=3)
        below.axhline(0, **style.THEORY_LINE)
        below.set(xlabel="position (µm)", ylabel="residual")


def _profiles(result: xr.Dataset) -> list[tuple[xr.Dataset, object, str | None]]:
    """Each profile with its colour and its entry in the legend."""
    if "profile" not in result.dims:
        return [(result, style.PHASE_COLOURS[result.phase.item()], None)]
    order = np.argsort(result.motors.values)[::-1]
    colours = mpl.colormaps["viridis"](np.linspace(0.15, 0.85, len(order)))
    profiles = [result.isel(profile=index) for index in order]
    labels = [f"{one.motors.item():g} nM, {_phase(one)}" for one in profiles]
    return list(zip(profiles, colours, labels, strict=True))


def _phase(profile: xr.Dataset) -> str:
    return profile.phase.item() + ("" if profile.phase_certain else "?")


def _estimates(result: xr.Dataset, names: tuple[str, ...]) -> str:
    parts = []
    for name in names:
        value, error = result[name].item(), result[f"{name}_err"].item()
        if np.isinf(error):
            text = "undetermined"
        elif error == 0:
            text = f"= {value:g} (fixed)"
        else:
            decimals = max(0, 1 - int(np.floor(np.log10(error))))
            unit = result[name].attrs.get("units", "").removeprefix("1")
            text = f"= {value:.{decimals}f} ± {error:.{decimals}f} {unit}".strip()
        parts.append(f"{style.symbol(name)} {text}")
    return ",  ".join(parts)
