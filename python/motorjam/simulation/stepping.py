"""`Simulation`: the compiled engine, step by step."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Engine
from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import process_of, warn_of_rounding
from motorjam.model.tip import Tip
from motorjam.simulation.native import advance, start
from motorjam.simulation.plan import STREAM_VERSION, checked_seed
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Progress
from motorjam.support.version import __version__

_SETTINGS = ("model", "sites", "box", "filaments", "tip", "seed", "motor_count")
_RELEASE = f"motorjam {__version__} with stream version {STREAM_VERSION}"


class Simulation:
    """One exact trajectory, from empty filaments with any free motors uniform in the box.

    Reading the state never changes what happens next. A copy or a pickle goes on exactly as the
    original does, so it is a checkpoint. The arguments are those of `simulate`.

    Attributes:
        model, sites, box, filaments, tip: As given. Like all settings, they are read-only.
        seed: As given, or drawn.
        motor_count: The motors in all, or `inf` for an unlimited pool.
    """

    model: Model
    sites: int
    box: Box | None
    filaments: Filaments
    tip: Tip | None
    seed: int
    motor_count: float

    def __init__(
        self,
        model: Model,
        *,
        sites: int | None = None,
        box: Box | None = None,
        filaments: Filaments = None,
        tip: Tip | None = None,
        seed: int | None = None,
    ) -> None:
        self._process = process = process_of(model, sites, box, filaments, tip)
        seed = checked_seed(seed)
        self._engine = start(process, seed, labelled=True)
        warn_of_rounding(process.rounding)
        filaments = process.lattice.filaments if process.lattice.listed else filaments
        settings = model, process.sites, box, filaments, tip, seed, self.free_motors
        vars(self).update(zip(_SETTINGS, settings, strict=True))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:
            raise AttributeError(f"{name} is read-only: make a new Simulation to change it")
        super().__setattr__(name, value)

    def __getstate__(self) -> tuple[str, dict[str, Any]]:
        return _RELEASE, vars(self) | {"_engine": self._engine.to_bytes()}

    def __setstate__(self, state: tuple[str, dict[str, Any]]) -> None:
        release, held = state
        if release != _RELEASE:
            raise InputError(f"this Simulation was saved by {release}, and this is {_RELEASE}")
        vars(self).update(held, _engine=Engine.from_bytes(held["_engine"]))

    def advance(self, time: float, *, progress: bool = True) -> None:
        """Run for `time`, in units of 1/p, and show progress if that takes over two seconds.

        Ctrl-C leaves a valid run: where it had got to, or in a box where this call began.
        """
        with Progress("advance", enabled=progress) as bar:
            advance(self._engine, checks.number("time", time, most=MAX_TIME), bar.update)

    @property
    def time(self) -> float:
        """The time since the start, in units of 1/p."""
        return self._engine.time

    @property
    def length(self) -> Any:
        """The present number of sites; with a list or copies, a list with that of each copy."""
        process = self._process
        each = process.site_counts.repeat(process.lattice.counts)
        return each.tolist() if self._is_several else self._engine.sites

    @property
    def occupancy(self) -> Any:
        """Whether each site holds a motor, as a new array; with a list or copies, one a copy."""
        return self._by_copy(self._engine.occupancy().view(np.bool_))

    @property
    def labels(self) -> Any:
        """Which motor is on each site, or 0. Motors are numbered from 1 each time they bind."""
        return self._by_copy(self._engine.labels().view(np.int64))

    @property
    def free_motors(self) -> float:
        """The motors in the pool: an int, or `inf` for an unlimited pool."""
        count = self._engine.free_motors
        return int(count) if math.isfinite(count) else count

    def positions(self) -> Floats:
        """Where the free motors are now, in µm from a corner of the box, one motor a row.

        The rows keep their order for as long as no motor binds or is released.
        """
        if self.box is None:
            raise InputError("a well-mixed pool has no positions: give the Simulation a box")
        return self._engine.positions().reshape(-1, len(self.box.size))

    def _by_copy(self, flat: NDArray[Any]) -> Any:
        return np.split(flat, np.cumsum(self.length)[:-1]) if self._is_several else flat

    @property
    def _is_several(self) -> bool:
        return self._process.lattice.listed or self._process.lattice.copies > 1
