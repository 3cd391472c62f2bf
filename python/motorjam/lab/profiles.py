"""Intensity profiles from a file: its scans, on positions in µm."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from motorjam.files.cells import MAX_CELLS
from motorjam.files.tables import Table, read_table
from motorjam.lab import headers, units
from motorjam.lab.columns import Column, ScanColumns, scans_in, warn_of_guess
from motorjam.lab.headers import Role
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn

POSITION = {"long_name": "position along the scan", "units": "µm"}
ERROR = {"long_name": "standard error of the measured intensity"}

MAX_SCANS = 5000
_LARGEST_PIXEL = 5.0
"""In µm. Beyond it, a calibration is that of a printed page and not of a microscope."""


def read_profile(
    path: str | os.PathLike[str],
    *,
    pixel_size: Any = None,
    columns: str | Sequence[str] | None = None,
) -> xr.DataArray:
    """Read line scans from a text or xlsx table, such as ImageJ's Plot Profile saves.

    Args:
        path: A column of positions and one or more of intensities, each perhaps with its SEM, or
            its SD and N. Several such groups may lie side by side, or one below the other with
            an ID. Delimiter, decimal mark, encoding and header are found from the file.
        pixel_size: A length such as "65 nm". It is needed if positions are in pixels or absent.
        columns: What each column of numbers is, in place of the file's header, as
            "position (nm), mean, SD, N" or a list. "skip" leaves one out.

    Returns:
        The intensity over `position`, in µm. Several scans lie along `scan`, padded with NaN.
        If the file gives a spread, the coordinate `error` is the standard error of the mean.
    """
    file = checks.path("path", path)
    pixel = None if pixel_size is None else units.micrometres("pixel_size", pixel_size)
    names = None if columns is None else headers.stated(columns)
    table, labels = read_table(file)
    try:
        profile = profile_in(table if names is None else _renamed(table, names), labels, pixel)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return profile.rename("intensity").assign_attrs(source=str(file))


def _renamed(table: Table, names: list[str]) -> Table:
    if len(names) != len(table.names):
        count = len(table.names)
        raise InputError(f"it has {count} columns of numbers, but columns names {len(names)}")
    kept = [index for index, name in enumerate(names) if name.lower() != "skip"]
    return Table([names[index] for index in kept], table.columns[kept], table.lines)


def profile_in(table: Table, labels: list[list[str]], pixel: float | None) -> xr.DataArray:
    """The scans of a table with these columns of text. `pixel` is in µm."""
    return _assemble(list(_named_scans(table, labels)), pixel)


def _named_scans(table: Table, labels: list[list[str]]) -> Iterator[tuple[str, ScanColumns]]:
    """Each scan with what the file calls it: by its header, its ID, or both."""
    if len(table.lines) < 3:
        count = len(table.lines)
        raise InputError(f"a profile needs at least 3 rows of numbers, and there are {count}")
    if joined := next((text[0] for text in labels if re.search(r"\d ?± ?\d", text[0])), None):
        raise InputError(f"{joined!r} is two numbers; give the mean and its SEM a column each")
    _require_few(len(table.names) // 4)
    lines = np.array(table.lines)
    numbers = [
        Column(name, headers.role(name), table.columns[place], lines, place)
        for place, name in enumerate(table.names)
    ]
    blocks = _blocks(numbers, labels)
    _require_few(len(blocks) * len(numbers) // 4)
    for index, (label, block) in enumerate(blocks.items()):
        scans = list(scans_in(block))
        if index == 0 and (len(block) > 2 or len(scans) > 1):
            warn_of_guess(numbers, scans, is_doubtful=table.has_spare_names and len(scans) > 1)
        for scan in scans:
            name = "" if label and len(scans) == 1 else scan.intensity.name
            yield f"{label} {name}".strip(), scan


def _blocks(numbers: list[Column], labels: list[list[str]]) -> dict[str, list[Column]]:
    """The table cut up by its IDs, if scans lie one below the other, or else whole."""
    ids = [column for column in numbers if column.role is Role.LABEL and _repeats(column)]
    rest = [column for column in numbers if not any(column is other for other in ids)]
    texts = [["" if np.isnan(n) else f"{n:.15g}" for n in column.values] for column in ids]
    keys = [_filled(text) for text in (*labels, *texts)]
    keys = [key for key in keys if 1 < len(set(key)) <= len(key) / 3]
    if not rest or not keys or any(c.role is Role.POSITION and c.is_even for c in rest):
        return {"": rest or numbers}
    if len(rest) > 2 and rest[0].counts_rows:
        rest = rest[1:]
    rows = defaultdict(list)
    for row, key in enumerate(zip(*keys, strict=True)):
        rows[" ".join(key).strip()].append(row)
    _require_few(len(rows))
    return {key: [column.take(np.array(own)) for column in rest] for key, own in rows.items()}


def _repeats(column: Column) -> bool:
    """Whether it can hold IDs. A column named "MT" may as well hold intensities."""
    return len(np.unique(column.values)) <= len(column.values) / 3


def _filled(labels: list[str]) -> list[str]:
    """An ID that is written only once holds for the blanks below it."""
    above = ""
    return [above := label or above for label in labels]


def _require_few(scans: int) -> None:
    if scans > MAX_SCANS:
        raise InputError(f"it holds more than the limit of {MAX_SCANS:,} scans; split the file")


def _assemble(named: list[tuple[str, ScanColumns]], pixel: float | None) -> xr.DataArray:
    """All scans on the union of their positions."""
    _require_few(len(named))
    names, scans = zip(*named, strict=True)
    places = [_positions(scan, pixel, alone=len(scans) == 1) for scan in scans]
    values = [_without_padding(scan, alone=len(scans) == 1) for scan in scans]
    measured = [~np.isnan(row) for row in values]
    position = np.unique(np.concatenate([x[m] for x, m in zip(places, measured, strict=True)]))
    if len(scans) * len(position) > 10 * MAX_CELLS:
        raise InputError("it holds too many scans with positions of their own; split the file")

    intensity, error = np.full((2, len(scans), len(position)), np.nan)
    for row, (scan, place, kept) in enumerate(zip(scans, places, measured, strict=True)):
        if (orphans := kept & np.isnan(place)).any():
            line = scan.intensity.lines[orphans.argmax()]
            raise InputError(f"line {line} has an intensity but no position")
        slots = np.searchsorted(position, place[kept])
        intensity[row, slots] = values[row][kept]
        if scan.error is not None:
            error[row, slots] = scan.error[kept]

    uses, dims = Counter(names), ("scan", "position")
    unique = [name if name and uses[name] == 1 else str(row) for row, name in enumerate(names)]
    coords: dict[str, Any] = {"scan": unique, "position": ("position", position, POSITION)}
    if any(scan.error is not None for scan in scans):
        coords["error"] = (dims, error, ERROR)
    profile = xr.DataArray(intensity, coords, dims)
    return profile if len(scans) > 1 else profile.isel(scan=0).drop_vars("scan")


def _without_padding(scan: ScanColumns, *, alone: bool) -> Floats:
    """The intensities, with NaN for the zeros that fill a short scan up to the table's length."""
    values = scan.intensity.values.copy()
    if scan.position:
        values[(values == 0) & np.isnan(scan.position.values)] = np.nan
    lit = np.flatnonzero(np.nan_to_num(values))
    inside = slice(lit[0], lit[-1] + 1) if lit.size else slice(0)
    at_ends = values == 0
    at_ends[inside] = False
    if at_ends.sum() > (alone and scan.position is not None):  # or it may be a heading
        # Zeros may be dark pixels if there are others, as after a background was subtracted.
        dark = np.any(values[inside] <= 0) or not lit.size
        outcome = "are kept; delete them if they are padding" if dark else "are left out as padding"
        warn(
            f"the zeros at the ends of {scan.intensity.name or 'a scan'!r}, from line "
            f"{scan.intensity.lines[at_ends.argmax()]}, {outcome}"
        )
        values[at_ends] = 0 if dark else np.nan
    return values


def _positions(scan: ScanColumns, pixel: float | None, *, alone: bool) -> Floats:
    """In µm, from the unit in the header or else from the step."""
    if scan.position is None:
        if pixel is None:
            raise InputError('no column holds positions; give pixel_size, as "65 nm"')
        # In a lone column, an empty line is a blank intensity, and keeps its place.
        lines = scan.intensity.lines
        return pixel * np.array(lines - lines[0] if alone else range(len(lines)), np.float64)
    name, column = scan.position.name, scan.position.values
    step, unit = float(abs(np.median(scan.position.steps))), headers.length_unit(name)
    if unit is None and 0.005 < step < 0.9 and abs(step / (pixel or step) - 1) <= 0.02:
        if np.nanmin(column) == 0 and np.nanmax(column) == 1:
            warn(f"{name!r} runs from 0 to 1 and is read as µm; if it is normalised, rescale it")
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
