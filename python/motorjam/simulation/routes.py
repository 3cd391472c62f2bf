"""Where motors can get to, and from where they can leave, by the links alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.process import Process
from motorjam.support.arrays import Ints, partition


class Routes(NamedTuple):
    """Over points, and the first two over kinds of filament too."""

    reached: NDArray[np.bool_]
    """Motors get onto it."""
    drains: NDArray[np.bool_]
    """From its first site a motor can walk to an exit."""
    loops: Ints
    """The closed parts of a network, into which motors get, and in which they circle for ever."""


def routes(process: Process) -> Routes:
    (p, _), lattice = process.by_filament(), process.lattice
    rates = np.reshape([p.Omega_A_inf, p.alpha_inf, p.beta], (3, -1, len(lattice)))
    (lands, enters, exits), is_open = rates > 0, lattice.closed_bonds == 0
    found = Routes(lands | enters, exits & is_open, np.zeros(len(lands), int))
    if not (junctions := lattice.junctions).names:
        return found
    # Points differ only in whether the model's own rates are 0.
    for alike in partition(*(rates > 0).sum(axis=2)):
        reached, drains = found.reached[alike[0]], found.drains[alike[0]]
        reached |= junctions.fed_by(reached & is_open, through=is_open)
        drains |= junctions.reversed().fed_by(drains, through=is_open) & is_open
        loops = junctions.closed_loops(through=is_open)
        found.reached[alike], found.drains[alike] = reached, drains
        found.loops[alike] = len(set(loops[reached]) - {-1})
    return found
