"""One root of a rising function, by Brent's method."""

from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

from motorjam.support.errors import ConvergenceError


def crossing(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where the function crosses zero, or the end that is nearer to doing so."""
    if rising(high) <= 0:
        return high
    if rising(low) >= 0:
        return low
    return brentq(rising, low, high, xtol=1e-300, rtol=1e-14, maxiter=1000)


def crossing_near(rising: Callable[[float], float], start: float, tolerance: float) -> float:
    """Where a costly function with a slope of order 1 comes within `tolerance` of zero.

    Ever longer steps from `start` bracket the root first.
    """

    @cache
    def rounded(x: float) -> float:
        value = rising(x)
        return value if abs(value) > tolerance else 0.0

    near, step = start, -max(-1, min(rounded(start), 1))
    for _ in range(60):
        if rounded(near + step) * step >= 0:
            return brentq(rounded, near, near + step, xtol=1e-14, rtol=1e-14)
        near, step = near + step, 3 * step
    raise ConvergenceError("no root can be bracketed")
