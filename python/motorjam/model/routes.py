"""Where motors can get to, and from where they can leave, by the links alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.support.arrays import Ints, partition


class Routes(NamedTuple):
    """Over points, and all but the last over kinds of filament too."""

    reached: NDArray[np.bool_]
    """Motors get onto it."""
    drains: NDArray[np.bool_]
    """From its first site a motor can walk to an exit."""
    dead_ends: Ints
    """The places on one copy at which motors that never detach pile up."""
    sinks: Ints
    """All of those, and the closed parts of a network in which such motors circle for ever."""


def routes(process: Process) -> Routes:
    (p, _), lattice = process.by_filament(), process.lattice
    rates = np.reshape([p.Omega_A_inf, p.alpha_inf, p.beta], (3, -1, len(lattice)))
    (lands, enters, exits), is_open = rates > 0, lattice.closed_bonds == 0
    reached, drains, loops = lands | enters, exits & is_open, np.zeros(len(lands), int)
    if (junctions := lattice.junctions).names:
        # Points differ only in whether the model's own rates are 0.
        for alike in partition(*(rates > 0).sum(axis=2)):
            first = alike[0]
            reached[alike] |= junctions.fed_by(reached[first] & is_open, through=is_open)
            drains[alike] |= junctions.reversed().fed_by(drains[first], through=is_open) & is_open
            loops[alike] = len(set(junctions.closed_loops(through=is_open)[reached[first]]) - {-1})
    stays = process.p.Omega_D == 0
    ends = (~exits & (junctions.end == FREE)) + lattice.closed_bonds
    ends = stays[:, None] * reached * np.where(lands, ends, ends > 0)  # entry finds only the first
    return Routes(reached, drains, ends, ends @ lattice.counts + loops * stays)
