"""Tables of numbers as programs and spreadsheets export them, in text or xlsx."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from motorjam.files.text import read_bytes, read_text
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

MAX_CELLS = 2_000_000
_MAX_WORKBOOK_BYTES = 100 * MAX_CELLS

# A cell is text as it stood in the file, or a number that a workbook held as a number.
Cell = str | float
Rows = dict[int, list[Cell]]
"""The rows that are not empty, by their line number."""

_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")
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


def read_table(path: Path) -> tuple[Table, list[list[str]]]:
    """The one table in a file, without titles and empty rows, and then its columns of text."""
    return table_in(path, read_rows(path))


def read_rows(path: Path) -> Rows:
    start = read_bytes(path)[:4]
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or encrypted Excel file; save it as xlsx or csv")
    return _workbook_rows(path) if start == b"PK\x03\x04" else _with_whole_header(_text_rows(path))


def table_in(path: Path, rows: Rows) -> tuple[Table, list[list[str]]]:
    width = max(map(len, rows.values()), default=0)
    if width * len(rows) > MAX_CELLS:
        raise _too_large(path)
    numeric = _numeric_columns(rows)
    cut = {n: [row[i] if i < len(row) else "" for i in numeric] for n, row in rows.items()}
    cut = {n: row for n, row in cut.items() if not all(map(_is_blank, row))}
    first = _first_data_line(cut)
    if first is None:
        raise InputError(f"{path} holds no rows of numbers")

    data = {line: row for line, row in cut.items() if line >= first}
    decimal = _decimal_mark(path, data)
    values = [[_number(path, line, cell, decimal) for cell in row] for line, row in data.items()]
    above = [list(map(str, row)) for line, row in cut.items() if line < first]
    table = Table(_names(above) or [""] * len(numeric), np.array(values).T, list(data))
    textual = sorted(set(range(width)) - set(numeric))
    return table, [[str(rows[n][i]) if i < len(rows[n]) else "" for n in data] for i in textual]


def _with_whole_header(rows: Rows) -> Rows:
    """R writes no name above its row numbers, and pandas numbers the columns that have none."""
    if len(rows) < 3:
        return rows
    (line, header), *rest = rows.items()
    below = [row for _, row in rest]
    if all(len(row) == len(header) + 1 and str(row[0]).isdecimal() and row[-1] for row in below):
        numbers = [float(row[0]) for row in below]
        is_named = len(header) > 1 and not any(map(_is_number, header))
        if is_named and np.all(np.diff([0, *numbers]) > 0):
            return {line: header} | {n: row[1:] for n, row in rest}
    indexed = header[0] == ""
    if len(header) > 1 and header[indexed:] == list(map(str, range(len(header) - indexed))):
        cells = (cell for row in below for cell in row[indexed:] if cell)
        if all("." in str(cell) for cell in cells) or (indexed and below[0][0] == "0"):
            return dict(rest)
    return rows


def _text_rows(path: Path) -> Rows:
    text = read_text(path)
    if text.count("\n") > MAX_CELLS:
        raise _too_large(path)
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip(" \x1a")}
    delimiter = _delimiter(list(lines.values()))
    # Counted before any cell is built, which takes a hundred times as long.
    if delimiter == " ":
        cell_count = sum(1 for _ in islice(re.finditer(r"\S+", text), MAX_CELLS + 1))
    else:
        cell_count = text.count(delimiter) + len(lines)
    if cell_count > MAX_CELLS:
        raise _too_large(path)
    rows: Rows = {}
    for number, line in lines.items():
        if delimiter == " ":
            # A unit in brackets belongs to the name before it.
            line = re.sub(r"\s+(?=[(\[])", "_", " ".join(line.lstrip("# ").split()))
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        # A lone empty cell is written in quotes, to tell it from an empty line.
        if any(tidy := [_tidy(cell) for cell in cells]) or line.strip() == '""':
            rows[number] = tidy
    return rows


def _delimiter(lines: list[str]) -> str:
    """What separates the numbers. A comma comes last, because it may be a decimal mark."""
    sample = [re.sub(r'"[^"]*"| ?± ?', "0", line[:2000]).strip() for line in lines[-200:]]
    for delimiter, pattern in ((";", ";"), (",", r",\s|\s,"), ("\t", "\t"), ("|", r"\|")):
        if 2 * sum(bool(re.search(pattern, line)) for line in sample) > len(sample):
            return delimiter
    return " " if 2 * sum(map(_is_spaced, sample)) > len(sample) else ","


def _is_spaced(line: str) -> bool:
    """Whether spaces separate a line's cells, and are not those of a label, as in MT 1,0.5,900."""
    words = line.split()
    joined = any(word.count(",") > 1 and not _SPELLINGS["."].fullmatch(word) for word in words)
    return len(words) > 1 and not joined


