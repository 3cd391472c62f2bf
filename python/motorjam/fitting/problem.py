"""The least-squares problem: which parameters there are, their bounds, and the residuals.

A single profile and a titration are one problem. In a titration each profile keeps its own K, and
one more residual per profile ties it to the conservation of motors, K + κ∞ρ̄ = K∞.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from motorjam.fitting.image import Image, Omega_D, Values
from motorjam.fitting.noise import KNOWN, NO_DURATION, NO_SCALE, Noise
from motorjam.support.checks import Floats
from motorjam.theory.branches import Langmuir, jams

OWN = ("K", "background", "minus_end", "plus_end", "stiffness")
"""The parameters of which each profile has its own. The others are shared."""

LINEAR = ("background", "minus_end", "plus_end")
"""The parameters that may be negative. The others are fitted as logarithms."""

POOL = ("binding_constant", "kappa_inf")

# Standard deviations of the logarithm. A stated blur is good to a tenth. A pool that one filament
# depletes by itself stiffens the wall by about 1 + κ∞(1 − ρ̄)/(1 + K).
_PRIORS = {"blur": 0.1, "stiffness": 0.7}
_STEP = 1e-6


class Solution(NamedTuple):
    """A local minimum. `theta` holds every parameter, fixed ones too, on its fitting scale."""

    theta: Floats
    chi2: float


class Problem:
    """Fit `images` at once. `motors`, in nM, makes them a titration.

    `noise` and `scatter` weigh the residuals, and are refined as the fit goes.
    """

    def __init__(
        self, images: Sequence[Image], fixed: Mapping[str, float], motors: Floats | None = None
    ) -> None:
        self.images, self.fixed, self.motors = images, fixed, motors
        self.noise = [Noise.rough(image.scan.intensity) for image in images]
        self.scatter = 1.0
        """The standard deviation of ln K∞ about the stated concentrations."""

        bounds = self._bounds()
        sizes = {name: len(images) if name in OWN else 1 for name in bounds}
        ends = np.cumsum(list(sizes.values()))
        self.slots = {k: np.arange(end - sizes[k], end) for k, end in zip(sizes, ends, strict=True)}
        self.names = np.repeat(list(sizes), list(sizes.values()))
        self.free = ~np.isin(self.names, list(fixed))
        self._linear = np.isin(self.names, LINEAR)
        self._scale = np.where(self._linear, images[0].scan.span, 1.0)
        self._scale[self.slots["background"]] = np.ptp(images[0].scan.intensity)
        self.lower = self.pack({name: low for name, (low, _) in bounds.items()})
        self.upper = self.pack({name: high for name, (_, high) in bounds.items()})

        self._expected = self.pack(dict.fromkeys(bounds, 1.0) | {"blur": images[0].blur})
        spread = np.array([_PRIORS.get(name, np.inf) for name in self.names])
        self._prior_rows = np.diag(1 / spread)[np.isfinite(spread)]

    def pack(self, values: Mapping[str, ArrayLike]) -> Floats:
        """The vector theta, in which fixed parameters overrule `values`."""
        theta = np.empty(len(self.names))
        for name, slots in self.slots.items():
            theta[slots] = self.fixed.get(name, values[name])
        theta[~self._linear] = np.log(np.maximum(theta[~self._linear], 1e-300))
        return theta / self._scale

    def unpack(self, theta: Floats) -> dict[str, Floats]:
        """The parameters by name. The last axis is over profiles, or of length 1 if shared."""
        plain = theta * self._scale
        return {
            name: plain[..., slots] if name in LINEAR else np.exp(plain[..., slots])
            for name, slots in self.slots.items()
        }

    def values(self, thetas: Floats, profile: int) -> Values:
        """One profile's parameters, for each row of `thetas`."""
        named = self.unpack(np.atleast_2d(thetas))
        return {name: rows[:, profile if name in OWN else 0] for name, rows in named.items()}

    def minimise(self, start: Floats, hold: int | None = None, steps: int = 60) -> Solution:
        """Descend from `start`, leaving the parameter at index `hold` as it is."""
        moving = self.free & (np.arange(len(start)) != hold)
        theta = np.clip(start, self.lower, self.upper)

        @lru_cache(maxsize=1)  # SciPy asks for the residuals and their Jacobian in turn
        def at(trial: tuple[float, ...]) -> tuple[Floats, Floats]:
            theta[moving] = trial
            return self.linearise(theta)

        found = least_squares(
            lambda trial: at(tuple(trial))[0],
            theta[moving],
            lambda trial: at(tuple(trial))[1][:, moving],
            bounds=(self.lower[moving], self.upper[moving]),
            ftol=1e-4,
            max_nfev=steps,
        )
        theta[moving] = found.x
        return Solution(theta, 2 * found.cost)

    def linearise(self, theta: Floats) -> tuple[Floats, Floats]:
        """The weighted residuals, and their Jacobian with a column for each entry of theta."""
        residuals = [self._prior_rows @ (theta - self._expected)]
        jacobians = [self._prior_rows]
        for profile, (image, noise) in enumerate(zip(self.images, self.noise, strict=True)):
            columns, values = self._nudged(theta, profile)
            intensity, mean_density = image.predict(values)
            rows = noise.whiten(intensity - image.scan.intensity)
            if self.motors is not None:
                total = values["K"] + values["kappa_inf"] * mean_density
                supply = values["binding_constant"] * self.motors[profile]
                rows = np.column_stack([rows, np.log(total / supply) / self.scatter])
            residuals.append(rows[0])
            jacobians.append(np.zeros((rows.shape[1], len(theta))))
            jacobians[-1][:, columns] = (rows[1:] - rows[0]).T / _STEP
        return np.concatenate(residuals), np.vstack(jacobians)

    def has_scale(self, theta: Floats) -> bool:
        """Whether anything tells density from gain: a fixed parameter, or a wall.

        Without one, only a slight bend of the ramp does. Uneven illumination bends it as much.
        """
        values = self.unpack(theta)
        walls = jams(Langmuir.at(values["K"], Omega_D(values)), np.minimum(values["beta"], 0.5))
        return bool({"gain", "K", "binding_constant"} & self.fixed.keys() or walls.any())

    def reweigh(self, theta: Floats) -> None:
        """Estimate each profile's noise from its misfit at `theta`."""
        doubt = KNOWN if self.images[0].duration else NO_DURATION
        doubt = doubt if self.has_scale(theta) else NO_SCALE
        for profile, image in enumerate(self.images):
            intensity, _ = image.predict(self._nudged(theta, profile)[1])
            modes = image.deviations(self.values(theta, profile))
            slopes = intensity[1:] - intensity[0]
            measured = image.scan.intensity
            self.noise[profile] = Noise.estimate(measured, intensity[0], slopes, modes, doubt)

    def _nudged(self, theta: Floats, profile: int) -> tuple[list[int], Values]:
        """The free entries that bear on a profile, and its values at theta and with each nudged."""
        bearing = [slots[profile if name in OWN else 0] for name, slots in self.slots.items()]
        columns = [int(column) for column in bearing if self.free[column]]
        thetas = np.vstack([theta, theta + _STEP * np.eye(len(theta))[columns]])
        return columns, self.values(thetas, profile)

    def _bounds(self) -> dict[str, tuple[ArrayLike, ArrayLike]]:
        scans, blur = [image.scan for image in self.images], self.images[0].blur
        first, span = np.array([(scan.origin, scan.span) for scan in scans]).T
        contrast = max(np.ptp(scan.intensity) for scan in scans)
        ends = (first - span / 4, first + 5 * span / 4)
        bounds: dict[str, tuple[ArrayLike, ArrayLike]] = {
            "K": (1e-4, 1e3),
            "Omega_D" if "Omega_D" in self.fixed else "run_length": (span[0] / 100, span[0] * 300),
            "beta": (1e-3, 3.0),
            "gain": (contrast / 100, contrast * 1e4),
            "background": (-np.inf, np.inf),
            "minus_end": ends,
            "plus_end": ends,
            "blur": (blur / 2, blur * 2),
            "stiffness": (0.1, 30.0),
        }
        if self.motors is not None:
            bounds["binding_constant"] = (1e-4 / self.motors.max(), 1e5 / self.motors.min())
            bounds["kappa_inf"] = (1e-4, 1e4)
        return bounds
