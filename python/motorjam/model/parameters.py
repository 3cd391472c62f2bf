"""The ways in which parameters may be given, and the one way in which they are held."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model.table import DEFAULTS, TABLE
from motorjam.support.checks import Floats, require, require_range
from motorjam.support.errors import InputError
from motorjam.support.limits import LARGEST_VALUE

Columns = Mapping[str, Floats]
Rule = Callable[[Columns], Columns]


class Parameters:
    """Valid parameters of any number of points: an attribute for each, as arrays of one shape.

    Defaults, and Ω_A∞ and m, are filled in. Nothing is checked here: `resolve` does that.
    """

    def __init__(self, **given: ArrayLike) -> None:
        columns = {name: np.asarray(value) for name, value in {**DEFAULTS, **given}.items()}
        K_inf, kappa = columns["K_inf"], columns["kappa_inf"]
        if "Omega_A_inf" not in columns:
            columns["Omega_A_inf"] = K_inf * columns["Omega_D"]
        if "m" not in columns:
            with np.errstate(over="ignore"):
                columns["m"] = np.where(kappa > 0, K_inf / np.where(kappa > 0, kappa, 1), np.inf)
        vars(self).update(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Floats: ...

    def take(self, which: Any) -> Self:
        """The points that an index array or a mask selects."""
        taken, shape = object.__new__(type(self)), np.shape(self.K_inf[which])
        for name, column in vars(self).items():
            # What is the same at many points is held once, and needs no copy.
            is_same = math.prod(shape) > 1 and not any(column.strides)
            part = np.broadcast_to(column.flat[0], shape) if is_same else column[which]
            setattr(taken, name, np.asarray(part))
        return taken

    def flat(self, shape: tuple[int, ...] = ()) -> Self:
        """The points in one dimension, once they are broadcast against `shape`."""
        shape = np.broadcast_shapes(self.K_inf.shape, shape)
        columns = vars(self).items()
        return type(self)(**{k: np.broadcast_to(v, shape).reshape(-1) for k, v in columns})

    def replace(self, **columns: ArrayLike) -> Self:
        return type(self)(**{**vars(self), **columns})

    def with_motors(self, factor: Floats) -> Self:
        """The same filaments and rates for each motor, with `factor` times as many motors."""
        scaled = (name for name, row in TABLE.items() if row.with_motors)
        # Without motors even an infinite supply is none.
        return self.replace(
            **{k: np.where(factor > 0, getattr(self, k), 0) * factor for k in scaled}
        )

    def in_drift_units(self) -> Self:
        """Without back-steps, and with time in units of the net hop, which needs `back` < 1."""
        rates = ("Omega_A_inf", "Omega_D", "alpha_inf", "beta")
        return self.replace(**{k: getattr(self, k) / (1 - self.back) for k in rates}, back=0.0)

    def room(self, K: Floats) -> Floats:
        """1 − vK, the share of the reservoir that a leaving motor finds empty."""
        return 1 - self.excluded_volume * np.minimum(K, LARGEST_VALUE)  # v = 0 if K is infinite

    @property
    def as_in_paper(self) -> NDArray[np.bool_]:
        """Whether motors detach, and every rate that the paper lacks is at its default."""
        added = (getattr(self, k) == v for k, v in DEFAULTS.items() if k != "excluded_volume")
        return np.logical_and.reduce([self.Omega_D > 0, *added])


def resolve(given: Mapping[str, ArrayLike]) -> Parameters:
    """Validate parameters given under any of the table's names, which broadcast."""
    known = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    stays = known.get("Omega_D", np.ones(())) == 0
    for name, values in known.items():
        diverges = name in ("K_inf", "kappa_inf") and stays & (values == np.inf)
        TABLE[name].check(name, np.where(diverges, 0, values))
    known.setdefault("beta", np.array(np.nan))  # `Process.of` then needs the filaments' own

    binding = piecewise(stays, known, _without_detachment, _with_detachment)
    p = Parameters(**binding, **{k: known[k] for k in ("beta", *DEFAULTS) if k in known})
    message = "their product must be below 1"
    require(p.room(p.K_inf) > 0, message, excluded_volume=p.excluded_volume, K_inf=p.K_inf)
    return p


def piecewise(mask: NDArray[np.bool_], known: Columns, where: Rule, elsewhere: Rule) -> Columns:
    """Apply one of two rules at each point, as the mask says. A sweep may need both."""
    if mask.all() or not mask.any():
        return where(known) if mask.all() else elsewhere(known)
    mask, *columns = np.broadcast_arrays(mask, *known.values())
    merged: dict[str, Floats] = {}
    for part, rule in ((mask, where), (~mask, elsewhere)):
        given = {name: column[part] for name, column in zip(known, columns, strict=True)}
        for name, values in rule(given).items():
            merged.setdefault(name, np.empty(mask.shape))[part] = values
    return merged


