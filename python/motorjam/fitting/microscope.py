"""A line scan, and what a microscope records in it: Gaussian blur, then pixels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.special import ndtr

from motorjam.support.checks import Floats

_REACH = 5.0
"""In standard deviations of the blur, beyond which no light arrives."""


class Scan(NamedTuple):
    """Measured pixels of an even grid, in rising order. Lengths are in µm."""

    intensity: Floats
    slot: NDArray[np.intp]
    """Each pixel's place on the grid, from 0. Pixels may be missing."""
    origin: float
    pixel: float
    error: Floats | None
    """Of each intensity, if it was measured."""
    saturated: NDArray[np.bool_]
    """Where the intensity is only a lower bound."""

    def excess(self, predicted: Floats) -> Floats:
        """Of predicted intensities over the measured ones."""
        excess = predicted - self.intensity
        return np.where(self.saturated, np.minimum(excess, 0), excess)

    @property
    def position(self) -> Floats:
        return self.origin + self.pixel * self.slot

    @property
    def span(self) -> float:
        return self.pixel * float(self.slot[-1])


def distinct_rows(rows: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row and those that differ from it, and which of these each row is."""
    differs = (rows != rows[0]).any(axis=1)
    return np.append(0, np.flatnonzero(differs)), np.cumsum(differs) * differs


def record(scan: Scan, place: Floats, light: Floats, blur: Floats) -> Floats:
    """The light per length in each pixel, from point sources. Each row is one image.

    Args:
        scan: The pixels.
        place: The sources' positions. They must be no further apart than `blur`, to look smooth.
        light: The sources' strengths.
        blur: The Gaussian's σ, as a column.
    """
    # Most rows differ from the first only in their light, and take its shares.
    distinct, source = distinct_rows(np.hstack([place, blur]))
    centre, sigma = (place[distinct] - scan.origin) / scan.pixel + 0.5, blur[distinct] / scan.pixel
    reach, pixels = _REACH * float(sigma.max()), int(scan.slot[-1]) + 1
    edges = np.floor(centre - reach)[..., None] + np.arange(np.ceil(2 * reach) + 2)
    shares = np.diff(ndtr((edges - centre[..., None]) / sigma[..., None]))
    # One spare pixel on each side of an image takes the light that falls outside the scan.
    target = np.clip(edges[..., 1:], 0, pixels + 1).astype(np.intp)
    first = np.arange(0, shares.size + 1, shares.shape[-1])
    spread = csc_array((shares.ravel(), target.ravel(), first), (pixels + 2, centre.size))
    lit = np.zeros((*centre.shape, len(light)))
    lit[source, :, np.arange(len(light))] = light
    return (spread @ lit.reshape(centre.size, -1))[scan.slot + 1].T / scan.pixel
