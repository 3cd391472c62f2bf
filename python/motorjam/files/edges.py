"""Tables with a row for each edge of a graph, in text or xlsx."""

import ast
import re
from pathlib import Path
from typing import Any

from motorjam.files.cells import SUMMARY, Cell, Rows, is_blank, is_number
from motorjam.files.tables import decimal_mark, number_in, rows_as_written
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_NETWORK_FILAMENTS

START, END = ("start", "source", "from", "parent"), ("end", "target", "to", "child")
_TEXT = (*START, *END, "name")
_HEADER = "put a header above the edges, such as start,end,length,weight"


def read_edges(path: Path) -> dict[int, dict[str, Any]]:
    """By line, the cells that are not blank, under their headings. Names stay text."""
    rows, comments = rows_as_written(path)
    if len(rows) > MAX_NETWORK_FILAMENTS + 1:
        raise InputError(f"{path} is past the limit of {MAX_NETWORK_FILAMENTS:,} edges")
    lines = {
        line: [str(cell).lstrip("#% ").lower() for cell in cells]
        for line, cells in (rows | comments).items()
    }
    headers = [line for line, own in lines.items() if {*own} & {*START} and {*own} & {*END}]
    if not headers:
        return _without_header(path, rows)
    headings = lines[top := min(headers)]
    rows = {line: row for line, row in rows.items() if line > top}
    if not rows:
        raise InputError(f"{path} has no edge below its header")
    for heading in filter(None, headings):
        if headings.count(heading) > 1:
            raise InputError(f"{path}, line {top}: the heading {heading!r} stands twice")
    is_longer = all(len(row) == len(headings) + 1 and row[-1] for row in rows.values())
    if is_longer and all(row[0] == str(n) for n, row in enumerate(rows.values(), 1)):
        headings.insert(0, "")  # R writes no name above its row numbers
    numeric = [i for i, heading in enumerate(headings) if heading not in ("", *_TEXT)]
    numbers = {line: [row[i] for i in numeric if i < len(row)] for line, row in rows.items()}
    decimal = decimal_mark(path, numbers)

    def value(line: int, column: int, cell: Cell) -> Any:
        if column in numeric and is_number(cell):
            return number_in(path, line, cell, decimal)
        return _name(cell)

    edges = {}
    for line, row in rows.items():
        if not all(map(is_blank, row[len(headings) :])):
            raise InputError(f"{path}, line {line} has more cells than the header has names")
        filled = [(i, cell) for i, cell in enumerate(row) if not is_blank(cell)]
        edges[line] = {headings[i]: value(line, i, cell) for i, cell in filled}
        ends = [str(edges[line][heading]) for heading in edges[line].keys() & {*START, *END}]
        if not ends or (len(ends) == 1 and SUMMARY.fullmatch(ends[0])):
            raise InputError(f"{path}, line {line} is no edge; delete it, or begin it with #")
        if len(row) == 1:
            raise InputError(f"{path}, line {line} has one cell; an edge has a start and an end")
    return edges


def _name(cell: Cell) -> Cell:
    """A column of whole numbers with a blank in it is saved as 1.0, 2.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell) if isinstance(cell, str) else cell


def _without_header(path: Path, rows: Rows) -> dict[int, dict[str, Any]]:
    """Pairs of names, perhaps with the attributes that networkx's `write_edgelist` adds."""
    edges = {}
    for line, row in rows.items():
        data: Any = {}
        try:
            if rest := [str(cell) for cell in row[2:]]:
                data = ast.literal_eval((" " if rest[0].endswith(":") else ",").join(rest))
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            data = None
        if len(row) < 2 or not isinstance(data, dict):
            raise InputError(f"{path}, line {line}: nothing says what these cells are; {_HEADER}")
        ends = zip(("start", "end"), row, strict=False)
        edges[line] = data | {end: _name(cell) for end, cell in ends if not is_blank(cell)}
    if not edges:
        raise InputError(f"{path} holds no edges")
    (line, first), *others = rows.items()
    is_apart = others and all({*first[:2]}.isdisjoint(row[:2]) for _, row in others)
    if is_apart and len(first) == 2:
        raise InputError(f"{path}, line {line} may be an edge or unknown headings; {_HEADER}")
    return edges
