"""Standard errors, and which quantities the data leave undetermined.

The curvature at the minimum can promise a precision that a flat or bent valley does not keep. So
each physical parameter is also pushed aside, with the others refitted. Any fit found that way, and
any rival minimum, that lies Δχ² above the best shows that an error is at least its distance/√Δχ².
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.fitting import state
from motorjam.fitting.experiment import OPTIONAL, PLACEMENT, TITRATION
from motorjam.fitting.misses import follows
from motorjam.fitting.problem import Problem, Solution
from motorjam.support.checks import Floats
from motorjam.theory.filament import LDS

Mask = NDArray[np.bool_]

WIDEST = np.log(2) / 2
"""The error of a logarithm past which two errors no longer exclude a factor of two."""

_NEED_SCALE = ("K", "omega_A", "omega_A_inf", "beta", "gain", *OPTIONAL, *TITRATION)
_PROBED = (*_NEED_SCALE, "run_length")
_LINEAR = (*PLACEMENT, "sites", "jam_length", "free_share")
_FOLLOWERS = {"K": "omega_A", "omega_A_inf": "omega_A", "run_length": "omega_D"}
_RIVAL_CHI2, _JAM_CHI2, _FAINT = 16.0, 9.0, 0.01

_MAY_VANISH = ("kappa_inf", "omega_A_inf", "motor_count", "depletion")
"""At a bound these have no effect, and only a vast step of the logarithm shows one."""


class Estimate(NamedTuple):
    """One quantity, for each profile or once for all."""

    value: Floats
    error: Floats
    determined: Mask
    """Where it is not, `value` is one of many that fit, and `error` means nothing."""


class Assessment(NamedTuple):
    theta: Floats
    estimates: dict[str, Estimate]
    phase: NDArray[np.int8]
    phase_certain: Mask
    polarity_certain: Mask


def assess(problem: Problem, minima: list[Solution], closest: Floats) -> Assessment:
    """The best fit, which the probing may improve on, and how well each quantity is known.

    A fit that strays from the pixels where `closest` does not is never the best, but is a rival.
    """

    def lowest(fits: list[Solution], otherwise: Solution) -> Solution:
        ranked = sorted(fits, key=lambda found: found.chi2)
        return next((each for each in ranked if follows(problem, each.theta, closest)), otherwise)

    best, others = lowest(minima, Solution(closest, problem.chi2(closest))), list(minima)
    for _ in range(3):
        others += [*_probes(problem, best), *_other_ends(problem, best)]
        better = lowest([other for other in others if other.chi2 < best.chi2 - 0.5], best)
        if better is best:
            break
        others.append(best)
        best = lowest([problem.minimise(better.theta)], better)
    # A low wall can hide in any ramp, so a jam has to earn its place.
    if _has_scale(problem, best):
        others.append(best)
        close = [found for found in minima if found.chi2 < best.chi2 + _JAM_CHI2]
        best = lowest([found for found in close if not _has_scale(problem, found)], best)
    rivals = [best, *(other for other in others if other.chi2 < best.chi2 + _RIVAL_CHI2)]
    return _assessment(problem, rivals)


def _has_scale(problem: Problem, found: Solution) -> bool:
    return state.has_scale(problem.experiment, problem.unknowns.unpack(found.theta))


def _covariance(problem: Problem, best: Solution, prior: Floats | float = _FAINT) -> Floats:
    """Of theta. A faint `prior`, as 1/σ, makes a flat direction very wide, and not singular."""
    _, jacobian = problem.linearise(best.theta)
    _, sizes, axes = np.linalg.svd(np.vstack([jacobian, prior * np.eye(len(best.theta))]), False)
    return axes.T / sizes**2 @ axes


def _probes(problem: Problem, best: Solution) -> Iterator[Solution]:
    """The best fits with one parameter held three errors aside, or further if χ² is flat there."""
    covariance = _covariance(problem, best)
    shared = [s[0] for name, s in problem.unknowns.slots.items() if name in _PROBED and len(s) == 1]
    for index in shared:
        variance = covariance[index, index]
        for sign in (-1, 1):
            distance = min(3 * np.sqrt(variance), 2 * WIDEST)
            while True:
                start = best.theta + sign * distance * covariance[index] / variance
                probe = problem.minimise(start, hold=int(index), steps=20)
                yield probe
                if probe.chi2 > best.chi2 + 4 or distance >= 2 * WIDEST:
                    break
                distance = min(3 * distance, 2 * WIDEST)


def _other_ends(problem: Problem, best: Solution) -> Iterator[Solution]:
    """The best fits with a filament turned round, or with more of it too dim to be seen."""
    slots, scans, known = problem.unknowns.slots, problem.experiment.scans, problem.experiment.fixed
    if {"minus_end", "plus_end"} & known.keys():
        return
    values, position = problem.unknowns.unpack(best.theta), scans[0].position
    if len(scans) > 1 and "polarity" not in known:  # one alone has been tried both ways already
        ends = np.vstack([values["minus_end"], values["plus_end"]])
        for turned in np.eye(len(scans), dtype=bool):
            minus, plus = np.where(turned, ends[::-1], ends)
            placed = {"minus_end": minus, "plus_end": plus, "polarity": np.sign(plus - minus)}
            start = problem.unknowns.pack(values | placed)
            if problem.chi2(start) < 3 * best.chi2 + 50:
                yield problem.minimise(start, steps=12)
    if len(scans) > 1 or "length" in known:
        return
    edge = position[np.argmax(np.abs(position - values["plus_end"]))]
    stretch = (edge - values["plus_end"]) / (values["minus_end"] - values["plus_end"] + 1e-12)
    if abs(stretch) > 1.5:
        dimmer = {
            name: values[name] / stretch**2 for name in {"K", "omega_A_inf", "beta"} & {*slots}
        }
        start = problem.unknowns.pack(values | dimmer | {"minus_end": edge})
        yield problem.minimise(start, hold=slots["minus_end"][0], steps=20)


def _assessment(problem: Problem, rivals: list[Solution]) -> Assessment:
    """Of the first of `rivals`."""
    best, experiment, unpack, step = rivals[0], problem.experiment, problem.unknowns.unpack, 1e-6
    prior = np.where(np.isin(problem.unknowns.names, _MAY_VANISH), 1e-3 * _FAINT, _FAINT)
    covariance = _covariance(problem, best, prior)
    thetas = np.array([rival.theta for rival in rivals])
    distances = np.sqrt(np.maximum([rival.chi2 - best.chi2 for rival in rivals], 1))[:, None]
    at_rivals, phases = state.quantities(experiment, unpack(thetas))
    nearby, _ = state.quantities(experiment, unpack(best.theta + step * np.eye(len(best.theta))))
    found = {name: rows[0] for name, rows in at_rivals.items()}

    errors, sharp = {}, {}
    for name in found:
        far, near = at_rivals[name], nearby[name]
        if is_logarithm := name not in _LINEAR and far.all():
            far, near = np.log(far), np.log(near)
        gradient = (near - far[0]) / step
        linear = np.sqrt(np.abs(np.sum(gradient * (covariance @ gradient), axis=0)))
        error = np.maximum(linear, np.max(np.abs(far - far[0]) / distances, axis=0))
        errors[name] = error * found[name] if is_logarithm else error
        sharp[name] = (error <= WIDEST) | (not is_logarithm)
    # A jam shorter than the blur looks like a spike.
    unseen = np.where(found["jam_length"] > 0, 0, found["blur"] / found["length"])
    errors["jam_length"] = np.maximum(errors["jam_length"], unseen)

    untold = _untold(problem, best, found, errors)
    estimates = {k: Estimate(found[k], errors[k], sharp[k] & (k not in untold)) for k in found}
    ways, as_good = at_rivals["plus_end"] > at_rivals["minus_end"], distances[:, 0] < 2
    certain, directed = ((each[as_good] == each[0]).all(axis=0) for each in (phases, ways))
    # Without the density, only a spike can be told from the other phases.
    is_told = phases[0] == LDS
    for name in {"K", "omega_A", "alpha_inf"} & found.keys():
        is_told |= estimates[name].determined & (found[name] > 0)
    return Assessment(best.theta, estimates, phases[0], certain & is_told, directed)


def _untold(
    problem: Problem, best: Solution, found: dict[str, Floats], errors: dict[str, Floats]
) -> set[str]:
    """What is undetermined however sharp χ² looks."""
    unknowns = problem.unknowns
    at_bound = np.minimum(best.theta - unknowns.lower, unknowns.upper - best.theta) < 1e-3
    untold = set(unknowns.names[at_bound].tolist()) & set(_PROBED)
    untold |= {_FOLLOWERS[name] for name in untold & _FOLLOWERS.keys()}
    # Past ½, a rate shapes only the few sites at its end, where no real filament follows the model.
    for name, rate in (("beta", "beta"), ("alpha_inf", "alpha")):
        if np.all(found[rate] + 3 * errors[rate] > 0.5):
            untold.add(name)
    if not _has_scale(problem, best):
        untold |= {name for name in _NEED_SCALE if name in found and found[name].all()}
    return untold - problem.experiment.fixed.keys()
