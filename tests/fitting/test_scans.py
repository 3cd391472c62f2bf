"""The forms in which a fit takes its profiles."""

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import motorjam as mj
from motorjam.fitting.scans import scans

X, Y, ERROR = 0.1 * np.arange(15), np.arange(15.0) ** 2, 1 + np.arange(15.0)


def over(position, unit):
    coords = {"position": ("position", position, {"units": unit}), "error": ("position", ERROR)}
    return xr.DataArray(Y, coords, "position")


@pytest.mark.parametrize(
    ("given", "pixel_size"),
    [
        (over(1000 * X, "nm"), None),
        (over(X, "microns"), None),
        (over(np.arange(15), "px"), "0.1 um"),
        ((X, Y, ERROR), None),
        ([X.tolist(), Y.tolist()], None),
        ((pint.Quantity(1000 * X, "nm"), Y), None),
        (np.c_[X, Y, ERROR][::-1], None),
        ([(X, Y), np.c_[X, Y]], None),
        ((np.append(X, 1.5), np.ma.masked_equal(np.append(Y, -1), -1)), None),
        (Y.tolist(), "0.1 um"),
        ([Y, Y], "0.1 um"),
        ((np.arange(15), Y), "0.1 um"),
        ((X, Y), "0.1 um"),
        (xr.DataArray(Y, {"position": np.arange(15)}), "0.1 um"),
        (pd.DataFrame({"Distance (nm)": 1000 * X, "Mean": Y, "SEM": ERROR}), None),
        ([pd.DataFrame({"cell": "a", "x": X, "Y": Y})], None),
    ],
)
def test_every_form_of_profile_gives_the_same_scan(given, pixel_size):
    for scan in scans(given, pixel_size):
        np.testing.assert_allclose([scan.position, scan.intensity], [X, Y], atol=1e-12)
        assert scan.error is None or np.array_equal(scan.error, ERROR)


def test_pixels_without_an_error_are_left_out_aloud():
    with pytest.warns(mj.MotorjamWarning, match="left out: 2 of the profile"):
        (scan,) = scans((X, Y, [0, np.nan, *ERROR[2:]]), None)
    np.testing.assert_array_equal(scan.error, ERROR[2:])
