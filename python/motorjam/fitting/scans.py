"""The profiles that `fit` is given, in whatever form, as checked scans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pint
import xarray as xr
from numpy.typing import NDArray

from motorjam.files.tables import Table
from motorjam.fitting.microscope import Scan
from motorjam.lab import headers, units
from motorjam.lab.profiles import profile_in
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn

LEAST_PIXELS = 12
MAX_PIXELS = 10_000
MAX_PROFILES = 50

_FULL_SCALES = [2**bits - 1 for bits in (8, 10, 12, 14, 16)]
_FORMS = (
    "a profile must come from read_profile, or be an xarray.DataArray over a coordinate "
    "'position', or arrays (position, intensity) or (position, intensity, error), or intensities "
    "alone with pixel_size"
)

Columns = tuple[Floats, Floats, Floats | None]
"""Positions in µm, intensities, and their errors."""


def scans(given: Any, pixel_size: Any) -> list[Scan]:
    """The scans in one profile, or in a list of them."""
    pixel = None if pixel_size is None else units.micrometres("pixel_size", pixel_size)
    listed = [given]
    if isinstance(given, list | tuple) and not _is_one_profile(given, pixel):
        listed = list(given)
    found = [columns for profile in listed for columns in _columns(profile, pixel)]
    if not 1 <= len(found) <= MAX_PROFILES:
        raise InputError(f"there are {len(found)} profiles; fit takes from 1 to {MAX_PROFILES}")
    names = ["the profile"] if len(found) == 1 else [f"profile {n}" for n in range(len(found))]
    return [_scan(name, *columns) for name, columns in zip(names, found, strict=True)]


def _is_one_profile(given: list[Any] | tuple[Any, ...], pixel: float | None) -> bool:
    """Whether the items are a profile's numbers or its columns, and not profiles themselves."""
    if not given or isinstance(given[0], xr.DataArray):
        return bool(given) and given[0].name == "position"
    first = given[0]
    if isinstance(first, list | tuple):
        if not all(map(np.isscalar, first[:1])):
            return False
    elif np.isscalar(first) or hasattr(first, "columns"):
        return np.isscalar(first)
    values = _numbers(first)
    return values.ndim == 1 and (pixel is None or _is_axis(values))


def _is_axis(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.02)


def _numbers(values: Any) -> Floats:
    """`values` as floats, with NaN where they are masked."""
    values = getattr(values, "magnitude", values)
    try:
        array = np.ma.asarray(values)
    except ValueError:
        raise InputError(_FORMS) from None
    if array.dtype.kind not in "iuf" or array.ndim == 0:
        raise InputError(f"{_FORMS}; this {type(values).__name__} is no array of numbers")
    return np.ma.filled(array.astype(float), np.nan)


def _columns(profile: Any, pixel: float | None) -> Iterator[Columns]:
    if isinstance(profile, xr.DataArray):
        yield from _labelled(profile, pixel)
        return
    if hasattr(profile, "columns"):  # a pandas table is read as its file would be
        numeric = profile.select_dtypes("number")
        table = Table(list(map(str, numeric)), _numbers(numeric).T, list(range(len(profile))))
        texts = [profile[name].astype(str).tolist() for name in profile if name not in numeric]
        yield from _labelled(profile_in(table, texts, pixel), None)
        return
    if pixel is not None and np.ndim(next(iter(profile), 0) if np.iterable(profile) else 0) == 0:
        intensity = _numbers(profile)
        yield pixel * np.arange(len(intensity), dtype=np.float64), intensity, None
        return

    if not isinstance(profile, list | tuple):
        array = _numbers(profile)
        profile = list(array if len(array) <= 3 else array.T)
    if len(profile) not in (2, 3):
        raise InputError(_FORMS)
    position, intensity, *error = arrays = [_numbers(column) for column in profile]
    if {array.shape for array in arrays} != {(len(position),)}:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"a profile's arrays must be rows of one length, and are {shapes}")
    first = profile[0]
    unit = first.units if isinstance(first, pint.Quantity) else getattr(first, "units", None)
    yield _in_micrometres(position, unit, pixel), intensity, error[0] if error else None


