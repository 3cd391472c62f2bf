"""The pictures of a fit."""

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

import motorjam as mj
from motorjam.plot import fits
from photographs import quick_fit, quick_titration


def test_the_picture_shows_data_and_fit():
    result = quick_fit(1)
    dots, line = fits.fit(result, ax=Figure().subplots()).lines
    np.testing.assert_array_equal(dots.get_ydata(), result.intensity)
    np.testing.assert_array_equal(line.get_ydata(), result.fitted)
    assert len(fits.fit(quick_titration(), ax=Figure().subplots()).lines) == 2 * 3


def test_each_length_has_a_panel_with_error_bars():
    result = quick_fit(2)
    panels = mj.plot.fit(result).figure.axes[::2]
    pyplot.close("all")
    for panel, (_, profile) in zip(panels, result.groupby("profile"), strict=True):
        np.testing.assert_array_equal(panel.lines[1].get_ydata(), profile.fitted[0])
        (_, low), (_, high) = panel.collections[0].get_segments()[0]
        assert high - low == pytest.approx(2 * profile.error[0, 0].item())
    with pytest.raises(mj.InputError, match="one fit"):
        mj.plot.fit(xr.concat([result, result], "day"))
