"""The settings that `fit` is given, checked and put into plain numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from motorjam.fitting.experiment import OPTIONAL, PLACEMENT, TITRATION, Experiment
from motorjam.fitting.microscope import Scan
from motorjam.lab import units
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_POOL_MOTORS, MAX_SITES

FIXABLE = {
    "K": None,
    "omega_A_inf": None,
    "Omega_D": None,
    "run_length": "µm",
    "beta": None,
    "alpha_inf": None,
    "motor_count": None,
    "gain": None,
    "background": None,
    "minus_end": "µm",
    "plus_end": "µm",
    "length": "µm",
    "binding_constant": "1/nM",
    "kappa_inf": None,
}
"""The parameters that may be fixed, with the unit of those that need one."""

POLARITIES = {"minus-to-plus": 1.0, "plus-to-minus": -1.0}

_SIGNED = ("background", "minus_end", "plus_end")
_MAY_BE_ZERO = (*_SIGNED, "omega_A_inf", "Omega_D", "beta", "alpha_inf", "kappa_inf")

LEAST_SITES, _SHORTEST = 50, 10
LEAST_BLURS_PER_SCAN, MAX_BLURS_PER_SCAN = 5, 2000


def blur(value: Any, scans: Sequence[Scan]) -> float:
    """The σ of the blur in µm, or the least that the pixels can tell from no blur."""
    if value is None:
        raise InputError('blur is missing: give the σ of the point-spread function, as "0.1 um"')
    sigma = checks.number("blur", units.in_unit("blur", value, "µm"))
    sigma = max(sigma, min(scan.pixel for scan in scans) / 8)
    for scan in scans:
        if not LEAST_BLURS_PER_SCAN <= scan.span / sigma <= MAX_BLURS_PER_SCAN:
            raise InputError(
                f"a profile is {scan.span:g} µm long and the blur is {sigma:g} µm; a fit needs "
                f"from {LEAST_BLURS_PER_SCAN} to {MAX_BLURS_PER_SCAN} times the blur. "
                "Check the units of both"
            )
    return sigma


def site_length(value: Any, scans: Sequence[Scan]) -> float:
    """The site length in µm."""
    step, span = units.micrometres("site_length", value), min(scan.span for scan in scans)
    if not LEAST_SITES <= span / step <= MAX_SITES:
        raise InputError(
            f"site_length = '{value}' makes {span / step:.3g} sites of a profile {span:g} µm long; "
            f"a fit needs from {LEAST_SITES} to {MAX_SITES:,}"
        )
    return step


def concentrations(motors: Any, count: int) -> Floats | None:
    """A titration's motor concentrations in nM, or None if the profiles are of one condition."""
    if motors is None:
        return None
    if not checks.is_list(motors):
        raise InputError(f'motors = {motors!r}: must be a list, as ["0.5 nM", "1 nM", "2 nM"]')
    if len(motors) != count:
        raise InputError(f"motors has {len(motors)} concentrations, but there are {count} profiles")
    nanomolar = np.array([units.in_unit("motors", value, "nM") for value in motors])
    checks.require_range("motors", nanomolar, positive=True)
    if len(set(nanomolar)) < 3:
        raise InputError("a titration needs at least 3 different values of motors")
    return nanomolar


def free(given: Any) -> frozenset[str]:
    """The parameters that are fitted only when asked for."""
    names = [given] if isinstance(given, str) else () if given is None else given
    if not isinstance(names, list | tuple | set | frozenset):
        raise InputError(f"free = {given!r}: must be a list, as {list(OPTIONAL)}")
    for name in names:
        if isinstance(name, str) and name in FIXABLE.keys() - set(OPTIONAL):
            raise InputError(
                f"free takes only {' and '.join(OPTIONAL)}; {name} is free unless fixed"
            )
        if name not in OPTIONAL:
            raise checks.unknown("free parameter", name, OPTIONAL)
    return frozenset(names)


