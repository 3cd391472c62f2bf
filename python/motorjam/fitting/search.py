"""The search for the best fit among many false minima: starts in every phase and direction."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from motorjam.fitting import image as images
from motorjam.fitting.microscope import Scan
from motorjam.fitting.problem import OWN, POOL, Problem, Solution
from motorjam.support.checks import Floats
from motorjam.theory import branches
from motorjam.theory.branches import Langmuir

# The slope at the minus end, K Ω_D, shapes a profile more directly than K does.
_SLOPES = (0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.7, 1.1, 1.8, 3.0, 6.0)
_BETAS = (0.03, 0.08, 0.15, 0.25, 0.35, 0.7)
_OMEGAS = (0.15, 0.6, 2.5)

LEAST_SCATTER = 0.005
"""Of ln K∞ in a titration: about what the error of the theory's ρ̄ causes."""


def search(problem: Problem) -> list[Solution]:
    """The local minima, best first. This also settles the problem's weights."""
    starts = _grid_starts(problem) if problem.motors is None else _titration_starts(problem)
    minima = _distinct([problem.minimise(start, steps=12) for start in starts])
    minima = _descend(problem, minima)
    # Weighed once, where the curve follows the data most closely. Doing it again at the weighted
    # fit would carry the allowance for a misplaced wall along with the wall, ever further.
    problem.reweigh(minima[0].theta)
    minima = _descend(problem, minima)
    if problem.motors is not None:
        minima = _tie_to_pool(problem, minima)
    return minima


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


def _grid_starts(problem: Problem) -> Iterator[Floats]:
    """For each direction, the best point of a coarse grid in each of LD, LD-HD and LD-MC."""
    (image,), fixed = problem.images, problem.fixed
    measured = image.scan.intensity
    omegas = (1.0,) if {"Omega_D", "run_length"} & fixed.keys() else _OMEGAS
    shapes = list(itertools.product(_SLOPES, _BETAS, omegas))
    slope, beta, Omega_D = np.array(shapes).T
    for direction in (1, -1):
        trials = []
        for minus, plus in _likely_ends(image.scan, image.blur, direction):
            guess = {"minus_end": minus, "plus_end": plus, "beta": beta, "blur": image.blur}
            guess |= {"run_length": abs(plus - minus) / Omega_D, "stiffness": 1.0, "gain": 1.0}
            grid = {name: value + 0 * slope for name, value in {**guess, **fixed}.items()}
            grid.setdefault("K", slope / images.Omega_D(grid))
            signal, _ = image.predict(grid | {"gain": np.ones_like(slope), "background": 0 * slope})
            if "gain" not in fixed:
                centred = signal - signal.mean(axis=1, keepdims=True)
                gain = centred @ measured / ((centred**2).sum(axis=1) + 1e-300)
                grid["gain"] = np.maximum(gain, np.ptp(measured) / 100)
            rest = measured - grid["gain"][:, None] * signal
            grid.setdefault("background", rest.mean(axis=1))
            misfit = ((rest - grid["background"][:, None]) ** 2).sum(axis=1)
            trials.append(grid | {"misfit": misfit})

        grid = {name: np.concatenate([trial[name] for trial in trials]) for name in trials[0]}
        bulk = Langmuir.at(grid["K"], images.Omega_D(grid))
        kinds = branches.jams(bulk, np.minimum(grid["beta"], 0.5)) * (1 + (grid["beta"] > 0.5))
        for kind in np.unique(kinds):
            best = np.argmin(np.where(kinds == kind, grid["misfit"], np.inf))
            yield problem.pack({name: column[best] for name, column in grid.items()})


def _likely_ends(scan: Scan, blur: float, direction: int) -> Iterator[tuple[float, float]]:
    """The plus end is an edge, but the minus end is the foot of a ramp: it gets several guesses."""
    smooth = gaussian_filter1d(scan.intensity, blur / (2 * scan.pixel))[::direction]
    position, level = scan.position[::direction], (smooth - smooth.min()) / np.ptp(smooth)
    plus = position[np.flatnonzero(level > 0.45)[-1]]
    for threshold in (-1, 0.03, 0.1):
        dark = np.flatnonzero(level[: level.argmax()] <= threshold)
        minus = position[dark[-1] if dark.size else 0]
        yield minus, plus + direction * scan.pixel / 2


def _titration_starts(problem: Problem) -> Iterator[Floats]:
    """Fit each profile alone, then let each in turn dictate the shared parameters."""
    assert problem.motors is not None
    fixed = {name: value for name, value in problem.fixed.items() if name not in POOL}
    alone = []
    for image in problem.images:
        single = Problem([image], fixed)
        minima = [single.minimise(start, steps=12) for start in _grid_starts(single)]
        alone.append(single.unpack(_distinct(minima)[0].theta))
    each = {name: np.concatenate([values[name] for values in alone]) for name in alone[0]}
    # The ramp at the minus end tells this product, even where it cannot tell the factors.
    ramp = each["gain"] * each["K"] * images.Omega_D(each)

    for leader in np.argsort(problem.motors)[-3:]:
        shared = {name: column[leader] for name, column in each.items() if name not in OWN}
        values = each | {name: np.full(len(alone), value) for name, value in shared.items()}
        K = ramp / (values["gain"] * images.Omega_D(values))
        # K/(1+K) stands in for ρ̄, in K∞ − κ∞ρ̄ = K.
        terms = np.column_stack([problem.motors / K, -1 / (1 + K)])
        binding, kappa = nnls(terms, np.ones_like(K))[0]
        pool = {"binding_constant": binding, "kappa_inf": max(kappa, 0.05)}
        yield problem.pack({**each, **shared, **pool, "K": K})


def _tie_to_pool(problem: Problem, minima: list[Solution]) -> list[Solution]:
    """Enforce conservation as tightly as the profiles allow.

    Pipetting makes the true concentrations scatter about the stated ones. As in the method of
    Paule and Mandel, the scatter is the least at which χ² is no larger than chance explains.
    """
    freedom = len(problem.images) - sum(name not in problem.fixed for name in POOL)
    allowed = minima[0].chi2 + freedom + np.sqrt(2 * freedom)
    for scatter in LEAST_SCATTER * 2.0 ** np.arange(8):
        problem.scatter = float(scatter)
        minima = _descend(problem, minima)
        if minima[0].chi2 <= allowed:
            break
    return minima
