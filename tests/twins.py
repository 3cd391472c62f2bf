"""Slow, plain versions of the engines."""

import numpy as np

from exact import motor_count, moves


def gillespie(model, sites, duration, rng):
    """The time-averaged profile of one run from an empty filament, by the direct method."""
    state, time, total = (0,) * sites, 0.0, np.zeros(sites)
    while time < duration:
        rates, targets = zip(*moves(model, state), strict=True)
        cumulative = np.cumsum(rates)
        wait = rng.exponential() / cumulative[-1]
        total += min(wait, duration - time) * np.array(state)
        state = targets[np.searchsorted(cumulative, rng.random() * cumulative[-1], "right")]
        time += wait
    return total / duration


def stepped(model, sites, box, step, duration, copies, rng):
    """Many copies of a box, moved in time steps. Returns their profiles at the end.

    Each step diffuses every motor, and then gives every event its chance once, in turn.
    """
    size, a, rows = np.array(box.size), box.site_length, np.arange(copies)
    centres = np.tile(size / 2, (sites, 1))
    centres[:, 0] += (np.arange(sites) + 0.5 - sites / 2) * a
    disk = np.pi * a**2 / 4 if len(size) == 2 else np.pi * a**3 / 6
    omega_D = model.Omega_D / sites
    k = model.kappa_inf * omega_D * size.prod() / (sites * disk)
    at = rng.random((copies, motor_count(model, sites), len(size))) * size
    on_site = np.full((copies, sites), -1)  # which motor

    def happens(rate):
        return rng.random(copies) < -np.expm1(-rate * step)

    for _ in range(round(duration / step)):
        at += np.sqrt(2 * box.diffusion / box.hop_rate * step) * rng.standard_normal(at.shape)
        at = size - np.abs(at % (2 * size) - size)
        for motor in range(at.shape[1]):
            ready = rows[happens(k) & (on_site != motor).all(axis=1)]
            inside = ((at[ready, motor, None] - centres) ** 2).sum(axis=2) < a**2 / 4
            copy, site = np.nonzero(inside & (on_site[ready] < 0))
            on_site[ready[copy], site] = motor
        for site in reversed(range(sites)):
            rate = omega_D + model.beta * (site == sites - 1)
            leaving = rows[happens(rate) & (on_site[:, site] >= 0)]
            way = rng.standard_normal((len(leaving), len(size)))
            reach = a / 2 * rng.random((len(leaving), 1)) ** (1 / len(size))
            offset = way / np.linalg.norm(way, axis=1, keepdims=True) * reach
            at[leaving, on_site[leaving, site]] = centres[site] + offset
            on_site[leaving, site] = -1
            if site < sites - 1:
                hopping = rows[happens(1) & (on_site[:, site + 1] < 0)]
                on_site[hopping, site + 1], on_site[hopping, site] = on_site[hopping, site], -1
    return on_site >= 0
