"""What one filament's profile says of its phase and its wall, and when it is not to be trusted."""

import math
from typing import NamedTuple

import numpy as np

from motorjam.model.variables import PHASES
from motorjam.support.checks import Floats
from motorjam.theory.filament import HD, LD_HD, classify

MOST_DROP = 0.2
"""In the density across a bond. Motors that queue at a slow bond are correlated."""

MOST_SMEAR = 0.05
"""Of a wall: its height times the share of the filament over which it wanders."""


class Profile(NamedTuple):
    density: Floats
    local_share: Floats
    current: Floats
    """From each site, the last included."""
    jam_length: float
    is_even: bool
    drift: float
    """1 − `back`. Phases and walls are those of rates that are divided by it."""
    free_motors: float
    """Those that hold its wall in place; infinite if none do."""
    exchange: tuple[float, float]
    gates: tuple[float, float]
    """These are Ω_A and Ω_D, and α and β, as they are in the steady state."""

    def scalars(self) -> dict[str, float | str]:
        """An uneven track has no phase or wall, nor has one without a drift to its plus end."""
        has_phase = self.is_even and self.drift > 0
        phase, height = self._phase_and_wall() if has_phase else ("", math.nan)
        return {
            "mean_density": self.density.mean(),
            "end_current": self.current[-1],
            "jam_length": self.jam_length,
            "wall_height": height,
            "phase": phase,
        }

    def _phase_and_wall(self) -> tuple[str, float]:
        (alpha, beta), current = np.divide(self.gates, self.drift), self.current / self.drift
        sites, last = len(self.density), self.density[-1]
        # In a jam the exit works at its capacity, but for what the last few sites exchange.
        omega = self.exchange[1] / sites / self.drift**2
        slack = 2 * omega / (1 - 2 * beta + math.sqrt(omega)) + 1e-9 if beta < 0.5 else 0
        at_capacity = last >= 1 - beta - slack if beta < 0.5 else current[-1] >= 0.25
        bulk = (1 - math.sqrt(max(1 - 4 * current[-1], 0))) / 2
        phase = int(classify(np.array(at_capacity), np.array(beta), np.array(bulk)))
        before = round(sites * (1 - self.jam_length))
        if phase < LD_HD:
            return PHASES[phase], 0
        if alpha > 0 and (before <= 3 + sites / 100 or min(alpha, beta) >= 0.5):
            return PHASES[phase + HD - LD_HD], 0
        # The current passes through a wall unchanged, so both its sides solve ρ(1 − ρ) = J.
        return PHASES[phase], math.sqrt(max(1 - 4 * current[min(before, sites) - 1], 0))

    def doubt(self) -> str:
        drops = -np.diff(self.density) * (self.current[:-1] > 0)
        if not self.is_even and drops.max() > MOST_DROP:
            return "slow bond"
        return "wandering wall" if self.drift > 0 and self._smear() > MOST_SMEAR else ""

    def _smear(self) -> float:
        """Mean field holds a wall still. It really steps either way at the rate J/Δ."""
        sites, current = len(self.density), self.current[-1] / self.drift
        alpha, beta = np.minimum(np.divide(self.gates, self.drift), 0.5)
        if current <= 0 or beta == 0.5:
            return 0
        height, entering = 1 - 2 * beta, self.gates[0] * (1 - self.density[0]) / self.drift
        # A wall is pressed against an end that carries less than it could.
        spare = 1 - current / (beta * (1 - beta))
        spare = max(spare, 1 - entering / (alpha * (1 - alpha)) if alpha > 0 else 0, 0)
        # Between the ends, exchange and the pool pull it back.
        pull = sum(self.exchange) / self.drift / sites + current / max(self.free_motors, 1)
        return height / (2 + sites * (spare + math.sqrt(pull * height / current)))
