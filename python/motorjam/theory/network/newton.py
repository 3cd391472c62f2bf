"""Newton's method for the balance of a network, while its corners are sharpened step by step.

Points are solved together, but each keeps its own pace, so none depends on the others.
"""

import numpy as np

from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory.network.balance import Balance

SHARP = 1e-12
"""The last rounding, as a share of the current."""

MOST_STEPS, PATIENCE = 3000, 30
"""In all, and at one rounding."""

REACH = 0.15
"""The longest step of an unknown. One that goes back and forth across a corner gets less."""

DENSE, SPARSE = 128, 500
"""The most unknowns that are solved for with a full matrix, and at once by elimination."""

ADVICE = 'give method = "site-wise", simulate it, or follow it with evolve'


def root(balance: Balance) -> Floats:
    """The unknowns of each point, from empty junctions."""
    points = np.arange(len(balance.holds))
    guess, rounding, tries = 0 * balance.holds, np.ones(len(points)), np.zeros(len(points), int)
    guess[:, -1] = 1
    # The last solution, its rounding and its slope in that, and the factor to the next rounding.
    known, known_at, trend, factor = guess.copy(), np.inf * rounding, 0 * guess, 0.2 * rounding
    last, reach = 0 * guess, 0 * guess + REACH
    for _ in range(MOST_STEPS):
        here = guess[points]
        excess, slopes, noise = balance.near(points, here, rounding[points])
        allowed = 1e-2 * rounding[points, None] * np.c_[here[:, :-1], np.ones(len(points))]
        met = (np.abs(excess) <= allowed + noise).all(axis=1)
        i, here, step = points[~met], here[~met], _step(balance, excess[~met], slopes[~met])
        shorter = np.maximum(np.abs(last[i]) / 2, reach[i] / 4)
        reach[i] = np.where(step * last[i] < 0, shorter, np.minimum(1.5 * reach[i], REACH))
        guess[i] = _inside(here, step.clip(-reach[i], reach[i]))
        last[i] = guess[i] - here
        tries[points] += 1

        i = points[met]
        trend[i] = (guess[i] - known[i]) / (rounding - known_at)[i, None]
        known[i], known_at[i] = guess[i], rounding[i]
        factor[i] = np.maximum(factor[i] ** np.where(tries[i] <= 6, 1.5, 1), 1e-3)
        stuck = points[~met & (tries[points] >= PATIENCE) & (rounding[points] < 1)]
        factor[stuck] **= 0.4
        points, i = points[known_at[points] > SHARP], np.append(i, stuck)
        if not points.size:
            return known
        if factor[points].max() > 0.9999:
            break
        rounding[i], tries[i] = np.maximum(known_at[i] * factor[i], SHARP), 0
        last[i], reach[i] = 0, REACH
        guess[i] = _inside(known[i], trend[i] * (rounding - known_at)[i, None])
    raise ConvergenceError(
        "no steady state of this network was found in mean field, as happens where motors that "
        f"never detach end in dead ends: {ADVICE}"
    )


def _inside(values: Floats, step: Floats) -> Floats:
    return np.clip(values + step, values / 1000, 1 - (1 - values) / 1000)


def _step(balance: Balance, excess: Floats, slopes: Floats) -> Floats:
    """Damping in proportion to the excess bounds the step where the equations are flat."""
    size, (rows, columns) = balance.size, balance.places
    damping = 2 * np.abs(excess) + 1e-13
    if size > DENSE:
        steps = [_sparse_step(balance, *each) for each in zip(excess, slopes, damping, strict=True)]
        return np.reshape(steps, excess.shape)
    places = rows * size + columns + size**2 * np.arange(len(excess))[:, None]
    jacobian = np.bincount(places.ravel(), slopes.ravel(), len(excess) * size**2)
    matrix = damping[:, None] * np.eye(size) - jacobian.reshape(-1, size, size)
    return np.linalg.solve(matrix, excess[..., None])[..., 0]


def _sparse_step(balance: Balance, excess: Floats, slopes: Floats, damping: Floats) -> Floats:
    """Elimination fills in on a well-connected graph, and that is where iteration is quick."""
    from scipy import sparse  # slow to load, and only a large network needs it
    from scipy.sparse import linalg

    jacobian = sparse.csr_array((slopes, balance.places), (balance.size,) * 2)
    matrix = sparse.diags_array(damping, format="csr") - jacobian
    if balance.size > SPARSE:
        by_row = sparse.diags_array(1 / matrix.diagonal())
        step, failed = linalg.gmres(
            by_row @ matrix, by_row @ excess, rtol=1e-7, restart=60, maxiter=3
        )
        if not failed:
            return step
    return linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3).solve(excess)
