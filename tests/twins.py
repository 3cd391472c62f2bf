"""Slow, plain versions of the engines and of the theory."""

from functools import cache

import mpmath as mp
import numpy as np

from exact import motor_count

HALF = mp.mpf(0.5)


def gillespie(process, duration, rng):
    """The time-averaged occupancy of all sites in one run of an `exact.Process`, once burnt in."""
    state, time, total = process.empty, -duration / 4, 0.0
    while time < duration:
        cumulative, targets, occupancy = _choices(process, state)
        wait = rng.exponential() / cumulative[-1]
        total += max(min(time + wait, duration) - max(time, 0), 0) * occupancy
        state = targets[cumulative.searchsorted(rng.random() * cumulative[-1], "right")]
        time += wait
    return total / duration


@cache
def _choices(process, state):
    rates, targets = zip(*process.moves(state), strict=True)
    return np.cumsum(rates), targets, np.concatenate(state)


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


def root(rising, low, high):
    """Ridders' method, which keeps its bracket."""
    f_low, f_high = rising(low), rising(high)
    if f_low >= 0 or f_high <= 0:
        return low if f_low >= 0 else high
    x = None
    while True:
        middle = (low + high) / 2
        f_middle = rising(middle)
        last, x = x, middle - (middle - low) * f_middle / mp.sqrt(f_middle**2 - f_low * f_high)
        for point, f in ((middle, f_middle), (x, rising(x))):
            if low <= point <= high:
                low, f_low, high, f_high = (
                    (point, f, high, f_high) if f < 0 else (low, f_low, point, f)
                )
        if f_high == 0 or (last is not None and abs(x - last) <= 1e-30 * abs(x)):
            return x


def branch(x, x0, rho0, Omega_A, Omega_D):
    """The paper's Lambert-W forms, which cannot overflow in mpmath."""
    if abs(Omega_A - Omega_D) < 1e-12 * Omega_D:
        return (max if x0 else min)(rho0 + Omega_D * (x - x0), HALF)
    u_l = (Omega_A - Omega_D) / (Omega_A + Omega_D)
    sigma0 = (2 * rho0 - 1) / u_l - 1
    argument = sigma0 * mp.exp(sigma0 + (Omega_A + Omega_D) * (x - x0) / u_l)
    if argument <= -1 / mp.e:
        return HALF if x != x0 else rho0
    sheet = -1 if (u_l < 0 if x0 else u_l > 0) else 0
    return (1 + u_l * (1 + mp.re(mp.lambertw(argument, sheet)))) / 2


@mp.workdps(50)
def mean_field(Omega_A, Omega_D, alpha, beta, positions):
    """One filament in an unlimited pool: each x takes the branch with the smaller current."""

    def sides(x):
        left = branch(x, 0, min(alpha, HALF), Omega_A, Omega_D)
        return left, branch(x, 1, 1 - min(beta, HALF), Omega_A, Omega_D)

    edge = mp.mpf(1e-25)  # where a branch starts at ½, the two may tie at the very end
    wall = root(lambda x: sum(sides(x)) - 1, edge, 1 - edge)
    full, clear, r = wall == edge, wall == 1 - edge, sides(mp.mpf(1))[0]
    if clear:
        phase = "LDs" if beta < 1 - r else "LDn"
    else:
        phase = ("" if full else "LD-") + ("HD" if beta < HALF else "MC")

    def density(x):
        return sides(mp.mpf(x))[int(full or (x > wall and not clear))]

    inflow, outflow = (density(x) * (1 - density(x)) for x in (0, 1))
    left, right = sides(wall)
    return {
        "phase": phase,
        "mean_density": float((Omega_A + inflow - outflow) / (Omega_A + Omega_D)),
        "end_current": float(outflow),
        "jam_length": float(1 - wall),
        "wall_height": 0 if full or clear else float(right - left),
        "density": [float(density(x)) for x in positions],
    }
