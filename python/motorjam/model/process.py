"""A model on a finite number of sites, where the pool holds a whole number of motors."""

import numpy as np
from numpy.typing import ArrayLike

from motorjam.model.model import Parameters
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import warn
from motorjam.support.limits import MAX_BOX_MOTORS, MAX_POOL_MOTORS, MAX_SITES

DEFAULT_SITES = 1000


def site_count(value: object) -> int:
    """`value` as a valid number of sites."""
    return checks.integer("sites", value, least=1, most=MAX_SITES)


def site_positions(sites: int) -> Floats:
    """Site i, counted from 1, lies at x = i/L."""
    return np.arange(1, sites + 1) / sites


def realise(nominal: Parameters, sites: ArrayLike, *, in_box: bool) -> tuple[Parameters, Floats]:
    """Round the pool to N = ⌊mL + ½⌋ motors, which keeps κ∞ and shifts K∞ to κ∞N/L.

    Returns the shifted parameters and N, which is infinite for an unlimited pool.
    """
    K_inf, kappa, v = nominal.K_inf, nominal.kappa_inf, nominal.excluded_volume
    finite, L = kappa > 0, np.asarray(sites)
    with np.errstate(over="ignore"):
        # The slack keeps a half, such as m L = 14.5, from rounding down after K∞/κ∞.
        exact = K_inf / np.where(finite, kappa, 1) * L
        motors = np.floor(exact + 0.5 + np.minimum(exact * 1e-15, 1e-3))
    if in_box:
        most, remedy = MAX_BOX_MOTORS, "in a box; lower m or sites, or use the well-mixed pool"
    else:
        most, remedy = MAX_POOL_MOTORS, "in a pool; kappa_inf = 0 gives an unlimited one"
    message = f"m × sites is past the limit of {most:,} motors {remedy}"
    checks.require(~finite | (motors <= most), message, motors=motors, sites=L)

    realised = np.where(finite, kappa * motors / L, K_inf)
    checks.require(
        v * realised < 1,
        "their product must stay below 1 once the pool is rounded to whole motors; "
        "lower excluded_volume or raise sites",
        excluded_volume=v,
        K_inf_realised=realised,
    )
    return nominal._replace(K_inf=realised), np.where(finite, motors, np.inf)


def rounding_shift(nominal: Parameters, realised: Parameters) -> float:
    """The largest relative change of K∞ among the points."""
    K_inf = nominal.K_inf
    return float(np.max(np.abs(realised.K_inf - K_inf) / np.where(K_inf > 0, K_inf, 1)))


def warn_of_rounding(shift: float) -> None:
    """Warn if `rounding_shift` is over 1%."""
    if round(shift, 12) > 0.01:
        warn(
            f"rounding the pool to whole motors shifts K_inf by up to {shift:.1%}; results hold "
            "for K_inf_realised, and more sites make the shift smaller"
        )
