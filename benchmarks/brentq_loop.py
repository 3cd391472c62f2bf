"""The baseline for the mean-field scalars: the paper's recipe, one point at a time, with SciPy.

It takes the same shortcut as the package, the quadratic for K in a jam. The Lambert-W forms
overflow close to K = 1, so there it solves the implicit form of the profile. It is meant for
the benchmark's grid: at large Ω_D they overflow elsewhere too.
"""

import math

from scipy.optimize import brentq
from scipy.special import lambertw

XTOL = 1e-12


def branch(x: float, x0: float, rho0: float, K: float, Omega_D: float, sheet: int) -> float:
    """The density at x on the branch through (x0, rho0), or ½ once it has got there."""
    u0, u_l, distance = 2 * rho0 - 1, (K - 1) / (K + 1), Omega_D * (K + 1) * (x - x0)
    if abs(u0 - u_l + distance) >= 600 * abs(u_l):
        return (1 + branch_near_unit_K(u0, u_l, distance)) / 2
    sigma0 = u0 / u_l - 1
    argument = sigma0 * math.exp(sigma0 + distance / u_l)
    if argument <= -1 / math.e:
        return 0.5
    return (1 + u_l * (1 + lambertw(argument, sheet).real)) / 2


def branch_near_unit_K(u0: float, u_l: float, distance: float) -> float:
    """u = 2ρ − 1 by fixed-point steps, each of which gains a factor of |u/u_l| > 600."""
    u = u0 + distance
    if u * u0 <= 0:
        return u_l if u_l * u0 > 0 else 0.0
    for _ in range(4):
        u = u0 + distance - u_l * math.log((u - u_l) / (u0 - u_l))
    return u


def scalars(
    K_inf: float, kappa_inf: float, Omega_D: float, beta: float
) -> tuple[float, float, float, float, float]:
    """K, mean_density, end_current, jam_length and wall_height."""
    beta = min(beta, 0.5)

    def left(x: float, K: float) -> float:
        return branch(x, 0, 0, K, Omega_D, -1 if K > 1 else 0)

    def right(x: float, K: float) -> float:
        return branch(x, 1, 1 - beta, K, Omega_D, 0 if K > 1 else -1)

    def mean_density(K: float, current: float) -> float:
        return (K - current / Omega_D) / (1 + K)

    def surplus(K: float) -> float:
        r = left(1, K)
        return K + kappa_inf * mean_density(K, r * (1 - r)) - K_inf

    current = beta * (1 - beta)
    b = 1 + kappa_inf - K_inf
    K = (math.sqrt(b * b + 4 * (K_inf + kappa_inf * current / Omega_D)) - b) / 2
    if left(1, K) >= beta:
        end = 1 if beta < 0.5 else 1 - XTOL  # in LD-MC the branches also sum to 1 at x = 1
        wall = brentq(lambda x: left(x, K) + right(x, K) - 1, 0, end, xtol=XTOL)
        return K, mean_density(K, current), current, 1 - wall, 1 - 2 * left(wall, K)

    K = brentq(surplus, 0, K, xtol=XTOL)
    r = left(1, K)
    return K, mean_density(K, r * (1 - r)), r * (1 - r), 0.0, 0.0
