"""Where a curve passes far from a few pixels, which a measure of the whole misfit overlooks.

The weights of a fit allow for errors of the theory in the shape of one curve's features, such as
its spike. Under them, another curve may leave that feature out at little cost. So every curve is
also held against the pixels themselves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from motorjam.fitting import image, state
from motorjam.fitting.noise import Noise
from motorjam.fitting.problem import Problem
from motorjam.support.checks import Floats

FAR = 5.0
"""In standard deviations."""

_THEORY = 0.01
"""The theory's error at a pixel, as a share of the profile's range."""

_UNSCALED_TRAFFIC = 0.04
"""Likewise the most traffic noise at an undetermined density, or few motors would excuse all."""


class Miss(NamedTuple):
    size: float
    """In standard deviations."""
    position: float


def follows(problem: Problem, theta: Floats, closest: Floats) -> bool:
    """Whether `theta` misses no profile by clearly more than the fit that is `closest` to them."""

    def worst(theta: Floats, profile: int) -> float:
        return max(row.max() for row in _distances(problem, theta, profile))

    return all(
        (size := worst(theta, profile)) < FAR or size < worst(closest, profile) + 1
        for profile in range(len(problem.experiment.scans))
    )


def local_miss(problem: Problem, theta: Floats, profile: int) -> Miss:
    """The place that stands out most from the scatter of the residuals, around it and overall."""
    position, misses = problem.experiment.scans[profile].position, []
    for row in _distances(problem, theta, profile):
        around = median_filter(row, max(len(row) // 5, 21), mode="mirror")
        sizes = row / np.maximum(np.maximum(around, np.median(row)) / 0.6745, 1)
        misses.append(Miss(sizes.max(), position[sizes.argmax()]))
    return max(misses)


def _distances(problem: Problem, theta: Floats, profile: int) -> Iterator[Floats]:
    """Of the curve from single pixels, then from ever wider means, in standard deviations."""
    experiment, values = problem.experiment.alone(profile), problem.unknowns.unpack(theta)
    own, (scan,) = image.of_profile(values, profile), experiment.scans
    excess, sigma = scan.excess(image.predict(experiment, own)[0][0][0]), Noise.rough(scan).sigma
    smooth, width = _THEORY * np.ptp(scan.intensity), 1
    if experiment.duration:
        traffic = np.linalg.norm(image.deviations(experiment, own, 0).traffic, axis=0)
        if not state.has_scale(problem.experiment, values):
            traffic = np.minimum(traffic, _UNSCALED_TRAFFIC * np.ptp(scan.intensity))
        smooth = np.hypot(smooth, traffic)
    while width <= max(len(excess) / 40, 1):
        mean, allowed = uniform_filter1d([excess / sigma, smooth / sigma], width, mode="constant")
        yield np.abs(mean) / np.hypot(allowed, width**-0.5)
        width *= 3
