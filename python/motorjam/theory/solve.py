"""`solve`: the mean-field solution of one model, as a Dataset."""

import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model.box import Box
from motorjam.model.model import Model, parameters_of
from motorjam.model.process import DEFAULT_SITES, Process, site_count, warn_of_rounding
from motorjam.model.results import describe, provenance, witness
from motorjam.support.errors import warn
from motorjam.theory.inputs import positions
from motorjam.theory.variables import doubt, variables


def solve(
    model: Model, *, x: ArrayLike | None = None, sites: int | None = None, box: Box | None = None
) -> xr.Dataset:
    """Solve `model` in mean-field theory, in the limit of a long filament.

    Args:
        model: The parameters.
        x: Where to give the density, from 0 to 1. The default is an even grid.
        sites: Round the pool to whole motors, as a simulation on this many sites does.
        box: A Brownian reservoir, in which `sites` defaults to 1000. Without one the pool is
            well mixed.

    Returns:
        `density` over `x`, `mean_density`, `K`, `free_share`, `end_current`, `jam_length`,
        `wall_height` and `phase`. `sites` adds `motor_count` and `K_inf_realised`, and a box adds
        `K_local`.
    """
    nominal, x = parameters_of(model), positions(x)
    sites = (DEFAULT_SITES if box is not None else 0) if sites is None else site_count(sites)
    process = Process.of(nominal, sites, box)
    warn_of_rounding(process.rounding)
    if message := doubt(process):
        warn(message)
    values = variables(process, x) | process.pool
    return xr.Dataset(
        {name: (("x",) * (v.ndim - 1), v[0], describe(name)) for name, v in values.items()},
        coords={"x": ("x", x, describe("x"))},
        attrs=provenance(model, box, **({"sites": sites} if sites else {}))
        | witness(values["mean_density"][0]),
    )
