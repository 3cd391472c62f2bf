"""The steady state of sites that bonds join and a pool feeds.

A bond of rate h carries h[ρ_x(1 − ρ_y) − `back` ρ_y(1 − ρ_x)]. If g_x is the net current into
site x along its bonds,

    0 = g_x + [a_x φ_x (1 − ρ_x) − d_x ρ_x]/(1 + c a_x G_xx ρ_x),
    φ_x = 1 − Σρ/N + c Σ_y G_xy g_y.

A motor that has just left a site finds it empty, so binding there again only slows the exchange,
which is the divisor. A well-mixed pool has c = 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory.site_wise.pool import Pool

MOST_ROUNDS, STEPS_IN_A_ROUND = 25, 60


class Bonds(NamedTuple):
    source: Ints
    target: Ints
    rate: Floats
    back: float


class Sites(NamedTuple):
    gain: Floats
    """a: attachment and entry, while all motors are free."""
    loss: Floats
    """d: detachment and exit."""
    copies: Floats


class State(NamedTuple):
    density: Floats
    current: Floats
    """On each bond."""
    inflow: Floats
    """g, which the site gives to the pool."""
    local_share: Floats
    """φ_x."""
    free_share: float
    rebinding: Floats
    """c a_x G_xx: how often a motor that leaves a site binds there again before it gets away."""


def steady(sites: Sites, bonds: Bonds, pool: Pool) -> State:
    """From empty sites. Between rounds of steps, a box gets more nodes where it needs them."""
    equations = _Equations(sites, bonds, pool)
    state = equations.state(np.zeros(equations.size), np.ones(len(equations.nodes)))
    for _ in range(MOST_ROUNDS):
        state, settled = _relaxed(equations, state)
        rho, current = state.density, np.abs(state.current).max(initial=1e-9)
        finer = pool.refined(state.local_share, sites.gain * (1 - rho), current)
        if finer.is_too_fine:
            raise ConvergenceError("the free motors vary too steeply for so many sites")
        if finer != pool:
            pool, equations = finer, _Equations(sites, bonds, finer)
            state = equations.state(rho, state.local_share[equations.nodes])
        elif settled:
            return state
    raise ConvergenceError("no steady state was found")


class _Equations:
    def __init__(self, sites: Sites, bonds: Bonds, pool: Pool) -> None:
        self.sites, self.bonds, self.size = sites, bonds, len(sites.gain)
        hats, between, own = pool.green(self.size)
        self.between, self.rebinding = pool.slowness * between, pool.slowness * own * sites.gain
        # A junction has a bond to each copy of a filament.
        ratio = sites.copies[bonds.source] / sites.copies[bonds.target]
        self.feeds, self.drains = np.maximum(ratio, 1), np.maximum(1 / ratio, 1)
        self.depletion = sites.copies / max(pool.motors, 1)
        self.hats = sparse.block_diag(hats, format="csr")
        self.nodes = self.hats.argmax(axis=0)
        # No bond joins two blocks of hats, so one solve serves the j-th hat of them all.
        self.stacked = np.zeros((self.size, max(block.shape[1] for block in hats)))
        self.blocks, ends = [], np.zeros(2, int)
        for block in hats:
            rows, nodes = map(slice, ends, ends + block.shape)
            self.stacked[rows, : block.shape[1]] = block.toarray()
            self.blocks.append((rows, nodes, block.shape[1]))
            ends = ends + block.shape

    def state(self, rho: Floats, at_nodes: Floats) -> State:
        source, target, rate, back = self.bonds
        current = rate * (rho[source] * (1 - rho[target]) - back * rho[target] * (1 - rho[source]))
        gained = np.bincount(target, current * self.feeds, self.size).astype(float)
        inflow = gained - np.bincount(source, current * self.drains, self.size)
        free_share = 1 - float(self.depletion @ rho)
        return State(rho, current, inflow, self.hats @ at_nodes, free_share, self.rebinding)

    def step(self, state: State, time: float) -> tuple[Floats, Floats]:
        """One linearly implicit step: the change in ρ, and the new φ at the nodes.

        The pool adds a term of low rank to a sparse Jacobian. φ is an unknown of its own, since in
        a slow box the least error in ρ would throw it far off.
        """
        (gain, loss, _), (source, target, rate, back) = self.sites, self.bonds
        rho, share = state.density, state.local_share
        push = rate * (1 - rho[target] + back * rho[target])
        block = rate * (rho[source] + back * (1 - rho[source]))
        places = np.r_[target, target, source, source], np.r_[source, target, source, target]
        entries = np.array([self.feeds, -self.drains])[:, None] * [push, -block]
        slope = sparse.csc_array((np.ravel(entries), places), (self.size,) * 2)
        escape = 1 / (1 + self.rebinding * rho)
        # A pool that a step has overdrawn takes motors back, which keeps each ρ from 0 to 1.
        uptake = escape * gain * np.where(share < 0, rho, 1 - rho)
        drift = state.inflow + uptake * share - escape * loss * rho
        decay = escape**2 * (gain * (np.abs(share) + share.clip(min=0) * self.rebinding) + loss)
        matrix = sparse.diags_array(1 / time + decay, format="csc") - slope
        solved = splu(matrix).solve(np.c_[drift, uptake[:, None] * self.stacked])
        alone, by_node, sources = solved[:, 0], solved[:, 1:], (self.hats.T @ slope) @ solved

        # How φ at the nodes answers to the step at a fixed φ, and to φ at each node.
        at_nodes = share[self.nodes]
        shift = self.between @ (state.inflow @ self.hats + sources[:, 0]) - at_nodes
        shift += state.free_share - self.depletion @ alone
        feedback = np.hstack(
            [
                self.between[:, nodes] @ sources[nodes, 1 : 1 + count]
                - self.depletion[rows] @ by_node[rows, :count]
                for rows, nodes, count in self.blocks
            ]
        )
        shift = np.linalg.solve(np.eye(len(shift)) - feedback, shift)
        answer = np.concatenate([by_node[i, :n] @ shift[j] for i, j, n in self.blocks])
        return alone + answer, at_nodes + shift


def _relaxed(equations: _Equations, state: State) -> tuple[State, bool]:
    """Steps in time that grow into Newton's method, and whether they came to rest.

    A linear step moves a wall by heaping all the motors for that on the wall's few sites. Spilling
    the heap over the sites behind moves the wall the whole way at once. `reach` limits the heap,
    and shrinks when the motors go back and forth.
    """
    (gain, loss, _), (source, target, rate, back) = equations.sites, equations.bonds
    leads_on = np.isin(np.arange(equations.size), source[(target == source + 1) & (rate > 0)])
    fastest = max(rate.max(initial=0) * max(back, 1), gain.max(), loss.max(), 1e-30)
    last, time, reach = 0 * gain, 1 / fastest, float(equations.size)
    for _ in range(STEPS_IN_A_ROUND):
        step, at_nodes = equations.step(state, time)
        size = np.abs(step).max()
        if not size <= reach:
            time /= 4
            continue
        rho = state.density + step
        rho = _spilled(rho, leads_on) if back <= 1 else 1 - _spilled(1 - rho, leads_on)
        state, moved = equations.state(rho, at_nodes), np.cumsum(rho - state.density)
        turned = size > 0.05 and moved @ last < 0
        last, reach = moved, max(min(reach, size) / 2, 0.05) if turned else 1.2 * reach
        if size <= 1e-9 * rho.max() and time * fastest > 1e9:
            return state, True
        time = min(time * (3 if size > 1e-3 else 30), 1e13 / fastest)
    return state, False


def _spilled(rho: Floats, leads_on: NDArray[np.bool_]) -> Floats:
    """What is over 1 goes to the sites behind, and what is under 0 is taken from those ahead."""
    if rho.max() > 1:
        rho = 1 - _settled(1 - rho[::-1], leads_on[::-1])[::-1]
    return _settled(rho, np.roll(leads_on, 1)) if rho.min() < 0 else rho


def _settled(amounts: Floats, follows: NDArray[np.bool_]) -> Floats:
    """Each debt is paid from the next amounts, for as long as one `follows` the other."""
    before = np.cumsum(np.r_[0, amounts[:-1]] - ~follows * 2 * amounts.clip(max=0).sum())
    return (amounts - (np.maximum.accumulate(before) - before)).clip(min=0)
