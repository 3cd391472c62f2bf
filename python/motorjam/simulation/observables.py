"""From the engines' estimates to the variables of a result, and whether to trust them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam._engine import BINS
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.simulation.plan import Plan
from motorjam.support.checks import Floats

Estimates = Mapping[str, Floats]
"""By name: the mean, its error and the blocks' correlation, each (points, length)."""

SCALARS = ("mean_density", "K", "free_share", "end_current")
PROFILE_DIMS = {
    "density": "x",
    "K_local": "x",
    **{f"concentration_{axis}": f"box_{axis}" for axis in "xyz"},
}
BIN_CENTRES = (np.arange(BINS) + 0.5) / BINS

MAX_BLOCK_CORRELATION = 0.8
"""A run of the default length passes this by chance about once in 10⁵."""


def dims_of(name: str) -> tuple[str, ...]:
    """Those of a variable at one point and time."""
    dim = PROFILE_DIMS.get(name.removesuffix("_err"))
    return (dim,) if dim else ()


def with_errors(
    estimates: Estimates, process: Process, *, noisy: bool = False
) -> dict[str, NDArray[Any]]:
    """What is measured, and its errors. The first axis is over points, or over times.

    A `noisy` profile is a mean of few snapshots, any site of which may reach ½ by chance.
    """
    values: dict[str, NDArray[Any]] = {}
    for name, (mean, error, *_) in with_pool(estimates, process).items():
        pick = 0 if name in SCALARS else slice(None)
        values[name], values[f"{name}_err"] = mean[:, pick], error[:, pick]

    # The jam's error is a quarter of how far its end moves across the two-sigma band of the
    # profile, which needs no slope of noisy data.
    density, band = values["density"], 2 * values["density_err"]
    least, middle, most = (_jam_length(density + k * band, process.p, noisy) for k in (-1, 0, 1))
    return values | {"jam_length": middle, "jam_length_err": (most - least) / 4}


def observables(estimates: Estimates, process: Process, plan: Plan) -> dict[str, NDArray[Any]]:
    """Every stationary variable, with the points along its first axis."""
    values = with_errors(estimates, process)
    # Theory says how slow the slowest mode should be; the blocks catch what it does not foresee.
    values["converged"] = (
        (plan.burn_in >= plan.needed_burn_in)
        & (plan.duration >= plan.needed_duration)
        & (estimates["mean_density"][2, :, 0] < MAX_BLOCK_CORRELATION)
    )
    return values | process.pool


def with_pool(estimates: Estimates, process: Process) -> Estimates:
    """With K and the free share in place of the engines' `level`, which is one or the other."""
    level, K_inf = estimates["level"][:2], process.p.K_inf[:, None]
    is_K = (K_inf > 0) & (K_inf < np.inf)
    depletes = ((process.motors > 0) & (process.motors < np.inf))[:, None]
    exactly = np.array([np.ones_like(K_inf), np.zeros_like(K_inf)])
    return {name: found for name, found in estimates.items() if name != "level"} | {
        "K": np.where(is_K, level, [K_inf, exactly[1]]),
        "free_share": np.where(depletes, np.minimum(level / np.where(is_K, K_inf, 1), 1), exactly),
    }


def remedy(plan: Plan) -> str:
    """What to raise, given the plan of the points that did not converge."""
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


def _jam_length(density: Floats, p: Parameters, noisy: bool) -> Floats:
    jammed, sites = density >= 0.5, density.shape[1]
    from_first = np.where(jammed.any(axis=1), 1 - (jammed.argmax(axis=1) + 1) / sites, 0.0)
    if p.as_in_paper.all() and not noisy:
        return from_first
    # A strong entry is dense at once, so here the jam is the stretch up to the tip that holds
    # the most motors above the density of maximal current.
    excess = np.cumsum(density[:, ::-1] - 0.5, axis=1)
    fullest = np.where(excess.max(axis=1) > 0, (excess.argmax(axis=1) + 1) / sites, 0.0)
    if noisy:  # the same start, counted as for the paper's model
        from_first = np.maximum(np.rint(fullest * sites) - 1, 0) / sites
    return np.where(p.as_in_paper, from_first, fullest)
