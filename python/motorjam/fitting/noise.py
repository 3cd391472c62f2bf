"""The covariance of a scan about the prediction: camera noise, and the theory's own errors.

Least squares with equal weights would take a smooth error of the theory for signal, and report
errors that vanish with the camera noise. Here such errors are random effects of a known size.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from motorjam.support.checks import Floats

_QUIETEST = 1e-4
"""Noise is at least this share of the signal's range, which keeps noiseless data well posed."""

_FINEST_GRAIN = 20 * _QUIETEST
"""The same for noise that is judged from neighbouring pixels."""


class Doubt(NamedTuple):
    """The prior of the factor on the theory's errors, whose logarithm is centred on 0."""

    least: float
    spread: float


KNOWN = Doubt(1, 0.5)
NO_DURATION = Doubt(1, 2)
"""A shorter average than the one assumed has more of the traffic's noise."""
NO_SCALE = Doubt(1e-3, 5)
"""That noise goes with the number of motors, which an undetermined K does not tell."""


class Noise(NamedTuple):
    """A diagonal covariance plus one of low rank."""

    sigma: Floats
    """Of each pixel's own noise."""
    directions: Floats
    """Orthonormal columns along which there is more variance, once pixels are scaled by sigma."""
    damping: Floats
    excess: float
    """By what factor the smooth misfit exceeds the theory's known errors; at least 1."""

    @classmethod
    def rough(cls, intensity: Floats) -> Self:
        """White noise, judged from neighbouring pixels before anything is fitted."""
        sigma = np.median(np.abs(np.diff(intensity, 2))) / (0.6745 * np.sqrt(6))
        sigma = np.hypot(sigma, _FINEST_GRAIN * np.ptp(intensity))
        return cls(np.full(len(intensity), sigma), np.zeros((len(intensity), 0)), np.zeros(0), 1.0)

    @classmethod
    def estimate(
        cls, measured: Floats, fitted: Floats, slopes: Floats, modes: Floats, doubt: Doubt
    ) -> Self:
        """Fit the noise of dark and of bright pixels, and `excess`, by restricted likelihood.

        Args:
            measured: The intensities.
            fitted: The best prediction so far.
            slopes: Its change with each parameter, in rows. Misfit along these is not noise.
            modes: The theory's errors, in rows of one standard deviation.
            doubt: How far their size may be from that.
        """
        scale = np.ptp(measured)
        residual, modes = (measured - fitted) / scale, modes / scale
        slopes = slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
        brightness = (fitted - fitted.min()) / max(np.ptp(fitted), _QUIETEST * scale)

        def sigma(logs: Floats) -> Floats:
            dark, bright = np.exp(2 * logs[:2])
            return np.sqrt(dark + (bright - dark) * brightness)

        def deviance(logs: Floats) -> float:
            s = sigma(logs)
            basis, r = np.vstack([np.exp(logs[2]) * modes, slopes]) / s, residual / s
            factor = cho_factor(np.eye(len(basis)) + basis @ basis.T)
            weights = cho_solve(factor, basis @ r)
            rest = r - weights @ basis
            log_determinant = 2 * (np.log(s).sum() + np.log(np.diag(factor[0])).sum())
            # Without evidence, the noise is even and the theory's errors are as expected.
            priors = (2 * (logs[1] - logs[0])) ** 2 + (logs[2] / doubt.spread) ** 2
            return float(rest @ rest + weights @ weights + log_determinant + priors)

        first = np.log(max(float(np.std(residual)), _QUIETEST))
        bounds = [(np.log(_QUIETEST), 0.0)] * 2 + [(np.log(doubt.least), np.log(100))]
        options = {"eps": 1e-4, "ftol": 1e-5}
        logs = minimize(deviance, [first, first, 0], bounds=bounds, options=options).x
        excess = float(np.exp(logs[2]))
        directions, sizes, _ = np.linalg.svd((excess * modes / sigma(logs)).T, full_matrices=False)
        damping = 1 - 1 / np.hypot(1, sizes)
        return cls(scale * sigma(logs), directions, damping, 1.0 if doubt is NO_SCALE else excess)

    def misfit(self, measured: Floats, fitted: Floats) -> float:
        """By what factor the residuals exceed what is known to cause them; about 1 in a good fit.

        A feature too narrow for the theory's errors, such as a speck, passes for camera noise and
        widens every error. Unlike camera noise, it hardly changes from one pixel to the next.
        """
        rest = self.whiten(measured - fitted) * self.sigma
        grain = np.hypot(np.diff(rest).std() / np.sqrt(2), _FINEST_GRAIN * np.ptp(measured))
        return max(self.excess, float(rest.std() / grain))

    def whiten(self, residuals: Floats) -> Floats:
        """Turn each row into independent residuals of unit variance."""
        scaled = residuals / self.sigma
        return scaled - (scaled @ self.directions * self.damping) @ self.directions.T
