"""How single motors move in mean field, from a theory's profile."""

from collections.abc import Callable

import numpy as np

from motorjam.model.process import Process
from motorjam.model.variables import Values, variable
from motorjam.support.checks import Floats

NODES = 128
"""The current has only a kink at a wall, so these give its mean to about 10⁻⁵."""


def with_motion(solve: Callable[[Process, Floats], Values], process: Process, x: Floats) -> Values:
    """What `solve` gives for each filament, and the variables of motion."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    values = solve(process, np.concatenate([x, (nodes + 1) / 2]))
    density, mean = values["density"], values["mean_density"]
    current = density * (1 - density)
    velocity = np.where(mean[:, None] > 0, 1 - density, np.nan)

    p, _ = process.by_filament()
    sites = np.resize(process.site_counts, len(mean))
    leaving = values["end_current"] + p.Omega_D * p.room(values["K"]) * mean
    totals = {"mean_run_length": current[:, len(x) :] @ weights / 2, "mean_run_time": mean}
    for name, total in totals.items():
        endless = np.full(len(mean), np.inf)
        values[name] = np.divide(sites * total, leaving, out=endless, where=leaving > 0)
    values |= {"current": current, "velocity": velocity}
    profiles = {name: values.pop(name) for name in list(values) if variable(name).along}
    return values | {name: own[:, : len(x)] for name, own in profiles.items() if len(x)}
