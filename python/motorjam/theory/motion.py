"""How single motors move in mean field, from a theory's profile."""

from collections.abc import Callable

import numpy as np

from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.model.variables import Values, variable
from motorjam.support.checks import Floats

NODES = 128
"""The current has only a kink at a wall, so these give its mean to about 10⁻⁵."""


def with_motion(solve: Callable[[Process, Floats], Values], process: Process, x: Floats) -> Values:
    """What a continuum theory gives for each filament, and the variables of motion if wanted."""
    if not process.motion:
        return solve(process, x)
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    values = solve(process, np.concatenate([x, (nodes + 1) / 2]))
    density, drift = values["density"], 1 - process.by_filament()[0].back[:, None]
    current = drift * density * (1 - density)
    velocity = np.where(values["mean_density"][:, None] > 0, drift * (1 - density), np.nan)
    sites = np.resize(process.site_counts, len(density))
    values |= mean_runs(process, values, sites * (current[:, len(x) :] @ weights / 2))
    values |= {"current": current, "velocity": velocity}
    profiles = {name: values.pop(name) for name in list(values) if variable(name).along == "x"}
    return values | {name: own[:, : len(x)] for name, own in profiles.items() if len(x)}


def mean_runs(process: Process, values: Values, steps: Floats) -> Values:
    """From a theory's scalars, and the net steps per unit time along each filament."""
    (p, _), lattice = process.by_filament(), process.lattice
    bound = values["mean_density"] * np.resize(process.site_counts, len(steps))
    omega = p.Omega_D * p.room(values["K"]) / np.resize(process.site_counts, len(steps))
    passing = values["end_current"] * np.resize(lattice.junctions.end != FREE, len(steps))
    exits = values["end_current"] - passing
    if lattice.junctions.names:  # a run goes on through them, with a step on and a step off

        def whole(each: Floats) -> Floats:
            return (each.reshape(-1, len(lattice)) @ lattice.counts).repeat(len(lattice))

        held = values["junction_density"].sum(axis=1).repeat(len(lattice))
        steps, bound, exits = whole(steps + 2 * passing), whole(bound) + held, whole(exits)
    leaving = exits + omega * bound
    return {
        name: np.divide(total, leaving, out=np.full(len(total), np.inf), where=leaving > 0)
        for name, total in (("mean_run_length", steps), ("mean_run_time", bound))
    }
