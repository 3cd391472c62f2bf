"""An experiment as it is typed: an assay's file, times with units, a start and changes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import motorjam as mj
from motorjam.model.table import TABLE
from motorjam.support import checks
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AXIS_LENGTH, MAX_TIME

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay


def read_assay(path: Path) -> "Assay":
    """From the `[assay]` table of a TOML file, or from its bare keys."""
    from motorjam.files.text import read_text
    from motorjam.lab.assay import NAMES
    from motorjam.sweeping.file import toml, values

    text = read_text(checks.path("--assay", path))
    try:
        toml.require_modest(text)
        given = toml.loads(text)
        if "assay" in map(str.lower, given):
            given = values.table("the file of one assay", given, ["assay"], [])["assay"]
        given = values.table("[assay]", given, NAMES, [])
        for name in (name for name, value in given.items() if isinstance(value, list | dict)):
            raise InputError(f"{name} has several values, which only motorjam sweep takes")
        return mj.Assay(**{name: _number_or_text(value) for name, value in given.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def time(name: str, text: str | None, model: Any) -> Any:
    """As a verb takes it beside this model."""
    if text is None or not isinstance(model, mj.Model):
        return text
    if isinstance(number := _number_or_text(text), str):
        raise InputError(f"--{name} {text}: give a number in 1/p; a time with a unit needs --assay")
    return number


def times(texts: list[str], model: Any) -> list[Any]:
    """From lists such as 100,1e3, and from first:last:count."""
    # A space parts two times, unless a unit or a colon follows it.
    parts = re.split(r"[,\s]*,[,\s]*|(?<![:\s])\s+(?=[-+.\d])", ",".join(texts).strip(", "))
    if isinstance(model, mj.Model):
        return [moment for part in parts for moment in _range(part, model)]
    return [f"{moment!r} s" for part in parts for moment in _range(part, model)]


def _range(text: str, model: Any) -> list[float]:
    import numpy as np

    *ends, count = text.split(":") if ":" in text else (text, text, "1")
    if len(ends) != 2 or isinstance(number := _number_or_text(count), str):
        raise InputError(f"--times {text}: give numbers, as 100,1e3, or first:last:count")
    if isinstance(model, mj.Model):
        first, last = (time("times", end, model) for end in ends)
    else:
        from motorjam.lab.units import in_unit

        first, last = (in_unit("times", end, "s") for end in ends)
    checks.require_range("times", [first, last], most=MAX_TIME)
    number = checks.integer("the count of times", number, least=1, most=MAX_AXIS_LENGTH)
    if number == 1 and first != last:
        raise InputError(f"--times {text}: the last part is a count, not a step; give at least 2")
    return np.linspace(first, last, number).tolist()


def initial(text: str | None) -> Any:
    """A name, or an occupancy in digits."""
    return list(map(int, text)) if text and re.fullmatch("[01]+", text) else text


def changes(texts: list[str], model: Any, flags: dict[str, Any]) -> dict[Any, Any]:
    """From `TIME: name=value, ...`. Each builds on the one before, and the first on the `flags`."""
    from motorjam.model.units import units_of

    found, last = {}, -1.0
    for text in texts:
        when, _, rest = text.partition(":")
        pairs = [[side.strip() for side in pair.split("=")] for pair in rest.split(",")]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f'--change {text}: write it as "20: beta=0.4" or "30 s: motors=0 nM"')
        new = {name.replace("-", "_"): _number_or_text(value) for name, value in pairs}
        moment = time("change", when, model)
        if (now := units_of(model).time("the time of a change", moment)) <= last:
            raise InputError(f"--change {text}: give the changes in the order of their times")
        if isinstance(model, mj.Model):
            flags = {name: flags[name] for name in TABLE if name in flags} | new
        model = mj.Model(**flags) if isinstance(model, mj.Model) else replace(model, **new)
        found[moment], last = model, now
    return found


def _number_or_text(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
