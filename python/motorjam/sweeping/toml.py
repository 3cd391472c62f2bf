"""The syntax of sweep files: TOML in, with errors that quote the line, and TOML out."""

import json
import numbers
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from motorjam.errors import InputError

_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])\d+,\d+(?![\d.])")
_POINT_ADVICE = "write a decimal point, not a comma, and no thousands separator"


def loads(text: str) -> dict[str, Any]:
    """The tables of a sweep file."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    lines = text.split("\n")
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise InputError("the brackets are nested too deeply") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        if not found:
            raise InputError(f"this is not valid TOML: {error}") from None
        line = lines[int(found[1]) - 1].strip()
        reason = _POINT_ADVICE if _COMMA_IN_NUMBER.search(line.split("#")[0]) else error
        raise InputError(f"line {found[1]}, `{line[:100]}`: {reason}") from None

    # [1,5, 2,5] is valid TOML, but its spacing says that it may be meant as [1.5, 2.5].
    for number, line in enumerate(lines, start=1):
        for listed in re.findall(r"\[([^][\"']*)\]", line.split("#")[0]):
            if re.search(r",\s+\S", listed) and _COMMA_IN_NUMBER.search(listed):
                raise InputError(
                    f"line {number}, `{line.strip()[:100]}` is ambiguous: {_POINT_ADVICE}, "
                    "and a space after every comma between values"
                )
    return tables


def dumps(tables: Mapping[str, Any]) -> str:
    """A valid sweep that was given as a dict, as the file that means the same."""
    top = {key: value for key, value in tables.items() if not isinstance(value, Mapping)}
    sections = [f"\n[{key}]\n{_lines(value)}" for key, value in tables.items() if key not in top]
    return _lines(top) + "".join(sections)


def _lines(table: Mapping[str, Any]) -> str:
    given = {key.strip(): value for key, value in table.items() if value is not None}
    return "".join(f"{key} = {_value(value)}\n" for key, value in given.items())


def _value(value: Any) -> str:
    if hasattr(value, "magnitude") and not getattr(value, "shape", ()):  # a pint quantity
        return json.dumps(f"{float(value.magnitude)!r} {value.units:D}")
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, str):
        return json.dumps(value)
    if isinstance(value, numbers.Real):
        return repr(value if isinstance(value, int) else float(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_lines(value).splitlines()) + " }"
    return "[" + ", ".join(map(_value, value)) + "]"
