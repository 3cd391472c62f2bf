"""What the variables and attributes of a result are called, and what they mean."""

from dataclasses import asdict
from typing import Any

from motorjam.model.box import Box
from motorjam.model.model import Model, stated
from motorjam.support.version import __version__

LONG_NAMES = {
    "x": "position along the filament, as a fraction of its length",
    "density": "density of bound motors",
    "mean_density": "mean density of bound motors",
    "K": "free motor concentration × binding constant",
    "free_share": "share of the motors that are free",
    "K_local": "K along the filament",
    "end_current": "current through the last site, in units of p",
    "jam_length": "jam length, as a fraction of the filament",
    "wall_height": "density step at the domain wall",
    "phase": "mean-field phase",
    "converged": "burn-in and duration were long enough",
    "motor_count": "motors in all; inf for an unlimited pool",
    "K_inf_realised": "K_inf after rounding the pool to whole motors",
    "burn_in": "time discarded, in units of 1/p",
    "duration": "time averaged over, in units of 1/p",
    "time": "time since the burn-in, in units of 1/p",
    "occupancy": "the site holds a motor",
    "track": "x of each labelled motor",
    "stream": "stream version of the engine that made the point",
    "status": "0 pending, 1 done, 2 failed",
    "failure": "why the point failed",
    **{f"box_{axis}": f"position in the box, as a fraction of its {axis} edge" for axis in "xyz"},
    **{f"concentration_{axis}": f"free motors per µm² or µm³, along {axis}" for axis in "xyz"},
}


def describe(name: str) -> dict[str, str]:
    """The attributes of the variable or coordinate `name`."""
    if name in LONG_NAMES:
        return {"long_name": LONG_NAMES[name]}
    if name.endswith("_err"):
        return {"long_name": f"standard error of {name.removesuffix('_err')}"}
    if name.startswith("theory_"):
        return {"long_name": f"{name.removeprefix('theory_')} in mean-field theory"}
    return {}


def recorded_seed(seed: int) -> int | float | str:
    """A seed as an exact attribute that netCDF 3, whose integers have 32 bits, can hold."""
    return seed if seed < 2**31 else float(seed) if seed <= 2**53 else str(seed)


def provenance(model: Model, box: Box | None = None, **settings: Any) -> dict[str, Any]:
    """The attributes of a result for one model. A box's are prefixed with `box_`."""
    geometry = {f"box_{name}": value for name, value in asdict(box).items()} if box else {}
    if "seed" in settings:
        settings["seed"] = recorded_seed(settings["seed"])
    return {**stated(model), **geometry, **settings, "motorjam_version": __version__}


def witness(mean_density: Any) -> dict[str, Any]:
    """An attribute that ties the others to these values, so a plot can tell a joined result."""
    return {"mean_density": mean_density.tolist()}
