"""Standard errors, and which quantities the data leave undetermined.

The curvature at the minimum can promise a precision that a flat or bent valley does not keep. So
each physical parameter is also pushed aside, with the others refitted. Any fit found that way, and
any rival minimum, that lies Δχ² above the best shows that an error is at least its distance/√Δχ².
"""

from collections.abc import Iterator

import numpy as np

from motorjam.fitting import image
from motorjam.fitting.problem import OWN, POOL, Problem, Solution
from motorjam.model.parameters import Parameters
from motorjam.support.checks import Floats
from motorjam.theory import well_mixed
from motorjam.theory.filament import LDS

WIDEST = np.log(2) / 2
"""The error of a logarithm past which two errors no longer exclude a factor of two."""

_PROBED = ("K", "run_length", "beta", "gain", *POOL)
_LOGARITHMIC = (*_PROBED, "Omega_D", "blur")
_RIVAL_CHI2, _JAM_CHI2 = 16.0, 9.0


def quantities(problem: Problem, thetas: Floats) -> dict[str, Floats]:
    """All that is reported, with a row for each theta and a column for each profile or for all."""
    values = problem.unpack(np.atleast_2d(thetas))
    del values["stiffness"]
    length, Omega_D = image.length(values), image.Omega_D(values)
    values = {"run_length": length / Omega_D, **values, "Omega_D": Omega_D, "length": length}
    K, Omega_D, beta = (
        a.ravel() for a in np.broadcast_arrays(values["K"], Omega_D, values["beta"])
    )
    state = well_mixed.stationary(Parameters(K_inf=K, kappa_inf=0, Omega_D=Omega_D, beta=beta))
    phase = state.phase.reshape(length.shape).astype(float)
    return values | {"jam_length": state.jam_length.reshape(length.shape), "phase": phase}


def assess(problem: Problem, minima: list[Solution]) -> tuple[Solution, dict[str, Floats]]:
    """The best fit, which the probing may improve on, and the error of each of its quantities."""
    best, *others = minima
    for _ in range(3):
        covariance = _covariance(problem, best)
        others += _probes(problem, best, covariance)
        lowest = min(others, key=lambda other: other.chi2, default=best)
        if lowest.chi2 > best.chi2 - 0.5:
            break
        best, others = problem.minimise(lowest.theta), [best, *others]
    else:
        covariance = _covariance(problem, best)
    # A low wall can hide in any ramp, so a jam has to earn its place.
    plain = next((found for found in minima if not problem.has_scale(found.theta)), None)
    if plain and problem.has_scale(best.theta) and plain.chi2 < best.chi2 + _JAM_CHI2:
        best, others = plain, [best, *others]
        covariance = _covariance(problem, best)
    return best, _errors(problem, best, covariance, others)


def _covariance(problem: Problem, best: Solution) -> Floats:
    """Of theta. A faint prior makes a flat direction very wide, and not singular."""
    _, jacobian = problem.linearise(best.theta)
    _, sizes, axes = np.linalg.svd(jacobian * problem.free, full_matrices=False)
    return axes.T / (sizes**2 + 1e-4) @ axes * np.outer(problem.free, problem.free)


def _probes(problem: Problem, best: Solution, covariance: Floats) -> Iterator[Solution]:
    """The best fits with one parameter held three errors aside, or further if χ² is flat there."""
    probed = [name for name in _PROBED if problem.motors is None or name not in OWN]
    for index in np.flatnonzero(np.isin(problem.names, probed) & problem.free):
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


def _errors(
    problem: Problem, best: Solution, covariance: Floats, others: list[Solution]
) -> dict[str, Floats]:
    step = 1e-6
    rivals = [best, *(other for other in others if other.chi2 < best.chi2 + _RIVAL_CHI2)]
    distances = np.sqrt(np.maximum([rival.chi2 - best.chi2 for rival in rivals], 1))[:, None]
    at_rivals = quantities(problem, np.array([rival.theta for rival in rivals]))
    nearby = quantities(problem, best.theta + step * np.diag(problem.free))
    found = {name: rows[0] for name, rows in at_rivals.items()}

    errors = {}
    for name in found.keys() - {"phase"}:
        far, near = at_rivals[name], nearby[name]
        if name in _LOGARITHMIC:
            far, near = np.log(far), np.log(near)
        gradient = (near - far[0]) / step
        linear = np.sqrt(np.abs(np.sum(gradient * (covariance @ gradient), axis=0)))
        error = np.maximum(linear, np.max(np.abs(far - far[0]) / distances, axis=0))
        if name in _LOGARITHMIC:
            error = np.where(error > WIDEST, np.inf, error * found[name])
        errors[name] = error
    close = at_rivals["phase"][distances[:, 0] < 2]
    errors["phase"] = np.where((close == found["phase"]).all(axis=0), 0, np.inf)
    # A jam shorter than the blur looks like a spike.
    unseen = np.where(found["jam_length"] > 0, 0, found["blur"] / found["length"])
    errors["jam_length"] = np.maximum(errors["jam_length"], unseen)
    for name in _untold(problem, best, found, errors) - problem.fixed.keys():
        errors[name] = np.full_like(errors[name], np.inf)
    # Without K, only a spike can be told from the other phases.
    errors["phase"][np.isinf(errors["K"]) & (found["phase"] != LDS)] = np.inf
    return errors


def _untold(
    problem: Problem, best: Solution, found: dict[str, Floats], errors: dict[str, Floats]
) -> set[str]:
    """What is undetermined however sharp χ² looks."""
    at_bound = np.minimum(best.theta - problem.lower, problem.upper - best.theta) < 1e-3
    untold = set(problem.names[at_bound & problem.free].tolist()) & set(_PROBED)
    # Past ½, β shapes only the last few sites, where no real filament follows the model.
    if found["beta"] + 3 * errors["beta"] > 0.5:
        untold.add("beta")
    if not problem.has_scale(best.theta):
        untold |= {"K", "gain", "beta", *POOL} & found.keys()
    return untold
