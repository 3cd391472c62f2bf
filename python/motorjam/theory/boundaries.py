"""The phase boundaries of the well-mixed theory, which are public as `motorjam.phases`.

Each is a root of the condition that `solve` uses to name the phase.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.model.parameters import Parameters, resolve
from motorjam.model.variables import PHASES
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import LARGEST_VALUE, MAX_AXIS_LENGTH
from motorjam.theory.branches import UNIT_K_WIDTH
from motorjam.theory.filament import LD_HD, LD_MC, State
from motorjam.theory.roots import turning_point
from motorjam.theory.well_mixed import stationary

_FREE_EXIT = LARGEST_VALUE
"""A β that never limits the current."""

_LEAST_OMEGA_A = 1 - math.log(2)
"""K Ω_D at the onset of LD-MC falls to this as K grows."""


class Boundary(NamedTuple):
    """A curve between two phases. `ax.plot(boundary.x, boundary.y)` draws it."""

    between: tuple[str, str]
    """The phases below and above it; for an upright line, those to its left and right."""
    x: Floats
    y: Floats


def rho_beta_boundaries(
    *,
    rho_inf: ArrayLike | None = None,
    m: float | None = None,
    kappa_inf: float | None = None,
    Omega_D: float | None = None,
    Omega_A_inf: float | None = None,
    excluded_volume: float = 0.0,
    beta_max: float = 1.0,
) -> list[Boundary]:
    """The boundaries in the plane of ρ∞ (x) and β (y), as in the paper's Figures 5 and A1.

    Held fixed are `m` or `kappa_inf` (neither is the unlimited pool), `Omega_D` or `Omega_A_inf`,
    and `excluded_volume`.

    Args:
        rho_inf: Where to give the curves. The default spans all that is allowed. The point where
            the four phases meet is added if it lies in this range.
        beta_max: The top of the upright line between LDn and LD-MC.
    """
    if (Omega_D is None) == (Omega_A_inf is None):
        raise InputError("give either Omega_D or Omega_A_inf, whichever is to be held fixed")
    given = _given(m=m, kappa_inf=kappa_inf, Omega_D=Omega_D, Omega_A_inf=Omega_A_inf)
    fixed = {name: checks.real(name, value) for name, value in given.items()}
    v = checks.number("excluded_volume", excluded_volume)
    beta_max = checks.number("beta_max", beta_max)
    grid = np.linspace(0, 1 / (1 + v), 501)[1:-1] if rho_inf is None else _axis("rho_inf", rho_inf)

    def state_at(rho: Floats) -> State:
        return stationary(
            _resolve({**fixed, "rho_inf": rho, "beta": _FREE_EXIT, "excluded_volume": v})
        )

    changes = list(_changes(lambda rho: state_at(rho).phase == LD_MC, grid))
    ends = [grid[0], *(side for change in changes for side in change), grid[-1]]
    found = []
    for first, last in zip(ends[::2], ends[1::2], strict=True):
        rho = np.unique(np.clip(grid, first, last))
        state = state_at(rho)
        # Without an HD jam the state does not depend on β, so the lines follow from r alone.
        r, room = state.left_end, 1 - v * state.K
        saturated = state.phase[0] == LD_MC
        if saturated:
            found.append(Boundary(("LD-HD", "LD-MC"), rho, r / room))
        else:
            found.append(Boundary(("LD-HD", "LDs"), rho, r / room))
            found.append(Boundary(("LDs", "LDn"), rho, (1 - r) / room))
        if first > grid[0] and (corner := 0.5 / room[0]) < beta_max:
            sides = ("LDn", "LD-MC") if saturated else ("LD-MC", "LDn")
            found.append(Boundary(sides, np.full(2, first), np.array([corner, beta_max])))
    return found


def kappa_K_boundaries(
    *, kappa_inf: ArrayLike, Omega_D: float, beta: float, excluded_volume: float = 0.0
) -> list[Boundary]:
    """The boundaries in the plane of κ∞ (x) and K∞ (y), lowest first, as in the paper's Figure 6.

    Held fixed are `Omega_D`, `beta` and `excluded_volume`. The phase depends on the pool only
    through K, so each boundary is a straight line, K∞ = K + κ∞ρ̄.

    Args:
        kappa_inf: Where to give the lines. Points with v K∞ ≥ 1 are left out.
    """
    demand = _axis("kappa_inf", kappa_inf)
    given = {"Omega_D": Omega_D, "beta": beta, "excluded_volume": excluded_volume}
    p, _ = _points(K_inf=0, **{name: checks.real(name, value) for name, value in given.items()})

    def state_at(K: Floats) -> State:
        return _undepleted(p.take(np.zeros(len(K), dtype=int)), K)

    # With excluded volume, LDs and LDn can alternate, on the scale of the largest K.
    top = _largest_supply(p)[0]
    grid = np.unique([0, *np.geomspace(1e-60, 1, 600), *np.linspace(0, 1, 600)]) * top
    found = []
    for change in _changes(lambda K: state_at(K).phase, grid):
        state = state_at(np.array(change))
        supply = state.K[0] + demand * state.mean_density[0]
        if (allowed := supply <= top).any():
            below, above = (PHASES[phase] for phase in state.phase)
            found.append(Boundary((below, above), demand[allowed], supply[allowed]))
    return found


def jam_supply(
    *, kappa_inf: ArrayLike, Omega_D: ArrayLike, beta: ArrayLike, excluded_volume: ArrayLike = 0.0
) -> Floats | float:
    """The supply K∞ above which a jam forms, or inf if no allowed supply gives one.

    Held fixed are the demand `kappa_inf`, `Omega_D`, `beta` and `excluded_volume`.
    """
    p, shape = _points(
        K_inf=0, kappa_inf=kappa_inf, Omega_D=Omega_D, beta=beta, excluded_volume=excluded_volume
    )
    onset = _onset_of_jam(p)
    supply = onset.K + p.kappa_inf * onset.mean_density
    return _shaped(np.where(supply < _largest_supply(p), supply, np.inf), shape)


def critical_K(*, Omega_D: ArrayLike) -> Floats | float:
    """K_c, the free concentration K above which β ≥ ½ gives LD-MC. It is 1 for Ω_D ≥ ½.

    Held fixed is `Omega_D`. There is no excluded volume, and the size of the pool does not matter.
    """
    p, shape = _points(K_inf=0, Omega_D=Omega_D, beta=_FREE_EXIT)
    return _shaped(_onset_of_jam(p).K, shape)


def critical_beta(
    *,
    K_inf: ArrayLike | None = None,
    rho_inf: ArrayLike | None = None,
    kappa_inf: ArrayLike | None = None,
    m: ArrayLike | None = None,
    Omega_D: ArrayLike | None = None,
    Omega_A_inf: ArrayLike | None = None,
    excluded_volume: ArrayLike = 0.0,
) -> Floats | float:
    """β_c, the exit rate below which the phase is LD-HD.

    Held fixed is every other parameter, given as to `Model`. Without excluded volume, β_c = ½ if
    LD-MC lies above it. Otherwise LDs does, up to 1 − β_c.
    """
    pool = _given(K_inf=K_inf, rho_inf=rho_inf, kappa_inf=kappa_inf, m=m)
    rates = _given(Omega_D=Omega_D, Omega_A_inf=Omega_A_inf)
    p, shape = _points(**pool, **rates, beta=_FREE_EXIT, excluded_volume=excluded_volume)
    state = stationary(p)
    return _shaped(state.left_end / (1 - p.excluded_volume * state.K), shape)


def critical_m(
    *, Omega_D: ArrayLike | None = None, Omega_A_inf: ArrayLike | None = None
) -> Floats | float:
    """m*, the motors per site below which no supply and no β gives LD-MC.

    Held fixed is either `Omega_D`, as in the paper's Appendix B, or `Omega_A_inf`, as in its
    Figure 5. There is no excluded volume. For Ω_A∞ ≤ 1 − ln 2 no m gives LD-MC, and m* is inf.
    """
    if (Omega_D is None) == (Omega_A_inf is None):
        raise InputError("give either Omega_D or Omega_A_inf, whichever is to be held fixed")
    if Omega_D is not None:
        # The best case is an infinite supply and demand, where every motor is bound and ρ̄ = m.
        p, shape = _points(K_inf=0, Omega_D=Omega_D, beta=_FREE_EXIT)
        return _shaped(_onset_of_jam(p).mean_density, shape)

    # Here too it is an infinite supply, but now Ω_D → 0, and a share 1 − ρ̄/m of motors stays free.
    Omega_A = checks.numbers_in("Omega_A_inf", Omega_A_inf)
    checks.require_range("Omega_A_inf", Omega_A, positive=True)
    density, bound_share = 1 - 0.25 / _LEAST_OMEGA_A, 1 - _LEAST_OMEGA_A / Omega_A
    with np.errstate(divide="ignore"):
        return _shaped(density / np.maximum(bound_share, 0), Omega_A.shape)


def _onset_of_jam(p: Parameters) -> State:
    """The state at the largest K that gives no jam."""
    top = _largest_supply(p)
    K, _ = turning_point(lambda K: _undepleted(p, K).phase >= LD_HD, np.zeros_like(top), top)
    K = np.where(_undepleted(p, top).phase >= LD_HD, K, top)
    return _undepleted(p, np.where(np.abs(K - 1) < 2 * UNIT_K_WIDTH, np.minimum(1, top), K))


def _undepleted(p: Parameters, K: Floats) -> State:
    """The state of the filaments of `p` when the free concentration is K."""
    return stationary(p.replace(K_inf=K, Omega_A_inf=K * p.Omega_D, kappa_inf=0.0, m=np.inf))


def _largest_supply(p: Parameters) -> Floats:
    return (1 - 1e-15) / np.maximum(p.excluded_volume, 1 / LARGEST_VALUE)


def _changes(
    label: Callable[[Floats], NDArray[Any]], grid: Floats
) -> Iterator[tuple[float, float]]:
    """The neighbouring doubles at each change of `label` that shows on a rising grid."""
    labels = label(grid)
    for (low, here), (high, there) in pairwise(zip(grid, labels, strict=True)):
        while here != there:  # a narrow phase may lie between the two
            below, above = _first_change(label, here, low, high)
            yield below.item(), above.item()
            low, here = above.item(), label(above).item()


def _first_change(
    label: Callable[[Floats], NDArray[Any]], first: object, low: float, high: float
) -> tuple[Floats, Floats]:
    return turning_point(lambda x: label(x) != first, np.array([low]), np.array([high]))


def _resolve(given: dict[str, Any]) -> Parameters:
    message = "these boundaries are for Omega_D > 0; draw a sweep, whose lines hold for any model"
    checks.require(given.get("Omega_D", 1) != 0, message, Omega_D=given.get("Omega_D", 1))
    return resolve(given)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _points(**given: Any) -> tuple[Parameters, tuple[int, ...]]:
    """Valid parameters as flat arrays, and the shape to which they broadcast."""
    arrays = {name: checks.numbers_in(name, value) for name, value in given.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in arrays.items() if a.ndim)
        raise InputError(f"the shapes do not broadcast: {shapes}") from None
    return _resolve(arrays).flat(), shape


def _axis(name: str, values: ArrayLike) -> Floats:
    """The values of a plane's horizontal axis, in rising order."""
    array = np.atleast_1d(checks.numbers_in(name, values))
    if array.ndim != 1 or not 1 <= array.size <= MAX_AXIS_LENGTH:
        raise InputError(f"{name} has shape {array.shape}: give 1 to {MAX_AXIS_LENGTH:,} values")
    checks.require_range(name, array)
    return np.unique(array + 0.0)  # adding zero turns -0.0 into 0.0


def _shaped(values: Floats, shape: tuple[int, ...]) -> Floats | float:
    return values.reshape(shape) if shape else values.item()
