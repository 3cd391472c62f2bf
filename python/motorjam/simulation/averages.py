"""The mean over independent runs, and its error.

Every variable is a sum over an exposure, such as a site's time occupied over its time in existence.
So a run counts by its exposure, which is 1 unless an engine says otherwise.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from motorjam._engine import NO_EXPOSURE
from motorjam.support.arrays import stacked
from motorjam.support.checks import Floats


class Estimate(NamedTuple):
    """Arrays over points or times, and then along the variable. A constant may be one number."""

    mean: Floats
    error: Any = 0.0
    correlation: Any = 0.0
    """Between neighbouring blocks."""
    exposure: Any = 1.0


Estimates = Mapping[str, Estimate]


def is_exposed(exposure: Any) -> Any:
    """Where it is not, the mean is no ratio, and only holds the sum for pooling."""
    return exposure > NO_EXPOSURE**0.5


class _Sums(NamedTuple):
    """Over runs of weight w, whose means are d above that of the first run."""

    runs: Any
    w: Any
    ww: Any
    wd: Any
    wwd: Any
    wwdd: Any
    variance: Any
    correlation: Any


class Average:
    """Its memory does not grow with the runs."""

    def __init__(self) -> None:
        self._first: dict[str, Floats] = {}
        self._sums: dict[str, _Sums] = {}
        self._unit = self._total = 0.0

    def add(self, found: Estimates, size: float) -> None:
        """`size` is the run's replicas, or those times its duration."""
        self._unit, self._total = self._unit or size, self._total + size
        for name, (mean, error, correlation, exposure) in found.items():
            d = _sum(mean, -self._first.setdefault(name, mean * is_exposed(exposure)))
            w, error, correlation = (
                _sum(part, 0 * d) if np.ndim(part) else part
                for part in (size / self._unit * exposure, error, correlation)
            )
            wd = w * d
            sums = 1.0 * (w > 0), w, w * w, wd, w * wd, wd * wd, (w * error) ** 2, w * correlation
            self._sums[name] = _Sums(*map(_sum, sums, self._sums.get(name, [0] * len(sums))))

    def estimates(self, *, by_scatter: bool) -> Estimates:
        """With errors from how the runs differ, or else from their own. No exposure gives NaN."""
        found = {}
        for name, sums in self._sums.items():
            w = np.where(sums.w > 0, sums.w, np.nan)
            shift, variance = sums.wd / w, sums.variance
            if by_scatter:
                squares = np.maximum(sums.wwdd - shift * (2 * sums.wwd - shift * sums.ww), 0)
                freedom = np.maximum(sums.runs - 1, 1)
                # Student's t, to second order: few runs need this for two errors to cover 95%.
                widening = 1 + 1.25 / freedom + 1.53 / freedom**2
                scatter = widening**2 * squares * sums.runs / freedom
                variance = np.where(sums.runs > 1, scatter, variance)
            mean, exposure = _sum(self._first[name], shift), sums.w * self._unit / self._total
            found[name] = Estimate(mean, np.sqrt(variance) / w, sums.correlation / w, exposure)
        return found


def _sum(a: Any, b: Any) -> Any:
    """Where a tip has grown further in one run, the other has 0."""
    return (
        np.add(*stacked([a, b], 0)) if np.ndim(a) and np.ndim(b) and a.shape != b.shape else a + b
    )
