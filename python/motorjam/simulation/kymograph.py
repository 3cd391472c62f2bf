"""`kymograph`: snapshots of the filaments at exact times, with a few motors labelled."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import Process, process_of, warn_of_rounding
from motorjam.model.results import dataset
from motorjam.model.tip import Tip
from motorjam.model.units import Time, units_of
from motorjam.simulation.engines import require_runnable
from motorjam.simulation.plan import Request, checked_seed, checked_time
from motorjam.simulation.protocol import Protocol, Stage
from motorjam.simulation.starts import Start
from motorjam.simulation.timescales import speeds
from motorjam.support import checks
from motorjam.support.arrays import as_meant, stacked
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AVERAGED_LENGTH, MAX_VALUES_IN_MEMORY
from motorjam.support.progress import Progress, within
from motorjam.theory.lengths import stationary_lengths

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay


def kymograph(
    model: "Model | Assay",
    *,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    initial: Any = None,
    changes: "Mapping[Time, Model | Assay] | None" = None,
    burn_in: Time | None = None,
    duration: Time | None = None,
    frames: int = 500,
    labelled: float = 0.02,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Film one trajectory. The other arguments are those of `simulate`.

    Args:
        initial: As for `evolve`. With it `burn_in` is 0 by default, and without it the film
            shows the steady state.
        changes: As for `evolve`, by the film's clock.
        duration: The length of the film, in 1/p. By default a free motor could cross four times.
        frames: The number of evenly spaced snapshots, from the end of the burn-in.
        labelled: The chance that a motor is labelled each time it binds.

    Returns:
        `occupancy` over `time` and `x`, and `track` over `time` and `motor`: the `x` of each
        labelled motor, and NaN while it is off the filament. Of a list of filaments, the first
        copy of each is filmed, and in a network a motor keeps its place in `track` from one to the
        next. A tip adds `length`, and `track` then counts sites.
    """
    frames = checks.integer("frames", frames, least=2, most=MAX_VALUES_IN_MEMORY)
    labelled = checks.number("labelled", labelled, most=1)
    units, seed, given = units_of(model), checked_seed(seed), model
    burn_in = checked_time("burn_in", units.time("burn_in", burn_in))
    duration = checked_time("duration", units.time("duration", duration))
    model, sites, box = units.setting(model, sites, box)
    process = process_of(model, sites, box, filaments, tip)
    counts, kinds = process.site_counts, len(process.lattice)
    _require_room(frames, kinds * counts.max() * (tip is None), "sites", "lower frames")
    require_runnable(process)
    protocol = Protocol(Stage(0, given, model, process), changes, units)
    settles = initial is None and burn_in is None and _settles(process)
    start = Start.of("steady" if settles else initial, process)
    duration = duration or 4.0 * float(np.max(counts / speeds(process)))
    warn_of_rounding(protocol.rounding)
    protocol.warn_if_past(duration)

    start = start.measured(process, Request(seed), progress)
    burn_in = start.burn_in + (burn_in or 0)
    times, before = as_meant(np.linspace(0, duration, frames)), burn_in / (burn_in + duration)
    # Where motors pass from one filament to another, one film of everything keeps their labels.
    firsts = np.cumsum([0, *counts * process.lattice.counts])[:-1]
    is_whole = bool(tip or process.lattice.junctions.names)
    views = [slice(None)] if is_whole else list(map(slice, firsts, firsts + counts))
    dye, films = np.random.default_rng(seed), [_Film() for _ in views]
    with Progress("kymograph", enabled=progress) as bar:
        start = start._replace(burn_in=burn_in)
        engine = start.engine(process, seed, 0, within(bar.update, 0, before), labelled=True)
        for _ in protocol.follow(engine, times, within(bar.update, before, 1 - before)):
            labels = engine.labels()
            for film, view in zip(films, views, strict=True):
                film.add(labels[view], dye, labelled)
            _require_room(frames, len(labels) * is_whole, "sites", "lower frames")
            lit = kinds * max(len(film.columns) for film in films)
            _require_room(frames, lit, "labelled motors", "lower labelled or frames")

    parts = [(stacked(film.frames, False), film.track()) for film in films]
    if process.lattice.junctions.names:
        parts = [_cut(*parts[0], *own) for own in zip(firsts, counts, strict=True)]
    occupancy = stacked([part[0] for part in parts], False)
    track = stacked([part[1] for part in parts], np.nan) / (1 if tip else counts[:, None, None])
    values = {"occupancy": occupancy.swapaxes(0, 1), "track": track.swapaxes(0, 1)}
    values = {k: v if process.lattice.listed else v[:, 0] for k, v in values.items()}
    if tip:
        values["length"] = np.array([len(frame) for frame in films[0].frames], float)
    settings = protocol.record(None if initial is None else start.label)
    settings |= {"labelled": labelled, "burn_in": burn_in, "duration": duration, "seed": seed}
    return units.result(dataset(model, process, values, times=times, **settings))


class _Film:
    """Of one filament, or of a whole network."""

    def __init__(self) -> None:
        self.frames: list[NDArray[np.bool_]] = []
        self.columns: dict[int, int] = {}
        """The place in `track` of each labelled motor."""
        self._sightings: list[tuple[list[int], NDArray[np.intp]]] = []
        self._newest = 0

    def add(self, labels: NDArray[Any], dye: np.random.Generator, chance: float) -> None:
        self.frames.append(labels > 0)
        fresh = labels[labels > self._newest]
        for label in np.sort(fresh[dye.random(fresh.size) < chance]):
            self.columns[label] = len(self.columns)
        self._newest = fresh.max(initial=self._newest)
        lit = np.flatnonzero(np.isin(labels, list(self.columns)))
        self._sightings.append(([self.columns[label] for label in labels[lit]], lit + 1))

    def track(self) -> Floats:
        """The site of each labelled motor in each frame."""
        track = np.full((len(self.frames), len(self.columns)), np.nan)
        for row, (motors, sites) in zip(track, self._sightings, strict=True):
            row[motors] = sites
        return track


def _cut(
    occupancy: NDArray[np.bool_], track: Floats, first: int, count: int
) -> tuple[NDArray[np.bool_], Floats]:
    """One filament's part of a film."""
    is_on = (track > first) & (track <= first + count)
    return occupancy[:, first : first + count], np.where(is_on, track - first, np.nan)


def _settles(process: Process) -> bool:
    """Unless a filament shrinks away, or grows for ever."""
    return not process.tips or 1 < stationary_lengths(process).length.item() <= MAX_AVERAGED_LENGTH


def _require_room(frames: int, count: int, what: str, advice: str) -> None:
    if frames * count > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{frames} frames of {count} {what} are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} values; {advice}"
        )
