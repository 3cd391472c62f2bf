"""`Simulation`: the compiled engine, step by step."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import Engine
from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import process_of, warn_of_rounding
from motorjam.model.tip import Tip
from motorjam.model.units import Time, units_of
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.native import advance, described
from motorjam.simulation.plan import STREAM_VERSION, Request, checked_seed
from motorjam.simulation.protocol import changed
from motorjam.simulation.starts import Start
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_TIME
from motorjam.support.progress import Progress
from motorjam.support.version import __version__

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay

_SETTINGS = ("model", "sites", "box", "filaments", "tip", "seed", "motor_count")
_RELEASE = f"motorjam {__version__} with stream version {STREAM_VERSION}"


class Simulation:
    """One exact trajectory.

    Reading the state never changes what happens next. A copy or a pickle goes on exactly as the
    original does, so it is a checkpoint. The arguments are those of `evolve`. With an `Assay`,
    `time` is in s, `length` in µm and `free_motors` in nM.

    Attributes:
        model, sites, box, filaments, tip: As given, or as changed. All are read-only.
        seed: As given, or drawn.
        motor_count: The motors in all, or `inf` for an unlimited pool.
    """

    model: "Model | Assay"
    sites: int
    box: Box | None
    filaments: Filaments
    tip: Tip | None
    seed: int
    motor_count: float

    def __init__(
        self,
        model: "Model | Assay",
        *,
        sites: int | None = None,
        box: Box | None = None,
        filaments: Filaments = None,
        tip: Tip | None = None,
        initial: Any = None,
        seed: int | None = None,
    ) -> None:
        self._units, seed, given = units_of(model), checked_seed(seed), model
        model, sites, box = self._units.setting(model, sites, box)
        self._process = process = process_of(model, sites, box, filaments, tip)
        require_runnable(process)
        start = Start.of(initial, process)
        warn_of_rounding(process.rounding)
        start = start.measured(process, Request(seed), progress=True)
        with Progress("burn-in", enabled=True) as bar:
            self._engine = start.engine(process, seed, 0, bar.update, labelled=True)
        self._engine.reset_time()
        filaments = process.lattice.filaments if process.lattice.listed else filaments
        settings = given, process.sites, box, filaments, tip, seed, _whole(process.motors.item())
        vars(self).update(zip(_SETTINGS, settings, strict=True))

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:
            raise AttributeError(f"{name} is read-only: use change(), or make a new Simulation")
        super().__setattr__(name, value)

    def __getstate__(self) -> tuple[str, dict[str, Any]]:
        return _RELEASE, vars(self) | {"_engine": self._engine.to_bytes()}

    def __setstate__(self, state: tuple[str, dict[str, Any]]) -> None:
        release, held = state
        if release != _RELEASE:
            raise InputError(f"this Simulation was saved by {release}, and this is {_RELEASE}")
        vars(self).update(held, _engine=Engine.from_bytes(held["_engine"]))

    def advance(self, time: Time, *, progress: bool = True) -> None:
        """Run for `time`, in units of 1/p, and show progress if that takes over two seconds.

        Ctrl-C leaves a valid run: where it had got to, or in a box where this call began.
        """
        time = checks.number("time", self._units.time("time", time), most=MAX_TIME)
        with Progress("advance", enabled=progress) as bar:
            advance(self._engine, time, bar.update)

    def change(self, model: "Model | Assay") -> None:
        """Take the rates and the pool of `model` from now on. Bound motors stay where they are."""
        process = changed(self._process, self._units.model(model))
        warn_of_rounding(process.rounding)
        self._engine.change(described(process))
        self._process, self._units = process, units_of(model)
        vars(self).update(model=model, motor_count=_whole(process.motors.item()))

    @property
    def time(self) -> float:
        """The time since the start, in units of 1/p."""
        return self._engine.time / self._units.second

    @property
    def length(self) -> Any:
        """The present number of sites; with a list or copies, a list with that of each copy."""
        return self._units.measure("length", self._sites)

    @property
    def occupancy(self) -> Any:
        """Whether each site holds a motor, as a new array; with a list or copies, one a copy."""
        return self._by_copy(self._engine.occupancy().view(np.bool_))

    @property
    def junction_occupancy(self) -> NDArray[np.bool_]:
        """Whether each junction holds a motor, in the order in which they are first named."""
        return self._engine.occupancy().view(np.bool_)[np.sum(self._sites) :]

    @property
    def labels(self) -> Any:
        """Which motor is on each site, or 0. Motors are numbered from 1 each time they bind."""
        return self._by_copy(self._engine.labels().view(np.int64))

    @property
    def free_motors(self) -> float:
        """The motors in the pool: an int, or `inf` for an unlimited pool."""
        count = _whole(self._engine.free_motors)
        return self._units.measure("free_motors", count, self.motor_count)

    def positions(self) -> Floats:
        """Where the free motors are now, in µm from a corner of the box, one motor a row.

        The rows keep their order for as long as no motor binds or is released.
        """
        if self.box is None:
            raise InputError("a well-mixed pool has no positions: give the Simulation a box")
        return self._engine.positions().reshape(-1, len(self.box.size))

    def _by_copy(self, flat: NDArray[Any]) -> Any:
        *copies, _junctions = np.split(flat, np.cumsum(self._sites))
        return copies if self._process.lattice.is_several else copies[0]

    @property
    def _sites(self) -> Any:
        lattice, sites = self._process.lattice, self._process.site_counts
        if lattice.is_several:
            return sites.repeat(lattice.counts).tolist()
        return self._engine.sites - len(lattice.junctions.names)


def _whole(count: float) -> float:
    return int(count) if math.isfinite(count) else count
