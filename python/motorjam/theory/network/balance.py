"""The equations of a network: current is conserved at each junction, and motors in the pool.

A filament's end carries the lesser of two currents: that of the branch from its other end, and that
which the end itself allows. A `rounding` smooths the corner of that minimum, and gives a wall
between flat branches a place. It also lets motors detach a little, so that none is ever trapped.
"""

from typing import Any, NamedTuple

import numpy as np

from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.theory.branches import Langmuir, left_mean
from motorjam.theory.filament import Rates

_NUDGE, _IMAGINARY, _LEAST_CURRENT = 1e-7, 1e-80, 1e-50


class Linear(NamedTuple):
    """The equations near a guess, with a row for each point."""

    excess: Floats
    """The net current into each junction, and the share of all motors that is unaccounted for."""
    slopes: Floats
    """The entries of the Jacobian at `Balance.places`. Those at one place add up."""
    noise: Floats
    """How large the errors of arithmetic may make the excess."""


class Balance:
    """The unknowns of a point are the junctions' densities, and then φ."""

    def __init__(self, process: Process) -> None:
        self.junctions, self.counts = process.lattice.junctions, process.lattice.counts
        self.size = len(self.junctions.names) + 1
        each, weights = process.by_filament()
        self.p = each.with_motors(np.where(each.m > 0, 1.0, 0.0))
        site = 1 / process.all_sites if process.sites else 0.0
        per_motor = 1 / np.where(process.p.m > 0, process.p.m, np.inf)[:, None]
        # The share of all motors that each kind of filament, and each unknown, holds at 1.
        self.capacity = weights * (1 - site * (self.size - 1)) * per_motor
        self.holds = np.where(np.arange(self.size) < self.size - 1, site * per_motor, 1)
        # The unknowns that a filament feels: at its start, at its end, and φ, which is also FREE.
        pool = np.full(len(self.counts), FREE)
        self.felt = np.array([self.junctions.start, self.junctions.end, pool]) % self.size
        rows, columns = np.broadcast_arrays(self.felt[:, None], self.felt[None, :])
        self.places = (
            np.append(rows, [self.size - 1] * self.size),
            np.append(columns, range(self.size)),
        )

    def rates(self, points: Ints, unknowns: Floats) -> Rates:
        """The effective rates of each filament, one point after another."""
        start, end, share = (unknowns[:, felt] for felt in self.felt)
        members = points[:, None] * len(self.counts) + np.arange(len(self.counts))
        bulk, *free = Rates.at(self.p.take(members.ravel()), share.ravel())
        alpha, beta = (rate.reshape(share.shape) for rate in free)
        alpha = np.where(self.junctions.start == FREE, alpha, self.junctions.share * start)
        beta = np.where(self.junctions.end == FREE, beta, 1 - end)
        return Rates(bulk, np.minimum(alpha, 0.5).ravel(), beta.ravel())

    def near(self, points: Ints, unknowns: Floats, rounding: Floats) -> Linear:
        """The branches are differenced. Corners are too sharp for that, and take complex steps."""
        nudged, nudges = np.tile(unknowns, (3, 1, 1)), np.where(unknowns < 0.5, _NUDGE, -_NUDGE)
        nudged[1, :, :-1] += nudges[:, :-1]
        nudged[2, :, -1] += nudges[:, -1]
        branches = branches_of(self.rates(np.tile(points, 3), nudged.reshape(-1, self.size)))
        here, by_junctions, by_pool = branches.reshape(6, 3, len(points), -1).swapaxes(0, 1)
        steps = np.zeros((6, 3, *here.shape[1:]))
        steps[0:2, 0] = (by_junctions - here)[0:2] / nudges[:, self.felt[0]]
        steps[2:4, 1] = (by_junctions - here)[2:4] / nudges[:, self.felt[1]]
        steps[:, 2] = (by_pool - here) / nudges[:, -1:]
        inflow, outflow, mean = flows(here[:, None] + 1j * _IMAGINARY * steps, rounding[:, None])

        leaving, arriving = self.counts * (self.felt[:2] < self.size - 1)
        terms = np.array([-inflow * leaving, outflow * arriving, -mean * self.capacity[points]])
        parts = np.hstack(list(terms[:, 0].real))
        excess = self.summed(parts, self.felt.ravel())
        excess[:, -1] += 1 - (self.holds[points] * unknowns).sum(axis=1)
        slopes = np.moveaxis(terms.imag / _IMAGINARY, 2, 0).reshape(len(points), -1)
        slopes = np.hstack([slopes, -self.holds[points]])
        gross = self.summed(np.abs(slopes) * unknowns[:, self.places[1]], self.places[0])
        exchange = (here[4] + here[5]).max(axis=1, keepdims=True)
        noise = 1e-15 * (1 + exchange) * (gross + unknowns) + 1e-16 * exchange + 1e-30
        # The error of a long sum grows with its length, since equal terms all round the same way.
        lengths = np.bincount(self.felt.ravel())
        noise += 1e-16 * lengths * self.summed(np.abs(parts), self.felt.ravel())
        return Linear(excess, slopes, noise)

    def summed(self, terms: Floats, equations: Ints) -> Floats:
        """Each point's terms, by the equation that they belong to."""
        places = equations + self.size * np.arange(len(terms))[:, None]
        sums = np.bincount(places.ravel(), terms.ravel(), len(terms) * self.size)
        return sums.reshape(-1, self.size).astype(float)


def branches_of(filament: Rates) -> Floats:
    """α and the mean of its branch, β and the mean of the holes' branch, and Ω_A and Ω_D."""
    bulk, alpha, beta = filament.bulk, filament.alpha, np.minimum(filament.beta, 0.5)
    both = Langmuir(*np.hstack([bulk, bulk.holes]))
    left, holes = np.split(left_mean(both, np.append(alpha, beta)), 2)
    on = bulk.length * bulk.density
    return np.array([alpha, left, beta, holes, on, bulk.length - on])


def flows(branches: Any, rounding: Floats | float) -> Any:
    """The currents through both ends, and the mean density.

    That follows from their difference, in a form that does not cancel as the exchange vanishes.
    """
    alpha, left, beta, holes, on, off = branches
    entering, leaving, off = alpha * (1 - alpha), beta * (1 - beta), off + rounding / 10
    inflow, *at_start = _lesser(entering, leaving + off * (1 - holes) - on * holes, rounding)
    outflow, *at_end = _lesser(entering + on * (1 - left) - off * left, leaving, rounding)
    lead, width = np.add(at_start, at_end)
    return inflow, outflow, left + (1 - holes - left) * (1 + lead / width) / 2


def _lesser(a: Any, b: Any, rounding: Floats | float) -> Any:
    """A smooth minimum, which is 0 if either is; and a − b, with its smooth magnitude."""
    a, b = (current - np.minimum(current.real, 0) for current in (a, b))
    width = np.sqrt((a - b) ** 2 + 4 * rounding**2 * a * b + _LEAST_CURRENT**2)
    return 2 * a * b / (a + b + width), a - b - _LEAST_CURRENT, width
