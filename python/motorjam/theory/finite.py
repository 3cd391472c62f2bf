"""The mean density on a filament of finite length, and how far it may be from the truth.

The bulk is the two mean-field branches. Between them the wall does a random walk from site to
site, driven by the ratio of their currents, so the mean profile mixes the branches by the wall's
distribution. Without a jam the wall is pressed against the tip, and that is the spike. One formula
therefore spans all phases, and changes smoothly between them.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import exprel

from motorjam.support.checks import Floats
from motorjam.theory import branches
from motorjam.theory.branches import Langmuir

_SMOOTH_MODES = 14
_THINNED = 0.95
"""The share of the free motors with which the response to their number is measured."""


class Cells(NamedTuple):
    """A division of each filament, in sites from the tip. There, each cell is one site."""

    depth: Floats
    """Of each cell's centre."""
    width: Floats

    @classmethod
    def of(cls, count: int, sites: Floats) -> Self:
        u, single = np.linspace(0, 1, count + 1), np.minimum(sites, count)
        edges = single * u + (sites - single) * 1.04 * u**3 / (u**2 + 0.04)
        return cls((edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges))

    def total(self, density: Floats) -> Floats:
        """The number of motors, as a column."""
        return np.sum(density * self.width, axis=1, keepdims=True)


class Pool(NamedTuple):
    """A pool that one filament has to itself, which holds its wall in place."""

    depletion: Floats
    """Bound motors per free one."""
    bound: Floats | None
    """The number of bound motors at which the rates hold. By default, the mean."""


class SiteRates(NamedTuple):
    """Any number of filaments, as columns. The rates are those of one site, at the mean pool."""

    omega_A: Floats
    omega_D: Floats
    alpha: Floats
    beta: Floats
    sites: Floats
    pool: Pool | None = None

    def with_motors(self, factor: float) -> Self:
        """With `factor` times as many free motors."""
        return self._replace(omega_A=factor * self.omega_A, alpha=factor * self.alpha)


def density(filament: SiteRates, cells: Cells) -> Floats:
    """The mean density in each cell, with one row for each filament."""
    left, right = _branches(filament, cells)
    _, jammed = _wall(_push(filament, cells, left, right), cells)
    exchange, from_tip = filament.omega_A + filament.omega_D, np.maximum(cells.depth - 0.5, 0)
    drained = _open_end(filament.beta, left[:, :1], exchange, from_tip)
    flooded = _open_end(filament.alpha, right[:, -1:], exchange, filament.sites - cells.depth)
    return left + (right - left) * jammed - drained + flooded


class Deviations(NamedTuple):
    """Independent ways in which a profile departs from `density`, each a row of one σ."""

    omitted: Floats
    """What the theory omits at finite L. The sizes come from comparing it with simulations."""
    traffic: Floats
    """The traffic's own noise, which an average over time does not wholly remove."""


def deviations(filament: SiteRates, cells: Cells, duration: float) -> Deviations:
    """Of one filament, averaged over `duration`."""
    if filament.pool and filament.pool.bound is None:
        # A sharp wall may mean such a pool, or else an average too short to have seen it wander.
        filament = filament._replace(pool=None)
    (left,), (right,) = both = _branches(filament, cells)
    (wall,), (jammed,) = _wall(_push(filament, cells, *both), cells)
    (depth,), (width,), sites = *cells, filament.sites.item()
    exchange = max((filament.omega_A + filament.omega_D).item(), 0.1 / sites)

    def reach(rho: Floats) -> Floats:
        """In sites, how far correlations extend: further near ρ = ½, until exchange ends them."""
        return 1 / ((1 - 2 * rho) ** 2 + np.sqrt(exchange))

    # A branch carries a disturbance along, so it spreads like a random walk: amplitudes 1/order.
    order = np.arange(_SMOOTH_MODES)[:, None]
    smooth = np.cos(np.pi * order * depth / sites) / (order + 1)
    omitted, traffic = [], []
    for rho, share in ((left, 1 - jammed), (right, jammed)):
        weight = rho * (1 - rho) * reach(rho)
        omitted.append(smooth * share * 2 * exchange * weight)
        traffic.append(smooth * share * np.sqrt(weight / duration))

    offset = depth - wall @ depth
    spread = np.sqrt(wall @ (offset**2 + width**2 / 12))
    shift = (right - left) * wall / width
    skew, breadth = shift * np.tanh((offset / spread) ** 2 - 1) / 2, shift * offset
    # An error in a branch's current moves the wall, and a low wall furthest.
    foot, height = wall @ left, wall @ (right - left)
    current = foot * (1 - foot)
    misplaced = current * reach(foot) ** 1.5
    omitted += [misplaced * shift, misplaced * skew, 0.1 * breadth]
    # It also rounds the wall's shoulders, in ways that no few shapes describe.
    ripples = np.exp(-2 * (offset / spread - np.linspace(-3, 3, 9)[:, None]) ** 2)
    omitted.append(ripples * 0.2 * height * min(misplaced / spread, 1))
    # The wall forgets its place once it has diffused across its own distribution.
    unsettled = np.sqrt(min(2 * spread**2 * height / ((current + 1e-12) * duration), 1))
    traffic += [unsettled * row for row in (spread * shift, spread * skew, breadth / np.sqrt(2))]

    # Part of what is omitted looks exactly like more free motors, so no residual can reveal it.
    like_more = (density(filament.with_motors(1 + 1e-6), cells) - density(filament, cells)) / 1e-6
    tip = np.zeros_like(depth)
    tip[0] = left[0] / width[0]  # up to half a motor
    omitted += [like_more * 3 * exchange * current * reach(foot), tip]
    return Deviations(np.vstack(omitted), np.vstack(traffic))


