"""The mean density on a filament of finite length, and how far it may be from the truth.

The bulk is the two mean-field branches. Between them the wall does a random walk, driven by the
difference of their currents, so the mean profile mixes the branches by the wall's distribution.
Without a jam the wall is pressed against the tip, and that is the spike. One formula therefore
spans all phases, and changes smoothly between them.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel

from motorjam.support.checks import Floats
from motorjam.theory import branches
from motorjam.theory.branches import Langmuir

_SMOOTH_MODES = 14


class Cells(NamedTuple):
    """A division of the filament that is finest at the tip, where the density changes fastest."""

    x: Floats
    width: Floats

    @classmethod
    def of(cls, count: int) -> Self:
        edges = 1 - np.linspace(1, 0, count + 1) ** 1.5
        return cls((edges[1:] + edges[:-1]) / 2, np.diff(edges))


class Filament(NamedTuple):
    """Any number of filaments, as arrays of shape (filaments, 1)."""

    K: Floats
    Omega_D: Floats
    beta: Floats
    sites: Floats
    stiffness: Floats
    """A factor on the force that confines the wall. It is 1 if K does not fluctuate."""


def density(filament: Filament, cells: Cells) -> Floats:
    """The mean density in each cell, with one row for each filament."""
    left, right = _branches(filament, cells)
    _, jammed = _wall(filament, cells, left, right)
    return left + (right - left) * jammed + _drained_tip(filament, cells, left[:, -1:])


def deviations(filament: Filament, cells: Cells, duration: float) -> Floats:
    """Independent ways in which one filament's density departs from `density`, one to a row.

    Each row is one standard deviation. It has two causes: what the theory omits at finite L,
    whose sizes here come from comparing it with exact simulations, and the traffic's own noise,
    which an average over `duration` does not wholly remove.
    """
    (left,), (right,) = both = _branches(filament, cells)
    (wall,), (jammed,) = _wall(filament, cells, *both)
    sites = filament.sites.item()
    relaxation = (filament.Omega_D * (1 + filament.K)).item() / sites  # the Langmuir rate

    def reach(rho: Floats) -> Floats:
        """In sites, how far correlations extend: further near ρ = ½, until exchange ends them."""
        return 1 / ((1 - 2 * rho) ** 2 + np.sqrt(relaxation))

    # A branch carries a disturbance along, so it spreads like a random walk: amplitudes 1/order.
    order = np.arange(_SMOOTH_MODES)[:, None]
    smooth = np.cos(np.pi * order * cells.x) / (order + 1)
    rows = []
    for rho, share in ((left, 1 - jammed), (right, jammed)):
        weight = rho * (1 - rho) * reach(rho)
        rows.append(smooth * share * np.sqrt((2 * relaxation * weight) ** 2 + weight / duration))

    offset = cells.x - wall @ cells.x
    spread = np.sqrt(wall @ (offset**2 + cells.width**2 / 12))
    shift = (right - left) * wall / cells.width
    # An error in a branch's current moves the wall, and a low wall furthest.
    foot = wall @ left
    omitted = foot * (1 - foot) * reach(foot) ** 1.5 / sites
    # The wall forgets its place in a Langmuir time, and the average holds only so many of them.
    unsettled = spread * np.sqrt(min(2 / (relaxation * duration), 1))
    place = shift * np.hypot(omitted, unsettled)
    skew = np.tanh((offset / spread) ** 2 - 1) * place / 2

    # Part of what is omitted looks exactly like another K, so no residual can reveal it.
    bias = 3 * relaxation * foot * (1 - foot) * reach(foot)
    nudged = density(filament._replace(K=filament.K * (1 + 1e-6)), cells)
    like_K = (nudged - density(filament, cells)) / 1e-6 * bias

    tip = np.zeros_like(cells.x)
    tip[-1] = left[-1] / (sites * cells.width[-1])  # up to half a motor
    return np.vstack([*rows, place, skew, like_K, tip])


def _branches(filament: Filament, cells: Cells) -> tuple[Floats, Floats]:
    shape = (len(filament.K), len(cells.x))
    which, x = np.repeat(np.arange(shape[0]), shape[1]), np.tile(cells.x, shape[0])
    bulk = Langmuir.at(filament.K[:, 0], filament.Omega_D[:, 0]).take(which)
    right = branches.right_density(bulk, np.minimum(filament.beta[which, 0], 0.5), x)
    return branches.left_density(bulk, 0.0, x).reshape(shape), right.reshape(shape)


def _wall(filament: Filament, cells: Cells, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The chance that the wall is in each cell, and the share of each cell that is behind it."""
    # From site to site the wall's log-probability rises by ln(J_right/J_left). This form equals
    # that near the wall, and also gives a spike the open TASEP's exact excess of motors,
    # J/(β − r) − J/(1 − 2r), which the logarithm overstates at low density.
    height = np.maximum(right, 1 - left) - left
    force = filament.stiffness * (1 - left - right) * height / (left * (1 - left))
    rise = force * filament.sites * cells.width
    # Summed from the tip, because the force diverges at the minus end and would swamp the digits.
    peak = np.maximum(rise, 0) - np.cumsum(rise[:, ::-1], axis=1)[:, ::-1]
    # Exponentials are integrated exactly over each cell, as a spike can be narrower than any.
    chance = np.exp(peak - peak.max(axis=1, keepdims=True)) * exprel(-np.abs(rise)) * cells.width
    chance /= chance.sum(axis=1, keepdims=True)
    steep = np.where(np.abs(rise) < 1e-5, 1e-5, rise)
    behind = (1 - 1 / exprel(np.minimum(steep, 700))) / steep
    return chance, np.cumsum(chance, axis=1) - chance * (1 - behind)


def _drained_tip(filament: Filament, cells: Cells, r: Floats) -> Floats:
    """What an exit faster than ½ takes from the last sites.

    The layer starts at ρ_L = J/β and decays as the open TASEP's 1/√(4πj), j sites from the tip.
    It is cut off by a current below ¼, and by the exchange with the pool.
    """
    K, Omega_D, beta, sites, _ = filament
    current, drop = r * (1 - r), 1 - 0.5 / np.maximum(beta, 0.5)
    j = (1 - cells.x) * sites
    cutoff = (4 * current) ** j * np.exp(-2 * Omega_D * (1 + K) * (1 - cells.x))
    return -2 * current * drop / np.sqrt(1 + np.pi * j * drop**2) * cutoff
