"""Validation of values, shared by every entry point."""

import difflib
import numbers
import os
import re
from collections.abc import Iterable, MappingView, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.support.errors import InputError
from motorjam.support.limits import LARGEST_VALUE, SMALLEST_SCALE

Floats = NDArray[np.float64]

_NUMBERS = {float, int, np.float64, np.int64}
_NO_UNIT = ("", "1", "dimensionless", "p", "1/p")


def unit_of(value: Any) -> str:
    """That of a quantity, a labelled array or a span of time; "" for plain numbers."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if isinstance(value, timedelta) or kind in ("m", "M"):
        return "time (a timedelta or a date)"
    held = value.data if kind and hasattr(value, "dims") else value
    if hasattr(held, "magnitude"):
        return str(held.units)
    attrs = getattr(value, "attrs", {})
    labels = (str(attrs.get(key) or getattr(held, key, "")) for key in ("units", "unit"))
    return next((label for label in labels if label not in _NO_UNIT), "")


def spelled_out(value: Any) -> Any:
    """An array that is labelled with a unit, as strings like "2.5 nM". The rest is left alone."""
    if not hasattr(value, "attrs") or not hasattr(value, "dtype") or not (unit := unit_of(value)):
        return value
    bare = np.asarray(getattr(getattr(value, "data", None), "magnitude", value))
    return np.char.add(bare.astype(str), f" {unit}").tolist()


def _require_plain(name: str, value: Any, unit: str = "") -> None:
    """Refuse what would lose its meaning as bare numbers. It may be labelled with `unit`."""
    if (found := unit_of(value)) not in ("", unit) or hasattr(value, "magnitude"):
        wanted = unit or "the model's units, in which time is in 1/p"
        raise InputError(f"{name} has units of {found}: it must be a number in {wanted}")
    if np.ma.is_masked(value):
        raise InputError(f"{name} has a masked value, which is no number")


def real(name: str, value: Any, unit: str = "") -> float:
    """`value` as a float, if it is one real number. Its range is not checked."""
    if not isinstance(value, int | float):
        _require_plain(name, value, unit)
        if getattr(value, "shape", None) == ():  # a NumPy scalar, or one value of a result
            value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r:.80}")
    try:
        return float(value) + 0.0  # adding zero turns -0.0 into 0.0
    except OverflowError:
        raise InputError(f"{name} is too large: the limit is {LARGEST_VALUE:g}") from None


def is_list(value: Any) -> bool:
    listed = isinstance(value, Sequence | MappingView) and not isinstance(value, str | bytes)
    return listed or len(getattr(value, "shape", ())) > 0


def numbers_in(name: str, value: Any, unit: str = "") -> Floats:
    """`value` as a new array of floats, if it is a real number or an array of them."""
    if not is_list(value):
        return np.array(real(name, value, unit))
    _require_plain(name, value, unit)
    items = np.asarray(value) if hasattr(value, "shape") else list(value)
    is_numeric = isinstance(items, np.ndarray) and items.dtype.kind in "fiu"
    if not is_numeric and not _NUMBERS.issuperset(map(type, items)):
        items = [(numbers_in if is_list(item) else real)(name, item, unit) for item in items]
    try:
        return np.array(items, float) + 0.0
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be a list of numbers, not {value!r:.80}") from None


def number_list(name: str, value: Any, *, most: int, unit: str = "") -> Floats:
    """`value` as one row of up to `most` floats. One number is a list of one."""
    if is_list(value) and len(value) > most:
        raise InputError(f"{name} has {len(value):,} values: the limit is {most:,}")
    array = np.atleast_1d(numbers_in(name, value, unit))
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}: give a list, or one column of a table")
    return array


def require(ok: ArrayLike, message: str, **values: ArrayLike) -> None:
    """Unless `ok` holds everywhere, raise `message` with the values where it first fails."""
    if np.asarray(ok).all():
        return
    passed, *arrays = np.broadcast_arrays(ok, *values.values())
    first = np.argmin(passed)
    found = ", ".join(f"{k} = {a.flat[first]:.12g}" for k, a in zip(values, arrays, strict=True))
    raise InputError(f"{found}: {message}")


def require_range(
    name: str, values: ArrayLike, *, positive: bool = False, most: float = LARGEST_VALUE
) -> None:
    """Require finite values from zero, or from just above it, to `most`."""
    array, named = np.asarray(values), {name: values}
    bound = "> 0" if positive else "≥ 0"
    signed = array > 0 if positive else array >= 0
    require(np.isfinite(array) & signed, f"must be a finite number {bound}", **named)
    require(array <= most, f"the limit is {most:g}", **named)
    if positive:
        require(array >= SMALLEST_SCALE, f"must be at least {SMALLEST_SCALE:g}", **named)


def number(name: str, value: Any, *, positive: bool = False, most: float = LARGEST_VALUE) -> float:
    """`value` as a finite float that is not negative."""
    result = real(name, value)
    require_range(name, result, positive=positive, most=most)
    return result


def integer(name: str, value: Any, *, least: int, most: int) -> int:
    """`value` as an int within the bounds. A whole float such as 1e3 will do."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        value = real(name, value)
        if not value.is_integer():
            raise InputError(f"{name} = {value!r}: must be a whole number")
    whole = int(value)
    if whole < least:
        raise InputError(f"{name} = {value}: must be at least {least}")
    if whole > most:
        raise InputError(f"{name} = {value}: the limit is {most:,}")
    return whole


def path(name: str, value: Any) -> Path:
    """`value` as a path on this machine, with `~` expanded. No other character is special."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{name} must be a path, not {value!r}")
    if re.match(r"\w{2,}:/", text):  # a `Path` has only one slash left
        raise InputError(f"{name} = {text!r}: must be a path on this machine, not a URL")
    # Unlike `Path.expanduser`, this leaves alone a name such as ~old.toml, which is no user's.
    return Path(os.path.expanduser(text))  # noqa: PTH111


def instance(name: str, value: Any, kind: type) -> None:
    """Require one of this package's own objects."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a motorjam.{kind.__name__}, not {value!r}")


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    folded = {option.lower(): option for option in known}
    # Omega_A is closer in spelling to Omega_D, but means Omega_A_inf.
    stem = str(name).lower().replace("_", "")
    close = [key for key in folded if key.replace("_", "") in (stem, f"{stem}inf")]
    close = close or difflib.get_close_matches(str(name).lower(), folded, n=1)
    hint = f"did you mean {folded[close[0]]!r}? " if close else ""
    return InputError(f"unknown {what} {name!r}: {hint}Allowed: {', '.join(folded.values())}")


def require_memory(count: float, what: str) -> None:
    """Require this many bytes. The compiled engines would abort the process if they lacked them."""
    try:
        np.empty(int(count), np.uint8)  # reserved, and never touched
    except MemoryError:
        raise MemoryError(f"{what} needs about {count / 1e9:.2g} GB, which cannot be had") from None