def _workbook_rows(path: Path) -> Rows:
    import openpyxl  # slow to import, and most profiles are text

    sheets: dict[str, Rows] = {}
    cells = 0
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            content = io.BytesIO(read_bytes(path))
            _require_small_workbook(path, zipfile.ZipFile(content))
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs declare them wrongly
                rows = sheets[sheet.title] = {}
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    if (cells := cells + len(row) + 1) > MAX_CELLS:
                        raise _too_large(path)
                    if any(cell != "" for cell in map(_tidy, row)):
                        rows[number] = [_tidy(cell) for cell in row]
    except InputError:
        raise
    except Exception as error:  # zipfile, XML and openpyxl errors have no common base
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None
    tables = {name: rows for name, rows in sheets.items() if _numeric_columns(rows)}
    if len(tables) > 1:
        raise InputError(
            f"{path} has numbers on several sheets ({', '.join(tables)}); "
            "save the one with the profile on its own"
        )
    return next(iter(tables.values()), {})


def _require_small_workbook(path: Path, archive: zipfile.ZipFile) -> None:
    """Count the tags of cells and of their strings, which is far quicker than parsing them."""
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    if sum(part.file_size for part in parts) > _MAX_WORKBOOK_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {_MAX_WORKBOOK_BYTES:,} bytes")
    cells = strings = 0
    for xml in map(archive.read, parts):
        cells, strings = cells + xml.count(b"<c ") + xml.count(b"<c>"), strings + xml.count(b"<si>")
    if max(cells, strings) > MAX_CELLS:
        raise _too_large(path)


def _tidy(cell: object) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return text.replace("−", "-").replace("’", "'").strip(" \t\u200b\ufeff")


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


def _numeric_columns(rows: Rows) -> list[int]:
    """The columns with more numbers than text. The others are labels or notes."""
    balance: Counter[int] = Counter()
    for row in rows.values():
        for column, cell in enumerate(row):
            balance[column] += 1 if _is_number(cell) else 0 if _is_blank(cell) else -1
    return sorted(column for column, excess in balance.items() if excess > 0)


def _first_data_line(rows: Rows) -> int | None:
    """The first line of nothing but numbers, or a damaged one between it and the header."""
    below_header, damaged = False, None
    for line, row in rows.items():
        if all(_is_number(cell) or _is_blank(cell) for cell in row):
            return damaged or line
        if not any(_is_number(cell) or _is_blank(cell) for cell in row):
            below_header, damaged = True, None
        elif below_header and any(map(_is_number, row)):
            damaged = damaged or line
    return None


def _names(above: list[list[str]]) -> list[str]:
    """The columns' names: the last row above the numbers, or the last two if one holds units."""
    has_units = len(above) > 1 and above[-2][-1] and len(above[-1][0].strip("()[]")) <= 7
    return [
        " ".join(parts).strip() for parts in zip(*above[-2 if has_units else -1 :], strict=True)
    ]


def _decimal_mark(path: Path, data: Rows) -> str:
    """The decimal mark, from a number that can be read in only one way, as 0,5 and unlike 1,234."""
    cells = [
        (line, column, cell)
        for line, row in data.items()
        for column, cell in enumerate(row)
        if isinstance(cell, str) and _is_number(cell)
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


def _number(path: Path, line: int, cell: Cell, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    if _is_blank(cell):
        return np.nan
    if not _is_number(cell):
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


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} has more than the limit of {MAX_CELLS:,} cells")
