"""The least-squares problem: the residuals, their weights, and the descent.

Where motors are conserved, each profile keeps its own count of free ones, and one more residual per
profile ties that to the total. So no root has to be found inside the fit.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from motorjam.fitting import image
from motorjam.fitting.experiment import Experiment, Unknowns, Values
from motorjam.fitting.noise import KNOWN, NO_DURATION, NO_SCALE, Noise
from motorjam.support.checks import Floats

_STEP = 1e-6


class Solution(NamedTuple):
    """A local minimum."""

    theta: Floats
    chi2: float


class Problem:
    """`noise` and `scatter` weigh the residuals, and are refined as the fit goes."""

    def __init__(self, experiment: Experiment, on_step: Callable[[], None]) -> None:
        self.experiment, self.unknowns, self.on_step = experiment, Unknowns(experiment), on_step
        self.noise = [Noise.rough(scan) for scan in experiment.scans]
        self.scatter = 1.0
        """The standard deviation of the logarithm by which motors may fail to add up."""

        # The centre and the standard deviation of the logarithm. A stated blur is good to a tenth.
        priors = {"blur": (np.log(experiment.blur), 0.1), "stiffness": (0.0, 1.0)}
        names = self.unknowns.names
        held = np.flatnonzero(np.isin(names, list(priors)))
        centres, spreads = np.array([priors[name] for name in names[held]]).T
        self._prior_rows = np.eye(len(names))[held] / spreads[:, None]
        self._prior_centres = centres / spreads
        # A profile feels only its own of each parameter, so all profiles' are nudged at once.
        self._nudges = _STEP * np.array(
            [[False] * len(names), *(names == name for name in self.unknowns.slots)]
        )
        self._columns = [
            [slots[profile % len(slots)] for slots in self.unknowns.slots.values()]
            for profile in range(len(experiment.scans))
        ]

    def minimise(self, start: Floats, hold: int | None = None, steps: int = 60) -> Solution:
        """Descend from `start`, leaving any polarity and the parameter at index `hold` alone."""
        lower, upper = self.unknowns.lower, self.unknowns.upper
        moving = (np.arange(len(start)) != hold) & (self.unknowns.names != "polarity")
        theta = np.clip(start, lower, upper)

        @lru_cache(maxsize=1)  # SciPy asks for the residuals and their Jacobian in turn
        def at(step: tuple[float, ...]) -> tuple[Floats, Floats]:
            theta[moving] = step
            return self.linearise(theta)

        found = least_squares(
            lambda step: at(tuple(step))[0],
            theta[moving],
            lambda step: at(tuple(step))[1][:, moving],
            bounds=(lower[moving], upper[moving]),
            ftol=1e-4,
            max_nfev=steps,
        )
        theta[moving] = found.x
        return Solution(theta, 2 * found.cost)

    def chi2(self, theta: Floats) -> float:
        inside = np.clip(theta, self.unknowns.lower, self.unknowns.upper)
        parts = [self._priors(inside), *self._residuals(inside)]
        return float(sum(np.sum(part**2) for part in parts))

    def linearise(self, theta: Floats) -> tuple[Floats, Floats]:
        """The weighted residuals, and their Jacobian with a column for each entry of theta."""
        residuals, jacobians = [self._priors(theta)], [self._prior_rows]
        for rows, columns in zip(self._residuals(theta + self._nudges), self._columns, strict=True):
            residuals.append(rows[0])
            jacobians.append(np.zeros((rows.shape[1], len(theta))))
            jacobians[-1][:, columns] = (rows[1:] - rows[0]).T / _STEP
        return np.concatenate(residuals), np.vstack(jacobians)

    def reweigh(self, theta: Floats, *, has_scale: bool) -> None:
        """Estimate each profile's noise from its misfit at `theta`."""
        experiment, values = self.experiment, self.unknowns.unpack(theta)
        images, _ = image.predict(experiment, self.unknowns.unpack(theta + self._nudges))
        # Profiles of one condition with errors are means over filaments, and their errors hold the
        # traffic's noise.
        means = not experiment.rates_are_own and all(s.error is not None for s in experiment.scans)
        prior = (KNOWN if experiment.duration or means else NO_DURATION) if has_scale else NO_SCALE
        for profile, (scan, rows) in enumerate(zip(experiment.scans, images, strict=True)):
            modes = image.deviations(experiment, values, profile)
            self.noise[profile] = Noise.estimate(scan, rows[0], rows[1:] - rows[0], modes, prior)

    def _priors(self, theta: Floats) -> Floats:
        return self._prior_rows @ theta - self._prior_centres

    def _residuals(self, thetas: Floats) -> Iterator[Floats]:
        """Each profile's, weighted, with a row for each theta."""
        self.on_step()
        values = self.unknowns.unpack(thetas)
        images, bound = image.predict(self.experiment, values)
        imbalance = self._imbalance(values, bound)
        for profile, scan in enumerate(self.experiment.scans):
            rows = self.noise[profile].whiten(scan.excess(images[profile]))
            if imbalance is not None:
                rows = np.column_stack([rows, imbalance[:, profile] / self.scatter])
            yield rows

    def _imbalance(self, values: Values, bound: Floats) -> Floats | None:
        """The logarithm by which each profile's motors fail to add up, if they have to."""
        if self.experiment.motors is not None:
            sites = image.rates(self.experiment, values)["sites"]
            total = values["K"] + values["kappa_inf"] * bound / sites
            return np.log(total / (values["binding_constant"] * self.experiment.motors))
        if "depletion" in values:
            return np.log(bound * (1 + 1 / values["depletion"]) / values["motor_count"])
        return None
