"""What mean-field theory says of a process, as the variables of a result."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from motorjam.model.box import Box
from motorjam.model.features import SITE_WISE, method_of
from motorjam.model.model import Model, model_of
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.model.variables import PHASES, Values, given_by, variable
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory import well_mixed
from motorjam.theory.filament import LD_HD, State
from motorjam.theory.lengths import ENDLESS, is_doubtful, stationary_lengths
from motorjam.theory.motion import with_motion
from motorjam.theory.network import steady as network

if TYPE_CHECKING:
    from motorjam.theory.diffusive import DiffusiveState


class Theory(NamedTuple):
    solve: Callable[[Process, Floats], Values]
    caveat: Callable[[Process], str | None]
    is_for_one: bool = False
    """It takes one point at a time."""


DOUBTS = {
    "slow bond": (
        "motors queue at a slow bond. Site-wise theory ignores their correlations, and its current "
        "may be off by several per cent"
    ),
    "wandering wall": (
        "a wall wanders over much of a filament. Site-wise theory holds it still, and its density "
        "may be off by 0.1"
    ),
    "rebinding": (
        "a motor that detaches in this box binds again several times before it gets away. "
        "Site-wise theory ignores that memory, and its density may be too high by 0.1 or more"
    ),
    "dead ends": (
        "motors that never leave are too few to fill every dead end, so chance and the start "
        "decide where they stay. Site-wise theory gives one of many final states"
    ),
}


def variables(process: Process, x: Floats) -> Values:
    """The scalars, and profiles if there is an `x`, with the points along their first axis."""
    process.require_theory()
    if _THEORIES[process.theories[0]].is_for_one and len(process.motors) > 1:
        return _one_by_one(partial(variables, x=x), process)
    values = _first_solution(process, x)
    if process.lattice.listed:
        for name in (name for name in values if variable(name).along != "junction"):
            rows = values[name].reshape(-1, len(process.lattice), *values[name].shape[1:])
            values[name] = rows if variable(name).per_filament else rows[:, 0]
    return values


def scalars_or_blanks(process: Process) -> Values:
    """For a simulation, which does not depend on them: blank at a point that has no solution."""
    try:
        found = variables(process, np.empty(0))
    except ConvergenceError:
        if len(process.motors) > 1:
            return _one_by_one(scalars_or_blanks, process)
        found = {}
    scalars = {}
    for name in given_by("theory", [*process.theories, *process.features]):
        if not (row := variable(name)).along:
            kinds = [len(process.lattice)] * (row.per_filament and process.lattice.listed)
            scalars[name] = found.get(name, np.full([1, *kinds], row.blank))
    return scalars


def _one_by_one(solve: Callable[[Process], Values], process: Process) -> Values:
    each = [solve(process.take([point])) for point in range(len(process.motors))]
    return {name: np.concatenate([own[name] for own in each]) for name in each[0]}


def _first_solution(process: Process, x: Floats) -> Values:
    *earlier, last = _in_turn(process)
    for name in earlier:
        with suppress(ConvergenceError):
            return _solution(name, process, x)
    return _solution(last, process, x)


def _solution(name: str, process: Process, x: Floats) -> Values:
    values = _THEORIES[name].solve(process, x)
    labels = {"doubt": "", "method": method_of(name)}
    return {k: np.broadcast_to(text, len(values["K"])) for k, text in labels.items()} | values


def _in_turn(process: Process) -> list[str]:
    """The theories to try at one point. The first gives way to a second where it is doubtful."""
    first, *others = process.theories
    return others if others and _THEORIES[first].caveat(process) else [first, *others]


def methods(process: Process) -> list[str]:
    """That which is tried first at each point."""
    points = range(len(process.motors))
    if not _THEORIES[process.theories[0]].is_for_one:
        return [method_of(process.theories[0])] * len(points)
    return [method_of(_in_turn(process.take([point]))[0]) for point in points]


def caveat(process: Process) -> str | None:
    """Why the only theory is not to be trusted at the worst point, if that is known in advance."""
    return _THEORIES[process.theories[0]].caveat(process) if len(process.theories) == 1 else None


def doubts(found: ArrayLike) -> list[str]:
    """What these values of the variable `doubt` mean."""
    return [f"{DOUBTS[k]}; rely on a simulation" for k in DOUBTS if np.isin(k, np.asarray(found))]


def _scalars(state: "State | DiffusiveState", drift: Floats | float = 1) -> Values:
    """The state counts time in net hops, which come at the rate `drift`."""
    names = (name for name in given_by("theory", ()) if not variable(name).along)
    values = {name: np.atleast_1d(getattr(state, name)) for name in names if name != "method"}
    values["end_current"] = drift * values["end_current"]
    return values | {"phase": np.array(PHASES)[values["phase"]]}


def _well_mixed(p: Parameters, weights: Floats, x: Floats) -> Values:
    p, drift = p.in_drift_units(), 1 - p.back
    state = well_mixed.stationary(p, weights)
    profile = {"density": well_mixed.profile(p, state, x)} if x.size else {}
    return profile | _scalars(state, drift)


def _in_mixed_pool(process: Process, x: Floats) -> Values:
    return _well_mixed(*process.by_filament(), x)


def _on_network(process: Process, x: Floats) -> Values:
    found = network.stationary(process)
    values = {"density": well_mixed.profile_at(found.rates, found.state, x)} if x.size else {}
    return values | _scalars(found.state) | {"junction_density": found.unknowns[:, :-1]}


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
    drift = 1 - process.p.back.item()
    box = replace(process.box, hop_rate=process.box.hop_rate * drift)
    state = _diffusive_state(model_of(process.p.in_drift_units()), process.sites, box)
    profiles = ("density", "K_local") if x.size else ()
    return {name: getattr(state, name)(x)[None] for name in profiles} | _scalars(state, drift)


@lru_cache(maxsize=256)  # replicas, and the pictures of a result, share their theory
def _diffusive_state(model: Model, sites: int, box: Box) -> "DiffusiveState":
    from motorjam.theory import diffusive  # SciPy is slow to load, and only a box needs it

    return diffusive.stationary(model, sites, box)


def _sideways_depletion(process: Process) -> str | None:
    from motorjam.theory import diffusive

    assert process.box is not None
    return diffusive.validity_warning(process.p, process.sites, process.box)


def _site_wise(process: Process, x: Floats) -> Values:
    from motorjam.theory.site_wise import point

    return point.variables(process, x)


_THEORIES = {
    "well-mixed": Theory(partial(with_motion, _in_mixed_pool), _loose_walls),
    "effective rates": Theory(partial(with_motion, _on_network), network.caveat),
    "tip": Theory(_with_tip, _omitted_current),
    "diffusive": Theory(partial(with_motion, _in_box), _sideways_depletion, is_for_one=True),
    SITE_WISE: Theory(_site_wise, lambda _: None, is_for_one=True),
}