def _without_detachment(known: Columns) -> Columns:
    """K∞ and κ∞ diverge, so they may only be given as the limits that they have."""
    Omega_A, m = known.get("Omega_A_inf", np.zeros(())), known.get("m", np.array(np.inf))
    limits = {
        "K_inf": np.where((Omega_A > 0) & (m > 0), np.inf, 0),
        "kappa_inf": np.where((Omega_A > 0) & (m < np.inf), np.inf, 0),
    }
    advice = "with Omega_D = 0, give Omega_A_inf for the attachment rate and m for the pool instead"
    for name, limit in (limits | {"rho_inf": np.minimum(limits["K_inf"], 1)}).items():
        require(known.get(name, limit) == limit, advice, **{name: known.get(name, limit)})
    v = known.get("excluded_volume", 0)
    require(v == 0, "must be 0 with Omega_D = 0, where K is not finite", excluded_volume=v)
    return limits | {"Omega_D": known["Omega_D"], "Omega_A_inf": Omega_A, "m": m}


def _with_detachment(known: Columns) -> Columns:
    if "Omega_D" not in known and "Omega_A_inf" not in known:
        raise InputError("Omega_D is missing: give it, which may be 0, or Omega_A_inf")
    with np.errstate(over="ignore"):  # the range of each derived value is checked below
        K_inf, kappa_inf = _supply_and_demand(known)
        if "Omega_D" in known:
            Omega_D = known["Omega_D"]
        else:
            Omega_A = known["Omega_A_inf"]
            message = "both must be > 0 to fix Omega_D; give Omega_D itself"
            require((K_inf > 0) & (Omega_A > 0), message, K_inf=K_inf, Omega_A_inf=Omega_A)
            Omega_D = Omega_A / K_inf
            require_range("Omega_D", Omega_D, positive=True)
    require_range("K_inf", K_inf)
    require_range("kappa_inf", kappa_inf)
    p = Parameters(K_inf=K_inf, kappa_inf=kappa_inf, Omega_D=Omega_D)
    if "alpha_inf" in known and "m" in known:  # with entry alone, K∞/κ∞ is 0/0
        p = p.replace(m=np.where(K_inf > 0, p.m, known["m"]))
    return {name: column for name, column in vars(p).items() if name not in DEFAULTS}


def _supply_and_demand(known: Columns) -> tuple[Floats, Floats]:
    supply, source = _supply(known)
    demand, m = known.get("kappa_inf"), known.get("m")
    enters = "alpha_inf" in known
    if supply is None and demand is not None and m is not None:
        message = "this pair fixes no supply; for an unlimited pool give K_inf alone"
        require((demand > 0) & np.isfinite(m), message, kappa_inf=demand, m=m)
        return m * demand, demand
    if supply is None:
        if not enters:
            raise InputError(
                "the supply is missing: give K_inf, rho_inf, or both kappa_inf and m; or "
                "alpha_inf, if motors only enter at the minus end"
            )
        if demand is not None:
            require(demand == 0, "without a supply it counts no motors; give m", kappa_inf=demand)
        supply = np.zeros(())
    if m is None:
        return supply, np.zeros(()) if demand is None else demand
    if demand is not None and not (enters and not supply.any() and not demand.any()):
        raise InputError(f"{source}, kappa_inf and m are too many: any two fix the third")
    message = "this pair fixes no demand; give m > 0, or kappa_inf"
    require((m > 0) | (enters & (supply == 0)), message, K_inf=supply, m=m)
    return supply, supply / np.where(m > 0, m, 1)


def _supply(known: Columns) -> tuple[Floats | None, str]:
    """K∞ if it is given in any form, and the name of that form."""
    forms = {}
    if "K_inf" in known:
        forms["K_inf"] = known["K_inf"]
    if "rho_inf" in known:
        rho = known["rho_inf"]
        require(rho < 1, "must be below 1", rho_inf=rho)
        forms["rho_inf"] = rho / (1 - rho)
    if "Omega_D" in known and "Omega_A_inf" in known:
        forms["Omega_A_inf with Omega_D"] = known["Omega_A_inf"] / known["Omega_D"]
    if len(forms) > 1:
        raise InputError(f"the supply is given more than once, as {' and as '.join(forms)}")
    return next(((value, name) for name, value in forms.items()), (None, ""))
