"""The profile in a box that starts from a given K(0).

K only rises along the filament. So the left branch can stall at ½ only where K ≥ 1, the right one
only where K ≤ 1, and there is at most one wall. It lies where the two currents are equal, and K(1)
is what makes K continuous there. Both branches may stall at the point where K = 1: the profile
then passes ½ with a wall of no height.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from motorjam.support.checks import Floats
from motorjam.theory.brackets import crossing, crossing_near
from motorjam.theory.characteristics import (
    BOUND,
    DISTANCE,
    FREE,
    LOCAL_K,
    MINORITY,
    TOLERANCE,
    Branch,
    Equations,
    left_branch,
    right_branch,
)


class Shot(NamedTuple):
    """A profile that obeys the equations, for whatever supply it takes."""

    left: Branch
    right: Branch | None
    """None without a jam."""
    K_end: float
    mean_K: float
    mean_density: float
    jam_length: float = 0.0
    wall_height: float = 0.0
    K_step: float = 0.0
    """The jump of K at the wall, which is 0 for the right K(1)."""

    def sample(self, x: Floats) -> tuple[Floats, Floats]:
        """ρ and K at each x."""
        in_jam = (1 - x < self.jam_length) | ((x == 1) & (self.right is not None))
        density, K = np.empty_like(x), np.empty_like(x)
        if not in_jam.all():
            points = self.left.points_at(x[~in_jam])
            density[~in_jam], K[~in_jam] = np.clip(points[MINORITY], 0, 0.5), points[LOCAL_K]
        if self.right is not None and in_jam.any():
            points = self.right.points_at(1 - x[in_jam])
            density[in_jam], K[in_jam] = 1 - np.clip(points[MINORITY], 0, 0.5), points[LOCAL_K]
        return density, K


def shoot(equations: Equations, log_K_start: float, K_end_guess: float) -> Shot:
    """Follow the left branch from ln K(0), and add a jam if the end cannot pass its current."""
    left = left_branch(equations, log_K_start)
    if not left.stalls and left.end[MINORITY] <= equations.beta:
        return Shot(left, None, left.end[LOCAL_K], left.end[FREE], left.end[BOUND])

    @cache
    def joined(log_K_end: float) -> Shot:
        K_end = math.exp(log_K_end)
        return _join(left, right_branch(equations, K_end), K_end, equations.gamma)

    # No current exceeds the left branch's, or ¼, which bounds K(1).
    most = left.end[LOCAL_K] + equations.gamma * (1 - left.reach) / 4
    start = max(math.log(min(K_end_guess, most)), log_K_start)
    return joined(crossing_near(lambda u: joined(u).K_step / math.exp(u), start, TOLERANCE))


def _join(left: Branch, right: Branch, K_end: float, gamma: float) -> Shot:
    """Put the wall where the currents of the two branches are equal."""

    def facing(t: float) -> tuple[Floats, Floats]:
        on_right = right.point(t)
        return left.point(left.time_at(1 - on_right[DISTANCE])), on_right

    def excess(t: float) -> float:
        on_left, on_right = facing(t)
        return on_right[MINORITY] - on_left[MINORITY]

    # If both stall before they meet, a plateau at ½ lies between them, and belongs to the jam.
    plateau = max(1 - left.reach - right.reach, 0)
    if plateau:
        on_left, on_right = left.end, right.end
    else:
        on_left, on_right = facing(crossing(excess, right.time_at(1 - left.reach), right.duration))
    K_left, K_right = on_left[LOCAL_K], on_right[LOCAL_K]
    return Shot(
        left,
        right,
        K_end,
        mean_K=on_left[FREE] + on_right[FREE] + plateau * (K_left + K_right) / 2,
        mean_density=on_left[BOUND] + on_right[BOUND] + plateau / 2,
        jam_length=min(max(on_right[DISTANCE] + plateau, 0), 1),
        wall_height=0.0 if plateau else min(max(1 - 2 * on_right[MINORITY], 0), 1),
        K_step=K_right - K_left - gamma * plateau / 4,
    )
