"""The cells of a table, whether it is text or a workbook."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

from motorjam.support.errors import InputError

MAX_CELLS = 2_000_000

# A cell is text as it stood in the file, or a number that a workbook held as a number.
Cell = str | float
Rows = dict[int, list[Cell]]
"""The rows that are not empty, by their line number."""

SUMMARY = re.compile(r"(?i)\W*(grand |sub)?(total|sum|mean|average|median)\W*")
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?")


def tidy(cell: object) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return text.replace("−", "-").replace("’", "'").strip(" \t\u200b\ufeff")


def text_of(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMBER.fullmatch(cell))


def numeric_columns(rows: Rows) -> list[int]:
    """The columns with more numbers than text. The others are labels or notes."""
    balance: Counter[int] = Counter()
    for row in rows.values():
        for column, cell in enumerate(row):
            balance[column] += 1 if is_number(cell) else 0 if is_blank(cell) else -1
    return sorted(column for column, excess in balance.items() if excess > 0)


def require_few_cells(path: Path, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{path} has more than the limit of {MAX_CELLS:,} cells")
