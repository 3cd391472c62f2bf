"""The ways in which parameters may be given, and the one way in which they are held."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from motorjam.model.table import DEFAULTS, TABLE
from motorjam.support.checks import Floats, require
from motorjam.support.errors import InputError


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

    def take(self, which: ArrayLike) -> Self:
        """The points that an index array or a mask selects."""
        return type(self)(**{name: column[which] for name, column in vars(self).items()})

    def flat(self, shape: tuple[int, ...] = ()) -> Self:
        """The points in one dimension, once they are broadcast against `shape`."""
        shape = np.broadcast_shapes(self.beta.shape, shape)
        return type(self)(**{k: np.broadcast_to(v, shape).ravel() for k, v in vars(self).items()})

    def replace(self, **columns: ArrayLike) -> Self:
        return type(self)(**{**vars(self), **columns})

    def with_motors(self, factor: Floats) -> Self:
        """The same filaments and rates for each motor, with `factor` times as many motors."""
        scaled = (name for name, row in TABLE.items() if row.with_motors)
        return self.replace(**{name: getattr(self, name) * factor for name in scaled})


def resolve(given: Mapping[str, ArrayLike]) -> Parameters:
    """Validate parameters given under any of the table's names, which broadcast."""
    known = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    for name, values in known.items():
        TABLE[name].check(name, values)
    if "beta" not in known:
        raise InputError("beta is missing: give the exit rate at the last site, ≥ 0")
    if "Omega_D" not in known and "Omega_A_inf" not in known:
        raise InputError("Omega_D is missing: give it, or Omega_A_inf")

    with np.errstate(over="ignore"):  # the range of each derived value is checked below
        K_inf, kappa_inf = _supply_and_demand(known)
        if "Omega_D" in known:
            Omega_D = known["Omega_D"]
        else:
            Omega_A = known["Omega_A_inf"]
            message = "both must be > 0 to fix Omega_D; give Omega_D itself"
            require((K_inf > 0) & (Omega_A > 0), message, K_inf=K_inf, Omega_A_inf=Omega_A)
            Omega_D = Omega_A / K_inf
    derived = {"K_inf": K_inf, "kappa_inf": kappa_inf, "Omega_D": Omega_D}
    for name, values in derived.items():
        TABLE[name].check(name, values)
    p = Parameters(**derived, beta=known["beta"], **{k: known[k] for k in DEFAULTS if k in known})
    v = p.excluded_volume
    require(v * K_inf < 1, "their product must be below 1", excluded_volume=v, K_inf=K_inf)
    return p


def _supply_and_demand(known: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    supply, source = _supply(known)
    demand, m = known.get("kappa_inf"), known.get("m")
    if supply is None:
        if demand is None or m is None:
            raise InputError("the supply is missing: give K_inf, rho_inf, or both kappa_inf and m")
        message = "this pair fixes no supply; for an unlimited pool give K_inf alone"
        require((demand > 0) & np.isfinite(m), message, kappa_inf=demand, m=m)
        return m * demand, demand
    if m is None:
        return supply, np.zeros(()) if demand is None else demand
    if demand is not None:
        raise InputError(f"{source}, kappa_inf and m are too many: any two fix the third")
    require(m > 0, "this pair fixes no demand; give m > 0, or kappa_inf", K_inf=supply, m=m)
    return supply, supply / m


def _supply(known: Mapping[str, Floats]) -> tuple[Floats | None, str]:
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
