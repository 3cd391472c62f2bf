"""Junctions: the names at which one filament ends and one starts. Each is one more site."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from motorjam.model.filament import Filament
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats

FREE = -1
"""In place of a junction's number, at an end that meets the pool."""

Mask = NDArray[np.bool_]


class Junctions(NamedTuple):
    """The arrays lie over the kinds of filament."""

    names: tuple[str, ...]
    start: Ints
    end: Ints
    share: Floats
    """The rate at which a motor hops from the junction onto one copy; 0 at a free start."""

    @classmethod
    def of(cls, filaments: Sequence[Filament]) -> Self:
        joined = {f.start for f in filaments} & {f.end for f in filaments}
        named = (name for f in filaments for name in (f.start, f.end) if name and name in joined)
        numbers = {name: number for number, name in enumerate(dict.fromkeys(named))}
        start, end = np.array(
            [[numbers.get(name or "", FREE) for name in (f.start, f.end)] for f in filaments]
        ).T
        weight, count = np.array([(f.weight or 1, f.count) for f in filaments], float).T
        share = weight / np.bincount(start + 1, weight * count)[start + 1]
        return cls(tuple(numbers), start, end, share * (start != FREE))

    def reversed(self) -> Self:
        return self._replace(start=self.end, end=self.start)

    def fed_by(self, sources: Mask, *, through: Mask) -> Mask:
        """The filaments that start at a junction to which the `sources` lead."""
        from scipy.sparse import csgraph  # slow to load, and only a network needs it

        pool, ways = len(self.names), sources | (through & (self.start != FREE))
        graph = self._graph(np.where(sources, pool, self.start), ways)
        found = csgraph.breadth_first_order(graph, pool, return_predecessors=False)
        return np.isin(self.start, found)

    def closed_loops(self, *, through: Mask) -> Ints:
        """A number for each part that motors can circle in and not walk out of, and else −1."""
        from scipy.sparse import csgraph

        graph = self._graph(self.start, through & (self.start != FREE))
        part = csgraph.connected_components(graph, connection="strong")[1]
        leaks = ~through | (self.end == FREE) | (part[self.start] != part[self.end])
        is_open = np.isin(part[self.start], part[self.start[leaks]]) | (self.start == FREE)
        return np.where(is_open, -1, part[self.start])

    def _graph(self, start: Ints, ways: Mask) -> Any:
        """Its nodes are the junctions and then the pool, to which nothing leads."""
        from scipy.sparse import csr_array

        ways, size = ways & (self.end != FREE), len(self.names) + 1
        return csr_array((np.ones(ways.sum()), (start[ways], self.end[ways])), (size, size))

    def idle_keywords(self, filaments: Sequence[Filament]) -> Iterator[str]:
        """What filaments say of themselves in vain, and why."""
        has_rival = (self.start != FREE) & (np.bincount(self.start + 1)[self.start + 1] > 1)
        reasons = {
            "weight": (~has_rival, "no other filament leaves a junction there"),
            "alpha_inf": (self.start != FREE, "it starts at a junction"),
            "beta": (self.end != FREE, "it ends at a junction"),
        }
        for keyword, (is_idle, reason) in reasons.items():
            idle = [k for k in np.flatnonzero(is_idle).tolist() if keyword in filaments[k].table()]
            if idle:
                first = filaments[idle[0]].name or idle[0]
                more = f"; so it is with {len(idle) - 1:,} more" if len(idle) > 1 else ""
                yield f"the {keyword} of filament {first!r} has no effect, since {reason}{more}"
