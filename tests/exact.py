"""Answers that owe nothing to the engines: the master equation, and the law at β = 0."""

import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np


def reference(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def motor_count(model, sites):
    return math.floor(model.m * sites + 0.5) if model.kappa_inf else math.inf


def free_K(model, sites, bound):
    if model.kappa_inf == 0:
        return model.K_inf + 0 * bound
    return model.kappa_inf * (motor_count(model, sites) - bound) / sites


def moves(model, state):
    """Every transition out of a tuple of occupancies, as (rate, next state)."""
    sites, K = len(state), free_K(model, len(state), sum(state))
    omega_D, room = model.Omega_D / sites, 1 - model.excluded_volume * K
    for i, occupied in enumerate(state):
        flipped = (*state[:i], 1 - occupied, *state[i + 1 :])
        if not occupied:
            yield K * omega_D, flipped
        elif i == sites - 1:
            yield (omega_D + model.beta) * room, flipped
        else:
            yield omega_D * room, flipped
            if not state[i + 1]:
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
    K = free_K(model, sites, states.sum(axis=1))
    exit_rate = model.beta * (1 - model.excluded_volume * K) * states[:, -1]
    return {"density": chance @ states, "K": chance @ K, "end_current": chance @ exit_rate}


def closed_end_law(model, sites):
    """P(n) of the bound count at β = 0."""
    motors, each = motor_count(model, sites), Fraction(model.kappa_inf) / sites
    weights = [math.comb(sites, n) * math.perm(motors, n) * each**n for n in range(sites + 1)]
    return np.array([weight / sum(weights) for weight in weights], dtype=float)
