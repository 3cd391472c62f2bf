"""Answers that owe nothing to the engines: the master equation, and two exact solutions."""

import json
import math
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse import linalg
from scipy.special import gammaln, logsumexp

import motorjam as mj
from motorjam.model.table import NAMES

OF_KIND = ("density", "mean_density", "end_current")


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def motor_count(model, sites):
    return math.floor(model.m * sites + 0.5) if model.m < math.inf else math.inf


class Process:
    """The whole general process, as plainly as it can be written.

    A state has a tuple of occupancies for each copy of each filament, and then for each junction.
    """

    def __init__(self, model, sites, filaments=None, tip=None):
        listed = filaments if isinstance(filaments, list) else [filaments or mj.Filament()]
        self.kinds = [kind for kind, filament in enumerate(listed) for _ in range(filament.count)]
        self.copies = [listed[kind] for kind in self.kinds]
        lengths = [
            round(f.length * sites) if f.hop is None else len(f.hop) + 1 for f in self.copies
        ]
        joined = {f.start for f in listed} & {f.end for f in listed} - {None}
        named = [name for f in listed for name in (f.start, f.end) if name in joined]
        self.junctions = {name: len(lengths) + k for k, name in enumerate(dict.fromkeys(named))}
        lengths += [1] * len(joined)
        self.links = list(self._links())
        self.rows = [
            replace(
                f,
                alpha_inf=0 if f.start in joined else f.alpha_inf,
                beta=0 if f.end in joined else f.beta,
            )
            for f in self.copies
        ] + [mj.Filament(alpha_inf=0, beta=0)] * len(joined)
        self.motors, self.nominal = motor_count(model, sum(lengths)), model.m * sum(lengths)
        self.empty = (
            ((0,) * (tip.start or min(sites, int(tip.tubulin))),)
            if tip
            else tuple((0,) * n for n in lengths)
        )
        self.model, self.sites, self.tip = (
            SimpleNamespace(**{k: getattr(model, k) for k in NAMES}),
            sites,
            tip,
        )

    def _links(self):
        """The rate of each hop from the end of one row to the start of another."""
        for j, f in enumerate(self.copies):
            if f.end in self.junctions:
                yield 1, j, self.junctions[f.end]
            if f.start in self.junctions:
                rivals = sum(other.weight or 1 for other in self.copies if other.start == f.start)
                yield (f.weight or 1) / rivals, self.junctions[f.start], j

    def supply(self, state):
        """φ, the free motors over the number that the rates refer to."""
        bound = sum(map(sum, state))
        return 1 if self.motors == math.inf else (self.motors - bound) / (self.nominal or 1)

    def exit_rates(self, state):
        betas = (self.model.beta if f.beta is None else f.beta for f in self.rows)
        return [beta * self.room(state) * row[-1] for beta, row in zip(betas, state, strict=True)]

    def end_currents(self, state):
        leaving = self.exit_rates(state)
        for rate, j, k in self.links:
            leaving[j] += rate * state[j][-1] * (1 - state[k][0])
        return leaving

    def room(self, state):
        v = self.model.excluded_volume
        return 1 - v * self.model.K_inf * self.supply(state) if v else 1

    def moves(self, state):
        """Every transition, as (rate, next state)."""
        exits = self.exit_rates(state)
        for j, row in enumerate(state):
            for rate, changed in self._moves_of(self.rows[j], row, exits[j], state):
                if rate > 0:
                    yield rate, (*state[:j], changed, *state[j + 1 :])
        for rate, j, k in self.links:
            if state[j][-1] and not state[k][0]:
                rows = list(state)
                rows[j], rows[k] = (*state[j][:-1], 0), (1, *state[k][1:])
                yield rate, tuple(rows)

    def _moves_of(self, filament, row, exit_rate, state):
        model, width, share = self.model, self.model.footprint, self.supply(state)
        alpha = model.alpha_inf if filament.alpha_inf is None else filament.alpha_inf
        detach = model.Omega_D / self.sites * self.room(state)
        for i, occupied in enumerate(row):
            flipped = (*row[:i], 1 - occupied, *row[i + 1 :])
            if occupied:
                yield detach, flipped
                if i < len(row) - 1 and not any(row[i + width : i + width + 1]):
                    yield filament.hop[i] if filament.hop else 1, (*row[:i], 0, 1, *row[i + 2 :])
                if i > 0 and not (i >= width and row[i - width]):
                    rate = model.back * (filament.hop[i - 1] if filament.hop else 1)
                    yield rate, (*row[: i - 1], 1, 0, *row[i + 1 :])
            elif not any(row[max(i - width + 1, 0) : i + width]):
                yield share * (model.Omega_A_inf / self.sites + alpha * (i == 0)), flipped
        yield exit_rate, row[:-1] if self.tip and len(row) > 1 else (*row[:-1], 0)
        if self.tip:
            yield self.tip.growth * (1 - len(row) / self.tip.tubulin), (*row, 0)

    def generator(self):
        """The states that can be reached, from the empty one, and the rates between them."""
        number, entries = {self.empty: 0}, []
        for source, state in enumerate(states := [self.empty]):
            for rate, target in self.moves(state):
                if number.setdefault(target, len(states)) == len(states):
                    states.append(target)
                entries += [(rate, source, number[target]), (-rate, source, source)]
        rates, *places = zip(*entries, strict=True)
        return states, sparse.csc_array((rates, places), shape=(len(states),) * 2)

    def averages(self, states, chance):
        """Under the names of a result. Those of filaments lie over their kinds, padded with NaN."""

        def mean(value):
            return np.tensordot(chance, [value(state) for state in states], 1)

        def by_kind(values):
            return np.array(
                [
                    values[np.flatnonzero(np.equal(self.kinds, k))].mean(0)
                    for k in sorted(set(self.kinds))
                ]
            )

        longest = max(len(row) for state in states for row in state)
        taken, exists = (
            by_kind(mean(lambda s, of=of: [[*of(row), *[0] * (longest - len(row))] for row in s]))
            for of in (list, lambda row: [1] * len(row))
        )
        found = {
            "density": taken / np.where(exists > 0, exists, np.nan),
            "mean_density": taken.sum(1) / exists.sum(1),
            "end_current": by_kind(mean(self.end_currents)),
            "K": self.model.K_inf * float(mean(self.supply)),
            "free_share": 1 - mean(lambda state: sum(map(sum, state))) / self.motors,
        }
        if self.tip:
            found |= {"length": exists.sum(), "length_distribution": -np.diff(exists[0], append=0)}
        if self.junctions:
            found["junction_density"] = mean(lambda s: [s[j][0] for j in self.junctions.values()])
        return found

    def stationary(self):
        states, rates = self.generator()
        # The last state is taken as 1 in place of its balance equation, and then all are scaled.
        chance = np.append(
            linalg.spsolve(rates.T[:-1, :-1].tocsc(), -rates[[-1], :-1].toarray()[0]), 1
        )
        return self.averages(states, chance / chance.sum())

    def at(self, time):
        states, rates = self.generator()
        start = np.arange(len(states)) == 0
        return self.averages(states, linalg.expm_multiply(time * rates.T, start.astype(float)))


