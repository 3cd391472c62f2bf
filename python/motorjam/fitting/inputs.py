"""What `fit` is given, checked and put into plain numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from motorjam.fitting.microscope import Scan
from motorjam.fitting.problem import LINEAR, POOL
from motorjam.lab import units
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_SITES

FIXABLE = {
    "K": None,
    "Omega_D": None,
    "run_length": "µm",
    "beta": None,
    "gain": None,
    "background": None,
    "minus_end": "µm",
    "plus_end": "µm",
    "binding_constant": "1/nM",
    "kappa_inf": None,
}
"""The parameters that may be fixed, with the unit of those that need one."""

LEAST_PIXELS = 20
LEAST_SITES = 50
MAX_PIXELS = 10_000
MAX_PROFILES = 50
MAX_BLURS_PER_SCAN = 2000


def scans(profiles: Any) -> list[Scan]:
    """The scans in one array from `read_profile`, or in a list of them."""
    listed = profiles if isinstance(profiles, list | tuple) else [profiles]
    found = []
    for profile in listed:
        if not isinstance(profile, xr.DataArray) or "position" not in profile.indexes:
            raise InputError(
                "a profile must come from read_profile, or be an xarray.DataArray over a "
                f"coordinate 'position' in µm; this is a {type(profile).__name__} without one"
            )
        if profile.ndim > 2 or {profile.dtype.kind, profile.position.dtype.kind} - set("iuf"):
            raise InputError("a profile must hold numbers, over position and one more axis at most")
        ordered = profile.sortby("position").transpose(..., "position").astype(float)
        found += [(ordered.position.values, row) for row in np.atleast_2d(ordered.values)]
    if not 1 <= len(found) <= MAX_PROFILES:
        raise InputError(f"there are {len(found)} profiles; fit takes from 1 to {MAX_PROFILES}")
    return [_scan(position, intensity) for position, intensity in found]


def _scan(position: Floats, intensity: Floats) -> Scan:
    measured = ~np.isnan(intensity)
    position, intensity = position[measured].astype(float), intensity[measured]
    if not LEAST_PIXELS <= len(position) <= MAX_PIXELS:
        raise InputError(
            f"a profile has {len(position)} points; a fit takes {LEAST_PIXELS} to {MAX_PIXELS:,}"
        )
    checks.require_range("the size of a position", np.abs(position))
    checks.require_range("the size of an intensity", np.abs(intensity))
    if np.ptp(intensity) <= max(1e-9 * np.abs(intensity).max(), 1e-30):
        raise InputError("a profile has the same intensity everywhere: there is nothing to fit")

    steps = np.diff(position)
    checks.require(steps > 0, "occurs twice in a profile", position=position[1:])
    index = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
    pixel, origin = np.polyfit(index, position, 1)
    on_grid = (np.abs(origin + pixel * index - position) < 0.3 * pixel) & (index < MAX_PIXELS)
    checks.require(on_grid, "positions must be evenly spaced pixels", position=position)
    return Scan(intensity, index.astype(np.intp), float(origin), float(pixel))


def blur(value: Any, scans: Sequence[Scan]) -> float:
    """The σ of the blur in µm, or the least that the pixels can tell from no blur."""
    if value is None:
        raise InputError('blur is missing: give the σ of the point-spread function, as "0.1 um"')
    sigma = checks.number("blur", units.in_unit("blur", value, "µm"))
    sigma = max(sigma, min(scan.pixel for scan in scans) / 8)
    for scan in scans:
        if not 10 <= scan.span / sigma <= MAX_BLURS_PER_SCAN:
            raise InputError(
                f"a profile is {scan.span:g} µm long and the blur is {sigma:g} µm; a fit needs "
                f"from 10 to {MAX_BLURS_PER_SCAN} times the blur. Check the units of both"
            )
    return sigma


def site_length(value: Any, scans: Sequence[Scan]) -> float:
    """The site length in µm."""
    step, span = units.micrometres("site_length", value), min(scan.span for scan in scans)
    if not LEAST_SITES <= span / step <= MAX_SITES:
        raise InputError(
            f"site_length = '{value}' makes {span / step:.3g} sites of a profile {span:g} µm long; "
            f"a fit needs from {LEAST_SITES} to {MAX_SITES:,}"
        )
    return step


def concentrations(motors: Any, count: int) -> Floats | None:
    """A titration's motor concentrations in nM, or None for a single profile."""
    if motors is None:
        if count > 1:
            raise InputError(
                f"there are {count} profiles: give motors, the concentration of each, to fit them "
                "as a titration, or fit one of them, with profiles.isel(scan=0) or --scan NAME"
            )
        return None
    if not isinstance(motors, list | tuple) and np.ndim(getattr(motors, "magnitude", motors)) != 1:
        raise InputError(f'motors = {motors!r}: must be a list, as ["0.5 nM", "1 nM", "2 nM"]')
    if len(motors) != count:
        raise InputError(f"motors has {len(motors)} concentrations, but there are {count} profiles")
    nanomolar = np.array([units.in_unit("motors", value, "nM") for value in motors])
    checks.require_range("motors", nanomolar, positive=True)
    if len(set(nanomolar)) < 3:
        raise InputError("a titration needs at least 3 different values of motors")
    return nanomolar


def fixed(given: Any, *, titration: bool) -> dict[str, float]:
    """The fixed parameters, in µm and nM."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"fixed = {given!r}: must be a dict, as {{'Omega_D': 0.35}}")
    excluded = ("K", "minus_end", "plus_end") if titration else POOL
    allowed = [name for name in FIXABLE if name not in excluded]
    values = {}
    for name, value in (given or {}).items():
        if name not in allowed:
            kind = "a titration" if titration else "a single profile"
            raise checks.unknown(f"fixed parameter for {kind}", name, allowed)
        unit = FIXABLE[name]
        values[name] = units.in_unit(name, value, unit) if unit else checks.real(name, value)
        size = abs(values[name]) if name in LINEAR else values[name]
        checks.require_range(name, size, positive=name not in (*LINEAR, "beta", "kappa_inf"))
    if "Omega_D" in values and "run_length" in values:
        raise InputError("Omega_D and run_length say the same thing: fix one of them")
    if "minus_end" in values and values["minus_end"] == values.get("plus_end"):
        raise InputError("minus_end and plus_end must differ")
    return values
