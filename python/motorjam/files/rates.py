"""Files with a rate for each site, as for a gene: one a line, perhaps after a label."""

import re
from pathlib import Path

import numpy as np

from motorjam.files import rate_headings as headings
from motorjam.files.cells import SUMMARY, Rows, is_blank, is_number, numeric_columns, text_of
from motorjam.files.tables import Table, read_rows, rows_above, table_in
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn

_NO_NUMBER = re.compile(
    r"(?i)[-+]?(nan|inf\w*|\.?\d.*)|#?n/?a|null|none|-+|#\w+/?0?[!?]|\D+\d+[.,]\d+"
)
"""What stands in the place of a rate, and is no heading."""


def read_rates(path: Path) -> Floats:
    """The rates. A line that is passed over would shift every later site, so none is."""
    rows, comments = read_rows(path)
    table, labels = table_in(path, rows, comments)
    lines, places = table.lines, numeric_columns(rows)
    names, has_header = _names(rows, comments, lines, places[-1])
    chosen = _column_of_rates(path, table._replace(names=[names[place] for place in places]))
    rates, place = table.columns[chosen], places[chosen]
    labels = [column for column in labels if any(column)]
    is_bare = len(places) == 1 and not labels

    missing = [line for line, rate in zip(lines, rates, strict=True) if np.isnan(rate)]
    missing += _passed_over(rows, lines, place, labels)
    missing += _empty_lines(lines, comments) if is_bare else []
    if missing:
        raise _fault(path, min(missing), "the rate is missing; give one, or delete the line")
    first = [text_of(cell) for cell in rows[lines[0]]]
    if not headings.names_rates(names[place]):
        for cell in _in_place_of_rates(names, first, places):
            raise _fault(path, lines[0], f"the rate is missing; its cell holds {cell or 'nothing'}")
        if len(places) == 1 and _counts(rates) and rates[0] in (0, 1) and first[place + 1 :]:
            raise _fault(path, lines[0], "the site has a number, but no rate after it")
        headings.require_neutral(path, names[place], is_certain=has_header and not is_bare)
    if len(places) == 1 and not has_header:
        _require_site_first(path, lines[0], first[place], labels)
    for column in labels:
        for line, label in zip(lines, column, strict=True):
            if SUMMARY.fullmatch(label):
                raise _fault(path, line, f"{label!r} is no site; delete the line")
    for index in np.flatnonzero(rates < 0):
        raise _fault(path, lines[index], f"the rate {rates[index]:g} is negative")
    return rates


def _fault(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def _names(rows: Rows, comments: Rows, lines: list[int], last: int) -> tuple[list[str], bool]:
    """What each column is called, and whether by a header. A title names the `last` numbers."""
    width = max(len(rows[line]) for line in lines)
    *_, (line, row) = (0, []), *rows_above(lines[0], rows, comments).items()
    cells = [text_of(cell) for cell in row]
    if len(cells) == width:
        return cells, line in rows
    own = cells[last] if line in rows and len(cells) > width else ""
    names = [""] * max(width, last + 1)
    names[last] = own if headings.denies_rates(own) else " ".join(cells)
    return names, False


def _column_of_rates(path: Path, table: Table) -> int:
    """The others must count the sites or, beside one headed as rates, name another quantity."""
    names, columns, lines = table.names, table.columns, table.lines
    numbered = {i for i, column in enumerate(columns) if _counts(column)}
    explained = numbered | {i for i, name in enumerate(names) if headings.names_a_quantity(name)}
    every = set(range(len(names)))
    for index, name in enumerate(names):
        if headings.names_rates(name) and every - explained <= {index}:
            return index
    if len(every - numbered) <= 1:
        return max(every - numbered or every)
    steps = np.diff(columns[min(every - numbered)])
    raise _fault(
        path,
        lines[np.argmax(steps != 1) + 1] if steps.size else lines[0],
        "give one rate a line, with a decimal point, beside nothing but a label or the site's "
        "number, counting up by one",
    )


def _in_place_of_rates(names: list[str], row: list[str], numeric: list[int]) -> list[str]:
    """The cells of a row that are a spreadsheet's errors, or are headed as rates and hold none."""
    texts = [pair for i, pair in enumerate(zip(names, row, strict=False)) if i not in numeric]
    return [
        cell
        for name, cell in texts
        if re.fullmatch(r"#.*[!?]", cell)
        or (headings.names_rates(name) and (is_blank(cell) or _NO_NUMBER.fullmatch(cell)))
    ]


def _counts(values: Floats) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) == 1))


def _passed_over(rows: Rows, lines: list[int], place: int, labels: list[list[str]]) -> list[int]:
    """The lines that stand for a site, though the table has no row for them."""
    widths = set(map(len, labels[0])) if labels else set()
    found = []
    for line in rows.keys() - set(lines):
        first, rate = str(rows[line][0]), "".join(map(text_of, rows[line][place : place + 1]))
        is_label = not rate and len(first) in {0, *widths} and (first or len(rows[line]) == 1)
        is_last = all(is_number(cell) or cell == "" for cell in rows[line][place + 1 :])
        is_heading = re.match(r"0$|1/[^\W\d]", rate)  # that of pandas, or 1/s
        is_damaged = is_last and not is_heading and _NO_NUMBER.fullmatch(rate)
        if line > lines[0] or is_label or is_damaged:
            found.append(line)
    return found


def _empty_lines(lines: list[int], comments: Rows) -> list[int]:
    """Among bare rates an empty line may be an empty cell, unless all are spaced alike."""
    gaps = np.diff(lines - np.searchsorted(list(comments), lines))
    usual = gaps.min() if gaps.size > 1 else 1
    return [lines[i] + usual for i in np.flatnonzero(gaps > usual)]


def _require_site_first(path: Path, line: int, rate: str, labels: list[list[str]]) -> None:
    """Without a header, the first line may be one, or a title, that ends in a number."""
    label, *others = labels[0] if labels else [""]
    widths = set(map(len, others))
    if rate == "0" and widths != {len(label)}:
        raise _fault(
            path,
            line,
            "0 may be the heading that pandas adds, or a closed bond; delete the line, or put the "
            'heading "rate" above it',
        )
    if label.endswith((":", "=")) and others and others[0][-1:] != label[-1]:
        raise _fault(path, line, f"{label!r} is no site; delete the line, or begin it with #")
    if len(others) > 2 and len(widths) == 1 and len(label) not in widths:
        warn(f"{path}, line {line}: {label!r} is read as a site; if it is a title, begin it with #")
