"""Where the search begins: in every phase and direction, since there are many false minima."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d

from motorjam.fitting import image
from motorjam.fitting.experiment import PLACEMENT, Values
from motorjam.fitting.problem import Problem
from motorjam.support.checks import Floats
from motorjam.theory import branches, finite
from motorjam.theory.branches import Langmuir
from motorjam.theory.finite import Cells

# The slope at the minus end, K Ω_D, shapes a profile more directly than K does.
_SLOPES = (0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.7, 1.1, 1.8, 3.0, 6.0)
_BETAS = (0.005, 0.03, 0.08, 0.15, 0.25, 0.35, 0.7)
_ALPHAS = (0.02, 0.08, 0.15, 0.25, 0.35)
_OMEGAS = (0.15, 0.6, 2.5, 10.0, 50.0)

_GRID_CELLS = 200
_PER_LENGTH = {"run_length": 1, "omega_A_inf": -1}


class _Trials(NamedTuple):
    """How well each point of the grid matches a profile, with a row for each guess at its ends."""

    ends: Floats
    level: Floats
    """The mean signal at a gain of 1."""
    power: Floats
    overlap: Floats
    """At the gain g, χ² is g²·power − 2g·overlap, and a constant."""


def grid_starts(problem: Problem) -> Iterator[Floats]:
    """The best point of a coarse grid in each phase. A single profile gets them both ways round."""
    experiment, grid = problem.experiment, _grid(problem)
    trials = [_trials(problem, profile, grid) for profile in range(len(experiment.scans))]
    least = max(np.ptp(scan.intensity) for scan in experiment.scans) / 100
    kinds, points = _kinds(problem, grid), np.arange(len(grid["beta"]))

    def best_gain(power: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        gain = experiment.fixed.get("gain", np.maximum(overlap / (power + 1e-300), least))
        return gain + 0 * power, gain * (gain * power - 2 * overlap)

    for directions in [(1,), (-1,)] if len(trials) == 1 else [(1, -1)]:
        allowed = [np.isin(np.sign(np.diff(each.ends)), directions) for each in trials]
        if not all(map(np.any, allowed)):
            continue
        chosen = [
            np.where(ok, best_gain(each.power, each.overlap)[1], np.inf).argmin(axis=0)
            for each, ok in zip(trials, allowed, strict=True)
        ]
        pairs = list(zip(trials, chosen, strict=True))
        power = np.sum([each.power[rows, points] for each, rows in pairs], axis=0)
        overlap = np.sum([each.overlap[rows, points] for each, rows in pairs], axis=0)
        gain, misfit = best_gain(power, overlap)
        for kind in np.unique(kinds):
            best = np.argmin(np.where(kinds == kind, misfit, np.inf))
            minus, plus = np.array([each.ends[rows[best]] for each, rows in pairs]).T
            light = gain[best] * np.array([each.level[rows[best], best] for each, rows in pairs])
            start = {name: column[best] for name, column in grid.items()}
            start |= {"minus_end": minus, "plus_end": plus, "gain": gain[[best]]}
            start["polarity"] = np.sign(plus - minus)
            # The match was of a stretched density, which these rates keep.
            stretch = np.abs(plus - minus).max() / grid["plus_end"][best] + 1e-9
            for name in _PER_LENGTH.keys() & problem.unknowns.slots.keys():
                start[name] = start[name] * stretch ** _PER_LENGTH[name]
            yield _completed(problem, start, light)


def _grid(problem: Problem) -> dict[str, Floats]:
    """Rates for the longest profile, with a row for each point. The pool is unlimited."""
    experiment, unknown = problem.experiment, problem.unknowns.slots
    length = max(_likely_length(problem, profile) for profile in range(len(experiment.scans)))
    axes = (
        _SLOPES[:: 1 + ("alpha_inf" in unknown)] if {"K", "omega_A_inf"} & unknown.keys() else [1],
        _BETAS if "beta" in unknown else [1],
        _ALPHAS if "alpha_inf" in unknown else [1],
        _OMEGAS if "run_length" in unknown else [1],
    )
    slope, beta, alpha, Omega_D = np.array(list(itertools.product(*axes)), float).T[..., None]
    slope = slope * np.maximum(Omega_D / 10, 1)  # past that there is no ramp, and K is the level
    guesses = {"beta": beta, "alpha_inf": alpha, "run_length": length / Omega_D}
    guesses["omega_A_inf"] = slope * experiment.site_length / length
    grid = {name: rows for name, rows in guesses.items() if name in unknown}
    grid |= {k: v + 0 * slope for k, v in experiment.fixed.items() if k not in PLACEMENT}
    if "K" in unknown:
        grid["K"] = slope / (grid["Omega_D"] if "Omega_D" in grid else length / grid["run_length"])
    return grid | {"minus_end": 0 * slope, "plus_end": length + 0 * slope}


def _kinds(problem: Problem, grid: Values) -> Floats:
    """A number for each point's phase, and for whether entry or short runs shape it."""
    known = {name: rows[:, 0] for name, rows in image.rates(problem.experiment, grid).items()}
    Omega_A, alpha, beta = known["omega_A"] * known["sites"], known["alpha"], known["beta"]
    Omega_D = known["omega_D"] * known["sites"]
    bulk = Langmuir.of(Omega_A, Omega_D)
    jammed = branches.jams(bulk, np.minimum(beta, 0.5), np.minimum(alpha, 0.5))
    fast_exit, entry = beta > 0.5, alpha > Omega_A
    kinds = jammed + 2 * (fast_exit & (jammed | entry)) + 4 * entry
    return np.where((Omega_D > 5) & (Omega_D > Omega_D.min()), 8 + (Omega_D > 20), kinds)


