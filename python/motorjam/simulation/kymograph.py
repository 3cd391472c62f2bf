"""`kymograph`: snapshots of the filaments at exact times, with a few motors labelled."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import Process, process_of, warn_of_rounding
from motorjam.model.results import dataset
from motorjam.model.tip import Tip
from motorjam.simulation.native import advance, start
from motorjam.simulation.plan import Request, checked_seed, checked_time, make_plan
from motorjam.simulation.runs import with_times
from motorjam.support import checks
from motorjam.support.arrays import as_meant, stacked
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AVERAGED_LENGTH, MAX_VALUES_IN_MEMORY
from motorjam.support.progress import Progress, within
from motorjam.theory.lengths import stationary_lengths


def kymograph(
    model: Model,
    *,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    frames: int = 500,
    labelled: float = 0.02,
    seed: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Film one trajectory. The other arguments are those of `simulate`.

    Args:
        duration: The length of the film, in 1/p. By default a free motor could cross four times.
        frames: The number of evenly spaced snapshots, from the end of the burn-in.
        labelled: The chance that a motor is labelled each time it binds.

    Returns:
        `occupancy` over `time` and `x`, and `track` over `time` and `motor`: the `x` of each
        labelled motor, and NaN while it is off the filament. Of a list of filaments, the first
        copy of each is filmed. A tip adds `length`, and `track` then counts sites.
    """
    frames = checks.integer("frames", frames, least=2, most=MAX_VALUES_IN_MEMORY)
    labelled = checks.number("labelled", labelled, most=1)
    burn_in, duration = checked_time("burn_in", burn_in), checked_time("duration", duration)
    process, seed = process_of(model, sites, box, filaments, tip), checked_seed(seed)
    counts, kinds = process.site_counts, len(process.lattice)
    _require_room(frames, kinds * counts.max() * (tip is None), "sites", "lower frames")
    engine = start(process, seed, labelled=True)
    warn_of_rounding(process.rounding)
    burn_in = _default_burn_in(process, seed, progress) if burn_in is None else burn_in
    duration = duration or 4.0 * float(np.max(counts / process.lattice.speeds()))

    times = as_meant(np.linspace(0, duration, frames))
    firsts = np.cumsum([0, *counts * process.lattice.counts])
    dye = np.random.default_rng(seed)
    films = [_Film() for _ in range(kinds)]
    with Progress("kymograph", enabled=progress) as bar:
        for step in [burn_in, *np.diff(times)]:
            total = burn_in + duration
            advance(engine, step, within(bar.update, engine.time / total, step / total))
            labels = engine.labels()
            for film, first, count in zip(films, firsts, counts, strict=False):
                film.add(labels if tip else labels[first : first + count], dye, labelled)
            _require_room(frames, len(labels) * (tip is not None), "sites", "lower frames")
            lit = kinds * max(len(film.columns) for film in films)
            _require_room(frames, lit, "labelled motors", "lower labelled or frames")

    occupancy = stacked([stacked(film.frames, False) for film in films], False)
    track = stacked(
        [film.track() / (1 if tip else n) for film, n in zip(films, counts, strict=True)], np.nan
    )
    values = {"occupancy": occupancy.swapaxes(0, 1), "track": track.swapaxes(0, 1)}
    values = {k: v if process.lattice.listed else v[:, 0] for k, v in values.items()}
    if tip:
        values["length"] = np.array([len(frame) for frame in films[0].frames], float)
    settings = {"labelled": labelled, "burn_in": burn_in, "duration": duration, "seed": seed}
    return dataset(model, process, values, times=times, **settings)


class _Film:
    """Of one filament."""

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

    def track(self) -> NDArray[np.float64]:
        """The site of each labelled motor in each frame."""
        track = np.full((len(self.frames), len(self.columns)), np.nan)
        for row, (motors, sites) in zip(track, self._sightings, strict=True):
            row[motors] = sites
        return track


def _default_burn_in(process: Process, seed: int, progress: bool) -> float:
    """That of `simulate`, or none for a filament that shrinks away or never settles."""
    if process.tips and not 1 < stationary_lengths(process).length <= MAX_AVERAGED_LENGTH:
        return 0.0
    request = Request(seed)
    plan = make_plan(process, request)
    with Progress("measuring the relaxation", enabled=progress) as bar:
        return with_times(process, plan, request, bar.update).burn_in.item()


def _require_room(frames: int, count: int, what: str, advice: str) -> None:
    if frames * count > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{frames} frames of {count} {what} are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} values; {advice}"
        )
