"""The pool as the sites feel it: a number of motors, and in a box how slowly they mix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from motorjam.support.checks import Floats
from motorjam.theory.site_wise.green import Green, Line, green

TOLERANCE = 1e-3
"""The share of the greatest current that straight lines may misplace between two nodes."""

MOST_NODES, MOST_VALUES = 5000, 10**7
"""In all, and of the sites times the most nodes on one filament. They bound the memory."""


@dataclass(frozen=True)
class Pool:
    """Lengths are in site lengths. Without edges it is well mixed."""

    motors: float
    slowness: float = 0
    """c = V/(D N)."""
    edges: tuple[float, ...] = ()
    lines: tuple[Line, ...] = ()

    def green(self, sites: int) -> Green:
        if self.edges:
            return green(self.edges, self.lines)
        return Green([sparse.csr_array(np.ones((sites, 1)))], np.zeros((1, 1)), np.zeros(sites))

    def refined(self, share: Floats, uptake: Floats, current: float) -> Self:
        """With more nodes where φ_x bends too much for the rate at which sites take motors up."""
        lines, start = [], 0
        for line in self.lines:
            nodes = np.array(line.nodes)
            gaps = np.diff(nodes)
            bends = np.pad(np.abs(np.diff(np.diff(share[start + nodes]) / gaps)), 1)
            rates = np.diff(uptake[start : start + line.sites].cumsum()[nodes])
            errors = rates * gaps * np.maximum(bends[1:], bends[:-1]) / 8
            # An error falls as the cube of the gap.
            parts = np.ceil(np.cbrt(errors / (TOLERANCE * current))).clip(1, np.minimum(gaps, 8))
            finer = np.interp(np.arange(parts.sum() + 1), np.r_[0, parts.cumsum()], nodes)
            lines.append(line._replace(nodes=tuple(np.unique(np.rint(finer)).astype(int).tolist())))
            start += line.sites
        return replace(self, lines=tuple(lines))

    @property
    def is_too_fine(self) -> bool:
        nodes = [len(line.nodes) for line in self.lines]
        sites = sum(line.sites for line in self.lines)
        return sum(nodes) > MOST_NODES or sites * max(nodes, default=0) > MOST_VALUES
