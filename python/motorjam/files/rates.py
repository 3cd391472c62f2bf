"""Files with a rate for each site, as for a gene: one a line, perhaps after a label."""

import re
from pathlib import Path

import numpy as np

from motorjam.files.tables import Cell, Rows, read_rows, table_in
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn

_NO_NUMBER = re.compile(
    r"(?i)[-+]?(nan|inf\w*|\.?\d.*)|#?n/?a|null|none|-+|#\w+/?0?[!?]|\D+\d+[.,]\d+"
)
"""What stands in the place of a rate, and is no heading."""

_SUMMARY = re.compile(r"(?i)\W*(grand |sub)?(total|sum|mean|average|median)\W*")


def read_rates(path: Path) -> Floats:
    """The rates. A line that is passed over would shift every later site, so none is."""
    rows = read_rows(path)
    (_, columns, lines), labels = table_in(path, rows)
    *numbers, rates = columns
    if len(numbers) > 1 or (numbers and (len(rates) < 2 or np.any(np.diff(numbers[0]) != 1))):
        line = lines[np.argmax(np.diff(numbers[0]) != 1) + 1] if len(rates) > 1 else lines[0]
        raise InputError(
            f"{path}, line {line}: give one rate a line, with a decimal point, after nothing but a "
            "label or the site's number, counting up by one"
        )
    missing = [line for line, rate in zip(lines, rates, strict=True) if np.isnan(rate)]
    missing += _passed_over(rows, lines, labels, is_bare=not (numbers or labels))
    if missing:
        raise InputError(
            f"{path}, line {min(missing)}: the rate is missing; give one, or delete the line"
        )
    if not numbers and _is_numbering(rates, rows[lines[0]]):
        raise InputError(f"{path}, line {lines[0]}: the site has a number, but no rate after it")
    if rows.get(1) == ["0"] and all("." in str(rows[line][0]) for line in lines[1:]):
        warn(f"{path}, line 1: 0 is read as a closed bond; if it is a heading, delete the line")
    for column in labels:
        for line, label in zip(lines, column, strict=True):
            if _SUMMARY.fullmatch(label):
                raise InputError(f"{path}, line {line}: {label!r} is no site; delete the line")
    if (rates < 0).any():
        first = int(np.argmax(rates < 0))
        raise InputError(f"{path}, line {lines[first]}: the rate {rates[first]:g} is negative")
    return rates


def _is_numbering(values: Floats, row: list[Cell]) -> bool:
    """Whether a column counts up from 0 or 1, and has something other than numbers after it."""
    counts = len(values) > 1 and bool(np.all(np.diff(values) == 1))
    return counts and len(row) > 1 and row[0] in ("0", "1", 0.0, 1.0)


def _passed_over(rows: Rows, lines: list[int], labels: list[list[str]], is_bare: bool) -> list[int]:
    """The lines that stand for a site, though the table has no row for them."""
    place = max(i for i, cell in enumerate(rows[lines[0]]) if re.match(r"[-+.,]*\d", str(cell)))
    widths = set(map(len, labels[0])) if labels else set()
    found = []
    for line in rows.keys() - set(lines):
        first, rate = str(rows[line][0]), "".join(map(str, rows[line][place : place + 1]))
        is_label = not rate and len(first) in {0, *widths} and (first or len(rows[line]) == 1)
        if (
            line > lines[0]
            or is_label
            or (_NO_NUMBER.fullmatch(rate) and len(rows[line]) <= place + 1)
        ):
            found.append(line)
    # Among bare rates an empty line may be an empty cell, unless all are spaced alike.
    gaps = np.diff(lines)
    if is_bare and gaps.size:
        usual = gaps.min() if gaps.size > 1 else 1
        found += [lines[i] + usual for i in np.flatnonzero(gaps > usual)]
    return found
