"""Profiles with false minima: a level axon with a bright tip, and noisy single cells."""

import numpy as np
import pytest

import motorjam as mj
import photographs
from motorjam.support.progress import Progress
from motorjam.theory import finite
from photographs import GAIN, photograph, short_jam

pytestmark = pytest.mark.usefixtures("unchecked")
FORWARD = {"polarity": "minus-to-plus"}


def axon(points=130, noise=3, ripple=0):
    """Level at 100 over pixels of 0.1 µm, but for the last 65th, which is at 400."""
    place = (np.arange(points) + 0.5) / points
    light = np.where(place > 64 / 65, 400, 100 + ripple * np.sin(15 * place))
    return 0.1 * points * place, np.random.default_rng(1).normal(light, noise)


def test_a_tip_is_followed_whatever_the_rounding():
    """The ripple widens the allowance for the theory's errors, until it covers the whole tip."""
    position, light = axon(ripple=15)
    light, error = np.roll(light, -1), np.full(130, 3)
    options = {"blur": "0.05 um", "fixed": {"background": 0, "Omega_D": 18}, **FORWARD}
    first, second = (mj.fit((position, light * k, error), **options) for k in (1, 1 + 4e-16))
    assert np.abs(first.residual).max() < 2 * 15 + 3 * 3
    assert first.plus_end == pytest.approx(12.9, abs=0.1)
    np.testing.assert_allclose(second.fitted, first.fitted, atol=1)


@pytest.mark.filterwarnings("ignore:the profile suggests a blur")
def test_a_tip_that_passes_for_the_whole_filament_is_followed_and_warned_of():
    position, light = axon()
    profile = (position, np.roll(light, -2), np.full(130, 3))
    with pytest.warns(mj.MotorjamWarning, match="is a spot"):
        result = mj.fit(profile, blur="0.1 um", fixed={"Omega_D": 1}, **FORWARD)
    assert np.abs(result.residual).max() < 6 * 3


@pytest.mark.parametrize(("pixel", "width", "height"), [(12, 1, 200), (1, 12, 60)])
def test_a_local_miss_is_named(pixel, width, height):
    """The wide one is at three times the noise, so that no single pixel of it stands out."""
    density = photographs.simulated(1, 2e4, 250, K_inf=1.5, Omega_D=0.5, beta=0.2).density
    profile = photograph(density, 1, 0.025, pixel=pixel)
    first = np.searchsorted(profile.position, 0.5)
    profile[first : first + width] += height
    fixed = {"K": 1.5, "Omega_D": 0.5, "beta": 0.2}
    with pytest.warns(mj.MotorjamWarning, match=r"misses the profile by \d+σ near 0\.5"):
        result = mj.fit(profile, blur="0.1 um", fixed=fixed, duration=2e4, **FORWARD)
    assert result.misfit < 3


@pytest.mark.filterwarnings("ignore::motorjam.MotorjamWarning")
def test_work_grows_with_the_points_and_progress_with_the_work(monkeypatch):
    density, cells, shown = finite.density, [], []
    monkeypatch.setattr(finite, "density", lambda f, c: cells.append(c.depth.size) or density(f, c))
    monkeypatch.setattr(Progress, "update", lambda _, done, note: shown.append((sum(cells), done)))
    totals = []
    for points in (65, 390):
        cells.clear(), shown.clear()
        fixed = {"background": 0, "Omega_D": 10}
        mj.fit(axon(points, noise=20), blur="0.1 um", fixed=fixed, **FORWARD)
        totals.append(sum(cells))
    assert totals[1] < 1.5 * 6 * totals[0]
    work, done = np.transpose(shown)
    assert np.all(np.diff(done) > 0)
    assert done[np.searchsorted(work, 0.15 * totals[1])] > 0.01


def fit_cell(profile, polarity=None, **fixed):
    fixed |= {"Omega_D": 0, "omega_A_inf": 0, "gain": GAIN}
    return mj.fit(profile, blur="0.15 um", free="alpha_inf", fixed=fixed, polarity=polarity)


def test_a_noisy_cell_takes_its_polarity_and_length():
    """A level filament from 0.576 µm on, which hardly shows its direction."""
    cell = photograph(np.full(350, 0.3), 1, 0.15, blur=0.15, pixel=16, margin=72)
    with pytest.warns(mj.MotorjamWarning, match="give polarity"):
        fit_cell(cell, length="2.8 um")
    for polarity, sign in (("minus-to-plus", 1), ("plus-to-minus", -1)):
        result = fit_cell(cell, polarity, length="2.8 um")
        assert (result.length, result.length_err) == (2.8, 0)
        assert result.plus_end - result.minus_end == pytest.approx(sign * 2.8)
        assert abs(result.plus_end - (1.976 + sign * 1.4)) < 3 * result.plus_end_err < 0.5


@pytest.mark.parametrize("end", [{}, {"minus_end": "0.96 um"}, {"plus_end": "2.96 um"}])
def test_a_length_leaves_the_direction_to_the_data(end):
    fixed = {"K": 1.5, "Omega_D": 0.5, "beta": 0.2, "length": "2 um"} | end
    result = mj.fit(short_jam(), blur="0.1 um", fixed=fixed, duration=2e4)
    assert [result.minus_end, result.plus_end] == pytest.approx([0.96, 2.96], abs=0.02)


@pytest.mark.filterwarnings("ignore::motorjam.MotorjamWarning")
def test_a_polarity_holds_against_the_data():
    fixed = {"K": 1.5, "Omega_D": 0.5, "beta": 0.2}
    result = mj.fit(short_jam(), blur="0.1 um", fixed=fixed, polarity="plus-to-minus")
    assert result.plus_end < result.minus_end
