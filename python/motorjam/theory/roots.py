"""Many bracketed roots at once, in NumPy alone, so that a worker need not load SciPy."""

from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import NDArray

from motorjam.support.checks import Floats

Indices = NDArray[np.intp]

TOLERANCE = 2e-15
SECANT_STEPS = 12
"""After this many, every other step bisects, which bounds the work on any function."""


def rising_root(residual: Callable[[Floats, Indices], Floats], low: Floats, high: Floats) -> Floats:
    """Where each point's residual crosses zero from below, by Anderson and Björck's method.

    `residual(x, which)` evaluates the points `which`, on a scale where `TOLERANCE` is rounding.
    Without a sign change, the end nearer the root is returned. A point leaves the iteration as
    soon as it is done, so its result does not depend on the others.
    """
    everyone = np.arange(len(low))
    f_low, f_high = residual(low, everyone), residual(high, everyone)
    root = np.where(f_high <= TOLERANCE, high, low)
    which = np.flatnonzero((f_low < -TOLERANCE) & (f_high > TOLERANCE))
    old, f_old, new, f_new = low[which], f_low[which], high[which], f_high[which]

    for step in count():
        if not which.size:
            break
        if step >= SECANT_STEPS and step % 2:
            x = (old + new) / 2
        else:
            x = (old * f_new - new * f_old) / (f_new - f_old)
        f = residual(x, which)
        # An end that is kept loses weight, or the secant would creep up from the other side.
        ratio = f / f_new
        crossed = ratio < 0
        old = np.where(crossed, new, old)
        f_old = np.where(crossed, f_new, f_old * np.where(ratio < 1, 1 - ratio, 0.5))
        new, f_new = x, f

        going = (np.abs(f) > TOLERANCE) & (np.abs(new - old) > TOLERANCE * np.abs(new))
        if not going.all():
            root[which] = x
            keep = np.flatnonzero(going)
            which = which[keep]
            old, f_old, new, f_new = old[keep], f_old[keep], new[keep], f_new[keep]
    return root


def turning_point(
    passed: Callable[[Floats], NDArray[np.bool_]], low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The neighbouring doubles between which a condition turns true, from `low` ≥ 0 to `high`.

    Such doubles are ordered as their bits are, so bisecting the bits takes at most 63 steps.
    """
    below, above = low.copy().view(np.int64), high.copy().view(np.int64)
    while np.any(above - below > 1):
        middle = below + (above - below) // 2
        beyond = passed(middle.view(np.float64)) & (middle > below)
        below, above = np.where(beyond, below, middle), np.where(beyond, middle, above)
    return below.view(np.float64), above.view(np.float64)
