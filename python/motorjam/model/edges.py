"""Filaments from the edges of a directed graph, or from a table with a row for each."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

from motorjam.files.edges import END, START, read_edges
from motorjam.model.filament import NAMES, Filament, label
from motorjam.support import checks
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_NETWORK_FILAMENTS

_KEYWORDS = (
    {name: name for name in NAMES} | dict.fromkeys(START, "start") | dict.fromkeys(END, "end")
)
_ROW_NUMBERS = re.compile(r"(?i)|id|key|index|unnamed: \d+")
_UNDIRECTED = "an undirected graph does not say which way motors walk"

Edges = dict[str, Mapping[Any, Any]]
"""What each edge carries, under the words that find it."""


def has_edges(given: Any) -> bool:
    """Whether it is a path, a graph as networkx has them, or a table as pandas has them."""
    is_table = hasattr(given, "columns") and hasattr(given, "to_dict")
    return isinstance(given, str | os.PathLike) or hasattr(given, "is_directed") or is_table


def filaments_on(given: Any) -> list[Filament]:
    """One for each edge, in their order."""
    filaments, unread = [], dict[Any, None]()
    for where, edge in _edges(given).items():
        try:
            filaments.append(Filament(**_keywords(edge, unread)))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if unread:
        warn(
            f"the numbers under {', '.join(map(repr, unread)):.200} are ignored; an edge takes "
            f"{', '.join(NAMES)}"
        )
    return filaments


def _edges(given: Any) -> Edges:
    if isinstance(given, str | os.PathLike):
        path = checks.path("the table of edges", given)
        return {f"{path}, line {line}": edge for line, edge in read_edges(path).items()}
    if hasattr(given, "columns"):
        _require_few(len(given))
        if not {"start", "end"} <= set(map(_keyword, given.columns)):
            raise InputError("a table of edges needs the columns start and end")
        return {f"row {number}": row for number, row in enumerate(given.to_dict("records"))}
    if not given.is_directed():
        raise InputError(f"{_UNDIRECTED}: give a DiGraph or a MultiDiGraph")
    _require_few(given.number_of_edges())
    if len(set(map(node_name, given.nodes))) < len(given.nodes):
        raise InputError("two nodes of the graph have the same name once they are written as text")
    return {
        f"edge {number}, from {start!r:.40} to {end!r:.40}": {
            **{key: value for key, value in data.items() if _keyword(key) not in ("start", "end")},
            **{"start": node_name(start), "end": node_name(end)},
        }
        for number, (start, end, data) in enumerate(given.edges(data=True))
    }


def _require_few(edges: int) -> None:
    checks.integer("the number of edges", edges, least=1, most=MAX_NETWORK_FILAMENTS)


def node_name(node: Any) -> str | None:
    return label("a node", node if isinstance(node, Real) else str(node))


def _keyword(heading: Any) -> str | None:
    return _KEYWORDS.get(str(heading).strip().lower())


def _keywords(edge: Mapping[Any, Any], unread: dict[Any, None]) -> dict[str, Any]:
    """Other text, such as a colour, is passed over. Other numbers are added to `unread`."""
    keywords = {}
    for heading, value in edge.items():
        keyword = _keyword(heading)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            continue
        if keyword in keywords:
            raise InputError(f"{keyword} is given twice, the second time as {heading!r}")
        if keyword:
            keywords[keyword] = value
        elif str(heading).lower() == "type" and str(value).lower() == "undirected":
            raise InputError(f"{_UNDIRECTED}: export directed edges")
        elif isinstance(value, Real) and not _ROW_NUMBERS.fullmatch(str(heading)):
            unread[heading] = None
    return keywords
