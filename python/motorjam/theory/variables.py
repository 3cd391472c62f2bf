"""What mean-field theory says of a process, as the variables of a result."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.box import Box
from motorjam.model.model import Model, model_of
from motorjam.model.process import Process
from motorjam.support.checks import Floats
from motorjam.theory import well_mixed
from motorjam.theory.filament import PHASES

if TYPE_CHECKING:
    from motorjam.theory.diffusive import DiffusiveState

Values = dict[str, NDArray[Any]]

SCALARS = ("mean_density", "K", "free_share", "end_current", "jam_length", "wall_height", "phase")


def variables(process: Process, x: Floats) -> Values:
    """The scalars, and profiles if there is an `x`, with the points along their first axis."""
    values = _in_box(process, process.box, x) if process.box else _well_mixed(process, x)
    return values | {"phase": np.array(PHASES)[values["phase"]]}


def doubt(process: Process) -> str | None:
    """Why the theory is not to be trusted at the worst point, if there is a reason."""
    if process.box is None:
        p = process.p
        tied = (p.alpha_inf == p.beta) & (p.beta > 0) & (p.beta < 0.5) & np.isinf(p.m)
        if (tied & (p.Omega_A_inf + p.Omega_D == 0)).any():
            return (
                "at alpha_inf = beta in an unlimited pool the wall wanders over the whole "
                "filament; it is put at the middle, and the mean profile is really a straight line"
            )
        return None
    from motorjam.theory import diffusive  # SciPy is slow to load, and only a box needs it

    return diffusive.validity_warning(process.p, process.sites, process.box)


def _well_mixed(process: Process, x: Floats) -> Values:
    state = well_mixed.stationary(process.p)
    profile = {"density": well_mixed.profile(process.p, state, x)} if x.size else {}
    return profile | {name: getattr(state, name) for name in SCALARS}


def _in_box(process: Process, box: Box, x: Floats) -> Values:
    models = (model_of(process.p.take(point)) for point in range(len(process.motors)))
    states = [_diffusive_state(model, process.sites, box) for model in models]
    profiles = ("density", "K_local") if x.size else ()
    values = {name: np.array([getattr(state, name)(x) for state in states]) for name in profiles}
    return values | {name: np.array([getattr(s, name) for s in states]) for name in SCALARS}


@lru_cache(maxsize=256)  # replicas, and the pictures of a result, share their theory
def _diffusive_state(model: Model, sites: int, box: Box) -> "DiffusiveState":
    from motorjam.theory import diffusive

    return diffusive.stationary(model, sites, box)
