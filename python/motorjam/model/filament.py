"""`Filament`, and the population of them that shares one pool."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.files.rates import read_rates
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_FILAMENTS, MAX_POPULATION_SITES, MAX_SITES, SMALLEST_SCALE

NAMES = ("length", "count", "alpha_inf", "beta", "hop")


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
    """

    length: float | None
    count: int
    alpha_inf: float | None
    beta: float | None
    hop: tuple[float, ...] | None

    def __init__(
        self,
        length: float | None = None,
        *,
        count: int = 1,
        alpha_inf: float | None = None,
        beta: float | None = None,
        hop: ArrayLike | None = None,
        **others: object,
    ) -> None:
        for name in others:
            raise checks.unknown("filament parameter", name, NAMES)
        if hop is None:
            length = 1.0 if length is None else checks.number("length", length, positive=True)
        elif length is not None:
            raise InputError("a filament with hop has a site more than its rates, and no length")
        gates = {"alpha_inf": alpha_inf, "beta": beta}
        vars(self).update(
            length=length,
            count=checks.integer("count", count, least=1, most=MAX_FILAMENTS),
            **{k: None if rate is None else checks.number(k, rate) for k, rate in gates.items()},
            hop=None if hop is None else _hop_rates(hop),
        )

    @classmethod
    def read(cls, path: str | os.PathLike[str], **others: Any) -> Self:
        """From a file with a line for each site: its rate, or a label and its rate.

        The last rate is `beta`. Any of `count`, `alpha_inf` and `beta` may be given too.
        """
        for name in others.keys() - (allowed := ("count", "alpha_inf", "beta")):
            raise checks.unknown("argument", name, allowed)
        *hop, beta = read_rates(checks.path("path", path)).tolist()
        return cls(**{"beta": beta, **others}, hop=hop)

    def table(self) -> dict[str, Any]:
        """The keywords that rebuild it, without those at their defaults."""
        return {k: v for k, v in vars(self).items() if v is not None and (k, v) != ("count", 1)}

    def __repr__(self) -> str:
        shown = {name: repr(value) for name, value in self.table().items()}
        if self.hop and len(self.hop) > 8:
            shown["hop"] = f"({self.hop[0]}, {self.hop[1]}, ... {len(self.hop)} rates)"
        return f"Filament({', '.join(f'{name}={text}' for name, text in shown.items())})"


def _hop_rates(given: Any) -> tuple[float, ...]:
    if hasattr(given, "__len__") and getattr(given, "ndim", True) and len(given) >= MAX_SITES:
        raise InputError(f"hop has {len(given):,} rates: the limit is {MAX_SITES:,} sites")
    rates = checks.numbers_in("hop", given)
    if rates.ndim != 1:
        raise InputError(f"hop must be a list with a rate for each bond, not {given!r:.80}")
    checks.require_range("hop", rates)
    small = f"must be 0, or at least {SMALLEST_SCALE:g}"
    checks.require((rates == 0) | (rates >= SMALLEST_SCALE), small, hop=rates)
    return tuple((rates + 0.0).tolist())


Filaments = Filament | Sequence[Filament] | None


@dataclass(frozen=True)
class Population:
    """The filaments on one pool. Its arrays lie over their kinds."""

    filaments: tuple[Filament, ...]
    listed: bool
    """They came as a list, so results have the dimension `filament`."""

    @classmethod
    def of(cls, given: Any) -> Self:
        if given is None or isinstance(given, Filament):
            return cls((given or Filament(),), listed=False)
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, list | tuple) or len(given) == 0:
            raise InputError(f"filaments must be a Filament or a list of them, not {given!r:.80}")
        checks.integer("the number of filaments", len(given), least=1, most=MAX_FILAMENTS)
        for filament in given:
            checks.instance("each of filaments", filament, Filament)
        population = cls(tuple(given), listed=True)
        checks.integer("the number of copies", population.copies, least=1, most=MAX_FILAMENTS)
        return population

    @classmethod
    def from_tables(cls, tables: Any) -> Self:
        if isinstance(tables, list):
            return cls.of([Filament(**table) for table in tables])
        return cls.of(Filament(**tables))

    def tables(self) -> Any:
        """The keywords of each filament, in a list if they came in one."""
        tables = [filament.table() for filament in self.filaments]
        return tables if self.listed else tables[0]

    def __len__(self) -> int:
        return len(self.filaments)

    def __str__(self) -> str:
        more = f" and {len(self) - 3} more" if len(self) > 3 else ""
        return ", ".join(map(repr, self.filaments[:3])) + more

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """NaN where a filament leaves the value out."""
        columns = {k: np.array([vars(f)[k] for f in self.filaments], float) for k in NAMES[:-1]}
        sites = [np.nan if f.hop is None else len(f.hop) + 1 for f in self.filaments]
        return columns | {"sites": np.array(sites, float)}

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        return self._columns["count"].astype(np.int64)

    @cached_property
    def copies(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def is_even(self) -> bool:
        return bool(np.isnan(self._columns["sites"]).all())

    @cached_property
    def is_reference(self) -> bool:
        """Whether it is just the one filament that the model describes."""
        return not self.listed and self.filaments[0].table() == {"length": 1}

    @property
    def own_sites(self) -> int | None:
        """Those of the first filament if it has `hop`, which `sites` then defaults to."""
        return None if (hop := self.filaments[0].hop) is None else len(hop) + 1

    def own(self, name: str, model: Floats, factor: Floats | float = 1.0) -> Floats:
        """A rate over points and kinds: `factor` times a filament's own, or else the model's."""
        own = self._columns[name]
        return np.where(np.isnan(own), model[:, None], np.reshape(factor, (-1, 1)) * own)

    def sites(self, reference: ArrayLike) -> NDArray[np.int64]:
        """Each kind's sites, along a last axis."""
        length, reference = self._columns["length"], np.asarray(reference)[..., None]
        # The slack keeps a half, such as 0.145 × 100, from rounding down.
        rounded = np.floor(length * reference * (1 + 1e-15) + 0.5)
        sites = np.where(np.isnan(length), self._columns["sites"], rounded)
        message = "this filament has no site; raise sites, or leave it out"
        checks.require(sites >= 1, message, length=length, sites=reference)
        total = sites @ self._columns["count"]
        message = f"the filaments together are past the limit of {MAX_POPULATION_SITES:,} sites"
        checks.require(total <= MAX_POPULATION_SITES, message, **{"their sites": total})
        return sites.astype(np.int64)

    def speeds(self) -> Floats:
        """Of a lone motor over the bonds that are open, in sites per unit time."""
        speeds = np.ones(len(self))
        for kind in np.flatnonzero(~np.isnan(self._columns["sites"])):
            rates = np.array(self.filaments[kind].hop)
            speeds[kind] = 1 / np.mean(1 / rates[rates > 0]) if rates.any() else 1
        return speeds

    @cached_property
    def closed_bonds(self) -> NDArray[np.int64]:
        return np.array([(filament.hop or ()).count(0) for filament in self.filaments])

    def lengths(self, reference: int) -> Floats:
        """Relative to the reference, once rounded to whole sites unless that is 0."""
        return self.sites(reference) / reference if reference else self._columns["length"]


REFERENCE = Population.of(None)
