"""Tables of numbers as programs and spreadsheets export them, in text or xlsx."""

import csv
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from motorjam.files.cells import (
    MAX_CELLS,
    Cell,
    Rows,
    is_blank,
    is_number,
    numeric_columns,
    require_few_cells,
    text_of,
    tidy,
)
from motorjam.files.text import decoded, read_bytes
from motorjam.files.workbooks import workbook_rows
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn

# Not the label #12, nor what a spreadsheet shows in place of a number: ####, #N/A or #DIV/0!.
_COMMENT = re.compile(r" *(?:%|//|#(?!#+\s*$| ?\d+(?:[,;\t]|$)|\d+ |N/?[A-Z]\b|\S*[!?]))")
_REMARK = re.compile(r"(?<=\d) +(?:#|//) .*")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    decimal: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


class Table(NamedTuple):
    """Columns of numbers, with NaN for blanks. `names` are empty where there is no header."""

    names: list[str]
    columns: Floats
    lines: list[int]
    has_spare_names: bool = False
    """The header has more words than there are columns, so each may stand above another's."""


def read_table(path: Path) -> tuple[Table, list[list[str]]]:
    """The one table in a file, without titles and empty rows, and then its columns of text."""
    rows, comments = read_rows(path)
    table, labels = table_in(path, rows, comments)
    for line in comments if len(table.names) == 1 else ():
        if table.lines[0] < line < table.lines[-1]:
            raise InputError(f"{path}, line {line}: a comment may stand for a pixel; delete it")
    return table, labels


def read_rows(path: Path) -> tuple[Rows, Rows]:
    """The rows, and apart from them the comments, which may be a header but are never numbers."""
    rows, comments = rows_as_written(path)
    return _with_whole_header(path, rows), comments


def rows_as_written(path: Path) -> tuple[Rows, Rows]:
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file; save it as xlsx or csv")
    if content.startswith(b"PK\x03\x04"):
        rows = workbook_rows(path, content)
        marked = [line for line, row in rows.items() if _COMMENT.match(str(row[0]))]
    else:
        rows, marked = _text_rows(path, decoded(path, content))
    comments = {line: rows.pop(line, [""]) for line in marked}
    return rows, comments


def table_in(path: Path, rows: Rows, comments: Rows) -> tuple[Table, list[list[str]]]:
    width = max(map(len, rows.values()), default=0)
    require_few_cells(path, width * (len(rows) + len(comments)))
    numeric = numeric_columns(rows)
    cut = _cut(rows, numeric)
    first = _first_data_line(cut)
    if first is None:
        raise InputError(f"{path} holds no rows of numbers")

    data = {line: row for line, row in cut.items() if line >= first}
    decimal = decimal_mark(path, data)
    values = [[number_in(path, line, cell, decimal) for cell in row] for line, row in data.items()]
    above = rows_above(first, rows, comments)
    headers = _cut(above, numeric)
    names = _names([list(map(str, row)) for row in headers.values()]) or [""] * len(numeric)
    is_longer = bool(headers) and any(above[max(headers)][len(rows[first]) :])
    table = Table(names, np.array(values).T, list(data), is_longer)
    textual = sorted(set(range(width)) - set(numeric))
    return table, [[str(rows[n][i]) if i < len(rows[n]) else "" for n in data] for i in textual]


def rows_above(first: int, rows: Rows, comments: Rows) -> Rows:
    """Those that may head the table. A comment below a row as wide as the table does not."""
    above = {line: row for line, row in rows.items() if line < first}
    end = min((n for n, row in above.items() if len(row) == len(rows[first]) > 1), default=first)
    return dict(sorted((above | {n: row for n, row in comments.items() if n < end}).items()))


def _cut(rows: Rows, columns: list[int]) -> Rows:
    """These columns, of the rows that have anything in them."""
    cut = {n: [row[i] if i < len(row) else "" for i in columns] for n, row in rows.items()}
    return {n: row for n, row in cut.items() if not all(map(is_blank, row))}


def _with_whole_header(path: Path, rows: Rows) -> Rows:
    """R writes no name above its row numbers, and pandas numbers the columns that have none."""
    if len(rows) < 3:
        return rows
    (line, header), *rest = rows.items()
    below = [row for _, row in rest]
    if all(len(row) == len(header) + 1 and str(row[0]).isdecimal() and row[-1] for row in below):
        numbers = [float(row[0]) for row in below]
        is_named = len(header) > 1 and not any(map(is_number, header))
        if is_named and np.all(np.diff([0, *numbers]) > 0):
            return {line: header} | {n: row[1:] for n, row in rest}
    indexed = header[0] == "" != below[0][0]
    counted = list(map(text_of, header[indexed:]))
    if len(header) == 1 or counted != list(map(str, range(len(counted)))):
        return rows
    # As numbers, the 0 would begin a column of positions, and the 1 be spelled as those below it.
    starts_anew = not re.match(r"[0.,]*[1-9]", text_of(below[0][0]))
    texts = [cell for row in below for cell in row if isinstance(cell, str) and cell]
    has_points = any(c.endswith(".0") for c in texts) or (texts and all("." in c for c in texts))
    if indexed or starts_anew or has_points:
        return dict(rest)
    warn(f"{path}, line {line} is read as numbers; if it is the header that pandas adds, delete it")
    return rows


