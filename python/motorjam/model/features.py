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
from motorjam.support import checks
from motorjam.support.errors import InputError

Features = Mapping[str, NDArray[np.bool_]]
"""Those that any point has, each with the points that have it."""

_BASIC = {"alpha_inf", "no detachment"}
_OPEN = {*_BASIC, "unlimited pool"}
_MANY = {"filaments", "several filaments"}
_TRACKS = {*_MANY, "hop", "motion"}
_TWO_WAY = {"back", "back ≥ 1"}
_CHAINS = {*_OPEN, *_TRACKS, "excluded_volume", "footprint", *_TWO_WAY}
_NETWORKS = {*_OPEN, *_TRACKS, "excluded_volume", "junctions"}

ENGINES = {
    "events": _CHAINS,
    "events on a network": _NETWORKS,
    "events with a tip": {*_OPEN, "tip"},
    "events in a box": {*_BASIC, *_TRACKS, "box", "footprint", *_TWO_WAY},
    "lanes of points": _CHAINS,
    "lanes of points on a network": _NETWORKS,
    "lanes of replicas": {*_OPEN, "excluded_volume", "filaments", "hop", "motion"},
}
THEORIES = {
    "well-mixed": {*_OPEN, *_MANY, "excluded_volume", "motion", "back"},
    "effective rates": {*_OPEN, *_MANY, "excluded_volume", "motion", "junctions"},
    "tip": {*_OPEN, "tip"},
    "diffusive": {"box", "motion", "back"},
    "site-wise": {*_OPEN, *_TRACKS, "box", "junctions", *_TWO_WAY},
}
METHODS = CONTINUUM, SITE_WISE = "continuum", "site-wise"
"""Every theory but the last is a continuum theory."""


def features_of(p: Parameters, **whole: bool) -> Features:
    """`whole` are those that all points share, or lack."""
    masks = {name: np.full(p.m.shape, has) for name, has in whole.items() if has}
    masks["no detachment"] = p.Omega_D == 0
    masks |= {name: getattr(p, name) != default for name, default in DEFAULTS.items()}
    masks["back ≥ 1"] = p.back >= 1
    masks["unlimited pool"] = (p.kappa_inf == 0) & np.isinf(p.m)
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
        advice = f"give {DEFAULTS[clash]:g}, or leave the box out for a well-mixed pool"
        raise InputError(f"{_named(clash, features, p)}: is not defined in a box; {advice}")
    if first == "box" and clash == "unlimited pool":
        raise InputError(
            "kappa_inf = 0: a box cannot hold an unlimited pool; give kappa_inf > 0 or a finite m"
        )
    host = {"box": "a box", "tip": "a tip", "junctions": "a network of junctions"}.get(first, first)
    raise InputError(f"{host} with {clash} is not defined: leave one of them out")


def checked_method(method: object) -> str | None:
    """None leaves the choice to us."""
    if method is None or (isinstance(method, str) and method in METHODS):
        return method
    raise checks.unknown("method", method, METHODS)


def method_of(theory: str) -> str:
    return SITE_WISE if theory == SITE_WISE else CONTINUUM


def theories_of(method: str | None) -> dict[str, set[str]]:
    return {k: v for k, v in THEORIES.items() if method in (None, method_of(k))}


def require_theory(features: Features, p: Parameters, method: str | None) -> None:
    if supporting(theories_of(method), features):
        return
    what = _named(_clash(theories_of(method), features), features, p)
    what += " in a box" if "box" in features else ""
    advice = "leave out method" if supporting(THEORIES, features) else "simulate it instead"
    raise InputError(f"there is no {method or 'mean-field'} theory for {what}: {advice}")


def _clash(methods: Mapping[str, set[str]], features: Features) -> str:
    """The first feature that no method supports along with those before it."""
    names = list(features)
    return next(name for n, name in enumerate(names, 1) if not supporting(methods, names[:n]))


def _named(name: str, features: Features, p: Parameters) -> str:
    if name in DEFAULTS:
        return f"{name} = {getattr(p, name)[features[name]][0]:.12g}"
    return "hop rates" if name == "hop" else name
