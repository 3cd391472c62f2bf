"""The search for the best fit: a descent from each start, while the weights are settled."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.optimize import nnls

from motorjam.fitting import image, state
from motorjam.fitting.experiment import TITRATION
from motorjam.fitting.problem import Problem, Solution
from motorjam.fitting.starts import grid_starts
from motorjam.support.checks import Floats

LEAST_SCATTER = 0.005
"""Of the logarithm of a count of motors: about what the error of the theory's ρ̄ causes."""


def search(problem: Problem) -> tuple[list[Solution], Floats]:
    """The local minima, best first, and the theta at which this has settled their weights."""
    experiment = problem.experiment
    if experiment.has("motor_count"):
        problem.scatter = 0.05  # loose at first, or the descent would creep along a bent valley
    starts = grid_starts(problem) if experiment.motors is None else _titration_starts(problem)
    minima = _descend(problem, _scout(problem, starts))
    # Weighed once, where the curve follows the data most closely. Doing it again at the weighted
    # fit would carry the allowance for a misplaced wall along with the wall, ever further.
    closest = minima[0].theta
    problem.reweigh(
        closest, has_scale=state.has_scale(experiment, problem.unknowns.unpack(closest))
    )
    if experiment.has("motor_count"):
        problem.scatter = 2 * LEAST_SCATTER  # these filaments are short
    minima = _descend(problem, minima)
    if experiment.motors is not None:
        minima = _tie_to_concentrations(problem, minima)
    return minima, closest


def _scout(problem: Problem, starts: Iterable[Floats]) -> list[Solution]:
    """Short descents, before each of which the hopeless starts are dropped."""
    field = [Solution(start, problem.chi2(start)) for start in starts]
    # Even in the right basin, a point of a coarse grid leaves a few percent of the signal.
    pairs = zip(problem.experiment.scans, problem.noise, strict=True)
    signal = sum(np.sum(noise.whiten(s.intensity - s.intensity.mean()) ** 2) for s, noise in pairs)
    for steps, slack in ((4, 0.03 * signal), (9, 0)):
        most = 10 * min(found.chi2 for found in field) + 50 + slack
        field = [problem.minimise(theta, steps=steps) for theta, chi2 in field if chi2 <= most]
    return _distinct(field)


def _descend(problem: Problem, minima: list[Solution]) -> list[Solution]:
    return _distinct([problem.minimise(found.theta) for found in minima])


def _distinct(minima: list[Solution]) -> list[Solution]:
    """Best first, without repeats and without those that no change of weights will redeem."""
    best, *others = sorted(minima, key=lambda found: found.chi2)
    kept = [best]
    for found in others:
        is_new = all(np.abs(found.theta - other.theta).max() > 0.05 for other in kept)
        if is_new and found.chi2 < 3 * best.chi2 + 50:
            kept.append(found)
    return kept


def _titration_starts(problem: Problem) -> Iterator[Floats]:
    """Fit each profile alone, then let each in turn dictate the shared parameters."""
    experiment, slots = problem.experiment, problem.unknowns.slots
    assert experiment.motors is not None
    alone = []
    for profile in range(len(experiment.scans)):
        single = Problem(experiment.alone(profile), problem.on_step)
        alone.append(single.unknowns.unpack(_scout(single, grid_starts(single))[0].theta))
    each = {name: np.hstack([values[name] for values in alone]) for name in alone[0]}
    # The ramp at the minus end tells this product, even where it cannot tell the factors.
    ramp = each["gain"] * image.rates(experiment, each)["omega_A"]

    for leader in np.argsort(experiment.motors)[-3:]:
        shared = [name for name in each if name in slots and len(slots[name]) == 1]
        values = each | {name: each[name][:, [leader]] for name in shared}
        (K,) = ramp / (values["gain"] * image.rates(experiment, values)["omega_D"])
        # K/(1+K) stands in for ρ̄, in K∞ − κ∞ρ̄ = K.
        terms = np.column_stack([experiment.motors / K, -1 / (1 + K)])
        binding, kappa = nnls(terms, np.ones_like(K))[0]
        pool = {"binding_constant": binding, "kappa_inf": max(kappa, 0.05)}
        yield problem.unknowns.pack({**values, **pool, "K": K})


def _tie_to_concentrations(problem: Problem, minima: list[Solution]) -> list[Solution]:
    """Enforce K + κ∞ρ̄ = K∞ as tightly as the profiles allow.

    Pipetting makes the true concentrations scatter about the stated ones. As in the method of
    Paule and Mandel, the scatter is the least at which χ² is no larger than chance explains.
    """
    freedom = len(problem.experiment.scans) - sum(k in problem.unknowns.slots for k in TITRATION)
    allowed = minima[0].chi2 + freedom + np.sqrt(2 * freedom)
    for scatter in LEAST_SCATTER * 2.0 ** np.arange(8):
        problem.scatter = float(scatter)
        minima = _descend(problem, minima)
        if minima[0].chi2 <= allowed:
            break
    return minima
