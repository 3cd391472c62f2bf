"""Intensity profiles: which columns of a table are positions, and in what unit."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from motorjam.lab import units
from motorjam.lab.tables import MAX_CELLS, Table, read_table
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

POSITION = {"long_name": "position along the scan", "units": "µm"}

# "Î¼m" and "Âµm" are µm saved as UTF-8 and read back in a Windows code page; "?m" has lost its µ.
_UNITS = {
    "µm": r"(?:[uμ?\ufffd]|âμ|î1⁄4)m|microns?|micromet(?:er|re)s?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "inch": r"inch(?:es)?",
    "pixel": r"px|pix|pixels?",
}
_LARGEST_PIXEL = 5.0
"""In µm. Beyond it, a calibration is that of a printed page and not of a microscope."""


def read_profile(path: str | os.PathLike[str], *, pixel_size: Any = None) -> xr.DataArray:
    """Read line scans from a text or xlsx table, such as ImageJ's Plot Profile saves.

    Args:
        path: A column of positions and one or more of intensities, or several such groups side
            by side. Delimiter, decimal mark, encoding and header are found from the file.
        pixel_size: A length such as "65 nm". It is needed if positions are in pixels or absent.

    Returns:
        The intensity over `position`, in µm. Several scans lie along `scan`, padded with NaN.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {path!r}")
    file = Path(path).expanduser()
    pixel = None if pixel_size is None else units.micrometres("pixel_size", pixel_size)
    table = read_table(file)
    try:
        scans = _scans(table, pixel)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

    if len(scans) == 1:
        profile = scans[0].drop_vars("scan")
    else:
        profile = xr.concat(scans, dim="scan", join="outer")
    profile.position.attrs = POSITION
    return profile.rename("intensity").assign_attrs(source=str(file))


def _scans(table: Table, pixel: float | None) -> list[xr.DataArray]:
    names, columns, lines = table
    if len(lines) < 3:
        raise InputError(f"a profile needs at least 3 rows of numbers, and there are {len(lines)}")
    if len(columns) == 1:
        if _is_even(columns[0]):
            raise InputError("its only column holds positions; the intensities are missing")
        if pixel is None:
            raise InputError('its only column has no positions; give pixel_size, as "65 nm"')
        # Counting lines keeps the place of a blank intensity.
        names, columns = ["pixel", *names], np.array([np.subtract(lines, lines[0]), columns[0]])
    elif len(columns) > 2 and _is_row_number(columns[0]) and _is_even(columns[1]):
        names, columns = names[1:], columns[1:]
    is_axis = [_is_even(column) for column in columns]
    if is_axis == [False, True]:
        names, columns, is_axis = names[::-1], columns[::-1], is_axis[::-1]
    if not is_axis[0]:
        raise InputError(_uneven(columns[0], lines))
    if is_axis == [True, True]:
        is_axis[1] = False  # a ramp is a profile too
    if is_axis[-1] or any(np.logical_and(is_axis[1:], is_axis[:-1])):
        raise InputError(
            "a column of positions has no intensities after it; delete the columns that are "
            "neither, and keep decimal commas apart from the delimiter"
        )
    if len(columns) * len(lines) * sum(is_axis) > 10 * MAX_CELLS:
        raise InputError("it holds too many scans with positions of their own; split the file")

    scans: list[xr.DataArray] = []
    for number, (name, column) in enumerate(zip(names, columns, strict=True)):
        if is_axis[number]:
            position = _micrometres(name, column, pixel)
            continue
        measured = ~np.isnan(column)
        if (orphans := measured & np.isnan(position)).any():
            raise InputError(f"line {lines[orphans.argmax()]} has an intensity but no position")
        label = name if name and names.count(name) == 1 else str(len(scans))
        coords = {"position": position[measured], "scan": label}
        scans.append(xr.DataArray(column[measured], coords, dims="position").sortby("position"))
    return scans


def _steps(column: Floats) -> Floats:
    """The change per row, across blanks too."""
    present = np.flatnonzero(~np.isnan(column))
    return np.diff(column[present]) / np.diff(present)


def _is_even(column: Floats) -> bool:
    """Whether a column runs one way in equal steps, but for rounding and missing rows."""
    steps = _steps(column)
    if len(steps) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.3) > 0.8)


def _is_row_number(column: Floats) -> bool:
    return bool(column[0] in (0, 1) and np.all(np.diff(column) == 1))


def _uneven(column: Floats, lines: list[int]) -> str:
    """Why the first column cannot be positions."""
    present = np.flatnonzero(~np.isnan(column))
    steps = _steps(column)
    usual = np.median(steps) if len(steps) else 0
    odd = np.flatnonzero(np.abs(steps - usual) >= 0.3 * abs(usual))
    row = present[odd[0] + 1] if len(odd) else present[0]
    return (
        f"the first column must hold evenly spaced positions, but line {lines[row]} has "
        f"{column[row]:g}. Put scans side by side, not one below the other, and keep decimal "
        "commas apart from the delimiter"
    )


def _micrometres(name: str, column: Floats, pixel: float | None) -> Floats:
    """A column of positions in µm, from the unit in its name or else from its step."""
    step = float(abs(np.median(_steps(column))))
    if re.search(r"(?i)(?<![a-z])(time|frame|slice)s?(?![a-z])", name):
        raise InputError(f"the column {name!r} does not hold positions along a filament")
    unit = _unit(name)
    if unit is None and pixel is None and 0.005 < step < 0.9:
        return column  # in no other unit does a microscope's pixel have such a size
    if unit == "pixel" or (unit is None and step > 0.9):
        if pixel is None:
            cause = "are in pixels" if unit else f"have no unit, and a step of {step:g}"
            remedy = "" if unit else ', or name the unit in the header, as "Distance_(nm)"'
            raise InputError(f'the positions {cause}; give pixel_size, as "65 nm"{remedy}')
        if unit or step == 1:
            return column * pixel
    if unit is None:
        raise InputError(
            f"the positions have no unit, and a step of {step:g} is not one pixel; name the unit "
            'in the header, as "Distance_(microns)" or "Distance_(pixels)"'
        )
    scale = units.micrometres("unit", f"1 {unit}")
    if step * scale > _LARGEST_PIXEL:
        raise InputError(
            f"{name!r} makes a pixel {step * scale:g} µm wide, so the image was not calibrated; "
            "set its scale, or remove it and give pixel_size"
        )
    if pixel is not None and abs(step * scale / pixel - 1) > 0.02:
        raise InputError(
            f"{name!r} has a step of {step * scale:g} µm, but pixel_size is {pixel:g} µm; "
            "leave pixel_size out, or export the positions in pixels"
        )
    return column * scale


def _unit(name: str) -> str | None:
    for word in reversed(re.split(r"[\s_()\[\]/,:#]+", name.lower())):
        for unit, spellings in _UNITS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None
