"""What was measured and what is known, and from that, which parameters a fit has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from motorjam.fitting.microscope import Scan
from motorjam.support.checks import Floats

Values = Mapping[str, Floats]
"""Parameters by name, in µm and nM. Each has a row for each trial, and a column for each profile
or one for all."""

PLACEMENT = ("background", "minus_end", "plus_end", "length", "polarity")
"""Each profile has its own, and they are not fitted as logarithms. The polarity is the sign of
plus_end − minus_end."""

TITRATION = ("binding_constant", "kappa_inf")
OPTIONAL = ("alpha_inf", "motor_count")


@dataclass(frozen=True)
class Experiment:
    """The scans of one fit. Lengths are in µm."""

    scans: Sequence[Scan]
    blur: float
    site_length: float
    duration: float | None
    """In 1/p, if the user knows it."""
    fixed: Mapping[str, Floats]
    """One value for all profiles, or one for each."""
    free: frozenset[str]
    """Those of `OPTIONAL` that are fitted."""
    motors: Floats | None
    """In nM. They make it a titration."""

    def has(self, name: str) -> bool:
        """Whether the model has this one of `OPTIONAL`."""
        return name in self.free or name in self.fixed

    @property
    def detaches(self) -> bool:
        return "Omega_D" not in self.fixed or bool(self.fixed["Omega_D"].all())

    @property
    def rates_are_own(self) -> bool:
        """Whether no two profiles share their attachment rate."""
        return len(self.scans) == 1 or self.motors is not None

    @cached_property
    def cell_count(self) -> int:
        """Enough that no cell is wider than the blur."""
        longest = max([*(scan.span for scan in self.scans), *self.fixed.get("length", ())])
        return max(40, math.ceil(1.2 * longest / self.blur))

    @property
    def trailing_end(self) -> str:
        """The end that a known length or polarity places, from the other one."""
        return "plus_end" if "minus_end" in self.fixed else "minus_end"

    def alone(self, profile: int) -> Self:
        """One profile of a titration, as if there were no others."""
        fixed = {k: v[[profile % len(v)]] for k, v in self.fixed.items() if k not in TITRATION}
        return replace(self, scans=[self.scans[profile]], fixed=fixed, motors=None)

    def bounds(self) -> dict[str, tuple[Floats, Floats]]:
        """Of every parameter that is fitted, with one pair for each profile if each has its own."""
        first, span = np.array([(scan.origin, scan.span) for scan in self.scans]).T
        contrast, each = max(np.ptp(scan.intensity) for scan in self.scans), np.ones_like(span)
        ends = (first - span / 4, first + 5 * span / 4)
        bounds: dict[str, tuple[ArrayLike, ArrayLike]] = {
            "beta": (1e-3, 3.0),
            "gain": (contrast / 100, contrast * 1e4),
            "background": (-np.inf * each, np.inf * each),
            "minus_end": ends,
            "plus_end": ends,
            "blur": (self.blur / 2, self.blur * 2),
        }
        if "length" in self.fixed:
            del bounds[self.trailing_end]
            bounds["polarity"] = (-each, each)
        if "Omega_D" not in self.fixed:
            bounds["run_length"] = (10 * self.site_length, span.max() * 300)
        extended = any(map(self.has, OPTIONAL))
        if self.motors is not None:
            bounds["K"] = (1e-4 * each, 1e3 * each)
            bounds["binding_constant"] = (1e-4 / self.motors.max(), 1e5 / self.motors.min())
            bounds["kappa_inf"] = (1e-4, 1e4)
        elif not {"K", "omega_A_inf"} & self.fixed.keys():
            as_K = self.detaches and not extended
            bounds |= {"K": (1e-4, 1e3)} if as_K else {"omega_A_inf": (1e-8, 0.3)}
        if self.has("alpha_inf"):
            bounds["alpha_inf"] = (1e-4, 30.0 if self.has("motor_count") else 3.0)
        if self.has("motor_count"):
            bounds |= {"motor_count": (2.0, 1e6), "depletion": (1e-7 * each, 1e3 * each)}
        # Where a profile has a K of its own, a pool that was not asked for may still hold its wall.
        if not extended and self.rates_are_own:
            bounds["stiffness"] = (each, 30 * each)
        return {
            name: (np.atleast_1d(low), np.atleast_1d(high))
            for name, (low, high) in bounds.items()
            if name not in self.fixed
        }


class Unknowns:
    """The fitted parameters as one vector, theta, in which a step of 1 is large for each."""

    def __init__(self, experiment: Experiment) -> None:
        bounds, scan = experiment.bounds(), experiment.scans[0]
        sizes = {name: len(low) for name, (low, _) in bounds.items()}
        self.names = np.repeat(list(sizes), list(sizes.values()))
        self.slots = {name: np.flatnonzero(self.names == name) for name in sizes}
        self._experiment, self._linear = experiment, np.isin(self.names, PLACEMENT)
        self._scale = np.where(self._linear, scan.span, 1.0)
        self._scale[self.names == "background"] = np.ptp(scan.intensity)
        self.lower = self.pack({name: low for name, (low, _) in bounds.items()})
        self.upper = self.pack({name: high for name, (_, high) in bounds.items()})

    def pack(self, values: Mapping[str, ArrayLike]) -> Floats:
        theta = np.empty(len(self.names))
        for name, slots in self.slots.items():
            theta[slots] = np.ravel(values[name])
        theta[~self._linear] = np.log(np.maximum(theta[~self._linear], 1e-300))
        return theta / self._scale

    def unpack(self, thetas: Floats) -> dict[str, Floats]:
        """The `Values`, fixed ones too, for one theta or for each row."""
        plain = np.atleast_2d(thetas) * self._scale
        plain[:, ~self._linear] = np.exp(plain[:, ~self._linear])
        values = {k: v + np.zeros((len(plain), 1)) for k, v in self._experiment.fixed.items()}
        values |= {name: plain[:, slots] for name, slots in self.slots.items()}
        if "polarity" in values:
            span = np.sign(values["polarity"]) * length_of(values)
            if self._experiment.trailing_end == "minus_end":
                values["minus_end"] = values["plus_end"] - span
            elif "plus_end" not in self._experiment.fixed:
                values["plus_end"] = values["minus_end"] + span
        return values


def length_of(values: Values) -> Floats:
    """As it was fixed, or else from the ends."""
    if "length" in values:
        return values["length"]
    return np.abs(values["plus_end"] - values["minus_end"])