def generator(model, sites):
    """Of one filament: the states as rows, with the empty one first, and the matrix of rates."""
    states, rates = Process(model, sites).generator()
    return np.array(states)[:, 0], rates.toarray()


def master_equation(model, sites, filaments=None, tip=None):
    found = Process(model, sites, filaments, tip).stationary()
    return (
        found
        if isinstance(filaments, list)
        else {k: v[0] if k in OF_KIND else v for k, v in found.items()}
    )


def closed_end_law(model, sites):
    """P(n) of the bound count at β = 0."""
    motors, each = motor_count(model, sites), Fraction(model.kappa_inf) / sites
    weights = [math.comb(sites, n) * math.perm(motors, n) * each**n for n in range(sites + 1)]
    return np.array([weight / sum(weights) for weight in weights], dtype=float)


def derrida_profile(alpha, beta, sites):
    """Of the open TASEP: Derrida, Evans, Hakim and Pasquier, J. Phys. A 26, 1493 (1993)."""

    def ballots(n):
        """The logarithms of p (2n − 1 − p)!/(n! (n − p)!), for p from 1 to n."""
        p = np.arange(1, n + 1)
        return np.log(p) + gammaln(2 * n - p) - gammaln(n + 1) - gammaln(n - p + 1)

    a, b, n = -math.log(alpha), -math.log(beta), np.arange(sites + 1)
    ends = np.array([logsumexp(a * n[: p + 1] + b * n[p::-1]) for p in n])
    Z = np.array([0, *(logsumexp(ballots(k) + ends[1 : k + 1]) for k in n[1:])])
    catalan = gammaln(2 * n + 1) - gammaln(n + 1) - gammaln(n + 2)
    profile = []
    for site in range(1, sites):
        ahead = sites - site
        bulk = catalan[:ahead] + Z[sites - 1 - n[:ahead]]
        tip = Z[site - 1] + ballots(ahead) + b * (n[1 : ahead + 1] + 1)
        profile.append(logsumexp([*bulk, *tip]))
    return np.exp(np.array([*profile, Z[-2] + b]) - Z[-1])
