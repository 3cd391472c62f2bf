"""The two branches of the profile under a gradient of K.

    d/dx [ρ(1−ρ)] = Ω_D [K (1−ρ) − ρ],    dK/dx = γ ρ(1−ρ)

In x these are singular at ρ = ½. As in `branches`, each is followed in the time t of a
characteristic, which travels inwards from its own end at the speed |1 − 2ρ|. In t they are smooth.
"""

import math
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, OdeSolution

from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory.brackets import crossing
from motorjam.theory.roots import Indices, rising_root

TOLERANCE = 1e-9
STALLED = 0.5 - 10 * TOLERANCE
"""Where K passes 1 a branch may near ½ for ever, so this counts as having got there."""
MAX_STEPS = 10_000

DISTANCE, MINORITY, LOCAL_K, BOUND, FREE = range(5)
"""A point of a branch: the distance from its own end, min(ρ, 1−ρ), K, ∫ρ and ∫K."""

_LSODA_IN_USE = threading.Lock()  # before SciPy 1.17 it has global state


class Equations(NamedTuple):
    """The coefficients, and the sizes against which integration errors are judged."""

    Omega_D: float
    gamma: float
    beta: float
    """At most ½."""
    typical_density: float
    typical_K: float


class Branch:
    """One branch, integrated until it spans the filament or stalls at ρ = ½.

    Args:
        rates: The time derivatives of the unknowns, of which the first is the distance.
        start: The unknowns at t = 0.
        scales: The sizes below which an unknown's relative error does not matter.
        fastest: A bound on the rates of relaxation, which sets the first step.
        decode: Turns the unknowns into a point.
    """

    def __init__(
        self,
        rates: Callable[[float, Floats], Sequence[float]],
        start: Sequence[float],
        scales: Sequence[float],
        fastest: float,
        decode: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._decode = decode
        self._times, distances = [0.0], [0.0]
        self._steps: list[Callable[[float], Floats]] = []
        atol = np.maximum(TOLERANCE * np.array(scales), 1e-300)
        with _LSODA_IN_USE, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "lsoda")  # its failure is raised below
            solver = LSODA(
                rates, 0, start, 1e100, first_step=1e-6 / fastest, rtol=TOLERANCE, atol=atol
            )
            minority = decode(solver.y)[MINORITY]
            while len(self._steps) < MAX_STEPS and solver.step() is None:
                if solver.t == self._times[-1]:
                    raise ConvergenceError("the gradient is too steep to resolve")
                self._steps.append(solver.dense_output())
                self._times.append(solver.t)
                distances.append(solver.y[DISTANCE])
                # A branch that starts at ½ has not stalled if it is moving away.
                before, minority = minority, decode(solver.y)[MINORITY]
                if distances[-1] >= 1 or minority >= max(before, STALLED):
                    break
            else:
                raise ConvergenceError("a branch of the profile cannot be integrated")
        self._path = OdeSolution(self._times, self._steps)

        # The last step overshoots. Past ½ the branch turns back, so that is cut off first.
        for column, limit in ((MINORITY, 0.5), (DISTANCE, 1)):
            self._times[-1] = self._time_within(len(self._steps) - 1, column, limit)
        self.duration, self.end = self._times[-1], self.point(self._times[-1])
        self.stalls = bool(self.end[MINORITY] >= STALLED)
        self.reach = min(self.end[DISTANCE], 1) if self.stalls else 1
        self._distances = np.maximum.accumulate(distances[:-1])

    def point(self, t: float | Floats) -> Floats:
        """The point at time t, or one column for each t."""
        return self._decode(self._path(t))

    def time_at(self, distance: float) -> float:
        """When the branch has gone this far, or has ended."""
        step = int(self._distances.searchsorted(distance, side="right")) - 1
        return self._time_within(max(step, 0), DISTANCE, distance)

    def points_at(self, distances: Floats) -> Floats:
        """One column for each distance, as `time_at` would find them."""
        step, times = self._distances.searchsorted(distances, side="right"), np.array(self._times)

        def overshoot(t: Floats, which: Indices) -> Floats:
            return self._path(t)[DISTANCE] / np.maximum(distances[which], 1e-100) - 1

        t = rising_root(overshoot, times[step - 1], times[step])
        return self.point(np.where(distances > 0, t, 0))

    def _time_within(self, step: int, column: int, value: float) -> float:
        path, decode = self._steps[step], np.asarray if column == DISTANCE else self._decode
        return crossing(lambda t: decode(path(t))[column] - value, *self._times[step : step + 2])


def left_branch(equations: Equations, log_K_start: float) -> Branch:
    """From ρ(0) = 0. It follows ρ/K and ln K, as a strong gradient makes K(0) vanishingly small."""
    Omega_D, gamma, _, typical_density, typical_K = equations

    def rates(_: float, y: Floats) -> Sequence[float]:
        _, per_K, log_K, _, _ = y.tolist()
        # The bounds act only on a trial step that overshoots, and let it be rejected.
        K = math.exp(min(log_K, 200))
        rho = max(-1, min(per_K * K, 0.9))
        speed = 1 - 2 * rho
        rise = gamma * per_K * (1 - rho) * speed
        return speed, Omega_D * (1 - rho - per_K) - rise * per_K, rise, rho * speed, K * speed

    def decode(y: Floats) -> Floats:
        point = y.copy()
        point[LOCAL_K] = np.exp(y[LOCAL_K])
        point[MINORITY] *= point[LOCAL_K]
        return point

    fastest = 1 + Omega_D * (1 + math.exp(log_K_start)) + math.sqrt(Omega_D * gamma)
    scales = (1, 0.1 * Omega_D / fastest, 1, typical_density, typical_K)
    return Branch(rates, (0, 0, log_K_start, 0, 0), scales, fastest, decode)


def right_branch(equations: Equations, K_end: float) -> Branch:
    """From ρ(1) = 1 − β. It follows the holes, 1 − ρ."""
    Omega_D, gamma, beta, typical_density, typical_K = equations

    def rates(_: float, y: Floats) -> Sequence[float]:
        _, holes, K, _, _ = y.tolist()
        rho, speed = 1 - holes, 1 - 2 * holes
        fall = gamma * rho * holes * speed
        return speed, Omega_D * (rho - K * holes), -fall, rho * speed, K * speed

    fastest = 1 + Omega_D * (1 + K_end) + gamma / (1 + K_end)
    few_holes = min(typical_density, 1 / (1 + K_end))
    scales = (typical_density, few_holes, min(K_end, typical_K), typical_density, typical_K)
    return Branch(rates, (0, beta, K_end, 0, 0), scales, fastest)
