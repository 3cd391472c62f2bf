"""The tables `[[filament]]`, `[network]` and `[tip]` of a sweep file."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from motorjam.model import filament, tip
from motorjam.model.edges import has_edges
from motorjam.model.filament import Filament
from motorjam.model.lattice import Lattice
from motorjam.support import checks
from motorjam.support.checks import is_list
from motorjam.support.errors import InputError
from motorjam.sweeping.file.values import (
    fixed_or_axis,
    plain_number,
    table,
    unquote,
    whole_numbers,
)


def read_lattice(given: Any, folder: Path, notes: list[str]) -> Lattice:
    """From one table, or a list of them. A relative `file` is looked for in `folder`."""
    read = cache(lambda file: Filament.read(folder / file))  # a pipe can be read only once
    if has_edges(given):
        return Lattice.of(
            folder / checks.path("filament", given) if isinstance(given, str) else given
        )
    if not is_list(given):
        return Lattice.of(_filament(given, read, notes))
    return Lattice.of([_filament(entry, read, notes) for entry in given])


def edges_of(network: Any, notes: list[str]) -> Any:
    """The file that `[network]` names. In Python it may be a graph or a table itself."""
    if has_edges(network):
        return network
    if "file" not in (entries := table("[network]", network, ["file"], notes)):
        raise InputError("[network] needs file, a table of edges")
    return str(checks.path("file", entries["file"]))


def _filament(given: Any, read: Callable[[Path], Filament], notes: list[str]) -> Filament:
    if isinstance(given, Filament):
        return given
    entries = table("[[filament]]", given, (*filament.NAMES, "file"), notes)
    file = entries.pop("file", None)
    for name, value in entries.items():
        if name in ("hop", "center") and is_list(value):
            quotable = isinstance(value, list | tuple)
            entries[name] = [unquote(name, rate) for rate in value] if quotable else value
        elif is_list(value) or isinstance(value, Mapping):
            raise InputError(
                f"a filament's {name} cannot be an axis; list a filament for each value"
            )
        elif name not in filament.LABELS:
            entries[name] = unquote(name, value)
    if file is None:
        return Filament(**entries)
    if entries.keys() & {"hop", "length"}:
        raise InputError("a filament with a file has its rates and sites: leave out hop and length")
    return Filament(**read(checks.path("file", file)).table() | entries)


def names_a_file(given: Any) -> bool:
    tables = [
        entry for entry in (given if is_list(given) else [given]) if isinstance(entry, Mapping)
    ]
    return has_edges(given) or any(
        key.strip().lower() == "file" for entry in tables for key in entry
    )


def read_tip(given: Any, notes: list[str]) -> dict[str, Any]:
    entries = {"tubulin": float("inf")} | table("[tip]", given, tip.NAMES, notes)
    if "growth" not in entries:
        raise InputError("[tip] needs growth, in sites per 1/p")
    return {
        name: (fixed_or_axis if name == "growth" else whole_numbers)(
            name, value, plain_number, notes
        )
        for name, value in entries.items()
    }
