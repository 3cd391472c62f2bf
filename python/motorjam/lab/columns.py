"""Which columns of a table make up each scan: positions, intensities and their spread."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from motorjam.lab import headers
from motorjam.lab.headers import SPREADS, Role
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn


class Column(NamedTuple):
    """Numbers, with NaN for blanks, and the line of the file that each is on."""

    name: str
    role: Role
    values: Floats
    lines: NDArray[np.intp]
    place: int

    def take(self, rows: NDArray[np.intp]) -> Self:
        return self._replace(values=self.values[rows], lines=self.lines[rows])

    @property
    def steps(self) -> Floats:
        """The change per row, across blanks too."""
        present = np.flatnonzero(~np.isnan(self.values))
        return np.diff(self.values[present]) / np.diff(present)

    @property
    def regularity(self) -> float:
        """The share of the steps that are the usual one, but for rounding."""
        steps = self.steps
        usual = np.median(steps) if len(steps) > 1 else 0
        return float(np.mean(np.abs(steps / usual - 1) < 0.3)) if usual else 0.0

    @property
    def is_even(self) -> bool:
        """Whether it runs one way in equal steps, but for rounding and missing rows."""
        return self.regularity > 0.8 and bool(np.all(self.steps > 0) or np.all(self.steps < 0))

    @property
    def is_constant(self) -> bool:
        return not self.steps.any()

    @property
    def counts_rows(self) -> bool:
        return bool(self.values[0] in (0, 1) and np.all(np.diff(self.values) == 1))


class ScanColumns(NamedTuple):
    """The columns of one scan. Without positions, its rows are pixels."""

    position: Column | None
    intensity: Column
    error: Floats | None


def scans_in(columns: list[Column]) -> Iterator[ScanColumns]:
    """The scans that lie side by side in `columns`."""
    columns = _with_roles(columns)
    axes = [index for index, column in enumerate(columns) if column.role is Role.POSITION]
    if len(axes) < 2:
        groups = [(columns[axes[0]] if axes else None, columns)]
    elif axes[-1] == len(columns) - 1 and axes[0] > 0:  # each follows its intensities
        groups = [(columns[b], columns[a + 1 : b]) for a, b in zip([-1, *axes], axes, strict=False)]
    else:
        ends = [*axes[1:], len(columns)]
        groups = [(columns[a], columns[a + 1 : b]) for a, b in zip(axes, ends, strict=True)]

    for position, group in groups:
        bright = [index for index, column in enumerate(group) if column.role is Role.INTENSITY]
        if not bright and len(axes) < 2:
            raise InputError(f"the intensities are missing: {_contents(columns)}")
        if not bright:
            raise InputError(
                "a column of positions has no intensities after it; delete the columns that are "
                "neither, and keep decimal commas apart from the delimiter"
            )
        _require_names(group)
        yield from _without_double_counting(
            [ScanColumns(position, group[index], _error(group, bright, index)) for index in bright]
        )


def warn_of_guess(columns: list[Column], scans: list[ScanColumns], *, is_doubtful: bool) -> None:
    """Say how the columns were read, unless a header told. A spread looks like a scan."""
    position, names = scans[0].position, [scan.intensity.name for scan in scans]
    # The words of a title may happen to stand above the columns.
    is_title = position and not any(headers.is_telling(column.name) for column in columns)
    if not (is_doubtful or is_title or all(map(headers.is_placeholder, names))):
        return
    read = {scan.position.place: "position" for scan in scans if scan.position}
    read |= {scan.intensity.place: "intensity" for scan in scans}
    listed = ",".join(read.get(column.place, "skip") for column in columns)
    warn(
        f"no header says what each column is, so they are read as {listed:.200}. Name them, or "
        'say what each is, as columns="position,mean,SEM" or --columns position,mean,SEM'
    )


def _require_names(group: list[Column]) -> None:
    """Prism, for one, puts a mean, its spread and its N under one title."""
    for before, column in pairwise(group):
        is_unnamed = not column.name and {before.role, column.role} == {Role.INTENSITY}
        if before.name and (
            is_unnamed or (column.name == before.name and column.role is Role.OTHER)
        ):
            raise InputError(
                f"a column after {before.name!r} has no name of its own; name it as the scan, SEM, "
                "SD or N that it is"
            )


def _without_double_counting(found: list[ScanColumns]) -> list[ScanColumns]:
    """A mean beside the scans that it averages is not another scan."""
    means = [scan for scan in found if headers.names_a_mean(scan.intensity.name)]
    members = [scan for scan in found if not headers.names_a_mean(scan.intensity.name)]
    if not means or len(members) < 2:
        return found
    rows = np.ma.masked_invalid([scan.intensity.values for scan in members])
    gap = np.ma.masked_invalid(means[0].intensity.values) - rows.mean(axis=0)
    if not np.abs(gap).mean() < np.abs(rows - rows.mean(axis=0)).mean():
        return found
    kept, dropped = (means[:1], "they are") if means[0].error is not None else (members, "it is")
    warn(f"{means[0].intensity.name!r} averages the scans beside it, so {dropped} left out")
    return kept


def _with_roles(columns: list[Column]) -> list[Column]:
    """Settle by their numbers the roles that the headers leave open."""
    trimmed = [_without_padding(column) for column in columns]
    even = [column.is_even for column in trimmed]
    is_axis = [
        (column.role is Role.POSITION or (column.role is Role.UNKNOWN and regular))
        and not headers.denies_length(column.name)
        for column, regular in zip(columns, even, strict=True)
    ]
    first = columns[0]
    numbered = first.counts_rows and first.role is not Role.POSITION
    if len(columns) > 2 and ((first.counts_rows and is_axis[1]) or (numbered and any(is_axis[1:]))):
        return _with_roles(columns[1:])
    if is_axis == [True, True]:  # a ramp is a profile too
        last = columns[1].role is Role.POSITION and columns[0].role is not Role.POSITION
        is_axis = [not last, last]
    if not any(is_axis):
        _require_only_intensities(columns)
    elif numbered and not any(is_axis[1:]) and len(columns) > 2:
        _require_only_intensities(columns[1:])  # rows are pixels only in a table of intensities

    # Beside proper positions, a column such as "Pos1" that only fluctuates is named after a place.
    if any(axis and regular for axis, regular in zip(is_axis, even, strict=True)):
        is_axis = [a and c.regularity > 0.6 for a, c in zip(is_axis, trimmed, strict=True)]
    for cut, axis, regular in zip(trimmed, is_axis, even, strict=True):
        if axis and not regular:
            raise _uneven(cut)
    others = iter(_off_axis([c for c, axis in zip(columns, is_axis, strict=True) if not axis]))
    return [
        cut._replace(role=Role.POSITION) if axis else next(others)
        for cut, axis in zip(trimmed, is_axis, strict=True)
    ]


def _off_axis(columns: list[Column]) -> list[Column]:
    """With their roles, given that none holds positions. No scan is lost in silence."""
    has_spread = any(column.role in SPREADS for column in columns)
    has_scan = any(c.role in (Role.UNKNOWN, Role.INTENSITY) and not c.is_constant for c in columns)

    def likeliest(column: Column) -> Role:
        if column.role is Role.COUNT and has_spread and not (column.values % 1 > 0).any():
            return Role.COUNT
        if column.role in (*SPREADS, Role.BOUND, Role.INTENSITY):
            return column.role
        if column.role is Role.UNKNOWN:
            return Role.OTHER if column.is_constant and has_scan else Role.INTENSITY
        if column.is_constant or column.is_even:
            return Role.OTHER
        return Role.UNKNOWN if column.role in (Role.OTHER, Role.RELATIVE) else Role.INTENSITY

    roles = [likeliest(column) for column in columns]
    if Role.INTENSITY not in roles:
        # Alone beside positions, a column such as "Frame 1" or "Max" can only be the intensities.
        roles = [Role.INTENSITY if r in (Role.UNKNOWN, Role.BOUND) else r for r in roles]
    if lost := [repr(c.name) for c, r in zip(columns, roles, strict=True) if r is Role.UNKNOWN]:
        warn(f"left out as no intensities, going by the header: {', '.join(lost[:6])}")
    return [column._replace(role=role) for column, role in zip(columns, roles, strict=True)]


def _without_padding(column: Column) -> Column:
    """As positions: those that fall back to 0 and stay there have ended."""
    used = np.flatnonzero(np.nan_to_num(column.values))
    values = column.values.copy()
    if len(used) > 1:
        end, step = used[-1] + 1, np.median(np.diff(values[used]))
        reaches_zero = abs(values[used[-1]] + step) < 0.3 * abs(step)
        values[end + int(reaches_zero) :] = np.nan
    return column._replace(values=values)


def _require_only_intensities(columns: list[Column]) -> None:
    """Of a table without positions, refuse one that was meant to have some."""
    for column in columns:
        runs = column.role is Role.UNKNOWN and column.is_even
        if column.role in (Role.POSITION, Role.RELATIVE, Role.OTHER) or runs:
            raise _not_a_distance(column)
    first = columns[0]
    if first.role is Role.UNKNOWN and first.regularity > 0.6 and len(columns) > 1:
        raise _uneven(first)


def _not_a_distance(column: Column) -> InputError:
    """The error for a column that stands where positions should, and says that it is none."""
    if column.role is Role.RELATIVE:
        return InputError(
            f"the column {column.name!r} holds normalised positions, not distances; multiply "
            'them by the scan\'s length, and name the unit in the header, as "Distance_(microns)"'
        )
    return InputError(
        f"the column {column.name!r} does not hold positions along a filament, and no other "
        "does; save distances and intensities, as ImageJ's Plot Profile does and Measure does not"
    )


def _uneven(column: Column) -> InputError:
    present, steps = np.flatnonzero(~np.isnan(column.values)), column.steps
    if len(steps) < 2:
        return InputError(f"a profile needs at least 3 positions, and there are {len(present)}")
    usual = np.median(steps)
    odd = np.flatnonzero(np.abs(steps - usual) >= 0.3 * abs(usual))
    row = present[odd[0] + 1] if len(odd) else present[0]
    return InputError(
        f"the positions must be evenly spaced, but line {column.lines[row]} has "
        f"{column.values[row]:g}. Put scans side by side, or tell them apart by a column named "
        "ID, and keep decimal commas apart from the delimiter"
    )


def _contents(columns: list[Column]) -> str:
    return ", ".join(f"{c.name or 'a column'!r} holds {c.role.value}" for c in columns[:6])


def _error(group: list[Column], bright: list[int], index: int) -> Floats | None:
    """The standard error of the intensities at `index`, from whichever spread goes with them."""

    def partner(role: Role) -> Column | None:
        found = [place for place, column in enumerate(group) if column.role is role]
        if len(found) == len(bright):
            return group[found[bright.index(index)]]
        if role is Role.COUNT and len(found) == 1:
            return group[found[0]]
        until = next((place for place in bright if place > index), len(group))
        return next((group[place] for place in found if index < place < until), None)

    name = group[index].name
    spread = next(filter(None, map(partner, SPREADS)), None)
    if spread is None:
        if partner(Role.BOUND) or sum(c.role is Role.BOUND for c in group) == 2 * len(bright):
            warn(f"the bounds beside {name!r} are not used; give its errors in a column named SEM")
        return None
    if (negative := spread.values < 0).any():
        raise InputError(f"line {spread.lines[negative.argmax()]}: {spread.name!r} is negative")
    if spread.role is not Role.INTERVAL and headers.is_rescaled(spread.name):
        raise InputError(f"{spread.name!r} is a multiple or a share; give the SEM or the SD itself")
    if spread.role is Role.SEM:
        return spread.values

    counted = partner(Role.COUNT)
    count = counted.values if counted else headers.count(f"{spread.name} {name}")
    if count is not None:
        count = np.where(count > 1, count, np.nan)  # one scan has no spread
    if spread.role is Role.INTERVAL:
        quantile = (1 + headers.confidence(spread.name)) / 2
        return spread.values / stdtrit(np.inf if count is None else count - 1, quantile)
    if count is None:
        warn(
            f"{spread.name!r} is not used, since it gives no error of the mean without the number "
            "of scans; add a column named N, or give a column named SEM"
        )
        return None
    return np.sqrt(spread.values ** (2 if spread.role is Role.SD else 1) / count)
