"""Every argument takes many numbers in the same way."""

import datetime
from collections import deque
from fractions import Fraction

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import motorjam as mj
from motorjam.support.arrays import as_meant

GIVEN = {"K_inf": 3, "m": 1, "Omega_D": 1, "beta": 0.2}
MODEL = mj.Model(**GIVEN)


def solved(model=(), **tables):
    return mj.sweep({"engine": "mean-field", "model": GIVEN | dict(model), **tables})


def course(times):
    return mj.evolve(MODEL, times=times, sites=4, replicas=2, seed=1)


def swept_hop(given):
    run = {"burn_in": 500, "duration": 2e4}
    result = mj.sweep({"seed": 1, "model": GIVEN, "filament": [{"hop": given}], "run": run})
    return result.density.values


TAKERS = {
    "times": lambda given: course(given).time,
    "x": lambda given: mj.solve(MODEL, x=given).x,
    "hop": lambda given: mj.Filament(hop=given).hop,
    "size": lambda given: mj.Box(given).size,
    "Omega_D": lambda given: mj.phases.critical_K(Omega_D=given),
    "an axis": lambda given: solved({"beta": given}).beta,
    "a range": lambda given: solved({"beta": {"linear": given, "num": 2}}).beta,
    "a sweep's x": lambda given: solved(run={"x": given}).x,
    "a sweep's hop": swept_hop,
}
PLAIN = [0.5, 1.0]
SECONDS = xr.DataArray(PLAIN, attrs={"units": "s"})
SERIES = pd.Series(PLAIN)
SERIES.attrs["units"] = "s"
SPANS = np.array([0, 1], "timedelta64[ns]")
WITH_UNITS = [
    *(SECONDS, list(SECONDS), SERIES, pint.Quantity(PLAIN, "s"), list(pint.Quantity(PLAIN, "s"))),
    *(SPANS, list(SPANS), xr.DataArray(SPANS), pd.to_timedelta(SPANS), pd.Series(SPANS)),
    *(SPANS + np.datetime64(0, "ns"), [datetime.timedelta(seconds=n) for n in (1, 2)]),
    xr.DataArray(pint.Quantity(PLAIN, "s")),
]


@pytest.mark.parametrize("name", TAKERS)
def test_a_unit_is_never_dropped(name):
    for given in WITH_UNITS:
        with pytest.raises(mj.InputError, match="unit"):
            TAKERS[name](given)


@pytest.mark.parametrize("name", TAKERS)
def test_plain_numbers_may_come_in_any_container(name):
    expected = TAKERS[name](PLAIN)
    labelled = xr.DataArray(PLAIN, attrs={"units": "1"}), pd.Series(PLAIN, index=[7, 3])
    for given in (*labelled, deque([Fraction(1, 2), 1]), np.array(PLAIN, object)):
        np.testing.assert_array_equal(TAKERS[name](given), expected)


@pytest.mark.parametrize("name", [k for k in TAKERS if k != "Omega_D"])
def test_labels_and_masked_values_are_no_numbers(name):
    table = pd.DataFrame([[0.1, 0.2], [0.3, 0.4]], columns=PLAIN)
    masked = np.ma.masked_array(PLAIN, [True, False])
    for given in (
        table,
        xr.Dataset({"t": PLAIN}),
        dict.fromkeys(PLAIN, 1),
        set(PLAIN),
        masked,
        [0.5, True],
    ):
        with pytest.raises(mj.InputError):
            TAKERS[name](given)


def test_one_number_keeps_its_unit_too():
    for given in (SECONDS[1], SPANS[1]):
        with pytest.raises(mj.InputError, match="duration has units"):
            mj.simulate(MODEL, duration=given)
    edges = xr.DataArray([50, 1], attrs={"units": "µm"})
    assert mj.Box(edges, site_length=edges[1]) == mj.Box((50, 1), site_length=1)


@pytest.mark.parametrize("name", ["times", "x", "an axis", "a sweep's x"])
def test_a_coordinate_is_selected_as_typed_or_as_the_nearest(name):
    spaced = np.linspace(0, 1, 11)
    for given in (spaced, xr.DataArray(spaced)):
        found = TAKERS[name](given)
        assert found.values.tolist() == [n / 10 for n in range(11)]
    assert found.sel({found.name: spaced[3]}, method="nearest") == 0.3


def test_a_typed_decimal_of_any_size_is_kept():
    typed = [float(f"{digits}e{n}") for digits in (1, 7, 1.2345678) for n in range(-30, 31)]
    assert as_meant(np.array([*typed, 0, np.inf])).tolist() == [*typed, 0, np.inf]
