"""From the engines' estimates to the variables of a result, and whether to trust them."""

import numpy as np

from motorjam.model.process import Process
from motorjam.model.variables import Values, variable
from motorjam.simulation.averages import Estimate, Estimates
from motorjam.simulation.jams import jam_and_error
from motorjam.simulation.plan import Plan
from motorjam.support.arrays import unpacked

MAX_BLOCK_CORRELATION = 0.8
"""A run of the default length passes this by chance about once in 10⁵."""


def with_errors(estimates: Estimates, process: Process, *, noisy: bool = False) -> Values:
    """What is measured, and its errors. The first axis is over points, or over times."""
    values = {}
    for name, estimate in with_pool(estimates, process).items():
        row, found = variable(name), np.array(estimate[:2])
        by_filament = process.lattice.listed and row.per_filament
        if by_filament and row.along:
            found = unpacked(found, process.site_counts, np.nan)
        values[name], values[f"{name}_err"] = found if by_filament or row.along else found[..., 0]

    density = values["density"]
    if "length" in values:  # the jam is that of a filament of the mean length
        beyond = np.arange(density.shape[-1]) >= np.rint(values["length"])[:, None]
        density = np.where(beyond, np.nan, density)
    jam, error = jam_and_error(density, values["density_err"], process, noisy=noisy)
    return values | {"jam_length": jam, "jam_length_err": error}


def observables(estimates: Estimates, process: Process, plan: Plan) -> Values:
    """Every stationary variable, with the points along its first axis."""
    values = with_errors(estimates, process)
    # Theory says how slow the slowest mode should be; the blocks catch what it does not foresee.
    values["converged"] = (
        (plan.burn_in >= plan.needed_burn_in)
        & (plan.duration >= plan.needed_duration)
        & (np.median(estimates["mean_density"].correlation, axis=1) < MAX_BLOCK_CORRELATION)
        & ~plan.traps
    )
    return values | process.pool


def with_pool(estimates: Estimates, process: Process) -> Estimates:
    """With K, and without rounding in a pool that cannot change."""
    share, K_inf = estimates["free_share"], process.p.K_inf[:, None]
    depletes = ((process.motors > 0) & (process.motors < np.inf))[:, None]
    mean, error = np.where(depletes, share.mean.clip(max=1), 1), depletes * share.error
    finite = np.where(K_inf < np.inf, K_inf, 0)
    K = Estimate(np.where(K_inf < np.inf, finite * mean, K_inf), finite * error)
    others = {name: found for name, found in estimates.items() if name != "free_share"}
    return others | {"K": K, "free_share": Estimate(mean, error)}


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
