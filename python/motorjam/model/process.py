"""The process: parameters, where they act, and a pool of whole motors.

It is the one form that theory and engines take. Building it refuses what is not defined.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model import box as boxes
from motorjam.model import tip as tips
from motorjam.model.box import Box
from motorjam.model.features import (
    SITE_WISE,
    Features,
    checked_method,
    features_of,
    require_engine,
    require_theory,
    theories_of,
)
from motorjam.model.filament import Filaments
from motorjam.model.lattice import REFERENCE, Lattice
from motorjam.model.model import Model, parameters_of
from motorjam.model.parameters import Parameters
from motorjam.model.placement import require_fit
from motorjam.model.tip import Tip, Tips
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import (
    MAX_BOX_EDGE,
    MAX_POOL_MOTORS,
    MAX_SITE_WISE_FILAMENTS,
    MAX_SITE_WISE_SITES,
    MAX_SITES,
)


@dataclass(frozen=True, eq=False)
class Process:
    """Any number of points that share their lattice, their footprint and their kind of pool."""

    nominal: Parameters
    p: Parameters
    """What holds once the pool is rounded to whole motors."""
    motors: Floats
    """Infinite for an unlimited pool, and on the endless filament of the theory."""
    sites: int
    """Of the reference filament. 0 is that endless one."""
    lattice: Lattice
    box: Box | None
    """None for a well-mixed pool."""
    tips: Tips | None
    motion: bool
    """The variables of single motors are wanted."""
    method: str | None
    """Of its theory. None leaves the choice to us."""

    @classmethod
    def of(cls, nominal: Parameters, settings: Mapping[str, Any]) -> Self:
        """The settings go by their names in a sweep: `sites`, `filament`, a box's and a tip's."""
        sites, box, tip = int(settings.get("sites", 0)), None, None
        lattice, unlimited = settings.get("filament", REFERENCE), np.full(nominal.m.shape, np.inf)
        if "size" in settings:
            box = Box(**{name: settings[name] for name in boxes.NAMES})
        if "growth" in settings:
            given = Tips.of(sites, **{k: settings[k] for k in tips.NAMES if k in settings})
            tip = Tips(*(np.broadcast_to(column, unlimited.shape) for column in given))
        motion, method = "motion" in settings, settings.get("method")
        process = cls(nominal, nominal, unlimited, sites, lattice, box, tip, motion, method)
        return process.with_parameters(nominal)

    def with_parameters(self, nominal: Parameters) -> Self:
        """As many other points, in the same setting."""
        if np.isnan(nominal.beta).any():
            if not self.lattice.all_have("beta"):
                raise InputError(
                    "beta is missing: give the model an exit rate ≥ 0, or every filament its own"
                )
            nominal = nominal.replace(beta=1.0)  # which no filament reads
        process = replace(self, nominal=nominal, p=nominal)
        require_engine(process.features, nominal)
        if self.box:
            require_fit(self.box, self.lattice, self.sites)
        if not self.sites:
            return process
        p, motors = realise(nominal, process.all_sites)
        return replace(process, p=p, motors=motors)

    def take(self, which: ArrayLike) -> Self:
        nominal, p = self.nominal.take(which), self.p.take(which)
        motors, tips = self.motors[np.asarray(which)], self.tips and self.tips.take(which)
        return replace(self, nominal=nominal, p=p, motors=motors, tips=tips)

    def with_start(self, length: Floats) -> Self:
        return replace(self, tips=self.tips and self.tips._replace(start=length))

    @cached_property
    def footprint(self) -> int:
        return int(self.p.footprint.max())

    @cached_property
    def features(self) -> Features:
        return features_of(
            self.nominal,
            box=self.box is not None,
            tip=self.tips is not None,
            junctions=bool(self.lattice.junctions.names),
            filaments=not self.lattice.is_reference,
            **{"several filaments": self.lattice.copies > 1},
            hop=not self.lattice.is_even,
            motion=self.motion,
        )

    @cached_property
    def theories(self) -> list[str]:
        """Those that may serve, in the order in which they are tried. Only a box has a second."""
        listed = theories_of(self.method).items()
        names = [name for name, supported in listed if supported.issuperset(self.features)]
        names = names if self.box else names[:1]
        return [name for name in names if name != SITE_WISE or not self._past_site_wise()]

    def require_theory(self) -> None:
        require_theory(self.features, self.nominal, self.method)
        if not self.theories:
            raise InputError(f"site-wise theory has a limit of {self._past_site_wise()}")

    def _past_site_wise(self) -> str | None:
        """The limit of that theory which the process is past, if any."""
        sizes = {"sites": (self.site_counts.sum(), MAX_SITE_WISE_SITES)}
        if box := self.box:
            sizes["filaments in a box"] = len(self.lattice), MAX_SITE_WISE_FILAMENTS
            sizes["site lengths to an edge"] = max(box.size) / box.site_length, MAX_BOX_EDGE
        past = ((what, size, most) for what, (size, most) in sizes.items() if size > most)
        return next((f"{most:,} {what}, and this has {n:,.0f}" for what, n, most in past), None)

    @cached_property
    def site_counts(self) -> NDArray[np.int64]:
        """Of each kind of filament; with a tip, of the reference."""
        return self.lattice.sites(self.sites)

    @cached_property
    def all_sites(self) -> int:
        """Those for which m counts the motors."""
        return int(self.lattice.all_sites(self.sites))

    def by_filament(self) -> tuple[Parameters, Floats]:
        """Each kind of filament at each point as a point of its own, and its share of the sites."""
        p, lattice = self.p, self.lattice
        if lattice.is_reference:
            return p, np.ones(1)
        lengths = lattice.lengths(self.sites)
        each = p.take(np.arange(len(self.motors))[:, None]).replace(
            Omega_A_inf=p.Omega_A_inf[:, None] * lengths,
            Omega_D=p.Omega_D[:, None] * lengths,
            alpha_inf=lattice.own("alpha_inf", p.alpha_inf, self.rounded_by),
            beta=lattice.own("beta", p.beta),
        )
        return each.flat(), lengths * lattice.counts / (lengths @ lattice.counts)

    def at_length(self, length: Floats, which: ArrayLike) -> Parameters:
        """The points `which` on fixed filaments of so many sites, with the same motors."""
        p, scale = self.p.take(which), length / self.sites
        longer = {
            name: getattr(p, name) * scale for name in ("Omega_A_inf", "Omega_D", "kappa_inf")
        }
        return p.replace(**longer, m=p.m / scale)

    @property
    def pool(self) -> dict[str, Floats]:
        """What a result says of the rounding."""
        return {"motor_count": self.motors, "K_inf_realised": self.p.K_inf} if self.sites else {}

    @property
    def rounding(self) -> float:
        """The largest relative change that rounding makes in the number of motors."""
        return float(np.abs(self.rounded_by - 1).max())

    @property
    def rounded_by(self) -> Floats:
        """The factor by which rounding changes the number of motors."""
        m = self.nominal.m
        return np.divide(self.p.m, m, out=np.ones(m.shape), where=np.isfinite(m) & (m > 0))


def process_of(
    model: Model,
    sites: int | None,
    box: Box | None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    *,
    motion: bool = False,
    method: str | None = None,
    may_be_endless: bool = False,
) -> Process:
    """The process of one point, from the arguments that every verb takes."""
    nominal, lattice = parameters_of(model), Lattice.of(filaments)
    warn_of_idle_input(nominal, lattice, box is not None)
    settings: dict[str, Any] = {"filament": lattice, "method": checked_method(method)}
    settings |= motion_setting(motion)
    for name, given, kind in (("box", box, Box), ("tip", tip, Tip)):
        if given is not None:
            checks.instance(name, given, kind)
            settings |= vars(given)
    if sites is not None:
        settings["sites"] = site_count(sites)
    elif needs_sites(vars(nominal) | settings) or not may_be_endless:
        settings["sites"] = lattice.default_sites
    return Process.of(nominal, settings)


def motion_setting(motion: object) -> dict[str, bool]:
    """It is a setting only where it is on."""
    if not isinstance(motion, bool | np.bool_):
        raise InputError(f"motion must be true or false, not {motion!r:.80}")
    return {"motion": True} if motion else {}


def needs_sites(settings: Mapping[str, Any]) -> bool:
    """Whether even the theory of a process with these settings counts sites."""
    counted = settings.keys() & {"size", "box", "growth", "motion"}
    is_even = settings.get("filament", REFERENCE).is_even
    is_site_wise = settings.get("method") == SITE_WISE or np.max(settings.get("back", 0)) >= 1
    return bool(counted or not is_even or is_site_wise)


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


def warn_of_idle_input(p: Parameters, lattice: Lattice, has_box: bool) -> None:
    if lattice.is_placed and not has_box:
        warn("without a box the pool is well mixed, and center and reverse change nothing")
    for message in lattice.junctions.idle_keywords(lattice.filaments):
        warn(message)
    # A `Model` with detachment but no supply or entry has no motors to count, and drops its m.
    if np.any((p.Omega_D > 0) & (p.K_inf + p.alpha_inf == 0) & np.isinf(p.m)) and any(
        filament.alpha_inf for filament in lattice.filaments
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
