"""Fits of profiles that the stochastic engine made. `validation.fits` measures the coverage."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from typer.testing import CliRunner

import motorjam as mj
from motorjam.cli import app
from motorjam.fitting import filament
from motorjam.plot import fits
from validation.fits import (
    BACKGROUND,
    BINDING_CONSTANT,
    GAIN,
    JAM,
    MOTORS,
    fit_titration,
    photograph,
    simulated,
    titration,
)

KNOWN = {"blur": "0.1 um", "fixed": {"Omega_D": 0.35}}


def z(result, **truth):
    """The largest miss, in errors that must be finite."""
    errors = np.array([result[f"{name}_err"] for name in truth])
    assert np.isfinite(errors).all()
    return np.max(np.abs([result[name] - value for name, value in truth.items()]) / errors)


@pytest.fixture(scope="module")
def jam():
    return simulated(1, **JAM).density


@pytest.fixture(scope="module")
def jam_fit(jam):
    return mj.fit(photograph(jam, 1), **KNOWN)


@pytest.fixture(scope="module")
def series():
    return titration(1.28, seed=1)


@pytest.fixture(scope="module")
def series_fit(series):
    return fit_titration(series)


def test_a_jam_gives_K_and_beta(jam_fit):
    assert (jam_fit.phase, jam_fit.phase_certain) == ("LD-HD", True)
    assert [jam_fit.K, jam_fit.beta] == pytest.approx([1.5, 0.2], rel=0.1)
    assert z(jam_fit, K=1.5, beta=0.2, jam_length=mj.solve(mj.Model(**JAM)).jam_length) < 3
    assert z(jam_fit, gain=GAIN, background=BACKGROUND, minus_end=0.96, plus_end=8.96) < 3
    assert z(jam_fit, K=1.5 * 1.1) > 3
    assert (jam_fit.Omega_D, jam_fit.Omega_D_err, jam_fit.undetermined) == (0.35, 0, "")
    xr.testing.assert_allclose(jam_fit.fitted + jam_fit.residual, jam_fit.intensity)


def test_direction_units_and_offsets_do_not_matter(jam, jam_fit):
    profile = photograph(jam, 1)
    mirrored = (1e-6 * profile - 3).assign_coords(position=500 - profile.position)
    result = mj.fit(mirrored, **KNOWN)
    assert result.plus_end == pytest.approx(500 - jam_fit.plus_end.item(), abs=0.002)
    for name in ("K", "beta", "K_err", "beta_err"):
        assert abs(result[name] - jam_fit[name]) < 0.1 * jam_fit[name.removesuffix("_err") + "_err"]


def test_Omega_D_may_be_free_and_pixels_missing(jam):
    profile = photograph(jam, 2, flip=True)
    result = mj.fit(profile.where((profile.position < 2) | (profile.position > 2.5)), blur="0.1 um")
    assert z(result, K=1.5, beta=0.2, Omega_D=0.35, run_length=8 / 0.35) < 3


def test_errors_outlast_the_camera_noise():
    """Without it, the traffic's noise and the theory's bias are all that is left."""
    misses = []
    for seed in range(6):
        profile = photograph(simulated(seed, **JAM).density, seed, noise=0)
        result = mj.fit(profile, **KNOWN)
        misses += [z(result, K=1.5), z(result, beta=0.2)]
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_without_a_jam_K_needs_the_gain():
    profile = photograph(simulated(3, **JAM | {"K_inf": 0.4, "beta": 0.3}).density, 3)
    blind = mj.fit(profile, **KNOWN)
    assert blind.phase == "LDs"
    assert blind.K_err == blind.gain_err == blind.beta_err == np.inf
    calibrated = mj.fit(profile, blur="0.1 um", fixed={"Omega_D": 0.35, "gain": GAIN})
    assert z(calibrated, K=0.4) < 3 < z(calibrated, K=0.44)


def test_a_noisy_ramp_is_followed_and_not_taken_for_a_jam():
    for seed in range(4):
        run = simulated(seed, duration=3e3, K_inf=0.1, Omega_D=0.7, beta=0.3)
        profile = photograph(run.density, seed, noise=0.01)
        result = mj.fit(profile, blur="0.1 um", fixed={"Omega_D": 0.7}, duration=run.duration)
        assert (result.jam_length, result.K_err) == (0, np.inf)
        assert np.sqrt((result.residual**2).mean()) < 0.1 * np.ptp(profile.values)


def test_beta_is_undetermined_at_maximal_current():
    profile = photograph(simulated(4, **JAM | {"K_inf": 3, "beta": 0.8}).density, 4)
    result = mj.fit(profile, **KNOWN)
    assert (result.phase, result.beta_err, result.undetermined) == ("LD-MC", np.inf, "beta")
    assert z(result, K=3) < 3


@pytest.mark.filterwarnings("ignore::motorjam.MotorjamWarning")
def test_noise_alone_determines_nothing(jam):
    noise = photograph(jam, 5, noise=100)
    result = mj.fit(noise, **KNOWN)
    assert result.K_err == result.beta_err == np.inf
    assert not result.phase_certain


def test_a_titration_measures_depletion(series_fit):
    truth = {"kappa_inf": 1.28, "binding_constant": BINDING_CONSTANT, "beta": 0.2}
    assert z(series_fit, **truth) < 3 < z(series_fit, kappa_inf=0)
    assert series_fit.phase.values.tolist() == ["LDs", "LD-HD", "LD-HD", "LD-HD"]
    assert np.isfinite(series_fit.K_err).all()


def test_wrong_concentrations_widen_a_titrations_errors(series, series_fit):
    sloppy = fit_titration(series, np.multiply(MOTORS, [0.92, 1.08, 0.92, 1.08]))
    assert sloppy.concentration_scatter > 0.03 > series_fit.concentration_scatter
    assert sloppy.kappa_inf_err > 2 * series_fit.kappa_inf_err


def test_concentrations_in_the_wrong_order_are_warned_of(series):
    with pytest.warns(mj.MotorjamWarning, match="in the order of the profiles"):
        fit_titration(series[1:], [6, 1.5, 3])


def test_an_undepleted_titration_leaves_the_demand_undetermined():
    result = fit_titration(titration(0.001, seed=2))
    assert result.kappa_inf_err == np.inf
    assert z(result, binding_constant=BINDING_CONSTANT) < 3


@pytest.mark.parametrize("beta", [0.3, 0.5])
def test_a_spike_holds_the_open_taseps_excess_of_motors(beta):
    cells = filament.Cells.of(400)
    one = filament.Filament(*np.array([0.4, 0.35, beta, 1e4, 1]).reshape(5, 1, 1))
    bulk = mj.solve(mj.Model(K_inf=0.4, Omega_D=0.35, beta=beta), x=cells.x).density.values
    excess, r = 1e4 * (filament.density(one, cells)[0] - bulk) @ cells.width, bulk[-1]
    assert excess == pytest.approx(r * (1 - r) * (1 / (beta - r) - 1 / (1 - 2 * r)), rel=0.01)


def test_a_misfit_is_warned_of(jam):
    profile = photograph(jam, 6)
    with pytest.warns(mj.MotorjamWarning) as caught:
        mj.fit(profile + 200 * np.exp(-(((profile.position - 3) / 0.3) ** 2)), **KNOWN)
    assert "misses the data" in str(caught[0].message)
    with pytest.warns(mj.MotorjamWarning, match="FWHM"):
        mj.fit(profile, **KNOWN | {"blur": "0.16 um"})


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda p: p.values, {}, "read_profile"),
        (lambda p: p[:10], {}, "10 points"),
        (lambda p: 0 * p, {}, "same intensity"),
        (lambda p: p.where(p < 900, np.inf), {}, "intensity.*finite"),
        (lambda p: p.assign_coords(position=p.position**2), {}, "evenly spaced"),
        (lambda p: [], {}, "0 profiles"),
        (lambda p: [p, p], {}, "give motors"),
        (lambda p: [p] * 3, {"motors": ["1 nM", "2 nM"]}, "2 concentrations"),
        (lambda p: [p] * 3, {"motors": [1, 2, 3]}, "no unit.*nM"),
        (lambda p: [p] * 3, {"motors": ["1 nM"] * 3}, "3 different"),
        (lambda p: p, {"motors": "1 nM"}, "must be a list"),
        (lambda p: p, {"blur": None}, "blur is missing"),
        (lambda p: p, {"blur": 0.1}, "no unit.*µm"),
        (lambda p: p, {"blur": "100 um"}, "Check the units"),
        (lambda p: p, {"site_length": "8 um"}, "site_length"),
        (lambda p: p, {"fixed": {"omega_d": 1}}, "did you mean 'Omega_D'"),
        (lambda p: p, {"fixed": {"kappa_inf": 1}}, "single profile"),
        (lambda p: p, {"fixed": {"Omega_D": -1}}, "Omega_D = -1"),
        (lambda p: p, {"fixed": {"run_length": 12}}, "no unit"),
        (lambda p: p, {"fixed": {"Omega_D": 1, "run_length": "8 um"}}, "fix one"),
        (lambda p: p, {"duration": 0}, "duration"),
    ],
)
def test_bad_input_names_its_cause(jam, change, options, message):
    with pytest.raises(mj.InputError, match=message):
        mj.fit(change(photograph(jam, 1)), **KNOWN | options)


def test_the_picture_shows_data_and_fit(jam_fit, series_fit):
    dots, line = fits.fit(jam_fit, ax=Figure().subplots()).lines
    np.testing.assert_array_equal(dots.get_ydata(), jam_fit.intensity)
    np.testing.assert_array_equal(line.get_ydata(), jam_fit.fitted)
    assert len(fits.fit(series_fit, ax=Figure().subplots()).lines) == 2 * len(MOTORS)


def motorjam_fit(folder, profiles, *options):
    files = [folder / f"{number}.csv" for number in range(len(profiles))]
    for file, profile in zip(files, profiles, strict=True):
        profile.to_series().to_csv(file)
    words = ["fit", *files, "--blur", "0.1um", *options]
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_the_command_fits_a_file(jam, jam_fit, tmp_path):
    options = ("--fixed", "Omega_D=0.35", "--json", "--csv", tmp_path / "fit.csv")
    printed = json.loads(motorjam_fit(tmp_path, [photograph(jam, 1)], *options))
    assert printed["K"] == pytest.approx(jam_fit.K.item(), rel=1e-3)
    assert (tmp_path / "fit.csv").read_text().startswith("position,intensity,fitted,residual\n")
    with pytest.raises(mj.InputError, match="overwrite"):
        motorjam_fit(tmp_path, [photograph(jam, 1)], "--csv", tmp_path / "0.csv")


def test_the_command_fits_a_titration(series, series_fit, tmp_path):
    options = [f"--motors={motors}nM" for motors in MOTORS]
    options += ["--fixed=run_length=12um", "--duration=1e5"]
    printed = motorjam_fit(tmp_path, series, *options, "--plot", tmp_path / "fit.png")
    lines = dict(line.split(maxsplit=1) for line in printed.splitlines())
    assert float(lines["kappa_inf"].split()[0]) == pytest.approx(
        series_fit.kappa_inf.item(), abs=0.01
    )
    assert lines["run_length"] == "12 µm (fixed)"
    assert (tmp_path / "fit.png").stat().st_size > 10_000
