"""Quantities with units, given as strings or by pint, turned into plain numbers."""

import math
import re
import unicodedata
from typing import Any

import pint

from motorjam.support import checks
from motorjam.support.errors import InputError

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf(?![a-z]))\s*(.*)")
# Pint evaluates arithmetic, and drops commas: it reads "0,5 nM" as 5 nM. It sees only names,
# operators and small exponents.
_UNIT = re.compile(r"(?:[^\W\d]|[\s/·⁻]|\*(?!\*)|\(|\)|(?:\^|\*\*)-?[1-3](?!\s*(?:\^|\*\*))){1,60}")
_BARE_EXPONENT = re.compile(r"(?<=[^\W\d])(?=-[1-3])")


def in_unit(name: str, value: Any, unit: str) -> float:
    """The number that `value`, a string, a pint quantity or a labelled array, has in `unit`."""
    expected = f'give a number and a unit like {unit}, as in "2.5 {unit.removeprefix("1")}"'
    value = checks.spelled_out(value)
    if isinstance(value, str | float) and value in ("inf", "∞", math.inf):
        return math.inf  # in any unit; whether it is allowed is for the caller to say
    if isinstance(value, str):
        given = _parse(value)
        if given is None:
            cause = "write the number with a decimal point and no comma; " if "," in value else ""
            raise InputError(f"{name} = {value!r} cannot be read: {cause}{expected}")
    elif isinstance(value, pint.Quantity):
        given = value
    else:
        raise InputError(f"{name} = {value!r:.80} has no unit: {expected}")
    try:
        converted = given.m_as(unit)
    except pint.PintError:
        problem = "has no unit" if given.unitless else "has the wrong unit"
        raise InputError(f"{name} = '{value}' {problem}: {expected}") from None
    # Rounding drops the noise of the conversion, so that "500 pM" and "0.5 nM" are one value.
    return float(f"{checks.real(name, converted):.14g}")


def micrometres(name: str, value: Any) -> float:
    """A length above zero, in µm."""
    return checks.number(name, in_unit(name, value, "µm"), positive=True)


def quantity(number: float, unit: str) -> Any:
    """A quantity of pint's shared registry, which is the one `pint.Quantity` uses."""
    return pint.Quantity(number, unit)


def _parse(text: str) -> Any:
    """The quantity that `text` spells, or None."""
    tidy = unicodedata.normalize("NFC", text).replace("−", "-").replace("∞", "inf").strip()
    parts = _NUMBER_AND_UNIT.fullmatch(tidy)
    if not parts:
        return None
    unit = _BARE_EXPONENT.sub("^", re.sub(r"^(1\s*/|per\b)", "/", parts[2]))
    if unit and not _UNIT.fullmatch(unit):
        return None
    try:
        return quantity(float(parts[1]), "1" + unit if unit.startswith("/") else unit)
    except Exception:  # pint's parser lets through whatever its tokenizer and evaluator raise
        return None
