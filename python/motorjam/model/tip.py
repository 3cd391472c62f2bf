"""`Tip`: a plus end that grows from a finite pool of tubulin, and that motors take apart."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_POOL_MOTORS, MAX_SITES

NAMES = ("growth", "tubulin", "start")


@dataclass(frozen=True, init=False)
class Tip:
    """A filament of n sites gains one at the rate γ(1 − n/T), and loses one with each exit.

    Args:
        growth: γ, in sites per 1/p.
        tubulin: T, the sites that all the tubulin would make: a whole number, or infinite.
        start: The sites at the start; by default the lesser of `sites` and `tubulin`.
    """

    growth: float
    tubulin: float
    start: int | None

    def __init__(
        self, growth: float, tubulin: float = math.inf, start: float | None = None, **others: object
    ) -> None:
        for name in others:
            raise checks.unknown("tip parameter", name, NAMES)
        given = {"growth": growth, "tubulin": tubulin, "start": 1 if start is None else start}
        tips = Tips.of(1, **{name: checks.real(name, value) for name, value in given.items()})
        growth, tubulin, first = (column.item() for column in tips)
        vars(self).update(growth=growth, tubulin=tubulin, start=start and int(first))


class Tips(NamedTuple):
    """Valid tips, as arrays over points."""

    growth: Floats
    tubulin: Floats
    start: Floats

    @classmethod
    def of(
        cls,
        sites: int,
        growth: ArrayLike,
        tubulin: ArrayLike = math.inf,
        start: ArrayLike | None = None,
    ) -> Self:
        T = np.asarray(tubulin, dtype=float)
        n = np.minimum(sites, T) if start is None else np.asarray(start, dtype=float)
        checks.require_range("growth", growth)
        counted = (T >= 1) & (T <= MAX_POOL_MOTORS) & (np.floor(T) == T)
        message = f"must be a whole number of sites from 1 to {MAX_POOL_MOTORS:,}, or inf"
        checks.require(counted | (T == np.inf), message, tubulin=T)
        message = f"must be a whole number of sites from 1 to {MAX_SITES:,}"
        checks.require((n >= 1) & (n <= MAX_SITES) & (np.floor(n) == n), message, start=n)
        checks.require(n <= T, "no filament is longer than its tubulin allows", start=n, tubulin=T)
        return cls(*np.broadcast_arrays(np.atleast_1d(np.asarray(growth, dtype=float)), T, n))

    def take(self, which: ArrayLike) -> "Tips":
        return Tips(*(column[np.asarray(which)] for column in self))

    def speed(self, length: Floats) -> Floats:
        """Of growth, at this many sites."""
        return self.growth * (1 - length / self.tubulin)