def _trials(problem: Problem, profile: int, grid: Values) -> _Trials:
    experiment, scan = problem.experiment, problem.experiment.scans[profile]
    known = experiment.alone(profile).fixed
    ways = map(int, known.get("polarity", (1, -1)))
    ends = np.unique([pair for way in ways for pair in _likely_ends(problem, profile, way)], axis=0)
    # The good guesses differ little in length, so one density is stretched to serve for all.
    length = _likely_length(problem, profile) + 0 * grid["beta"]
    shapes, cells = image.filaments(experiment.alone(profile), {**grid, "plus_end": length})
    shared = Cells(cells.depth[:1], cells.width[:1])
    coarse = Cells.of(min(experiment.cell_count, _GRID_CELLS), shapes.sites)
    curves = make_interp_spline(coarse.depth[0], finite.density(shapes, coarse), k=1, axis=1)
    density = curves(shared.depth[0])

    weight, background = problem.noise[profile].sigma ** -2, known.get("background")
    measured, sums = scan.intensity - (0 if background is None else background), []
    for minus, plus in ends:
        problem.on_step()
        own = {"minus_end": minus, "plus_end": plus, "gain": 1.0, "blur": experiment.blur}
        rows = {name: np.full((1, 1), value) for name, value in own.items()}
        signal = image.signal(experiment, profile, rows, shared, density)
        level = signal.mean(axis=1)
        if background is None:
            signal -= (signal @ weight / weight.sum())[:, None]
        sums.append((level, signal**2 @ weight, signal @ (weight * measured)))
    return _Trials(ends, *np.swapaxes(sums, 0, 1))


def _likely_length(problem: Problem, profile: int) -> float:
    """Seen from the wrong end, a bright tip looks like a whole filament, and a shorter one."""
    lengths = [np.median(np.abs(np.diff(_likely_ends(problem, profile, way)))) for way in (1, -1)]
    return float(max(*lengths, problem.experiment.blur))


def _likely_ends(problem: Problem, profile: int, direction: int) -> list[tuple[float, float]]:
    """The plus end is an edge or a spike. The minus end may be the foot of a ramp."""
    alone, blur = problem.experiment.alone(profile), problem.experiment.blur
    (scan,), fixed = alone.scans, {name: value.item() for name, value in alone.fixed.items()}
    sigma, width = problem.noise[profile].sigma, blur / (2 * scan.pixel)
    weight = np.maximum(sigma, 3 * np.median(sigma)) ** -2  # so that a doubtful pixel is no edge
    light, total = gaussian_filter1d([weight * scan.intensity, weight], width)
    smooth = (light / total)[::direction]
    floor = min(smooth.min(), fixed.get("background", np.inf))
    position, level = scan.position[::direction], (smooth - floor) / (smooth.max() - floor)
    edge = position[np.flatnonzero(level > 0.45)[-1]] + direction * scan.pixel / 2
    dark = (np.flatnonzero(level[: level.argmax()] <= low) for low in (0.03, 0.1, 0.25))
    feet = [position[0], *(position[pixels[-1]] for pixels in dark if pixels.size)]
    if level[0] > 0.1:  # the scan may begin on the filament
        feet.append(position[0] - direction * scan.span / 5)
    if alone.has("alpha_inf"):
        feet += [position[np.argmax(level > low)] for low in (0.15, 0.4)]
    minus = [fixed["minus_end"]] if "minus_end" in fixed else feet
    plus = [fixed["plus_end"]] if "plus_end" in fixed else [edge, edge - direction * 1.3 * blur]
    if "length" not in fixed:
        return list(itertools.product(minus, plus))
    span = direction * fixed["length"]
    if "minus_end" in fixed:
        plus = [fixed["minus_end"] + span]
    elif "plus_end" not in fixed:  # noise may hide the edge, so also slide along the scan
        plus += list(np.linspace(position[0] + span, position[-1], 7))
    return [(end - span, end) for end in plus]


def _completed(problem: Problem, start: dict[str, Floats], light: Floats) -> Floats:
    """A point of the grid as theta, given each profile's mean signal."""
    experiment = problem.experiment
    mean, span = np.array([(scan.intensity.mean(), scan.span) for scan in experiment.scans]).T
    start |= {"background": mean - light, "blur": np.array([experiment.blur])}
    start["stiffness"] = np.full(len(mean), 1.1)
    if experiment.has("motor_count"):
        bound = light / start["gain"] * span / experiment.site_length
        motors = start.setdefault("motor_count", 2.5 * bound.max(keepdims=True))
        start["depletion"] = bound / np.maximum(motors - bound, 0.1 * motors)
        for name in {"alpha_inf", "omega_A_inf"} & start.keys():
            start[name] = start[name] * (1 + start["depletion"].mean())
    return problem.unknowns.pack(start)
