"""The predicted image of one filament, as a function of its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motorjam.fitting import filament
from motorjam.fitting.filament import Cells, Filament
from motorjam.fitting.microscope import Scan, record
from motorjam.support.checks import Floats

Values = Mapping[str, Floats]
"""Parameters by name, as 1-D arrays of one length. They hold `Omega_D` or else `run_length`."""

LONG_AVERAGE = 1e5
"""In 1/p: an average of unknown duration is taken to be this long, or shorter if it looks so."""


@dataclass(frozen=True)
class Image:
    """One scan, and what is known of it beforehand. Lengths are in µm."""

    scan: Scan
    blur: float
    site_length: float
    duration: float | None
    """In 1/p, if the user knows it."""

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(max(60, math.ceil(1.4 * self.scan.span / self.blur)))

    def predict(self, values: Values) -> tuple[Floats, Floats]:
        """The intensities, with a row for each set of values, and the mean densities."""
        density = filament.density(self._filament(values), self.cells)
        signal = self._signal(values, density)
        return signal + values["background"][:, None], density @ self.cells.width

    def deviations(self, values: Values) -> Floats:
        """`filament.deviations` as intensities, for one set of values."""
        duration = self.duration or LONG_AVERAGE
        rows = filament.deviations(self._filament(values), self.cells, duration)
        return self._signal(values, rows)

    def _filament(self, values: Values) -> Filament:
        sites = np.maximum(length(values) / self.site_length, 1)
        columns = values["K"], Omega_D(values), values["beta"], sites, values["stiffness"]
        return Filament(*(column[:, None] for column in columns))

    def _signal(self, values: Values, density: Floats) -> Floats:
        minus, plus = values["minus_end"][:, None], values["plus_end"][:, None]
        light = (values["gain"] * length(values))[:, None] * density * self.cells.width
        place = minus + (plus - minus) * self.cells.x
        return record(self.scan, place, light, values["blur"][:, None])


def length(values: Values) -> Floats:
    """The filament's length, which stays above 0 even if a trial step joins the ends."""
    return np.maximum(np.abs(values["plus_end"] - values["minus_end"]), 1e-6)


def Omega_D(values: Values) -> Floats:
    """Ω_D, given as such or by the run length."""
    return values["Omega_D"] if "Omega_D" in values else length(values) / values["run_length"]
