"""The model's parameters, listed once. Checks, flags, sweep keys and labels are read from here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from motorjam.support.checks import require, require_range
from motorjam.support.limits import MAX_SITES, SMALLEST_SCALE


class Parameter(NamedTuple):
    """Its range is that of a finite number ≥ 0, unless a field says otherwise."""

    symbol: str
    words: str
    """What goes before the symbol on an axis."""
    help: str
    default: float | None = None
    """None for one that must be given, or must follow from others."""
    with_motors: bool = False
    """It is proportional to the number of motors."""
    infinite: str = ""
    """What infinity means, if it is allowed."""
    least: float = 0
    """The smallest value but 0."""
    whole: bool = False
    """It counts sites, from 1."""

    def check(self, name: str, values: ArrayLike) -> None:
        array = np.asarray(values)
        if self.whole:
            counts = (array >= 1) & (array <= MAX_SITES) & (np.floor(array) == array)
            require(counts, f"must be a whole number from 1 to {MAX_SITES:,}", **{name: array})
        elif self.infinite:
            require(array >= 0, f"must be ≥ 0, or inf for {self.infinite}", **{name: array})
        else:
            require_range(name, array)
        small = f"must be 0, or at least {self.least:g}"
        require((array == 0) | (array >= self.least), small, **{name: array})


TABLE = {
    "K_inf": Parameter(r"$K^\infty$", "supply", "Supply K∞.", with_motors=True),
    "rho_inf": Parameter(r"$\rho_\ell^\infty$", "Langmuir density", "Supply, as K∞/(1 + K∞)."),
    "kappa_inf": Parameter(r"$\kappa^\infty$", "demand", "Demand κ∞; 0 is an unlimited pool."),
    "m": Parameter(
        *("$m$", "motors per site", "Motors per site, K∞/κ∞."),
        with_motors=True,
        infinite="an unlimited pool",
    ),
    "Omega_D": Parameter(
        *(r"$\Omega_\mathrm{D}$", "detachment", "Filament length over run length; may be 0."),
        least=SMALLEST_SCALE,
    ),
    "Omega_A_inf": Parameter(
        r"$\Omega_\mathrm{A}^\infty$", "attachment", "Attachment rate, K∞ Ω_D.", with_motors=True
    ),
    "beta": Parameter(r"$\beta$", "exit rate", "Exit rate at the last site, in units of p."),
    "excluded_volume": Parameter("$v$", "excluded volume", "v of Appendix C.", default=0.0),
    "alpha_inf": Parameter(
        *(r"$\alpha^\infty$", "entry rate", "Entry rate at the first site, with all motors free."),
        default=0.0,
        with_motors=True,
    ),
    "footprint": Parameter(
        r"$\ell$", "footprint", "Sites that one motor covers.", default=1.0, whole=True
    ),
    "back": Parameter(
        "$q$", "back-step rate", "Rate of a step back, over that of a step ahead.", default=0.0
    ),
}

NAMES = tuple(TABLE)
DEFAULTS = {name: row.default for name, row in TABLE.items() if row.default is not None}

STATED = ("K_inf", "kappa_inf", "Omega_D", "beta")
"""The paper's own, which every result states however its model was given."""
