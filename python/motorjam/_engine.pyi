"""The compiled engines. They expect validated input, and are not public."""

from collections.abc import Callable, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

BINS: int
BLOCKS: int
MAX_LANES: int
TRACED: int

@final
class Engine:
    """Filaments on one pool, in continuous time.

    A point is one of `Process.points`, and a geometry is (edges, D/p, a).
    """

    def __init__(
        self,
        point: dict[str, float],
        sites: int,
        seed: int,
        replica: int,
        geometry: tuple[Sequence[float], float, float] | None = None,
        *,
        filaments: Sequence[dict[str, Any]] | None = None,
        labelled: bool = False,
        skip_far: bool = True,
    ) -> None: ...
    def advance(self, span: float, on_time: Callable[[float], None] | None = None) -> None: ...
    def to_bytes(self) -> bytes: ...
    @staticmethod
    def from_bytes(state: bytes) -> Engine: ...
    def measure(self, burn_in: float, duration: float, *, traced: bool = False) -> Measurement: ...
    @property
    def sites(self) -> int: ...
    @property
    def time(self) -> float: ...
    @property
    def free_motors(self) -> float: ...
    def occupancy(self) -> NDArray[np.uint8]: ...
    def labels(self) -> NDArray[np.uint64]: ...
    def positions(self) -> NDArray[np.float64]: ...

@final
class Replicas:
    """From 2 to 256 replicas of one point in staggered lanes, read as their mean."""

    def __init__(
        self,
        point: dict[str, float],
        sites: int,
        seed: int,
        replica: int,
        lanes: int,
        *,
        portable: bool = False,
    ) -> None: ...
    def advance(self, span: float) -> None: ...
    def measure(self, burn_in: float, duration: float, stride: float) -> Measurement:
        """The stride is the longest time between two snapshots."""

    @property
    def free_motors(self) -> float: ...
    def occupancy(self) -> NDArray[np.float64]: ...

@final
class Measurement:
    """Stationary averages of one point, or of many in lanes."""

    @staticmethod
    def of_lanes(
        points: Sequence[dict[str, float]],
        sites: int,
        seed: int,
        replica: int,
        schedule: tuple[int, float, float],
        *,
        portable: bool = False,
    ) -> Measurement:
        """The schedule is (attachment tries per unit time, burn-in, duration)."""

    def run_slice(self) -> bool:
        """Work for some milliseconds without the GIL. True once the measurement is complete."""

    def extend(self, duration: float) -> None:
        """Start a fresh measurement where a complete one ended."""

    @property
    def progress(self) -> float: ...
    def trace(self) -> NDArray[np.float64]:
        """Flat over blocks, their spans and slow observables: integrals since the block began."""

    def estimates(self) -> dict[str, NDArray[np.float64]]:
        """By name: the mean, its error and the blocks' correlation, each (points, length)."""
