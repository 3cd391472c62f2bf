"""The lattice: kinds of filament, each a chain of sites whose ends meet junctions or the pool."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model.edges import filaments_on, has_edges
from motorjam.model.filament import Filament
from motorjam.model.junctions import FREE, Junctions
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_FILAMENTS, MAX_NETWORK_FILAMENTS, MAX_POPULATION_SITES

DEFAULT_SITES = 1000


@dataclass(frozen=True)
class Lattice:
    """One filament is the smallest case. Its arrays lie over the kinds of filament."""

    filaments: tuple[Filament, ...]
    listed: bool
    """They came as a list, so results have the dimension `filament`."""

    @classmethod
    def of(cls, given: Any) -> Self:
        if given is None or isinstance(given, Filament):
            return cls((given or Filament(),), listed=False)
        given = filaments_on(given) if has_edges(given) else given
        given = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(given, list | tuple) or len(given) == 0:
            raise InputError(
                "filaments must be a Filament or a list of them, a directed graph or a table of "
                f"edges, not {given!r:.80}"
            )
        checks.integer("the number of filaments", len(given), least=1, most=MAX_FILAMENTS)
        for filament in given:
            checks.instance("each of filaments", filament, Filament)
        lattice = cls(tuple(given), listed=True)
        checks.integer("the number of copies", lattice.copies, least=1, most=MAX_FILAMENTS)
        if lattice.junctions.names:
            what = "the number of filaments in a network"
            checks.integer(what, len(given), least=1, most=MAX_NETWORK_FILAMENTS)
        for name, uses in Counter(filter(None, lattice.names)).most_common(1):
            if uses > 1:
                raise InputError(f"{uses} filaments have the name {name!r}: give each its own")
        return lattice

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

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        """NaN where a filament leaves the value out. A joined end has no entry or exit."""
        numbers = "length", "count", "alpha_inf", "beta"
        columns = {k: np.array([vars(f)[k] for f in self.filaments], float) for k in numbers}
        columns["alpha_inf"][self.junctions.start != FREE] = 0
        columns["beta"][self.junctions.end != FREE] = 0
        sites = [np.nan if f.hop is None else len(f.hop) + 1 for f in self.filaments]
        return columns | {"sites": np.array(sites, float)}

    @cached_property
    def junctions(self) -> Junctions:
        return Junctions.of(self.filaments)

    @property
    def names(self) -> list[str]:
        return [filament.name or "" for filament in self.filaments]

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
    def is_placed(self) -> bool:
        return any(filament.center or filament.reverse for filament in self.filaments)

    @cached_property
    def is_reference(self) -> bool:
        """Whether it is just the one filament that the model describes."""
        return not self.listed and self.filaments[0].table() == {"length": 1}

    @property
    def is_several(self) -> bool:
        """Whether an occupancy is a list, with that of each copy."""
        return self.listed or self.copies > 1

    @property
    def default_sites(self) -> int:
        """Of the reference: those of the first filament if it has `hop`."""
        return DEFAULT_SITES if (hop := self.filaments[0].hop) is None else len(hop) + 1

    def all_have(self, name: str) -> bool:
        """Whether every filament has its own "alpha_inf", "beta" or "sites"."""
        return not np.isnan(self._columns[name]).any()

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

    def all_sites(self, reference: ArrayLike) -> NDArray[np.int64]:
        """S, of all copies and junctions."""
        return self.sites(reference) @ self.counts + len(self.junctions.names)

    def speeds(self) -> Floats:
        """Of a lone motor over the bonds that are open, in sites per unit time."""
        speeds = np.ones(len(self))
        for kind in np.flatnonzero(~np.isnan(self._columns["sites"])):
            rates = np.array(self.filaments[kind].hop)
            speeds[kind] = 1 / np.mean(1 / rates[rates > 0]) if rates.any() else 1
        return speeds

    def hop_rates(self, reference: int) -> Floats:
        """Summed over the bonds of each kind."""
        return np.where(np.isnan(self._uneven_rates), self.sites(reference) - 1, self._uneven_rates)

    @cached_property
    def _uneven_rates(self) -> Floats:
        return np.array([np.nan if f.hop is None else sum(f.hop) for f in self.filaments])

    @cached_property
    def closed_bonds(self) -> NDArray[np.int64]:
        return np.array([(filament.hop or ()).count(0) for filament in self.filaments])

    def lengths(self, reference: int) -> Floats:
        """Relative to the reference, once rounded to whole sites unless that is 0."""
        return self.sites(reference) / reference if reference else self._columns["length"]


REFERENCE = Lattice.of(None)
