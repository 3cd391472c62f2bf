"""`Model`: one point of the parameters, as users give it."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Self

import numpy as np

from motorjam.model.parameters import Parameters, resolve
from motorjam.model.table import NAMES
from motorjam.support import checks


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
        values = locals()
        self._hold(resolve({k: checks.real(k, values[k]) for k in NAMES if values[k] is not None}))

    def _hold(self, point: Parameters) -> Self:
        vars(self).update({field.name: getattr(point, field.name).item() for field in fields(self)})
        return self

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


def parameters_of(model: Model) -> Parameters:
    """A user's model as one point, in arrays of length 1."""
    checks.instance("model", model, Model)
    return Parameters(**{name: np.array([value]) for name, value in asdict(model).items()})


def model_of(point: Parameters) -> Model:
    """The model of one valid point."""
    return object.__new__(Model)._hold(point)
