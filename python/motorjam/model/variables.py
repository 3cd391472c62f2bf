"""The variables and coordinates of results, listed once.

Results, stores, laboratory units, plots and the command line all read this table.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = dict[str, NDArray[Any]]

PHASES = ("LDs", "LDn", "LD-HD", "LD-MC", "HD", "MC")
PENDING, DONE, FAILED = 0, 1, 2

SOLVED, MEASURED = {"theory"}, {"measured"}
BOTH = SOLVED | MEASURED


class Variable(NamedTuple):
    meaning: str
    sources: Collection[str] = ()
    """What gives it in a sweep: "theory", "measured" with an error, or the "run" without one."""
    needs: str = ""
    """A feature of the process, a theory that may serve it, or "sites"."""
    along: str = ""
    """The last dimension of a profile, or the last two of a map."""
    per_filament: bool = False
    blank: Any = math.nan
    """What it holds at a point that is not done. That has its type."""
    label: tuple[str, str] | None = None
    """Its symbol, and the words that go before that on an axis."""
    unit: tuple[str, str] | None = None
    """The model's unit, as `lab.converting` names it, and its meaning once it is converted."""


_POSITION = "position in the box, as a fraction of its {} edge"
_CONCENTRATION = "free motors per µm² or µm³, along {}"

