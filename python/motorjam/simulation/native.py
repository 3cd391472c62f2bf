"""Calls into the compiled engines."""

from typing import Any

import numpy as np

from motorjam._engine import Engine
from motorjam.model.junctions import FREE
from motorjam.model.lattice import Lattice
from motorjam.model.placement import centers
from motorjam.model.process import Process
from motorjam.simulation.averages import Estimate, Estimates
from motorjam.simulation.engines import cells, require_runnable
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_AVERAGED_LENGTH, MAX_SITES
from motorjam.support.progress import Watch
from motorjam.theory.lengths import stationary_lengths

# In bytes, with room for the copies that reading a result takes.
_CELL, _UNEVEN_CELL, _COPY, _AVERAGED_SITE, _MOTOR_IN_BOX = 60, 100, 500, 150, 150

_RUNAWAY = 64
"""A filament that gets this many times as long as it should be is not coming back."""

_SHORTEN = "give less tubulin or growth, or more motors, or follow its length with evolve"


def described(process: Process, most_sites: int = MAX_SITES) -> dict[str, Any]:
    """As `process.rs` declares it. A tip stops the time at `most_sites`."""
    columns = {k: v for k, v in vars(process.p).items() if k not in ("m", "footprint")}
    columns |= {"motor_count": process.motors, "rounded_by": process.rounded_by}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    sites, tip, geometry = process.site_counts.tolist(), None, None
    if tips := process.tips:
        sites = [int(tips.start.item())]
        tip = {
            "growth": tips.growth.item(),
            "tubulin": tips.tubulin.item(),
            "most_sites": most_sites,
        }
    if box := process.box:
        offsets = centers(box, process.lattice) - np.divide(box.size, 2)
        places = [
            {"offset": (*offset, 0.0)[:3], "reverse": filament.reverse}
            for offset, filament in zip(offsets.tolist(), process.lattice.filaments, strict=True)
        ]
        geometry = {"edges": box.size, "site_length": box.site_length, "places": places}
        geometry["diffusion"] = box.diffusion / box.hop_rate
    lattice = {
        "reference_sites": process.sites,
        "all_sites": process.all_sites,
        "filaments": _filaments(process.lattice, sites),
        "junctions": len(process.lattice.junctions.names),
        "footprint": min(process.footprint, max(sites)),
        "tip": tip,
    }
    points = [dict(zip(columns, row, strict=True)) for row in rows]
    return {"points": points, "lattice": lattice, "geometry": geometry}


def _filaments(lattice: Lattice, sites: list[int]) -> list[dict[str, Any]]:
    """Each junction follows them as a filament of one site. Joined ends have no entry or exit."""
    names, *links = lattice.junctions
    kinds = []
    for own, count, start, end, share in zip(lattice.filaments, sites, *links, strict=True):
        kind = {"sites": count, "count": own.count, "hop": own.hop or ()}
        kind |= {"alpha_inf": own.alpha_inf, "beta": own.beta}
        kind |= {"start": (int(start), share), "alpha_inf": 0} if start != FREE else {}
        kind |= {"end": int(end), "beta": 0} if end != FREE else {}
        kinds.append(kind)
    return kinds + [{"sites": 1, "count": 1, "hop": (), "alpha_inf": 0, "beta": 0}] * len(names)


def start(
    process: Process, seed: int, stream: int = 0, *, most_sites: int = MAX_SITES, **kind: Any
) -> Engine:
    """`kind` has the keywords of `Engine`."""
    require_runnable(process)
    lattice = process.lattice
    size = cells(process) * (_CELL if lattice.is_even else _UNEVEN_CELL) + _COPY * lattice.copies
    size += _MOTOR_IN_BOX * int(process.motors.item()) if process.box else 0
    checks.require_memory(size, "this simulation")
    if kind.get("tries") or kind.get("replicas", 1) > 1:
        require_room_to_average(process, len(process.motors) + 16)
    return Engine(described(process, most_sites), (seed, stream), **kind)


def start_to_average(process: Process, seed: int, stream: int, **kind: Any) -> Engine:
    most = MAX_AVERAGED_LENGTH
    if process.tips:
        length = max(stationary_lengths(process).length.item(), process.tips.start.item())
        if length > MAX_AVERAGED_LENGTH:
            fate = "grows without bound" if length == np.inf else f"reaches {length:.3g} sites"
            raise InputError(
                f"in mean-field theory this filament {fate}, and no stationary state past "
                f"{MAX_AVERAGED_LENGTH:,} sites is averaged; {_SHORTEN}"
            )
        if process.tips.tubulin > most:  # getting there would take days
            most = min(most, max(int(_RUNAWAY * length), _RUNAWAY**2))
    require_room_to_average(process, 2 if process.box else 1)
    return start(process, seed, stream, most_sites=most, **kind)


def require_room_to_average(process: Process, profiles: int) -> None:
    sites = cells(process) if process.tips else process.site_counts.sum()
    checks.require_memory(
        _AVERAGED_SITE * profiles * sites * (1 + 3 * process.motion), "averaging this simulation"
    )


def advance(engine: Engine, span: float, watch: Watch) -> None:
    began = engine.time
    engine.advance(span, lambda time: watch((time - began) / span))
    if engine.time < (began + span) * (1 - 1e-9):
        raise InputError(
            f"the filament has grown past the limit of {MAX_SITES:,} sites, at the time "
            f"{engine.time:.3g}; give a finite tubulin, less growth or a shorter time"
        )


def observe(engine: Engine) -> Estimates:
    """The present state, flat."""
    return {
        name: Estimate(sums / exposures, exposure=exposures) if exposures.size else Estimate(sums)
        for name, (sums, exposures) in engine.observe().items()
    }


def look(engine: Engine, span: float, watch: Watch) -> Floats:
    end, counts = engine.time + span, engine.look(span, lambda _: watch(0))
    _require_settled(engine, end)
    return counts


def _require_settled(engine: Engine, end: float) -> None:
    if engine.time < end * (1 - 1e-6):  # its time has stopped
        raise InputError(f"the filament has run away from its stable length; {_SHORTEN}")


def average(
    engine: Engine,
    schedule: tuple[float, float, float, bool],
    watch: Watch,
    *,
    motion: bool = False,
) -> Estimates:
    """For a burn-in, a duration, a stride, and whether slow counts are watched."""
    began, span = engine.time, schedule[0] + schedule[1]
    report = engine.measure(schedule, lambda time: watch((time - began) / span), motion=motion)
    _require_settled(engine, began + span)
    points = report["free_share"][0][0].size
    found = {}
    for name, (parts, exposures) in report.items():
        mean, error, correlation, exposure = (a.reshape(-1, points).T for a in (*parts, exposures))
        found[name] = Estimate(mean, error, correlation, exposure if exposure.size else 1.0)
    return found
