"""The syntax of sweep files: TOML in, with errors that quote the line, and TOML out."""

import json
import numbers
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AXIS_LENGTH

_COMMA_IN_NUMBER = re.compile(r"(?<![\w.])\d+,\d+(?![\d.])")
_LISTS = re.compile(r"""(?i)(?:(log|linear)\s*=\s*)?\[([^]["']*)\]""")
_POINT_IN_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2}\.\d{3}(?!\w)")
_COUNTS = re.compile(r"(?i)\b(?:sites|burn_in|duration|replicas|num)\s*=\s*(\[[^]]*|[^\n,]*)")
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){16}""")
_POINT_ADVICE = "write a decimal point, not a comma, and no thousands separator"


MAX_KEYS = 100_000
MAX_VALUES = 3 * MAX_AXIS_LENGTH
"""In a file. Parsing takes seconds for each million, and grows as the square of a key's depth."""


def require_modest(text: str) -> None:
    """Refuse, by counting, a file that would take long to parse and then be refused."""
    if text.count("\n") > MAX_VALUES:
        raise InputError(f"the file is past the limit of {MAX_VALUES:,} lines")
    bare = re.sub(r"#.*", "", text)
    if sum(map(bare.count, "=[{")) > MAX_KEYS:
        raise InputError(f"the file is past the limit of {MAX_KEYS:,} keys and lists")
    if max(part.count(",") for part in bare.split("]", MAX_KEYS)) > MAX_AXIS_LENGTH:
        raise InputError(f"a list is past the limit of {MAX_AXIS_LENGTH:,} values on one axis")
    if bare.count(",") > MAX_VALUES:
        raise InputError(f"the file is past the limit of {MAX_VALUES:,} values")
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"line {line}: a key is dotted too deeply; no sweep needs over 3 parts")


def loads(text: str) -> dict[str, Any]:
    """The tables of a sweep file."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    lines = text.split("\n")
    try:
        return tomllib.loads(text + "\n")  # without it, an error on the last line has no number
    except RecursionError:
        raise InputError("the brackets are nested too deeply") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        if not found:
            raise InputError(f"this is not valid TOML: {error}") from None
        line = lines[int(found[1]) - 1].strip()
        reason = _POINT_ADVICE if _COMMA_IN_NUMBER.search(line.split("#")[0]) else error
        raise InputError(f"line {found[1]}, `{line[:100]}`: {reason}") from None


def refuse_ambiguity(text: str) -> None:
    """Refuse valid TOML that may be meant with decimal commas, or points between thousands."""
    bare = re.sub(r"#.*", "", text)

    def ambiguous(start: int, advice: str) -> InputError:
        number = bare.count("\n", 0, start)
        line = text.split("\n")[number].strip()[:100]
        return InputError(f"line {number + 1}, `{line}` is ambiguous: {advice}")

    # [1,5, 2,5] may be [1.5, 2.5], by its spacing, and [0,2] may be [0.2]. A range has two ends.
    for listed in _LISTS.finditer(bare):
        is_spaced = re.search(r",\s+\S", listed[2])
        for comma in _COMMA_IN_NUMBER.finditer(listed[2]):
            if is_spaced or (comma[0].startswith("0,") and not listed[1]):
                advice = f"{_POINT_ADVICE}, and a space after every comma between values"
                raise ambiguous(listed.start(2) + comma.start(), advice)
    for counts in _COUNTS.finditer(bare):
        if grouped := _POINT_IN_THOUSANDS.search(counts[1]):
            raise ambiguous(counts.start(1) + grouped.start(), "write no thousands separator")


def dumps(tables: Mapping[str, Any]) -> str:
    """A valid sweep that was given as a dict, as the file that means the same."""
    top, sections = {}, []
    for key, value in tables.items():
        if isinstance(value, Mapping):
            sections.append(f"\n[{key}]\n{_lines(value)}")
        elif isinstance(value, list):
            sections += [f"\n[[{key}]]\n{_lines(entry)}" for entry in value]
        else:
            top[key] = value
    return _lines(top) + "".join(sections)


def _lines(table: Mapping[str, Any]) -> str:
    given = {key.strip(): value for key, value in table.items() if value is not None}
    return "".join(f"{key} = {_value(value)}\n" for key, value in given.items())


def _value(value: Any) -> str:
    if hasattr(value, "magnitude") and not getattr(value, "shape", ()):  # a pint quantity
        return json.dumps(f"{float(value.magnitude)!r} {value.units:D}")
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, numbers.Real):
        return repr(value if isinstance(value, int) else float(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_lines(value).splitlines()) + " }"
    return "[" + ", ".join(map(_value, value)) + "]"
