"""Validation of the arrays that the theory's public functions take."""

import numpy as np
from numpy.typing import ArrayLike

from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_SITES

DEFAULT_POSITIONS = 201


def positions(x: ArrayLike | None) -> Floats:
    """`x` as a valid array of positions along the filament."""
    if x is None:
        return np.arange(DEFAULT_POSITIONS) / (DEFAULT_POSITIONS - 1)
    array = np.atleast_1d(checks.numbers_in("x", x))
    if array.ndim != 1 or not 1 <= array.size <= MAX_SITES:
        raise InputError(f"x has shape {array.shape}: give a list of 1 to {MAX_SITES:,} positions")
    checks.require((array >= 0) & (array <= 1), "must be from 0 to 1, the filament's ends", x=array)
    return array
