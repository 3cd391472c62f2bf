"""From the engines' estimates to the variables of a result."""

import numpy as np

from motorjam._engine import BINS
from motorjam.model.process import Process
from motorjam.model.variables import Values, variable
from motorjam.simulation.averages import Estimate, Estimates
from motorjam.support.arrays import unpacked
from motorjam.theory.jams import jam_and_error


def with_errors(estimates: Estimates, process: Process, *, noisy: bool = False) -> Values:
    """What is measured, and its errors. The first axis is over points, or over times."""
    values = {}
    for name, estimate in with_pool(estimates, process).items():
        row, found = variable(name), np.array(estimate[:2])
        by_filament = process.lattice.listed and row.per_filament
        if by_filament and row.along:
            found = unpacked(found, process.site_counts, np.nan)
        elif len(row.along.split()) > 1:
            found = found.reshape(*found.shape[:-1], BINS, BINS)
        values[name], values[f"{name}_err"] = found if by_filament or row.along else found[..., 0]
    for name in values.keys() & {"mean_run_length", "mean_run_time"}:
        endless = np.isnan(values[name])  # no motor has left
        values[name][endless], values[f"{name}_err"][endless] = np.inf, 0

    density = values["density"]
    if "length" in values:  # the jam is that of a filament of the mean length
        beyond = np.arange(density.shape[-1]) >= np.rint(values["length"])[:, None]
        density = np.where(beyond, np.nan, density)
    jam, error = jam_and_error(density, values["density_err"], process, noisy=noisy)
    return values | {"jam_length": jam, "jam_length_err": error}


def with_pool(estimates: Estimates, process: Process) -> Estimates:
    """With K, and without rounding in a pool that cannot change."""
    share, K_inf = estimates["free_share"], process.p.K_inf[:, None]
    depletes = ((process.motors > 0) & (process.motors < np.inf))[:, None]
    mean, error = np.where(depletes, share.mean.clip(max=1), 1), depletes * share.error
    finite = np.where(K_inf < np.inf, K_inf, 0)
    K = Estimate(np.where(K_inf < np.inf, finite * mean, K_inf), finite * error)
    others = {name: found for name, found in estimates.items() if name != "free_share"}
    if local := others.get("K_local"):
        others["K_local"] = local._replace(mean=np.where(K_inf < np.inf, local.mean, K_inf))
    return others | {"K": K, "free_share": Estimate(mean, error)}
