"""The process: parameters, where they act, and a pool of whole motors.

It is the one form that theory and engines take. Building it refuses what is not defined.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from motorjam.model.box import Box, require_fit, require_suitable
from motorjam.model.parameters import Parameters
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import warn
from motorjam.support.limits import MAX_POOL_MOTORS, MAX_SITES

DEFAULT_SITES = 1000


@dataclass(frozen=True)
class Process:
    """Any number of points that share their sites and their reservoir."""

    nominal: Parameters
    p: Parameters
    """What holds once the pool is rounded to whole motors."""
    motors: Floats
    """Infinite for an unlimited pool, and on the endless filament of the theory."""
    sites: int
    """0 is that endless filament."""
    box: Box | None

    @classmethod
    def of(cls, nominal: Parameters, sites: int, box: Box | None = None) -> Self:
        if box is not None:
            checks.instance("box", box, Box)
            require_fit(box, sites)
            require_suitable(nominal)
        if not sites:
            return cls(nominal, nominal, np.full(nominal.m.shape, np.inf), 0, None)
        return cls(nominal, *realise(nominal, sites), sites, box)

    def take(self, which: ArrayLike) -> Self:
        nominal, p = self.nominal.take(which), self.p.take(which)
        return replace(self, nominal=nominal, p=p, motors=self.motors[np.asarray(which)])

    def points(self) -> list[dict[str, float]]:
        """Each point by name, as it crosses into the engines."""
        columns = vars(self.p) | {"motor_count": self.motors}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    @property
    def pool(self) -> dict[str, Floats]:
        """What a result says of the rounding."""
        return {"motor_count": self.motors, "K_inf_realised": self.p.K_inf} if self.sites else {}

    @property
    def rounding(self) -> float:
        """The largest relative change that rounding makes in the number of motors."""
        m = self.nominal.m
        counted = np.isfinite(m) & (m > 0)
        return float(np.max(np.abs(self.p.m[counted] / m[counted] - 1), initial=0))


def site_count(value: object) -> int:
    """`value` as a valid number of sites."""
    return checks.integer("sites", value, least=1, most=MAX_SITES)


def site_positions(sites: int) -> Floats:
    """Site i, counted from 1, lies at x = i/L."""
    return np.arange(1, sites + 1) / sites


def realise(nominal: Parameters, sites: ArrayLike) -> tuple[Parameters, Floats]:
    """Round the pool to N = ⌊mL + ½⌋ motors. Each keeps its rates, so K∞ moves to κ∞N/L.

    Returns the shifted parameters and N, which is infinite for an unlimited pool.
    """
    finite, L = np.isfinite(nominal.m) | (nominal.kappa_inf > 0), np.asarray(sites)
    with np.errstate(over="ignore"):
        # The slack keeps a half, such as m L = 14.5, from rounding down after K∞/κ∞.
        exact = np.where(finite, nominal.m, 0) * L
        motors = np.floor(exact + 0.5 + np.minimum(exact * 1e-15, 1e-3))
    checks.require(
        motors <= MAX_POOL_MOTORS,
        f"m × sites is past the limit of {MAX_POOL_MOTORS:,} motors in a pool; m = inf gives "
        "an unlimited one",
        motors=motors,
        sites=L,
    )
    p = nominal.with_motors(np.where(finite, motors / np.where(motors > 0, exact, 1), 1))
    kappa = np.where(nominal.Omega_D > 0, nominal.kappa_inf, 0)
    p = p.replace(K_inf=np.where(kappa > 0, kappa * motors / L, p.K_inf))
    checks.require(
        p.room(p.K_inf) > 0,
        "their product must stay below 1 once the pool is rounded to whole motors; "
        "lower excluded_volume or raise sites",
        excluded_volume=p.excluded_volume,
        K_inf_realised=p.K_inf,
    )
    return p, np.where(finite, motors, np.inf)


def warn_of_rounding(shift: float) -> None:
    """Warn if `Process.rounding` is over 1%."""
    if round(shift, 12) > 0.01:
        warn(
            f"rounding the pool to whole motors shifts K_inf by up to {shift:.1%}, and m with it; "
            "results hold for K_inf_realised and motor_count, and more sites make the shift smaller"
        )
