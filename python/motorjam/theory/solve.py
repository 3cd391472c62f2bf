"""`solve`: the mean-field solution of one model, as a Dataset."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from motorjam.model.box import Box
from motorjam.model.filament import Filaments
from motorjam.model.model import Model
from motorjam.model.process import process_of, warn_of_rounding
from motorjam.model.results import dataset
from motorjam.model.tip import Tip
from motorjam.model.units import units_of
from motorjam.support import checks
from motorjam.support.arrays import as_meant
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError, warn
from motorjam.support.limits import MAX_PROFILE_VALUES, MAX_SITES
from motorjam.theory.motion import NODES
from motorjam.theory.theories import caveat, doubts, variables

if TYPE_CHECKING:
    from motorjam.lab.assay import Assay

DEFAULT_POSITIONS = 201


def solve(
    model: "Model | Assay",
    *,
    x: ArrayLike | None = None,
    sites: int | None = None,
    box: Box | None = None,
    filaments: Filaments = None,
    tip: Tip | None = None,
    motion: bool = False,
    method: str | None = None,
) -> xr.Dataset:
    """Solve `model` in mean-field theory.

    Args:
        model: The parameters. An `Assay` sets `sites`, and gets its answer in µm, s and nM.
        x: Where to give the density, from 0 to 1. The default is an even grid.
        sites: Round the pool to whole motors, as a simulation on this many sites does.
        box: A Brownian reservoir, in which `sites` defaults to 1000. Without one the pool is
            well mixed.
        filaments: A `Filament`, or a list of them that share the pool. A directed graph, a
            table of edges or the path of one is a network.
        tip: A plus end that grows and shrinks. With it `sites` defaults to 1000.
        motion: Add `current`, `velocity`, `mean_run_length` and `mean_run_time`. They count
            sites, so `sites` defaults to 1000.
        method: "continuum" is the limit of a long filament. "site-wise" has a density for each
            site, and `sites` defaults to 1000. By default it is the first where that exists and
            holds, and else the second. The attribute `method` says which served.

    Returns:
        `density` over `x`, `mean_density`, `K`, `free_share`, `end_current`, `jam_length`,
        `wall_height` and `phase`. `sites` adds `motor_count` and `K_inf_realised`, and a box adds
        `K_local`. A list of filaments adds the dimension `filament`. A tip adds the `length` that
        its start leads to, at which the rest holds, and `bistable`, `other_length` and
        `threshold_length`.
    """
    units, x = units_of(model), _positions(x)
    model, sites, box = units.setting(model, sites, box)
    process = process_of(
        model, sites, box, filaments, tip, motion=motion, method=method, may_be_endless=True
    )
    process.require_theory()
    if (kinds := len(process.lattice)) * (len(x) + NODES * motion) > MAX_PROFILE_VALUES:
        raise InputError(
            f"{kinds:,} filaments at {len(x):,} positions are past the limit of "
            f"{MAX_PROFILE_VALUES:,} values; give fewer in x"
        )
    warn_of_rounding(process.rounding)
    if message := caveat(process):
        warn(message)
    values = {name: value[0] for name, value in (variables(process, x) | process.pool).items()}
    for message in doubts(values.pop("doubt", "")):
        warn(message)
    served = str(values.pop("method"))
    return units.result(dataset(model, process, values, x=x, method=served))


def _positions(x: ArrayLike | None) -> Floats:
    """`x` as a valid array of positions along the filament."""
    if x is None:
        return np.arange(DEFAULT_POSITIONS) / (DEFAULT_POSITIONS - 1)
    array = as_meant(checks.number_list("x", x, most=MAX_SITES))
    if not array.size:
        raise InputError("x is empty: give a list of positions")
    checks.require((array >= 0) & (array <= 1), "must be from 0 to 1, the filament's ends", x=array)
    return array
