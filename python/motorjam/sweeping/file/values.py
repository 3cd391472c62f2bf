"""Keys, numbers and axes, as people write them in a sweep file."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, is_dataclass
from decimal import Context, Decimal, localcontext
from itertools import accumulate, repeat
from operator import add, mul
from typing import Any

import numpy as np

from motorjam.support import checks
from motorjam.support.arrays import as_meant
from motorjam.support.checks import Floats, is_list
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AXIS_LENGTH

Reader = Callable[[str, Any], float]

_MEANINGS = {
    "Omega_D": ", the filament length over the run length; the paper's ω_D is Omega_D / sites",
    "Omega_A_inf": ", which is K_inf × Omega_D; the paper's ω_A is Omega_A / sites",
}


def as_table(given: Any) -> Any:
    """An entry of a dict sweep, as a file would have it."""
    if is_dataclass(given) and not isinstance(given, type):  # such as a `Model` or a `Box`
        return asdict(given)
    if isinstance(given, Mapping):
        return {key: _as_written(value) for key, value in given.items()}
    return given


def _as_written(value: Any) -> Any:
    """An array of any library as a list, with the decimals that were meant."""
    if isinstance(value, Mapping):
        return as_table(value)
    if is_list(value) and len(value) > MAX_AXIS_LENGTH:
        return value  # to be refused
    value = checks.spelled_out(value)
    if not is_list(value) or checks.unit_of(value):
        return value
    items = list(np.asanyarray(value) if hasattr(value, "shape") else value)
    meant = iter(as_meant(np.array([item for item in items if isinstance(item, float)])).tolist())
    return [next(meant) if isinstance(item, float) else _as_written(item) for item in items]


def table(where: str, given: Any, known: Iterable[str], notes: list[str]) -> dict[str, Any]:
    """`given` under the proper keys. How a key in another letter case was read goes to `notes`."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where} must be a table of keys and values, not {given!r}")
    proper = {name.lower(): name for name in known}
    result = {}
    for key, value in given.items():
        name = proper.get(str(key).strip().lower())
        if name is None:
            raise checks.unknown(f"key in {where}:", key, proper.values())
        if name in result:
            raise InputError(f"{name} is given twice in {where}, the second time as {key!r}")
        if name != key:
            notes.append(f"{key!r} was read as {name}{_MEANINGS.get(name, '')}")
        result[name] = value
    return {name: value for name, value in result.items() if value is not None}


def unquote(name: str, value: Any) -> Any:
    """The number in a string. Anything else is returned as it is."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    advice = ", with a decimal point and no comma" if "," in value else ", with no unit"
    raise InputError(f"{name} = {value!r}: must be a number{advice}")


def plain_number(name: str, value: Any) -> float:
    """A number, perhaps in quotes."""
    return checks.real(name, unquote(name, value))


def fixed_or_axis(name: str, value: Any, read: Reader, notes: list[str]) -> float | Floats:
    """One value, or the values of a list or a range."""
    if isinstance(value, Mapping):
        values = _range(name, value, read, notes)
    elif is_list(value):
        length = f"the length of the axis {name}"
        if len(value) == 0:
            raise InputError(f"the axis {name} is empty: give it a value")
        checks.integer(length, len(value), least=1, most=MAX_AXIS_LENGTH)
        values = np.array([read(name, item) for item in value])
    else:
        return read(name, value)
    require_distinct(name, values)
    return values


def whole_numbers(name: str, value: Any, read: Reader, notes: list[str]) -> float | Floats:
    """The same for a count. A range falls between whole numbers, and is rounded."""
    values = fixed_or_axis(name, value, read, notes)
    if isinstance(value, Mapping):
        require_distinct(name, values := np.rint(values))
    return values


def require_distinct(name: str, values: Any) -> None:
    distinct, counts = np.unique(values, return_counts=True, equal_nan=False)
    if counts.max() > 1:
        raise InputError(f"the axis {name} repeats the value {distinct[counts.argmax()]}")


def _range(name: str, given: Mapping[str, Any], read: Reader, notes: list[str]) -> Floats:
    parts = table(f"the range of {name}", given, ("log", "linear", "num"), notes)
    spacing = "log" if "log" in parts else "linear"
    ends = parts.get(spacing, ())
    if set(parts) != {spacing, "num"} or not is_list(ends) or len(ends) != 2:
        raise InputError(
            f"the range of {name} must be {{ log = [first, last], num = n }}, or the same with "
            f"linear, not {dict(given)}"
        )
    first, last = (read(name, end) for end in ends)
    count = unquote(f"num of {name}", parts["num"])
    count = checks.integer(f"num of {name}", count, least=1, most=MAX_AXIS_LENGTH)
    if spacing == "log" and not (first > 0 and last > 0):
        raise InputError(
            f"{name}: a log range cannot reach zero; give the ends themselves, both > 0, and not "
            f"[{first:g}, {last:g}]"
        )
    checks.require_range(name, [first, last])
    if count == 1 and first != last:
        raise InputError(f"num of {name} = 1 cannot hold both ends: raise it, or give one number")
    return np.array([first, *_between(first, last, count - 1, spacing), last][-count:])


def _between(first: float, last: float, steps: int, spacing: str) -> list[float]:
    """The inner values of a range, exact to 15 digits, so that a wider range has the same."""
    if steps < 2:
        return []
    with localcontext(Context(prec=40)):
        a, b = Decimal(repr(first)), Decimal(repr(last))
        step = (b / a) ** (Decimal(1) / steps) if spacing == "log" else (b - a) / steps
        values = accumulate(repeat(step, steps - 1), mul if spacing == "log" else add, initial=a)
        return [float(f"{value:.15g}") for value in values][1:]
