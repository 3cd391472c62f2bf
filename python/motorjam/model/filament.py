"""`Filament`: one kind of filament, as users give it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from motorjam.files.rates import read_rates
from motorjam.support import checks
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_FILAMENTS, MAX_SITES, SMALLEST_SCALE

LABELS = ("start", "end", "name")
NAMES = ("length", "count", "alpha_inf", "beta", "hop", "center", "reverse", "weight", *LABELS)
LONGEST_LABEL = 200


@dataclass(frozen=True, init=False, repr=False)
class Filament:
    """One kind of filament. It has the model's rates of attachment and detachment at each site.

    Args:
        length: Relative to `sites`, the reference length; 1 by default.
        count: How many copies share the pool.
        alpha_inf: Its entry rate; the model's by default.
        beta: Its exit rate; the model's by default.
        hop: In place of `length`, a hop rate for each bond, so one fewer than there are sites.
            A rate of 0 closes its bond.
        center: Where its middle lies in a box, in µm from the corner; the box's centre by default.
        reverse: In a box its motors walk against the first edge.
        start: A name for its minus end. Where one filament ends and one starts is a junction.
        end: A name for its plus end.
        weight: How readily motors take it at the junction where it starts; 1 by default.
        name: What results call it.
    """

    length: float | None
    count: int
    alpha_inf: float | None
    beta: float | None
    hop: tuple[float, ...] | None
    center: tuple[float, ...] | None = None
    reverse: bool = False
    start: str | None = None
    end: str | None = None
    weight: float | None = None
    name: str | None = None

    def __init__(
        self,
        length: float | None = None,
        *,
        count: int = 1,
        alpha_inf: float | None = None,
        beta: float | None = None,
        hop: ArrayLike | None = None,
        center: ArrayLike | None = None,
        reverse: bool = False,
        start: str | int | None = None,
        end: str | int | None = None,
        weight: float | None = None,
        name: str | int | None = None,
        **others: object,
    ) -> None:
        for other in others:
            raise checks.unknown("filament parameter", other, NAMES)
        if hop is None:
            length = 1.0 if length is None else checks.number("length", length, positive=True)
        elif length is not None:
            raise InputError("a filament with hop has a site more than its rates, and no length")
        if not isinstance(reverse, bool | np.bool_):
            raise InputError(f"reverse must be true or false, not {reverse!r:.80}")
        gates = {"alpha_inf": alpha_inf, "beta": beta}
        vars(self).update(
            length=length,
            count=checks.integer("count", count, least=1, most=MAX_FILAMENTS),
            **{k: None if rate is None else checks.number(k, rate) for k, rate in gates.items()},
            hop=None if hop is None else _hop_rates(hop),
            center=None if center is None else _center(center),
            reverse=bool(reverse),
            start=label("start", start),
            end=label("end", end),
            weight=None if weight is None else checks.number("weight", weight, positive=True),
            name=label("name", name),
        )

    @classmethod
    def read(cls, path: str | os.PathLike[str], **others: Any) -> Self:
        """From a file with a line for each site: its rate, perhaps with a label and its number.

        The last rate is `beta`. Any keyword but `length` and `hop` may be given too.
        """
        for name in others.keys() - (allowed := [k for k in NAMES if k not in ("length", "hop")]):
            raise checks.unknown("argument", name, allowed)
        *hop, beta = read_rates(checks.path("path", path)).tolist()
        return cls(**{"beta": beta, **others}, hop=hop)

    def table(self) -> dict[str, Any]:
        """The keywords that rebuild it, without those at their defaults."""
        usual = ("count", 1), ("reverse", False)
        return {k: v for k, v in vars(self).items() if v is not None and (k, v) not in usual}

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self.table().items()}
        if self.hop and len(self.hop) > 8:
            shown["hop"] = f"({self.hop[0]}, {self.hop[1]}, ... {len(self.hop)} rates)"
        return f"Filament({', '.join(f'{name}={text}' for name, text in shown.items())})"


def label(what: str, given: Any) -> str | None:
    """A name as text. A number will do, as the nodes of a graph often are."""
    if given is None:
        return None
    if isinstance(given, Real) and not isinstance(given, bool):
        given = str(given).removesuffix(".0")
    if not (isinstance(given, str) and given.isprintable() and 0 < len(given) <= LONGEST_LABEL):
        raise InputError(
            f"{what} must be a name of 1 to {LONGEST_LABEL} printable characters, not {given!r:.80}"
        )
    return str(given)


def _hop_rates(given: Any) -> tuple[float, ...]:
    rates = checks.number_list("hop", given, most=MAX_SITES - 1)
    if not checks.is_list(given):
        raise InputError(f"hop must be a list with a rate for each bond, not {given!r:.80}")
    checks.require_range("hop", rates)
    small = f"must be 0, or at least {SMALLEST_SCALE:g}"
    checks.require((rates == 0) | (rates >= SMALLEST_SCALE), small, hop=rates)
    return tuple(rates.tolist())


def _center(given: Any) -> tuple[float, ...]:
    if not checks.is_list(given) or len(given) not in (2, 3):
        raise InputError(f"center = {given!r:.80}: must be two or three coordinates in µm")
    place = checks.number_list("center", given, most=3, unit="µm")
    inside = "is outside any box; give µm from the box's corner"
    checks.require(np.isfinite(place) & (place >= 0), inside, center=place)
    return tuple(place.tolist())


class Graph(Protocol):
    """Such as a DiGraph of networkx."""

    def is_directed(self) -> bool: ...


Filaments = Filament | Sequence[Filament] | Graph | str | os.PathLike[str] | None
