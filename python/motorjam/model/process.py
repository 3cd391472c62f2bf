"""The process: parameters, where they act, and a pool of whole motors.

It is the one form that theory and engines take. Building it refuses what is not defined.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model.box import Box, require_fit, require_suitable
from motorjam.model.filament import REFERENCE, Filaments, Population
from motorjam.model.model import Model, parameters_of
from motorjam.model.parameters import Parameters
from motorjam.model.tip import Tip, Tips
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_POOL_MOTORS, MAX_SITES

DEFAULT_SITES = 1000


@dataclass(frozen=True, eq=False)
class Process:
    """Any number of points that share their sites, footprint, filaments and reservoir."""

    nominal: Parameters
    p: Parameters
    """What holds once the pool is rounded to whole motors."""
    motors: Floats
    """Infinite for an unlimited pool, and on the endless filament of the theory."""
    sites: int
    """Of the reference filament. 0 is that endless one."""
    box: Box | None
    population: Population
    tips: Tips | None

    @classmethod
    def of(
        cls,
        nominal: Parameters,
        sites: int,
        box: Box | None = None,
        population: Population = REFERENCE,
        tips: Tips | None = None,
    ) -> Self:
        if box is not None:
            checks.instance("box", box, Box)
            _refuse("a box", filaments=not population.is_reference, tip=tips is not None)
            require_fit(box, sites)
            require_suitable(nominal)
        if tips is not None:
            _refuse(
                "a tip",
                filaments=not population.is_reference,
                footprint=np.any(nominal.footprint > 1),
                excluded_volume=np.any(nominal.excluded_volume > 0),
            )
            tips = Tips(*(np.broadcast_to(column, nominal.m.shape) for column in tips))
        p, motors = nominal, np.full(nominal.m.shape, np.inf)
        if sites:
            p, motors = realise(nominal, population.sites(sites) @ population.counts)
        return cls(nominal, p, motors, sites, box, population, tips)

    def take(self, which: ArrayLike) -> Self:
        nominal, p = self.nominal.take(which), self.p.take(which)
        motors, tips = self.motors[np.asarray(which)], self.tips and self.tips.take(which)
        return replace(self, nominal=nominal, p=p, motors=motors, tips=tips)

    @cached_property
    def footprint(self) -> int:
        return int(self.p.footprint.max())

    @property
    def has_theory(self) -> bool:
        return self.population.is_even and self.footprint == 1

    @property
    def has_fixed_pace(self) -> bool:
        """Whether theory alone tells how slowly it relaxes."""
        return self.has_theory and self.tips is None

    @property
    def is_plain(self) -> bool:
        """Whether it is the one even filament of fixed length that the model describes."""
        return self.has_fixed_pace and self.population.is_reference

    @cached_property
    def site_counts(self) -> NDArray[np.int64]:
        """Of each kind of filament; with a tip, of the reference."""
        population = self.population
        return np.array([self.sites]) if population.is_reference else population.sites(self.sites)

    @property
    def all_sites(self) -> int:
        """Those for which m counts the motors."""
        return int(self.site_counts @ self.population.counts)

    def by_filament(self) -> tuple[Parameters, Floats]:
        """Each kind of filament at each point as a point of its own, and its share of the sites."""
        p, population = self.p, self.population
        if population.is_reference:
            return p, np.ones(1)
        lengths = population.lengths(self.sites)
        each = p.take(np.arange(len(self.motors))[:, None]).replace(
            Omega_A_inf=p.Omega_A_inf[:, None] * lengths,
            Omega_D=p.Omega_D[:, None] * lengths,
            alpha_inf=population.own("alpha_inf", p.alpha_inf, self._rounded_by),
            beta=population.own("beta", p.beta),
        )
        return each.flat(), lengths * population.counts / (lengths @ population.counts)

    def at_length(self, length: Floats, which: ArrayLike) -> Parameters:
        """The points `which` on fixed filaments of so many sites, with the same motors."""
        p, scale = self.p.take(which), length / self.sites
        longer = {
            name: getattr(p, name) * scale for name in ("Omega_A_inf", "Omega_D", "kappa_inf")
        }
        return p.replace(**longer, m=p.m / scale)

    def points(self) -> list[dict[str, float]]:
        """Each point by name, as it crosses into the engines."""
        columns = vars(self.p) | {"motor_count": self.motors}
        columns |= self.tips._asdict() if self.tips else {}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        shared = {"all_sites": float(self.all_sites)}
        return [dict(zip(columns, row, strict=True)) | shared for row in rows]

    def filaments(self) -> list[dict[str, Any]]:
        """The filaments of one point by name, likewise."""
        p, _ = self.by_filament()
        sites = self.tips.start if self.tips else self.site_counts
        kinds = zip(self.population.filaments, sites, p.alpha_inf, p.beta, strict=True)
        return [
            {
                "sites": int(n),
                "count": f.count,
                "alpha_inf": alpha,
                "beta": beta,
                "hop": f.hop or (),
            }
            for f, n, alpha, beta in kinds
        ]

    @property
    def pool(self) -> dict[str, Floats]:
        """What a result says of the rounding."""
        return {"motor_count": self.motors, "K_inf_realised": self.p.K_inf} if self.sites else {}

    @property
    def rounding(self) -> float:
        """The largest relative change that rounding makes in the number of motors."""
        return float(np.abs(self._rounded_by - 1).max())

    @property
    def _rounded_by(self) -> Floats:
        m = self.nominal.m
        return np.divide(self.p.m, m, out=np.ones(m.shape), where=np.isfinite(m) & (m > 0))


def process_of(
    model: Model,
    sites: int | None,
    box: Box | None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    *,
    may_be_endless: bool = False,
) -> Process:
    """The process of one point, from the arguments that every verb takes."""
    nominal, population, tips = parameters_of(model), Population.of(filaments), None
    warn_of_uncounted_motors(nominal, population)
    if sites is None and may_be_endless and box is None and tip is None and population.is_even:
        return Process.of(nominal, 0, None, population)
    sites = population.own_sites or DEFAULT_SITES if sites is None else site_count(sites)
    if tip is not None:
        checks.instance("tip", tip, Tip)
        tips = Tips.of(sites, **vars(tip))
    return Process.of(nominal, sites, box, population, tips)


def _refuse(what: str, **others: Any) -> None:
    for name in (name for name, is_given in others.items() if is_given):
        raise InputError(f"{what} with {name} is not defined: leave one of them out")


def site_count(value: object) -> int:
    """`value` as a valid number of sites."""
    return checks.integer("sites", value, least=1, most=MAX_SITES)


def realise(nominal: Parameters, sites: ArrayLike) -> tuple[Parameters, Floats]:
    """Round the pool to N = ⌊mS + ½⌋ motors on S sites. Each keeps its rates, so K∞ moves to κ∞N/S.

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


def warn_of_uncounted_motors(p: Parameters, population: Population) -> None:
    """A `Model` with detachment but no supply or entry has no motors to count, and drops its m."""
    if np.any((p.Omega_D > 0) & (p.K_inf + p.alpha_inf == 0) & np.isinf(p.m)) and any(
        filament.alpha_inf for filament in population.filaments
    ):
        warn(
            "motors only enter by a filament's own alpha_inf, and the pool is unlimited: without a "
            "supply, m counts the motors only if the model has an alpha_inf too, even as 0"
        )


def warn_of_rounding(shift: float) -> None:
    """Warn if `Process.rounding` is over 1%."""
    if round(shift, 12) > 0.01:
        warn(
            f"rounding the pool to whole motors shifts K_inf by up to {shift:.1%}, and m with it; "
            "results hold for K_inf_realised and motor_count, and more sites make the shift smaller"
        )
