"""Answers that owe nothing to the engines: the master equation, and the law at β = 0."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def motor_count(model, sites):
    return math.floor(model.m * sites + 0.5) if model.m < math.inf else math.inf


def supply(model, sites, bound):
    """φ, the free motors over the m × sites that the rates refer to."""
    if model.m == math.inf:
        return 1 + 0 * bound
    return (motor_count(model, sites) - bound) / (model.m * sites or 1)


def room(model, share):
    return 1 - model.excluded_volume * model.K_inf * share if model.excluded_volume else 1


def moves(model, state):
    """Every transition out of a tuple of occupancies, as (rate, next state)."""
    sites = len(state)
    share = supply(model, sites, sum(state))
    attach, enter = share * model.Omega_A_inf / sites, share * model.alpha_inf
    detach, leave = (room(model, share) * rate for rate in (model.Omega_D / sites, model.beta))
    for i, occupied in enumerate(state):
        flipped = (*state[:i], 1 - occupied, *state[i + 1 :])
        if not occupied:
            yield attach + enter * (i == 0), flipped
            continue
        yield detach + leave * (i == sites - 1), flipped
        if i < sites - 1 and not state[i + 1]:
            yield 1.0, (*state[:i], 0, 1, *state[i + 2 :])


def generator(model, sites):
    """The states, with the empty one first, and the matrix of rates between them."""
    states = [s for s in np.ndindex(*[2] * sites) if sum(s) <= motor_count(model, sites)]
    number = {state: i for i, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for state in states:
        for rate, target in moves(model, state):
            if rate > 0:
                rates[number[state], number[target]] += rate
    return np.array(states), rates - np.diag(rates.sum(axis=1))


def master_equation(model, sites):
    states, rates = generator(model, sites)
    rates[:, 0] = 1  # normalisation replaces one of the balance equations
    chance = np.linalg.solve(rates.T, np.eye(len(states))[0])
    bound = states.sum(axis=1)
    share = supply(model, sites, bound)
    return {
        "density": chance @ states,
        "K": model.K_inf * (chance @ share),
        "free_share": 1 - chance @ bound / motor_count(model, sites),
        "end_current": chance @ (model.beta * room(model, share) * states[:, -1]),
    }


def closed_end_law(model, sites):
    """P(n) of the bound count at β = 0."""
    motors, each = motor_count(model, sites), Fraction(model.kappa_inf) / sites
    weights = [math.comb(sites, n) * math.perm(motors, n) * each**n for n in range(sites + 1)]
    return np.array([weight / sum(weights) for weight in weights], dtype=float)
