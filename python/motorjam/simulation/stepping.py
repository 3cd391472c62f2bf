"""`Simulation`: the compiled engine, step by step."""

import math

import numpy as np
from numpy.typing import NDArray

from motorjam.model.box import Box
from motorjam.model.model import Model, parameters_of
from motorjam.model.process import DEFAULT_SITES, Process, site_count, warn_of_rounding
from motorjam.simulation.plan import checked_seed
from motorjam.simulation.running import new_engine
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME


class Simulation:
    """One exact trajectory, from an empty filament with any free motors uniform in the box.

    Reading the state never changes what happens next.

    Attributes:
        model, sites, box: As given.
        seed: As given, or drawn.
        motor_count: The motors in all, or `inf` for an unlimited pool.
    """

    def __init__(
        self,
        model: Model,
        *,
        sites: int = DEFAULT_SITES,
        box: Box | None = None,
        seed: int | None = None,
    ) -> None:
        self._process = Process.of(parameters_of(model), site_count(sites), box)
        self.model, self.box = model, box
        self.sites, self.seed = self._process.sites, checked_seed(seed)
        self._engine = new_engine(self._process, self.seed, labelled=True)
        warn_of_rounding(self._process.rounding)
        self.motor_count = self.free_motors

    def advance(self, time: float) -> None:
        """Run for `time`, in units of 1/p.

        Ctrl-C leaves a valid run: where it had got to, or in a box where this call began.
        """
        self._engine.advance(checks.number("time", time, most=MAX_TIME))

    @property
    def time(self) -> float:
        """The time since the start, in units of 1/p."""
        return self._engine.time

    @property
    def occupancy(self) -> NDArray[np.bool_]:
        """Whether each site holds a motor. It is a copy."""
        return self._engine.occupancy().view(np.bool_)

    @property
    def labels(self) -> NDArray[np.int64]:
        """Which motor is on each site, or 0. Motors are numbered from 1 each time they bind."""
        return self._engine.labels().view(np.int64)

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