def fixed(given: Any, count: int, *, titration: bool) -> dict[str, Floats]:
    """The fixed parameters, in µm and nM: one value, or one for each of `count` profiles."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"fixed = {given!r}: must be a dict, as {{'Omega_D': 0.35}}")
    excluded = ("K", "omega_A_inf", *OPTIONAL) if titration else TITRATION
    allowed = [name for name in FIXABLE if name not in excluded]
    values = {}
    for name, value in (given or {}).items():
        if name not in allowed:
            kind = "a titration" if titration else "a single profile or one condition"
            raise checks.unknown(f"fixed parameter for {kind}", name, allowed)
        each, unit = _each(name, value, count) if name in PLACEMENT else [value], FIXABLE[name]
        numbers = np.array(
            [units.in_unit(name, v, unit) if unit else checks.real(name, v) for v in each]
        )
        size = np.abs(numbers) if name in _SIGNED else numbers
        checks.require_range(name, size, positive=name not in _MAY_BE_ZERO)
        values[name] = numbers
    if "motor_count" in values:
        checks.integer("motor_count", values["motor_count"][0], least=1, most=MAX_POOL_MOTORS)
    return values


def polarity(given: Any, count: int) -> dict[str, Floats]:
    """As a fixed parameter, if it is given."""
    if given is None:
        return {}
    each = _each("polarity", given, count)
    for value in each:
        if not isinstance(value, str) or value not in POLARITIES:
            raise InputError(
                f"polarity = {value!r}: must be {' or '.join(map(repr, POLARITIES))}, "
                "which is the order of the ends as the position rises"
            )
    return {"polarity": np.array([POLARITIES[value] for value in each])}


def require_consistent(experiment: Experiment) -> None:
    """Refuse settings that contradict each other, or that describe no traffic."""
    known = experiment.fixed
    for name in sorted(experiment.free & known.keys()):
        raise InputError(f"{name} is both free and fixed: leave it out of one")
    for pair in ({"Omega_D", "run_length"}, {"K", "omega_A_inf"}):
        if pair <= known.keys():
            raise InputError(f"{' and '.join(sorted(pair))} say the same thing: fix one of them")
    if experiment.motors is not None and (experiment.free or not experiment.detaches):
        raise InputError(
            "a titration has no alpha_inf or motor_count, and needs Omega_D > 0; leave motors out, "
            "and fit each concentration's profiles on their own"
        )
    if "K" in known and (experiment.has("motor_count") or not experiment.detaches):
        raise InputError("K cannot be fixed with motor_count or Omega_D = 0: fix omega_A_inf")
    enters = "alpha_inf" in experiment.free or np.any(known.get("alpha_inf", 0))
    if known.get("omega_A_inf") == 0 and not enters:
        raise InputError('with omega_A_inf = 0 no motor binds; add free=["alpha_inf"]')
    if known.get("beta") == 0 and not experiment.detaches:
        raise InputError(
            "with beta = 0 and Omega_D = 0 no motor ever leaves; leave one of them free"
        )
    _require_placement(experiment)


def _require_placement(experiment: Experiment) -> None:
    known = experiment.fixed
    first, span = np.array([(scan.origin, scan.span) for scan in experiment.scans]).T
    for name in sorted({"minus_end", "plus_end"} & known.keys()):
        near = np.abs(known[name] - first - span / 2) <= 1.5 * span
        message = "in µm, is further from its scan than the scan is long; check its unit"
        checks.require(near, message, **{name: known[name]})
    if "length" in known:
        length = known["length"]
        message = f"in µm, must be from {_SHORTEST} sites to three times its scan; check its unit"
        fits = (length >= _SHORTEST * experiment.site_length) & (length <= 3 * span)
        checks.require(fits, message, length=length)
    if {"minus_end", "plus_end"} <= known.keys():
        if "length" in known:
            raise InputError("length follows from minus_end and plus_end: fix two of the three")
        ends = {name: known[name] for name in ("minus_end", "plus_end")}
        apart = known["plus_end"] - known["minus_end"]
        checks.require(
            np.abs(apart) >= experiment.site_length, "minus_end and plus_end must differ", **ends
        )
        agrees = known.get("polarity", apart) * apart > 0
        checks.require(agrees, "polarity puts the ends in the other order", **ends)


def _each(name: str, value: Any, count: int) -> list[Any]:
    """A value for each profile, from a list or from one for all."""
    each = list(value) if checks.is_list(value) else [value] * count
    if len(each) != count:
        raise InputError(f"{name} has {len(each)} values, but there are {count} profiles")
    return each
