"""The covariance of a scan about the prediction: camera noise, and the theory's own errors.

Least squares with equal weights would take a smooth error of the theory for signal, and report
errors that vanish with the camera noise. Here such errors are random effects of a known size.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from motorjam.fitting.microscope import Scan
from motorjam.support.checks import Floats
from motorjam.theory.finite import Deviations

_QUIETEST = 1e-4
"""Noise is at least this share of the signal's range, which keeps noiseless data well posed."""

_FINEST_GRAIN = 20 * _QUIETEST
"""The same for noise that is judged from neighbouring pixels."""

_MOST_EXCESS = 100


class Prior(NamedTuple):
    """The prior of the factor on the theory's errors, whose logarithm is centred on 0."""

    least: float
    spread: float
    tests_theory: bool = True
    """Whether a large factor means that the model misses the data."""
    only_traffic: bool = False
    """It scales the traffic's noise alone, of which the residuals show only a part."""


KNOWN = Prior(1, 0.5)
NO_DURATION = Prior(1, 2, only_traffic=True)
"""A shorter average than the one assumed has more of the traffic's noise."""
NO_SCALE = Prior(1e-3, 5, tests_theory=False)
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
    def rough(cls, scan: Scan) -> Self:
        """White noise: as measured, or judged from neighbouring pixels."""
        intensity = scan.intensity[~scan.saturated]
        grain = np.median(np.abs(np.diff(intensity, 2))) / (0.6745 * np.sqrt(6))
        sigma = grain + 0 * scan.intensity if scan.error is None else scan.error
        sigma = np.hypot(sigma, _FINEST_GRAIN * np.ptp(scan.intensity))
        return cls(sigma, np.zeros((len(sigma), 0)), np.zeros(0), 1.0)

    @classmethod
    def estimate(
        cls, scan: Scan, fitted: Floats, slopes: Floats, modes: Deviations, prior: Prior
    ) -> Self:
        """Fit the pixels' own noise, and `excess`, by restricted likelihood.

        That noise has one size in dark pixels and another in bright ones. Measured errors take its
        place, and are only ever widened.

        Args:
            scan: The measurement.
            fitted: The best prediction so far.
            slopes: Its change with each parameter, in rows. Misfit along these is not noise.
            modes: The theory's errors and the traffic's noise, as intensities.
            prior: How far their size may be from that.
        """
        scale, seen = np.ptp(scan.intensity), ~scan.saturated
        residual = (scan.intensity - fitted)[seen] / scale
        slopes = slopes / np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
        brightness = (fitted - fitted.min()) / max(np.ptp(fitted), _QUIETEST * scale)

        def smooth(logs: Floats) -> Floats:
            factor = np.exp(logs[0])
            omitted = modes.omitted if prior.only_traffic else factor * modes.omitted
            return np.vstack([omitted, factor * modes.traffic]) * seen / scale

        def sigma(logs: Floats) -> Floats:
            if scan.error is not None:
                return np.exp(logs[1]) * np.maximum(scan.error / scale, _QUIETEST)
            dark, bright = np.exp(2 * logs[1:])
            return np.sqrt(dark + (bright - dark) * brightness)

        def deviance(logs: Floats) -> float:
            s = sigma(logs)[seen]
            basis, r = np.vstack([smooth(logs), slopes])[:, seen] / s, residual / s
            factor = cho_factor(np.eye(len(basis)) + basis @ basis.T)
            weights = cho_solve(factor, basis @ r)
            rest = r - weights @ basis
            log_determinant = 2 * (np.log(s).sum() + np.log(np.diag(factor[0])).sum())
            # Without evidence, the noise is even or as measured, and the rest as expected.
            change = logs[2] - logs[1] if scan.error is None else logs[1]
            priors = (2 * change) ** 2 + (logs[0] / prior.spread) ** 2
            return float(rest @ rest + weights @ weights + log_determinant + priors)

        bounds, starts = [(np.log(prior.least), np.log(_MOST_EXCESS))], [[0.0, 0.0]]
        if scan.error is None:
            whole, grain = np.log([np.std(residual) + _QUIETEST, cls.rough(scan).sigma[0] / scale])
            bounds, starts = bounds + [(np.log(_QUIETEST), 0.0)] * 2, [[0, whole, whole]]
            if whole > grain + 1:  # a smooth misfit, which may have a minimum of its own
                starts.append([3, grain, grain])
        else:
            bounds.append((0.0, -np.log(_QUIETEST)))
        options = {"eps": 1e-4, "ftol": 1e-5}
        minima = (minimize(deviance, start, bounds=bounds, options=options) for start in starts)
        found = min(minima, key=lambda minimum: minimum.fun)

        def furthest(step: float, rise: float) -> Floats:
            """Move the factor until the deviance has risen by `rise`."""
            logs = found.x.copy()
            while (
                bounds[0][0] <= logs[0] + step <= bounds[0][1] and deviance(logs) < found.fun + rise
            ):
                logs[0] += step
            return logs

        logs, excess = found.x, float(np.exp(found.x[0]))
        if prior.only_traffic:  # allow for what may be there, and report what surely is
            logs, excess = furthest(0.1, 4), float(np.exp(furthest(-0.1, 4)[0]))

        if scan.error is None:  # as in Student's t, noise judged from few pixels may be more
            logs[1:] += np.log1p(2.5 / max(len(residual) - len(slopes), 2))
        scaled = smooth(logs) / sigma(logs)
        directions, sizes, _ = np.linalg.svd(scaled.T, full_matrices=False)
        damping = 1 - 1 / np.hypot(1, sizes)
        return cls(scale * sigma(logs), directions, damping, excess if prior.tests_theory else 1.0)

    def misfit(self, scan: Scan, fitted: Floats) -> float:
        """By what factor the residuals exceed what is known to cause them; about 1 in a good fit.

        A feature too narrow for the theory's errors, such as a speck, passes for camera noise and
        widens every error. Unlike camera noise, it hardly changes from one pixel to the next.
        """
        if scan.error is not None:
            return max(self.excess, float(np.median(self.sigma / scan.error)))
        rest = (self.whiten(scan.excess(fitted)) * self.sigma)[~scan.saturated]
        grain = np.hypot(np.diff(rest).std() / np.sqrt(2), _FINEST_GRAIN * np.ptp(scan.intensity))
        return max(self.excess, float(rest.std() / grain))

    def whiten(self, residuals: Floats) -> Floats:
        """Turn each row into independent residuals of unit variance."""
        scaled = residuals / self.sigma
        return scaled - (scaled @ self.directions * self.damping) @ self.directions.T