VARIABLES = {
    "mean_density": Variable(
        "mean density of bound motors",
        BOTH,
        per_filament=True,
        label=(r"$\bar\rho$", "mean density"),
    ),
    "K": Variable(
        "free motor concentration × binding constant",
        BOTH,
        label=("$K$", "free motors"),
        unit=("K", "free motor concentration"),
    ),
    "free_share": Variable(
        "share of the motors that are free", BOTH, label=(r"$\varphi$", "free share of motors")
    ),
    "end_current": Variable(
        "current through the last site, in units of p",
        BOTH,
        per_filament=True,
        label=("$J$", "end current"),
        unit=("rate", "motors leaving one track's end"),
    ),
    "jam_length": Variable(
        "jam length, as a fraction of the filament",
        BOTH,
        per_filament=True,
        label=(r"$L_\ast$", "jam length"),
        unit=("filament", "jam length"),
    ),
    "wall_height": Variable(
        "density step at the domain wall",
        SOLVED,
        per_filament=True,
        label=(r"$\Delta$", "wall height"),
    ),
    "phase": Variable(
        "mean-field phase", SOLVED, per_filament=True, blank=np.array("", np.array(PHASES).dtype)
    ),
    "mean_run_length": Variable(
        "mean net steps of a motor from binding to leaving",
        BOTH,
        "motion",
        per_filament=True,
        label=("", "mean run length"),
        unit=("site", "mean run length"),
    ),
    "mean_run_time": Variable(
        "mean time from binding to leaving, in units of 1/p",
        BOTH,
        "motion",
        per_filament=True,
        label=("", "mean run time"),
        unit=("time", "mean run time"),
    ),
    "method": Variable("continuum or site-wise", SOLVED, blank=np.array("", "U9")),
    "doubt": Variable(
        "why site-wise theory may be off, if it may", SOLVED, "site-wise", blank=np.array("", "U14")
    ),
    "length": Variable(
        "length of the filament, in sites",
        BOTH,
        "tip",
        label=("$n$", "length in sites"),
        unit=("site", "length"),
    ),
    "bistable": Variable("mean-field theory has another stable length", SOLVED, "tip", blank=False),
    "other_length": Variable(
        "the other stable length, in sites", SOLVED, "tip", unit=("site", "other length")
    ),
    "threshold_length": Variable(
        "the unstable length between the two, in sites",
        SOLVED,
        "tip",
        unit=("site", "threshold length"),
    ),
    "density": Variable(
        "density of bound motors", BOTH, along="x", per_filament=True, label=(r"$\rho$", "density")
    ),
    "current": Variable(
        "net steps to the next site, in units of p",
        BOTH,
        "motion",
        along="x",
        per_filament=True,
        label=("$j$", "current"),
        unit=("rate", "motors passing along one track"),
    ),
    "velocity": Variable(
        "mean velocity of a motor, in sites per 1/p",
        BOTH,
        "motion",
        along="x",
        per_filament=True,
        label=("", "velocity"),
        unit=("speed", "mean velocity of a motor"),
    ),
    "junction_density": Variable("density at the junction", BOTH, "junctions", along="junction"),
    "length_distribution": Variable(
        "share of the time spent at each length", MEASURED, "tip", along="site_count"
    ),
    "K_local": Variable(
        "K along the filament",
        BOTH,
        "box",
        along="x",
        per_filament=True,
        unit=("K", "free motors along the filament"),
    ),
    **{
        f"concentration_{edge}": Variable(
            _CONCENTRATION.format(edge), MEASURED, "box", f"box_{edge}"
        )
        for edge in "xyz"
    },
    "concentration_xy": Variable(_CONCENTRATION.format("x and y"), MEASURED, "box", "box_x box_y"),
    "motor_count": Variable("motors in all; inf for an unlimited pool", needs="sites"),
    "K_inf_realised": Variable("K_inf after rounding the pool to whole motors", needs="sites"),
    "converged": Variable("burn-in and duration were long enough", {"run"}, blank=False),
    "burn_in": Variable("time discarded, in units of 1/p", {"run"}),
    "duration": Variable("time averaged over, in units of 1/p", {"run"}),
    "advised_burn_in": Variable("what to raise burn_in to; 0 if there is no need", {"run"}),
    "advised_duration": Variable("what to raise duration to; 0 if there is no need", {"run"}),
    "stream": Variable(
        "stream version of the engine that made the point", {"run"}, blank=np.int8(0)
    ),
    "failure": Variable("why the point failed", blank=np.array("", object)),
    "status": Variable("0 pending, 1 done, 2 failed", blank=np.int8(PENDING)),
    "occupancy": Variable("the site holds a motor", along="x", per_filament=True),
    "track": Variable(
        "x of each labelled motor",
        along="motor",
        per_filament=True,
        unit=("place", "position of a labelled motor"),
    ),
    "x": Variable(
        "position along the filament, as a fraction of its length",
        label=("$x$", "position"),
        unit=("filament", "distance from the minus end"),
    ),
    "time": Variable(
        "time since the burn-in, in units of 1/p", label=("$t$", "time"), unit=("time", "time")
    ),
    "filament": Variable("place in the list of filaments"),
    "filament_length": Variable(
        "length of the filament, relative to the reference",
        label=(r"$\lambda$", "filament length"),
        unit=("reference", "length of the filament"),
    ),
    "filament_count": Variable("copies of the filament"),
    "filament_x": Variable("middle of the filament along the box's first edge, in µm"),
    "filament_name": Variable("name of the filament"),
    "junction": Variable("name of the junction"),
    "site_count": Variable("length of the filament, in sites", unit=("site", "length")),
    **{f"box_{edge}": Variable(_POSITION.format(edge)) for edge in "xyz"},
}


def stem(name: str) -> str:
    """The variable whose error, or whose value in theory, this is."""
    return name.removeprefix("theory_").removesuffix("_err")


def variable(name: str) -> Variable:
    """The row of its stem. A parameter has a blank one."""
    return VARIABLES.get(stem(name), Variable(""))


def given_by(source: str, having: Collection[str]) -> list[str]:
    """The variables from this source, for a process with these features."""
    return [k for k, v in VARIABLES.items() if source in v.sources and v.needs in ("", *having)]


def describe(name: str) -> dict[str, str]:
    """The attributes of the variable or coordinate `name`."""
    if name.endswith("_err"):
        return {"long_name": f"standard error of {name.removesuffix('_err')}"}
    if name.startswith("theory_"):
        return {"long_name": f"{stem(name)} in mean-field theory"}
    return {"long_name": VARIABLES[name].meaning} if name in VARIABLES else {}