def _text_rows(path: Path, text: str) -> tuple[Rows, list[int]]:
    """The rows, and the lines of those that are comments."""
    require_few_cells(path, text.count("\n"))
    text = _REMARK.sub("", text)
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip(" \x1a")}
    delimiter = _delimiter([line for line in lines.values() if not _COMMENT.match(line)])
    # Counted before any cell is built, which takes a hundred times as long.
    if delimiter == " ":
        require_few_cells(path, sum(1 for _ in islice(re.finditer(r"\S+", text), MAX_CELLS + 1)))
    else:
        require_few_cells(path, text.count(delimiter) + len(lines))
    rows: Rows = {}
    for number, line in lines.items():
        if delimiter == " ":
            # A unit in brackets belongs to the name before it.
            line = re.sub(
                r"\s+(?=[(\[])", "_", " ".join(re.sub(r"^[# ]*(?:% |//)?", "", line).split())
            )
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        # A lone empty cell is written in quotes, to tell it from an empty line.
        if any(row := [tidy(cell) for cell in cells]) or line.strip() == '""':
            rows[number] = row
    return rows, [number for number, line in lines.items() if _COMMENT.match(line)]


def _delimiter(lines: list[str]) -> str:
    """What separates the numbers. A comma comes last, because it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"|\{.*\}| ?± ?', "0", line[:2000]).strip() for line in lines[-200:]]
    for delimiter, pattern in ((";", ";"), (",", r",\s|\s,"), ("\t", "\t"), ("|", r"\|")):
        if 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample):
            return delimiter
    if lines and re.fullmatch(r"[^\d\s,]+(?:,[^\d\s,]+)+", lines[0]) and "," in sample[-1]:
        return ","  # as the header shows, whatever spaces the cells hold
    return " " if 2 * sum(map(_is_spaced, sample)) > len(sample) else ","


def _is_spaced(line: str) -> bool:
    """Whether spaces separate a line's cells, and are not those of a label, as in MT 1,0.5,900."""
    words = line.split()
    joined = any(word.count(",") > 1 and not _SPELLINGS["."].fullmatch(word) for word in words)
    return len(words) > 1 and not joined


def _first_data_line(rows: Rows) -> int | None:
    """The first line of nothing but numbers, or a damaged one between it and the header."""
    below_header, damaged = False, None
    for line, row in rows.items():
        if all(is_number(cell) or is_blank(cell) for cell in row):
            return damaged or line
        if not any(is_number(cell) or is_blank(cell) for cell in row):
            below_header, damaged = True, None
        elif below_header and any(map(is_number, row)):
            damaged = damaged or line
    return None


def _names(above: list[list[str]]) -> list[str]:
    """The columns' names: the last row above the numbers, or the last two if one holds units."""
    has_units = len(above) > 1 and above[-2][-1] and len(above[-1][0].strip("()[]")) <= 7
    return [
        " ".join(parts).strip() for parts in zip(*above[-2 if has_units else -1 :], strict=True)
    ]


def decimal_mark(path: Path, data: Rows) -> str:
    """The decimal mark, from a number that can be read in only one way, as 0,5 and unlike 1,234."""
    cells = [
        (line, column, cell)
        for line, row in data.items()
        for column, cell in enumerate(row)
        if isinstance(cell, str) and is_number(cell)
    ]
    for _, _, cell in cells:
        readings = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(readings) == 1:
            return readings[0]
    # Points are taken as decimal, unless a column holds both 987 and 1.023.
    hundreds = {column for _, column, cell in cells if re.fullmatch(r"[1-9]\d\d", cell)}
    for line, column, cell in cells:
        if _MAY_BE_THOUSANDS.fullmatch(cell) and ("," in cell or column in hundreds):
            raise InputError(
                f"{path}, line {line}: the mark in {cell!r} may be decimal or may group "
                "thousands, and no other number tells which; export without grouping, or with "
                "another number of decimals"
            )
    return "."


def number_in(path: Path, line: int, cell: Cell, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    if is_blank(cell):
        return np.nan
    if not is_number(cell):
        raise InputError(
            f"{path}, line {line}: {cell!r} is not a number; keep one table in the file, "
            "with no text in or below it"
        )
    if not _SPELLINGS[decimal].fullmatch(cell):
        raise InputError(
            f"{path}, line {line}: {cell!r} is not a number with the decimal mark {decimal!r}; "
            "use one decimal mark throughout, and another character between the columns"
        )
    number = float(re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", "."))
    if np.isinf(number):
        raise InputError(f"{path}, line {line}: {cell!r} is too large")
    return number
