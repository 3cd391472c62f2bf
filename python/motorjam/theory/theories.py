"""What mean-field theory says of a process, as the variables of a result."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from motorjam.model.box import Box
from motorjam.model.features import require_theory
from motorjam.model.model import Model, model_of
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.model.variables import PHASES, Values, given_by, variable
from motorjam.support.checks import Floats
from motorjam.theory import well_mixed
from motorjam.theory.filament import LD_HD
from motorjam.theory.lengths import ENDLESS, is_doubtful, stationary_lengths
from motorjam.theory.motion import with_motion
from motorjam.theory.network import steady as network

if TYPE_CHECKING:
    from motorjam.theory.diffusive import DiffusiveState


class Theory(NamedTuple):
    solve: Callable[[Process, Floats], Values]
    caveat: Callable[[Process], str | None]


def variables(process: Process, x: Floats) -> Values:
    """The scalars, and profiles if there is an `x`, with the points along their first axis."""
    solve = _theory(process).solve
    values = with_motion(solve, process, x) if process.motion else solve(process, x)
    if process.lattice.listed:
        for name in (name for name in values if variable(name).along != "junction"):
            each = values[name].reshape(-1, len(process.lattice), *values[name].shape[1:])
            values[name] = each if variable(name).per_filament else each[:, 0]
    return values | {"phase": np.array(PHASES)[values["phase"]]}


def caveat(process: Process) -> str | None:
    """Why the theory is not to be trusted at the worst point, if there is a reason."""
    return _theory(process).caveat(process) if process.theory else None


def _theory(process: Process) -> Theory:
    return _THEORIES[require_theory(process.features, process.nominal)]


def _scalars() -> list[str]:
    return [name for name in given_by("theory", ()) if not variable(name).along]


def _well_mixed(p: Parameters, weights: Floats, x: Floats) -> Values:
    p, drift = p.in_drift_units(), 1 - p.back
    state = well_mixed.stationary(p, weights)
    state = state._replace(end_current=drift * state.end_current)
    profile = {"density": well_mixed.profile(p, state, x)} if x.size else {}
    return profile | {name: getattr(state, name) for name in _scalars()}


def _on_network(process: Process, x: Floats) -> Values:
    found = network.stationary(process)
    values = {"density": well_mixed.profile_at(found.rates, found.state, x)} if x.size else {}
    values |= {name: getattr(found.state, name) for name in _scalars()}
    return values | {"junction_density": found.unknowns[:, :-1]}


def _loose_walls(process: Process) -> str | None:
    if process.p.Omega_D.all():
        return None
    p, weights = process.by_filament()
    state = well_mixed.stationary(p.in_drift_units(), weights)
    loose = (state.phase == LD_HD) & (p.Omega_A_inf * state.free_share + p.Omega_D == 0)
    if (loose & np.isinf(p.m)).any():
        return (
            "at alpha_inf = beta in an unlimited pool the wall wanders over the whole "
            "filament; it is put at the middle, and the mean profile is really a straight line"
        )
    if (loose.reshape(-1, len(weights)) @ process.lattice.counts > 1).any():
        return (
            "several filaments pin the pool at once, which fixes only the sum of their jams; each "
            "is given the same jam_length, and only a simulation can divide it"
        )
    return None


def _with_tip(process: Process, x: Floats) -> Values:
    lengths = stationary_lengths(process)
    p = process.at_length(lengths.length.clip(max=ENDLESS), np.arange(len(process.motors)))
    values = _well_mixed(p, np.ones(1), x)
    endless = np.isinf(lengths.length) & np.isfinite(process.motors)
    for name in values.keys() & {"density", "mean_density", "K", "free_share", "end_current"}:
        values[name][endless] = values[name][endless].round(9)  # what vanishes in the limit
    return values | lengths._asdict()


def _omitted_current(process: Process) -> str | None:
    if not is_doubtful(process).any():
        return None
    return (
        "motors that land and leave in the crowd at the tip carry a current that mean field omits, "
        "which here may change the length by over a tenth; check it with simulate or evolve"
    )


def _in_box(process: Process, x: Floats) -> Values:
    assert process.box is not None
    p, drift = process.p.in_drift_units(), 1 - process.p.back
    boxes = (replace(process.box, hop_rate=process.box.hop_rate * share) for share in drift)
    states = [
        _diffusive_state(model_of(p.take(i)), process.sites, box) for i, box in enumerate(boxes)
    ]
    profiles = ("density", "K_local") if x.size else ()
    values = {name: np.array([getattr(state, name)(x) for state in states]) for name in profiles}
    values |= {name: np.array([getattr(s, name) for s in states]) for name in _scalars()}
    return values | {"end_current": drift * values["end_current"]}


@lru_cache(maxsize=256)  # replicas, and the pictures of a result, share their theory
def _diffusive_state(model: Model, sites: int, box: Box) -> "DiffusiveState":
    from motorjam.theory import diffusive  # SciPy is slow to load, and only a box needs it

    return diffusive.stationary(model, sites, box)


def _sideways_depletion(process: Process) -> str | None:
    from motorjam.theory import diffusive

    assert process.box is not None
    return diffusive.validity_warning(process.p, process.sites, process.box)


_THEORIES = {
    "well-mixed": Theory(lambda process, x: _well_mixed(*process.by_filament(), x), _loose_walls),
    "effective rates": Theory(_on_network, network.caveat),
    "tip": Theory(_with_tip, _omitted_current),
    "diffusive": Theory(_in_box, _sideways_depletion),
}
