"""The stationary state of a filament in a box, where K varies along it but not across.

Each K(0) gives one profile (see `shooting`). The stationary one holds all the motors:

    K∞ = κ∞ρ̄ + f ∫K dx + (1 − f)(K(0) + K(1))/2,

where f is the filament's share of the box's length. Beyond its ends nothing flows, so K is level.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from motorjam.model.box import Box, capture_time
from motorjam.model.model import Model, parameters_of
from motorjam.model.parameters import Parameters
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory import well_mixed
from motorjam.theory.brackets import crossing_near
from motorjam.theory.characteristics import MINORITY, TOLERANCE, Equations
from motorjam.theory.filament import classify
from motorjam.theory.shooting import Shot, shoot

MOST_MISMATCH = 1e-6
"""The relative error that a solution may have in the motor count and in K's continuity."""

MOST_DEPLETION = 0.01
"""The `sideways_depletion` up to which the theory holds, as measured against simulations."""


@dataclass(frozen=True)
class DiffusiveState:
    """The scalars of the stationary state, and its profiles."""

    K: float
    """κ∞N_u/L, the mean over the whole box."""
    free_share: float
    mean_density: float
    end_current: float
    jam_length: float
    wall_height: float
    phase: int
    """An index into `filament.PHASES`."""
    _shot: Shot | None
    """None when there are no motors."""

    def density(self, x: ArrayLike) -> Floats:
        """The density at each `x` from 0 to 1."""
        return self._sample(x)[0]

    def K_local(self, x: ArrayLike) -> Floats:
        """K at each `x` from 0 to 1."""
        return self._sample(x)[1]

    def _sample(self, x: ArrayLike) -> tuple[Floats, Floats]:
        x = np.asarray(x, dtype=float)
        return self._shot.sample(x) if self._shot else (np.zeros_like(x), np.zeros_like(x))


def stationary(model: Model, sites: int, box: Box) -> DiffusiveState:
    """Solve a model that is already rounded to whole motors, and valid in `box`.

    Raises:
        ConvergenceError: If the solution does not converge.
    """
    mixed = well_mixed.stationary(parameters_of(model))
    K_mixed, density_mixed = float(mixed.K[0]), float(mixed.mean_density[0])
    if density_mixed == 0:
        return DiffusiveState(K_mixed, 1.0, 0.0, 0.0, 0.0, 0.0, int(mixed.phase[0]), None)

    beta, covered = min(model.beta, 0.5), min(sites * box.site_length / box.size[0], 1)
    gamma = gradient(model, box)
    equations = Equations(model.Omega_D, gamma, beta, density_mixed, K_mixed)

    shots: dict[float, Shot] = {}

    def attempt(log_K_start: float) -> tuple[float, Shot]:
        """The box's mean K, and the profile, for this K(0)."""
        if log_K_start not in shots:
            # Earlier shots tell roughly where K(1) lies, which saves integrations.
            jams = sorted((start, shot.K_end) for start, shot in shots.items() if shot.right)
            guess = float(np.interp(log_K_start, *np.array(jams).T)) if jams else math.inf
            shots[log_K_start] = shoot(equations, log_K_start, guess)
        shot = shots[log_K_start]
        beyond = (math.exp(log_K_start) + shot.K_end) / 2
        return covered * shot.mean_K + (1 - covered) * beyond, shot

    def surplus(log_K_start: float) -> float:
        K, shot = attempt(log_K_start)
        return math.log(max((K + model.kappa_inf * shot.mean_density) / model.K_inf, 1e-300))

    try:
        log_K_start = crossing_near(surplus, math.log(K_mixed), 10 * TOLERANCE)
        K, shot = attempt(log_K_start)
        mismatch = abs(surplus(log_K_start)) + abs(shot.K_step) / max(shot.K_end, 1e-300)
        if not mismatch <= MOST_MISMATCH:
            raise ConvergenceError(f"its equations hold only to {mismatch:.0e}")
    except RuntimeError as error:  # ours, or that of SciPy's root-finder
        raise ConvergenceError(
            f"the diffusive theory does not converge for {model} in {box}: {error}. "
            "Simulate it, or solve it without the box"
        ) from None

    jammed, r = np.array(shot.right is not None), shot.left.end[MINORITY]
    outflow = beta if jammed else r
    return DiffusiveState(
        K=float(K),
        free_share=min(float(K) / model.K_inf, 1.0),
        mean_density=float(shot.mean_density),
        end_current=float(outflow * (1 - outflow)),
        jam_length=float(shot.jam_length),
        wall_height=float(shot.wall_height),
        phase=int(classify(jammed, np.array(model.beta), r)),
        _shot=shot,
    )


def gradient(model: Model, box: Box) -> float:
    """γ in dK/dx = γJ: diffusion through the box's cross-section carries the current back."""
    return model.kappa_inf * box.hop_rate * box.site_length * box.size[0] / box.diffusion


def sideways_depletion(p: Parameters, sites: int, box: Box) -> Floats:
    """Roughly the share of ρ̄ that is lost to gradients across the box, which the theory ignores.

    The largest current on the filament has to come back to it from the side. That keeps
    current × capture time motors in transit, and in effect takes them from the supply.
    """
    mixed = well_mixed.stationary(p)
    motors = np.maximum(p.m * sites, 1e-300)
    current = np.where(mixed.jam_length > 0, (1 - mixed.wall_height**2) / 4, mixed.end_current)
    in_transit = current * capture_time(box, sites) / motors
    # Fewer motors carry less current, so the loss saturates.
    depleted = well_mixed.stationary(p.with_motors(1 / (1 + in_transit)))
    return (mixed.mean_density - depleted.mean_density) / np.maximum(mixed.mean_density, 1e-300)


def validity_warning(p: Parameters, sites: int, box: Box) -> str | None:
    """Why the theory is not to be trusted in this box at the worst point, or None if it is."""
    if (loss := sideways_depletion(p, sites, box).max()) <= MOST_DEPLETION:
        return None
    return (
        f"in a box of size {box.size}, motors are depleted sideways around the filament. The "
        f"diffusive theory ignores that, and the true mean density is roughly {loss:.0%} lower; "
        'method = "site-wise" allows for it'
    )
