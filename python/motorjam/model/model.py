"""The model's parameters: the ways they may be given, and the one way they are held."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from motorjam.support import checks
from motorjam.support.checks import Floats, require, require_range
from motorjam.support.errors import InputError

NAMES = ("K_inf", "rho_inf", "kappa_inf", "m", "Omega_D", "Omega_A_inf", "beta", "excluded_volume")


class Parameters(NamedTuple):
    """Valid parameters of any number of points, as arrays of one shape."""

    K_inf: Floats
    kappa_inf: Floats
    Omega_D: Floats
    beta: Floats
    excluded_volume: Floats

    @classmethod
    def of(cls, model: "Model") -> "Parameters":
        """One point, as arrays of length 1."""
        return cls(*(np.array([value]) for value in astuple(model)))

    def models(self) -> list["Model"]:
        """Each point as a model."""
        rows = zip(*self, strict=True)
        return [Model(**dict(zip(self._fields, row, strict=True))) for row in rows]

    def take(self, which: ArrayLike) -> "Parameters":
        """The points that an index array or a mask selects."""
        return Parameters(*(column[np.asarray(which)] for column in self))


@dataclass(frozen=True, init=False)
class Model:
    """Motors on one filament, binding from a finite pool. Time is in units of 1/p.

    Any two of supply, demand and `m` fix the third. Supply alone means an unlimited pool.

    Args:
        K_inf: The supply K∞ ≥ 0: total motor concentration × binding constant.
        rho_inf: In place of `K_inf`, the Langmuir density K∞/(1 + K∞).
        kappa_inf: The demand κ∞ ≥ 0: binding-site concentration × binding constant.
            0 is the unlimited pool.
        m: Motors per site, K∞/κ∞. `inf` is the unlimited pool.
        Omega_D: Filament length over run length, > 0.
        Omega_A_inf: K∞ Ω_D, in place of `Omega_D` or of the supply.
        beta: The exit rate at the last site, ≥ 0.
        excluded_volume: The v of the paper's Appendix C, with 0 ≤ v K∞ < 1.
    """

    K_inf: float
    kappa_inf: float
    Omega_D: float
    beta: float
    excluded_volume: float

    def __init__(
        self,
        *,
        K_inf: float | None = None,
        rho_inf: float | None = None,
        kappa_inf: float | None = None,
        m: float | None = None,
        Omega_D: float | None = None,
        Omega_A_inf: float | None = None,
        beta: float | None = None,
        excluded_volume: float = 0.0,
        **others: object,
    ) -> None:
        for name in others:
            raise checks.unknown("parameter", name, NAMES)
        values = (K_inf, rho_inf, kappa_inf, m, Omega_D, Omega_A_inf, beta, excluded_volume)
        given = {k: checks.real(k, v) for k, v in zip(NAMES, values, strict=True) if v is not None}
        for name, value in resolve(given)._asdict().items():
            object.__setattr__(self, name, float(value))

    @property
    def m(self) -> float:
        """Motors per site, K∞/κ∞: infinite for an unlimited pool."""
        return self.K_inf / self.kappa_inf if self.kappa_inf else math.inf

    @property
    def rho_inf(self) -> float:
        """The Langmuir density at an undepleted pool, K∞/(1 + K∞)."""
        return self.K_inf / (1 + self.K_inf)

    @property
    def Omega_A_inf(self) -> float:
        """The attachment rate of a whole empty filament at an undepleted pool, K∞ Ω_D."""
        return self.K_inf * self.Omega_D


def resolve(given: Mapping[str, ArrayLike]) -> Parameters:
    """Validate parameters given under any of `NAMES`, which broadcast against each other."""
    known = {name: np.asarray(value, dtype=float) for name, value in given.items()}
    for name, values in known.items():
        if name == "m":
            require(values >= 0, "must be ≥ 0, or inf for an unlimited pool", m=values)
        else:
            require_range(name, values, positive=name == "Omega_D")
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
    require_range("K_inf", K_inf)
    require_range("kappa_inf", kappa_inf)
    require_range("Omega_D", Omega_D, positive=True)
    v = known.get("excluded_volume", np.zeros(()))
    require(v * K_inf < 1, "their product must be below 1", excluded_volume=v, K_inf=K_inf)
    return Parameters(*np.broadcast_arrays(K_inf, kappa_inf, Omega_D, known["beta"], v))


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
