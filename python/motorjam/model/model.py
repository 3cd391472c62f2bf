"""`Model`: one point of the parameters, as users give it."""

from dataclasses import Field, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from motorjam.model.parameters import Parameters, resolve
from motorjam.model.table import DEFAULTS, NAMES, STATED, TABLE
from motorjam.support import checks

_USUAL = (*STATED, "excluded_volume")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """Motors on one filament, binding from a finite pool. Time is in units of 1/p.

    Any two of supply, demand and `m` fix the third. Supply alone means an unlimited pool.

    Args:
        K_inf: The supply K∞ ≥ 0: total motor concentration × binding constant.
        rho_inf: In place of `K_inf`, the Langmuir density K∞/(1 + K∞).
        kappa_inf: The demand κ∞ ≥ 0: binding-site concentration × binding constant.
            0 is the unlimited pool.
        m: Motors per site, K∞/κ∞. `inf` is the unlimited pool.
        Omega_D: Filament length over run length. With 0, motors never detach, and `Omega_A_inf`
            (0 by default) and `m` (unlimited by default) stand for supply and demand.
        Omega_A_inf: The attachment rate K∞ Ω_D, in place of `Omega_D` or of the supply.
        beta: The exit rate at the last site, ≥ 0. It may be left out if every filament has its
            own, and is then None.
        excluded_volume: The v of the paper's Appendix C, with 0 ≤ v K∞ < 1.
        alpha_inf: The entry rate at the first site while all motors are free; 0 by default. If
            it is given the supply may be left out, and `m` still counts the motors.
        footprint: The sites that one motor covers; 1 by default.
        back: The rate of a step back over a bond, relative to a step ahead; 0 by default.
    """

    K_inf: float
    kappa_inf: float
    Omega_D: float
    beta: Any
    excluded_volume: float
    Omega_A_inf: float
    m: float
    alpha_inf: float
    footprint: int
    back: float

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
        alpha_inf: float | None = None,
        footprint: float | None = None,
        back: float | None = None,
        **others: object,
    ) -> None:
        for name in others:
            raise checks.unknown("parameter", name, NAMES)
        values = locals()
        given = {
            name: checks.real(name, values[name]) for name in NAMES if values[name] is not None
        }
        vars(self).update(_keywords(resolve(given)))

    @property
    def rho_inf(self) -> float:
        """The Langmuir density at an undepleted pool, K∞/(1 + K∞)."""
        return self.K_inf / (1 + self.K_inf) if self.K_inf < np.inf else 1.0

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> float:
            """A parameter that follows from those which the model holds."""
            if name not in NAMES:
                raise AttributeError(f"'Model' object has no attribute {name!r}")
            return _values(_resolved(self))[name]

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


class _HeldFields:
    """Gives each model the fields that it holds, which are the keywords that rebuild it.

    So `dataclasses.replace` works on every model, and `asdict` and `astuple` give five values for
    a model of the paper however many parameters there are.
    """

    every = Model.__dataclass_fields__

    def __get__(self, model: Model | None, _: type) -> dict[str, Field[Any]]:
        return {name: self.every[name] for name in (_USUAL if model is None else vars(model))}


Model.__dataclass_fields__ = _HeldFields()  # type: ignore[assignment]


def _values(point: Parameters) -> dict[str, float]:
    return {k: (int if TABLE[k].whole else float)(v.item()) for k, v in vars(point).items()}


def _keywords(point: Parameters) -> dict[str, float | None]:
    """The usual five where they can describe the point, and further ones only where they cannot."""
    values = _values(point)
    names = list(_USUAL)
    if values["Omega_D"] == 0:
        names = [*_USUAL[2:], "Omega_A_inf", "m"]
    elif values["K_inf"] == values["kappa_inf"] == 0 and values["m"] < np.inf:
        names = ["K_inf", *_USUAL[2:], "m", "alpha_inf"]
    names += [name for name, default in DEFAULTS.items() if values[name] != default]
    return {name: None if np.isnan(values[name]) else values[name] for name in names}


@lru_cache(maxsize=64)
def _resolved(model: Model) -> Parameters:
    return resolve({name: value for name, value in vars(model).items() if value is not None})


def parameters_of(model: Model) -> Parameters:
    """A user's model as one point, in arrays of length 1."""
    checks.instance("model", model, Model)
    return _resolved(model).flat((1,))


def model_of(point: Parameters) -> Model:
    """The model of one valid point."""
    model = object.__new__(Model)
    vars(model).update(_keywords(point))
    return model


def stated(model: Model) -> dict[str, float]:
    """What a result says of its model: the usual five, and whatever else it holds."""
    values = {name: getattr(model, name) for name in _USUAL} | vars(model)
    return {name: value for name, value in values.items() if value is not None}
