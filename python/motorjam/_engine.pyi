"""The compiled engines. They expect validated input, and are not public."""

from collections.abc import Callable
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

BINS: int
MAX_LANES: int
NO_EXPOSURE: float
SPANS: int

_Floats = NDArray[np.float64]
_OnTime = Callable[[float], None]

@final
class Engine:
    """Exact trajectories. Values over many points are flat, with the points varying fastest."""

    def __init__(
        self,
        process: dict[str, Any],
        seed: tuple[int, int],
        *,
        initial: bytes | None = None,
        tries: tuple[float, float] | None = None,
        replicas: int = 1,
        labelled: bool = False,
        portable: bool = False,
    ) -> None:
        """Lanes of points if there are `tries`, lanes of `replicas`, or else events.

        The process is as `process.rs` declares it, and the seed has the number of a stream.
        `initial` is the occupancy of each point, over all sites of all copies.
        """

    def advance(self, span: float, on_time: _OnTime) -> None: ...
    def change(self, process: dict[str, Any]) -> None:
        """Take the rates and the pool of another process on the same lattice."""

    def observe(self) -> dict[str, tuple[_Floats, _Floats]]:
        """By name: the present sums, and their exposures if they have any."""

    def look(self, span: float, on_time: _OnTime) -> _Floats:
        """Run on, and give the counts that are watched for slow change."""

    def measure(
        self, schedule: tuple[float, float, float, bool], on_time: _OnTime, *, motion: bool = False
    ) -> dict[str, tuple[list[_Floats], _Floats]]:
        """By name: the means, errors and correlations of blocks, and any exposures."""

    @property
    def time(self) -> float: ...
    # Only an engine of events has the rest.
    def reset_time(self) -> None: ...
    def to_bytes(self) -> bytes: ...
    @staticmethod
    def from_bytes(state: bytes) -> Engine: ...
    @property
    def sites(self) -> int: ...
    @property
    def free_motors(self) -> float: ...
    def occupancy(self) -> NDArray[np.uint8]: ...
    def labels(self) -> NDArray[np.uint64]: ...
    def positions(self) -> _Floats: ...
