"""`kymograph`: snapshots of the filament at exact times, with a few motors labelled."""

import numpy as np
import xarray as xr

from motorjam.model.box import Box
from motorjam.model.model import Model
from motorjam.model.process import DEFAULT_SITES, site_positions
from motorjam.model.results import describe, provenance
from motorjam.simulation.plan import checked_time, make_plan
from motorjam.simulation.stepping import Simulation
from motorjam.support import checks
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_VALUES_IN_MEMORY


def kymograph(
    model: Model,
    *,
    sites: int = DEFAULT_SITES,
    box: Box | None = None,
    burn_in: float | None = None,
    duration: float | None = None,
    frames: int = 500,
    labelled: float = 0.02,
    seed: int | None = None,
) -> xr.Dataset:
    """Film one trajectory. The other arguments are those of `simulate`.

    Args:
        duration: The length of the film, in 1/p. By default a free motor could cross four times.
        frames: The number of evenly spaced snapshots, from the end of the burn-in.
        labelled: The chance that a motor is labelled each time it binds.

    Returns:
        `occupancy` over `time` and `x`, and `track` over `time` and `motor`: the `x` of each
        labelled motor, and NaN while it is off the filament.
    """
    frames = checks.integer("frames", frames, least=2, most=MAX_VALUES_IN_MEMORY)
    labelled = checks.number("labelled", labelled, most=1)
    burn_in, duration = checked_time("burn_in", burn_in), checked_time("duration", duration)
    run = Simulation(model, sites=sites, box=box, seed=seed)
    _require_room(frames, run.sites, "sites", "lower frames")
    if burn_in is None:
        plan = make_plan(run._process, None, None, allow_lanes=False)
        burn_in = float(plan.burn_in[0])
    duration = 4.0 * run.sites if duration is None else duration

    x, times = site_positions(run.sites), np.linspace(0, duration, frames)
    occupancy = np.empty((frames, run.sites), dtype=bool)
    dye = np.random.default_rng(run.seed)
    columns: dict[int, int] = {}
    sightings = []
    newest = 0
    for frame, step in enumerate([burn_in, *np.diff(times)]):
        run.advance(step)
        labels = run.labels
        occupancy[frame] = labels > 0
        fresh = labels[labels > newest]
        for label in np.sort(fresh[dye.random(fresh.size) < labelled]):
            columns[label] = len(columns)
        _require_room(frames, len(columns), "labelled motors", "lower labelled or frames")
        newest = fresh.max(initial=newest)
        lit = np.flatnonzero(np.isin(labels, list(columns)))
        sightings.append(([columns[label] for label in labels[lit]], x[lit]))

    track = np.full((frames, len(columns)), np.nan)
    for row, (motors, positions) in zip(track, sightings, strict=True):
        row[motors] = positions
    settings = {"sites": run.sites, "burn_in": burn_in, "duration": duration, "seed": run.seed}
    return xr.Dataset(
        {
            "occupancy": (("time", "x"), occupancy, describe("occupancy")),
            "track": (("time", "motor"), track, describe("track")),
        },
        coords={"time": ("time", times, describe("time")), "x": ("x", x, describe("x"))},
        attrs=provenance(model, box, labelled=labelled, **settings),
    )


def _require_room(frames: int, count: int, what: str, advice: str) -> None:
    if frames * count > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{frames} frames of {count} {what} are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} values; {advice}"
        )