def _branches(filament: SiteRates, cells: Cells) -> tuple[Floats, Floats]:
    """The jam's branch is taken half a site upstream, where its current has lost the whole site."""
    omega_A, omega_D, alpha, beta, sites, _ = filament
    shape = cells.depth.shape
    which = np.repeat(np.arange(shape[0]), shape[1])
    bulk = Langmuir.of((omega_A * sites)[:, 0], (omega_D * sites)[:, 0]).take(which)
    x, upstream = (1 - cells.depth / sites).ravel(), (1 - (cells.depth + 0.5) / sites).ravel()
    left = branches.left_density(bulk, np.minimum(alpha[which, 0], 0.5), x)
    right = branches.right_density(bulk, np.minimum(beta[which, 0], 0.5), upstream)
    return left.reshape(shape), right.reshape(shape)


def _push(filament: SiteRates, cells: Cells, left: Floats, right: Floats) -> Floats:
    """By how much the wall's log-probability falls with each site that the jam gains."""
    push, calm = _imbalance(left, right), _calm(filament, left, right)
    if filament.pool is None:
        return calm * push

    def bound_with_wall(left: Floats, right: Floats) -> Floats:
        step = (right - left) * cells.width
        return cells.total(left) + np.cumsum(step, axis=1) - step / 2

    # A longer jam leaves fewer motors free, and they feed it more slowly.
    depletion, mean = filament.pool
    if mean is None:
        mean = cells.total(left + (right - left) * _wall(calm * push, cells)[1])
    thinned, bound = _branches(filament.with_motors(_THINNED), cells), bound_with_wall(left, right)
    released = (bound - bound_with_wall(*thinned)) / (1 - _THINNED)
    # Half a motor more is free, since one that binds was free until it did.
    free = 1 - depletion * (bound - 0.5 - mean) / (mean + depletion * released)
    response = (_imbalance(*thinned) - push) / np.log(_THINNED)
    return calm * (push + response * np.log(np.maximum(free, 1e-3)))


def _imbalance(left: Floats, right: Floats) -> Floats:
    """ln(J_right/J_left) near a wall.

    Further off, this form gives a spike the open TASEP's exact excess of motors,
    J/(β − r) − J/(1 − 2r), which the plain ratio overstates. It does the same for holes.
    """
    gap, slower = 1 - left - right, np.maximum(np.minimum(left, 1 - right), 1e-12)
    return np.sign(gap) * np.log1p(np.abs(gap) * (1 - 2 * slower) / (slower * (1 - slower)))


def _calm(filament: SiteRates, left: Floats, right: Floats) -> Floats:
    """The share of the noise at the wall that flat branches would bring. The rest widens it.

    A branch's current has the variance ρ(1−ρ)(1−2ρ) per time, and an excess E that exchange builds
    up along it: dE = 2ρ(1−ρ) dρ − 2E dt, in Langmuir times t. The jam is a branch of holes.
    """
    langmuir = filament.omega_A / np.maximum(filament.omega_A + filament.omega_D, 1e-300)
    flat, excess = np.full_like(left, 1e-9), np.zeros_like(left)
    sides = (left, filament.alpha, langmuir), (1 - right, filament.beta, 1 - langmuir)
    for branch, rate, limit in sides:
        # Only the part of a branch that the other can balance bears on the wall.
        start = np.minimum(rate, 0.5)
        rho = np.clip(
            np.minimum(left, 1 - right), np.minimum(start, branch), np.maximum(start, branch)
        )
        mean, unrelaxed = (start + rho) / 2, np.abs(limit - rho) / (np.abs(limit - start) + 1e-12)
        flat += rho * (1 - rho) * (1 - 2 * rho)
        excess += 2 * mean * (1 - mean) * (rho - start) * unrelaxed
    return flat / np.maximum(flat + excess, flat / 2)


def _wall(push: Floats, cells: Cells) -> tuple[Floats, Floats]:
    """The chance that the wall is in each cell, and the share of each cell that is behind it.

    Within a cell the chances of its sites form a geometric series, which is summed exactly.
    """
    fall = push * cells.width
    peak = np.maximum(fall, 0) - np.cumsum(fall, axis=1)
    top = peak.max(axis=1, keepdims=True)  # at least 0, which is that of no jam at all
    chance = np.exp(peak - top) * cells.width * exprel(-np.abs(fall)) / exprel(push)
    none = np.exp(-top)
    total = none + chance.sum(axis=1, keepdims=True)
    chance /= total
    behind = (1 - _mean_depth(push)) / cells.width + _mean_depth(fall)
    jammed = np.cumsum(chance[:, ::-1], axis=1)[:, ::-1] - chance * (1 - behind)
    chance[:, :1] += none / total
    return chance, jammed


def _mean_depth(fall: Floats) -> Floats:
    """The mean of y from 0 to 1, with the weight e^(−fall·y)."""
    steep = np.where(np.abs(fall) < 1e-5, 1e-5, fall)
    return (1 - 1 / exprel(np.minimum(steep, 700))) / steep


def _open_end(rate: Floats, bulk: Floats, exchange: Floats, distance: Floats) -> Floats | float:
    """What an exit faster than ½ takes from the last sites, or such an entry adds to the first.

    The layer starts at ρ_L = J/β and decays as the open TASEP's 1/√(4πj), j sites from the end.
    It is cut off by a current below ¼, and by the exchange with the pool.
    """
    if rate.max() <= 0.5:
        return 0.0
    current, drop = bulk * (1 - bulk), 1 - 0.5 / np.maximum(rate, 0.5)
    cutoff = (4 * current) ** distance * np.exp(-2 * exchange * distance)
    return 2 * current * drop / np.sqrt(1 + np.pi * distance * drop**2) * cutoff
