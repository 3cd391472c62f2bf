"""The theory of a filament of finite length."""

import numpy as np
import pytest

from motorjam.theory import finite


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.3), (0.2, 0.5), (0.3, 0.1)])
def test_the_ends_hold_the_open_taseps_excess_of_motors(alpha, beta):
    one = finite.SiteRates(*np.array([0, 0, alpha, beta, 1000]).reshape(5, 1, 1))
    cells, r, fast = finite.Cells.of(100, one.sites), min(alpha, beta), max(alpha, beta)
    bound = cells.total(finite.density(one, cells)).item()
    excess = (bound if alpha < beta else 1000 - bound) - 1000 * r
    assert excess == pytest.approx(r * (1 - r) * (1 / (fast - r) - 1 / (1 - 2 * r)), rel=1e-6)
