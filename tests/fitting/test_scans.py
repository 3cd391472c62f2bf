"""The forms in which a fit takes its profiles."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import motorjam as mj
from motorjam.fitting.scans import scans

X, Y, ERROR = 0.1 * np.arange(15), np.arange(15.0) ** 2, 1 + np.arange(15.0)
WITH, WITHOUT = [list(ERROR)], [None]


def over(position, unit):
    coords = {"position": ("position", position, {"units": unit}), "error": ("position", ERROR)}
    return xr.DataArray(Y, coords, "position")


@pytest.mark.parametrize(
    ("given", "pixel_size", "errors"),
    [
        (over(1000 * X, "nm"), None, WITH),
        (over(X, "microns"), None, WITH),
        (over(np.arange(15), "px"), "0.1 um", WITH),
        ((X, Y, ERROR), None, WITH),
        ([X.tolist(), Y.tolist()], None, WITHOUT),
        ((pint.Quantity(1000 * X, "nm"), Y), None, WITHOUT),
        (np.c_[X, Y, ERROR][::-1], None, WITH),
        ([(X, Y), np.c_[X, Y]], None, 2 * WITHOUT),
        ((np.append(X, 1.5), np.ma.masked_equal(np.append(Y, -1), -1)), None, WITHOUT),
        (Y.tolist(), "0.1 um", WITHOUT),
        ([Y, Y], "0.1 um", 2 * WITHOUT),
        ((np.arange(15), Y), "0.1 um", WITHOUT),
        ((X, Y), "0.1 um", WITHOUT),
        (xr.DataArray(Y, {"position": np.arange(15)}), "0.1 um", WITHOUT),
        (pd.DataFrame({"Distance (nm)": 1000 * X, "Mean": Y, "SEM": ERROR}), None, WITH),
        ([pd.DataFrame({"cell": "a", "x": X, "Y": Y})], None, WITHOUT),
    ],
)
def test_every_form_of_profile_gives_the_same_scan(given, pixel_size, errors):
    found = scans(given, pixel_size)
    assert [None if scan.error is None else list(scan.error) for scan in found] == errors
    for scan in found:
        np.testing.assert_allclose([scan.position, scan.intensity], [X, Y], atol=1e-12)


def test_pixels_without_an_error_are_left_out_aloud():
    with pytest.warns(mj.MotorjamWarning, match="left out: 2 of the profile"):
        (scan,) = scans((X, Y, [0, np.nan, *ERROR[2:]]), None)
    np.testing.assert_array_equal(scan.error, ERROR[2:])
