"""`solve`: the mean-field solution of one model, as a Dataset."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model.box import Box, require_finite_pool, require_fit
from motorjam.model.model import Model, Parameters
from motorjam.model.process import (
    DEFAULT_SITES,
    realise,
    rounding_shift,
    site_count,
    warn_of_rounding,
)
from motorjam.model.results import describe, provenance
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import warn
from motorjam.theory import well_mixed
from motorjam.theory.inputs import positions

SCALARS = ("mean_density", "K", "end_current", "jam_length", "wall_height")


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
        `density` over `x`, `mean_density`, `K`, `end_current`, `jam_length`, `wall_height` and
        `phase`. `sites` adds `motor_count` and `K_inf_realised`, and a box adds `K_local`.
    """
    checks.instance("model", model, Model)
    x = positions(x)
    p = Parameters.of(model)
    pool: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    if sites is not None or box is not None:
        sites = DEFAULT_SITES if sites is None else site_count(sites)
        if box is not None:
            checks.instance("box", box, Box)
            require_fit(box, sites)
            require_finite_pool(p)
        nominal, (p, motors) = p, realise(p, sites, in_box=box is not None)
        warn_of_rounding(rounding_shift(nominal, p))
        pool, settings = {"motor_count": motors[0], "K_inf_realised": p.K_inf[0]}, {"sites": sites}
    if box is not None and sites is not None:
        values = _in_box(replace(model, K_inf=p.K_inf[0]), sites, box, x) | pool
    else:
        values = _well_mixed(p, x) | pool
    return xr.Dataset(
        {name: (("x",) * np.ndim(value), value, describe(name)) for name, value in values.items()},
        coords={"x": ("x", x, describe("x"))},
        attrs=provenance(model, box, **settings),
    )


def _well_mixed(p: Parameters, x: Floats) -> dict[str, Any]:
    state = well_mixed.stationary(p)
    return {
        "density": well_mixed.profile(p, state, x)[0],
        **{name: getattr(state, name)[0] for name in SCALARS},
        "phase": well_mixed.PHASES[state.phase[0]],
    }


def _in_box(model: Model, sites: int, box: Box, x: Floats) -> dict[str, Any]:
    from motorjam.theory import diffusive  # SciPy is slow to load, and only a box needs it

    if doubt := diffusive.validity_warning(Parameters.of(model), sites, box):
        warn(doubt)
    state = diffusive.stationary(model, sites, box)
    return {
        "density": state.density(x),
        "K_local": state.K_local(x),
        **{name: getattr(state, name) for name in SCALARS},
        "phase": well_mixed.PHASES[state.phase],
    }
