"""From the engines' estimates to the variables of a result, and whether to trust them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.process import Process
from motorjam.model.results import OF_FILAMENT
from motorjam.simulation.jams import jam_and_error
from motorjam.simulation.plan import Plan
from motorjam.support.arrays import unpacked
from motorjam.support.checks import Floats

Estimates = Mapping[str, Floats]
"""By name: the mean, its error and the blocks' correlation, each (points, length)."""

SCALARS = ("mean_density", "K", "free_share", "end_current")
MAX_BLOCK_CORRELATION = 0.8
"""A run of the default length passes this by chance about once in 10⁵."""


def with_errors(
    estimates: Estimates, process: Process, *, noisy: bool = False
) -> dict[str, NDArray[Any]]:
    """What is measured, and its errors. The first axis is over points, or over times."""
    values: dict[str, NDArray[Any]] = {}
    for name, found in with_pool(estimates, process).items():
        if not (process.population.listed and name in OF_FILAMENT):
            found = found[..., 0] if name in (*SCALARS, "length") else found
        elif name == "density":
            found = unpacked(found[:2], process.site_counts, np.nan)
        values[name], values[f"{name}_err"] = found[:2]

    density = values["density"]
    if process.tips:  # the jam is that of a filament of the mean length
        beyond = np.arange(density.shape[-1]) >= np.rint(values["length"])[:, None]
        density = np.where(beyond, np.nan, density)
    jam, error = jam_and_error(density, values["density_err"], process, noisy=noisy)
    return values | {"jam_length": jam, "jam_length_err": error}


def observables(estimates: Estimates, process: Process, plan: Plan) -> dict[str, NDArray[Any]]:
    """Every stationary variable, with the points along its first axis."""
    values = with_errors(estimates, process)
    # Theory says how slow the slowest mode should be; the blocks catch what it does not foresee.
    values["converged"] = (
        (plan.burn_in >= plan.needed_burn_in)
        & (plan.duration >= plan.needed_duration)
        & (np.median(estimates["mean_density"][2], axis=1) < MAX_BLOCK_CORRELATION)
        & ~plan.traps
    )
    return values | process.pool


def level_is_K(K_inf: Floats) -> NDArray[np.bool_]:
    """Where the engines' `level` is K, and not the free share, as `rates.rs` decides."""
    return (K_inf > 1e-100) & (K_inf < np.inf)


def with_pool(estimates: Estimates, process: Process) -> Estimates:
    """With K and the free share in place of the engines' `level`, which is one or the other."""
    level, K_inf = estimates["level"][:2], process.p.K_inf[:, None]
    is_K = level_is_K(K_inf)
    depletes = ((process.motors > 0) & (process.motors < np.inf))[:, None]
    exactly = np.array([np.ones_like(K_inf), np.zeros_like(K_inf)])
    return {name: found for name, found in estimates.items() if name != "level"} | {
        "K": np.where(
            is_K, level, np.where(K_inf < np.inf, K_inf.clip(max=1) * level, [K_inf, exactly[1]])
        ),
        "free_share": np.where(depletes, np.minimum(level / np.where(is_K, K_inf, 1), 1), exactly),
    }


def remedy(plan: Plan) -> str:
    """What to raise, given the plan of the points that did not converge."""
    if plan.traps.any():
        return (
            "motors get stuck at several dead ends, and chance decides how many at each. Follow "
            "them with evolve, or give Omega_D > 0"
        )
    burn_in = plan.needed_burn_in[plan.burn_in < plan.needed_burn_in]
    duration = plan.needed_duration[plan.duration < plan.needed_duration]
    steps = [
        f"{name} to at least {_round_up(needed.max()):g}"
        for name, needed in (("burn_in", burn_in), ("duration", duration))
        if needed.size
    ]
    if steps:
        return f"raise {' and '.join(steps)}"
    return (
        f"the density still drifts; raise duration to about {_round_up(4 * plan.duration.max()):g}"
    )


def _round_up(time: float) -> float:
    step = 10 ** (np.floor(np.log10(time)) - 1)
    return float(np.ceil(time / step) * step)
