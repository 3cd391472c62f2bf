"""What a process may have, and which engines and theories support it.

The paper's model, one even filament on a finite pool that is well mixed, has no feature. Any
parameter that is off its default is one. What a list leaves out is unsupported, so a new feature is
refused by name until it is listed.
"""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from motorjam.model.parameters import Parameters
from motorjam.model.table import DEFAULTS
from motorjam.support.errors import InputError

Features = Mapping[str, NDArray[np.bool_]]
"""Those that any point has, each with the points that have it."""

_OPEN = {"alpha_inf", "no detachment", "unlimited pool"}
_ANY_FILAMENTS = {*_OPEN, "excluded_volume", "filaments", "hop", "motion"}
_TWO_WAY = {"back", "back ≥ 1"}

ENGINES = {
    "events": {*_ANY_FILAMENTS, "footprint", *_TWO_WAY},
    "events on a network": {*_ANY_FILAMENTS, "junctions"},
    "events with a tip": {*_OPEN, "tip"},
    "events in a box": {"box", "motion", *_TWO_WAY},
    "lanes of points": {*_ANY_FILAMENTS, "footprint", *_TWO_WAY},
    "lanes of points on a network": {*_ANY_FILAMENTS, "junctions"},
    "lanes of replicas": {*_OPEN, "excluded_volume", "motion"},
}
THEORIES = {
    "well-mixed": {*_OPEN, "excluded_volume", "filaments", "motion", "back"},
    "effective rates": {*_OPEN, "excluded_volume", "filaments", "motion", "junctions"},
    "tip": {*_OPEN, "tip"},
    "diffusive": {"box", "motion", "back"},
}

_MIXED = "or leave the box out for a well-mixed pool"
_IN_A_BOX = {
    "no detachment": f"Omega_D = 0: a box needs detachment; give Omega_D > 0, {_MIXED}",
    "unlimited pool": (
        "kappa_inf = 0: a box cannot hold an unlimited pool; give kappa_inf > 0 or a finite m"
    ),
}


def features_of(p: Parameters, **whole: bool) -> Features:
    """`whole` are those that all points share, or lack."""
    masks = {name: np.full(p.m.shape, has) for name, has in whole.items() if has}
    masks["no detachment"] = p.Omega_D == 0
    masks |= {name: getattr(p, name) != default for name, default in DEFAULTS.items()}
    masks["back ≥ 1"] = p.back >= 1
    masks["unlimited pool"] = p.kappa_inf == 0  # or one that only entry draws on
    return {name: mask for name, mask in masks.items() if mask.any()}


def supporting(methods: Mapping[str, set[str]], features: Collection[str]) -> str | None:
    """The first of these engines or theories that lists all the features."""
    return next((name for name, listed in methods.items() if listed.issuperset(features)), None)


def runs_on(engine: str, features: Features) -> NDArray[np.bool_]:
    """Which points the engine supports."""
    unlisted = (mask for name, mask in features.items() if name not in ENGINES[engine])
    return ~np.logical_or.reduce([*unlisted], initial=False)


def require_engine(features: Features, p: Parameters) -> None:
    """A process is defined if some engine supports it."""
    if supporting(ENGINES, features):
        return
    first, clash = next(iter(features)), _clash(ENGINES, features)
    if not supporting(ENGINES, [clash]):
        raise InputError(f"no engine supports {_named(clash, features, p)}")
    if first == "box" and clash in DEFAULTS:
        advice = f"give {DEFAULTS[clash]:g}, {_MIXED}"
        raise InputError(f"{_named(clash, features, p)}: is not defined in a box; {advice}")
    if first == "box" and clash in _IN_A_BOX:
        raise InputError(_IN_A_BOX[clash])
    host = {"box": "a box", "tip": "a tip", "junctions": "a network of junctions"}.get(first, first)
    raise InputError(f"{host} with {clash} is not defined: leave one of them out")


def require_theory(features: Features, p: Parameters) -> str:
    if theory := supporting(THEORIES, features):
        return theory
    what = _named(_clash(THEORIES, features), features, p)
    raise InputError(f"there is no mean-field theory for {what}: simulate it instead")


def _clash(methods: Mapping[str, set[str]], features: Features) -> str:
    """The first feature that no method supports along with those before it."""
    names = list(features)
    return next(name for n, name in enumerate(names, 1) if not supporting(methods, names[:n]))


def _named(name: str, features: Features, p: Parameters) -> str:
    if name in DEFAULTS:
        return f"{name} = {getattr(p, name)[features[name]][0]:.12g}"
    return "hop rates" if name == "hop" else name