def _labelled(profile: xr.DataArray, pixel: float | None) -> Iterator[Columns]:
    if "position" not in profile.indexes or profile.ndim > 2:
        raise InputError(f"{_FORMS}; this one lies over {', '.join(map(str, profile.dims))}")
    position = _in_micrometres(
        _numbers(profile.position), profile.position.attrs.get("units"), pixel
    )
    profile = profile.transpose(..., "position")
    rows = np.atleast_2d(_numbers(profile))
    errors = np.full_like(rows, np.nan)
    if "error" in profile.coords:
        errors[:] = _numbers(profile.error.broadcast_like(profile))
    for intensity, error in zip(rows, errors, strict=True):
        yield position, intensity, None if np.isnan(error).all() else error


def _in_micrometres(position: Floats, unit: Any, pixel: float | None) -> Floats:
    """Positions without a unit are in µm, or in pixels if they count those and a size is given."""
    steps = np.abs(np.diff(position[np.isfinite(position)]))
    unit = str(unit or ("pixel" if pixel and 1 in steps else "µm"))
    known = headers.length_unit(unit) if unit.isalpha() else None
    if known == "pixel":
        if pixel is None:
            raise InputError('the positions are in pixels; give pixel_size, as "65 nm"')
        return position * pixel
    scale = units.micrometres("the unit of position", f"1 {known or unit}")
    if pixel and steps.size and not np.any(np.abs(steps * scale / pixel - 1) < 0.02):
        raise InputError(
            f"the positions have a step of {np.median(steps) * scale:g} µm, but pixel_size is "
            f"{pixel:g} µm; leave pixel_size out, or give the positions in pixels"
        )
    return position * scale


def _scan(name: str, position: Floats, intensity: Floats, error: Floats | None) -> Scan:
    kept = ~np.isnan(intensity)
    if error is not None:
        checks.require_range("error", np.nan_to_num(error[kept], posinf=np.inf))
        if unknown := np.count_nonzero(kept & ~(error > 0)):
            warn(f"pixels whose error is 0 or missing are left out: {unknown} of {name}")
        kept &= error > 0
    if not LEAST_PIXELS <= kept.sum() <= MAX_PIXELS:
        raise InputError(
            f"{name} has {kept.sum()} points; a fit takes {LEAST_PIXELS} to {MAX_PIXELS:,}"
        )
    order = np.flatnonzero(kept)[np.argsort(position[kept])]
    position, intensity = position[order], intensity[order]
    checks.require_range("the size of a position", np.abs(position))
    checks.require_range("the size of an intensity", np.abs(intensity))
    if np.ptp(intensity) <= max(1e-9 * np.abs(intensity).max(), 1e-30):
        raise InputError(f"{name} has the same intensity everywhere: there is nothing to fit")

    steps = np.diff(position)
    checks.require(steps > 0, f"occurs twice in {name}", position=position[1:])
    index = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
    pixel, origin = np.polyfit(index, position, 1)
    on_grid = (np.abs(origin + pixel * index - position) < 0.3 * pixel) & (index < MAX_PIXELS)
    checks.require(on_grid, "positions must be evenly spaced pixels", position=position)
    grid = index.astype(np.intp), float(origin), float(pixel)
    error = None if error is None else error[order]
    return Scan(intensity, *grid, error, _saturated(name, intensity))


def _saturated(name: str, intensity: Floats) -> NDArray[np.bool_]:
    """The pixels at a camera's full scale, or at a top value that is too common for chance."""
    levels, counts = np.unique(intensity, return_counts=True)
    top = intensity == levels[-1]
    if levels[-1] not in _FULL_SCALES and counts[-1] <= 2 * counts[-4:-1].max():
        return np.zeros_like(top)
    cause = f"{name} is saturated: {counts[-1]} of its {len(top)} pixels read {levels[-1]:g}"
    if len(top) - counts[-1] < LEAST_PIXELS:
        raise InputError(f"{cause}, which leaves too few to fit; take a shorter exposure")
    warn(f"{cause}. They count only as lower bounds, so less can be told")
    return top
