"""Fits of profiles that the stochastic engine made. `validation.fits` measures the coverage."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import motorjam as mj
import photographs
from motorjam.theory import finite
from photographs import (
    BACKGROUND,
    BINDING_CONSTANT,
    GAIN,
    JAM,
    LENGTHS,
    MOTORS,
    YEAST,
    fit_cells,
    fit_titration,
    photograph,
    reproduced,
    simulated,
)

KNOWN = {"blur": "0.1 um", "fixed": {"Omega_D": 0.35}}
FORWARD = {"polarity": "minus-to-plus"}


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
    return photographs.titration(1.28, seed=1)


@pytest.fixture(scope="module")
def series_fit(series):
    with photographs.unchecked():
        return fit_titration(series)


@pytest.fixture(scope="module")
def cells():
    return photographs.cells(1, 0.01, **YEAST)


@pytest.fixture(scope="module")
def cells_fit(cells):
    return fit_cells(cells)


def test_a_jam_gives_K_and_beta(jam, jam_fit):
    assert (jam_fit.phase, jam_fit.phase_certain) == ("LD-HD", True)
    assert [jam_fit.K, jam_fit.beta] == pytest.approx([1.5, 0.2], rel=0.1)
    assert z(jam_fit, K=1.5, beta=0.2, jam_length=mj.solve(mj.Model(**JAM)).jam_length) < 3
    assert z(jam_fit, gain=GAIN, background=BACKGROUND, minus_end=0.96, plus_end=8.96) < 3
    assert z(jam_fit, K=1.5 * 1.1) > 3
    assert (jam_fit.Omega_D, jam_fit.Omega_D_err, jam_fit.undetermined) == (0.35, 0, "")
    np.testing.assert_allclose(jam_fit.fitted + jam_fit.residual, photograph(jam, 1))


@pytest.mark.usefixtures("unchecked")
def test_direction_units_and_offsets_do_not_matter(jam, jam_fit):
    profile = photograph(jam, 1)
    mirrored = (1e-6 * profile - 3).assign_coords(position=500 - profile.position)
    result = mj.fit(mirrored, **KNOWN)
    assert result.plus_end == pytest.approx(500 - jam_fit.plus_end.item(), abs=0.002)
    for name in ("K", "beta", "K_err", "beta_err"):
        assert abs(result[name] - jam_fit[name]) < 0.1 * jam_fit[name.removesuffix("_err") + "_err"]


@pytest.mark.usefixtures("unchecked")
def test_Omega_D_may_be_free_and_pixels_missing(jam):
    profile = photograph(jam, 2, flip=True)
    result = mj.fit(profile.where((profile.position < 2) | (profile.position > 2.5)), blur="0.1 um")
    assert (
        z(result, K=1.5, beta=0.2, Omega_D=0.35, run_length=8 / 0.35) < 3 < z(result, Omega_D=0.45)
    )
    assert result.sizes["position"] == len(profile) - 5


@pytest.mark.usefixtures("unchecked")
@pytest.mark.slow
def test_errors_outlast_the_camera_noise():
    """Without it, the traffic's noise and the theory's bias are all that is left."""
    misses = []
    for seed in range(4):
        profile = photograph(simulated(seed, 2e4, 500, **JAM).density, seed, noise=0)
        result = mj.fit(profile, **KNOWN, duration=2e4)
        misses += [z(result, K=1.5), z(result, beta=0.2)]
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


def test_without_a_jam_K_needs_the_gain():
    profile = photograph(simulated(3, **JAM | {"K_inf": 0.4, "beta": 0.3}).density, 3)
    blind = mj.fit(profile, **KNOWN)
    assert blind.phase == "LDs"
    assert blind.K_err == blind.gain_err == blind.beta_err == np.inf
    calibrated = mj.fit(profile, blur="0.1 um", fixed={"Omega_D": 0.35, "gain": GAIN})
    assert z(calibrated, K=0.4) < 3 < z(calibrated, K=0.44)


@pytest.mark.usefixtures("unchecked")
def test_a_noisy_ramp_is_followed_and_not_taken_for_a_jam():
    for seed in range(2):
        run = simulated(seed, duration=3e3, K_inf=0.1, Omega_D=0.7, beta=0.3)
        profile = photograph(run.density, seed, noise=0.01)
        result = mj.fit(profile, blur="0.1 um", fixed={"Omega_D": 0.7}, duration=run.duration)
        assert (result.jam_length, result.K_err) == (0, np.inf)
        assert np.sqrt((result.residual**2).mean()) < 0.1 * np.ptp(profile.values)


def test_beta_is_undetermined_at_maximal_current():
    profile = photograph(simulated(4, 5e4, 500, **JAM | {"K_inf": 3, "beta": 0.8}).density, 4)
    result = mj.fit(profile, **KNOWN)
    assert (result.phase, result.beta_err, result.undetermined) == ("LD-MC", np.inf, "beta")
    assert z(result, K=3) < 3 < z(result, K=3.3)


@pytest.mark.usefixtures("unchecked")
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


@pytest.mark.usefixtures("unchecked")
@pytest.mark.slow
def test_wrong_concentrations_widen_a_titrations_errors(series, series_fit):
    sloppy = fit_titration(series, np.multiply(MOTORS, [0.92, 1.08, 0.92, 1.08]))
    assert sloppy.concentration_scatter > 0.03 > series_fit.concentration_scatter
    assert sloppy.kappa_inf_err > 2 * series_fit.kappa_inf_err


@pytest.mark.usefixtures("unchecked")
@pytest.mark.slow
def test_concentrations_in_the_wrong_order_are_warned_of(series):
    with pytest.warns(mj.MotorjamWarning) as caught:
        fit_titration(series[1:], [6, 1.5, 3], gain=GAIN, beta=0.2, kappa_inf=1.28)
    assert any("in the order of the profiles" in str(each.message) for each in caught)


def test_several_lengths_give_the_entry_rate_and_the_pool(cells, cells_fit):
    assert z(cells_fit, alpha_inf=0.3, beta=0.2, motor_count=150) < 3 < z(cells_fit, beta=0.22)
    assert (abs(cells_fit.sites - LENGTHS) < 3 * cells_fit.length_err / photographs.SITE).all()
    assert np.sign(cells_fit.plus_end - cells_fit.minus_end).values.tolist() == [1, -1, 1, -1]
    assert (cells_fit.omega_D, cells_fit.K, cells_fit.run_length) == (0, np.inf, np.inf)
    fitted = (row.dropna("pixel").values for row in cells_fit.fitted)
    chi2 = sum((((p - f) / p.error) ** 2).sum() for p, f in zip(cells, fitted, strict=True))
    assert cells_fit.chi2 == pytest.approx(chi2.item())


@pytest.mark.usefixtures("unchecked")
def test_one_condition_shares_its_rates_without_entry_too():
    rates = [{"K_inf": 1.5, "Omega_D": sites / 1000, "beta": 0.2} for sites in (300, 450)]
    runs = [simulated(1, 5e4, round(1000 * each["Omega_D"]), **each) for each in rates]
    result = mj.fit([photograph(run.density, 1) for run in runs], blur="0.1 um", duration=5e4)
    assert z(result, K=1.5, beta=0.2, run_length=8, omega_A=1.5e-3) < 3 < z(result, K=2)


@pytest.mark.usefixtures("unchecked")
def test_without_the_gain_only_its_product_with_the_entry_rate_is_told():
    unlimited = {"omega_A_inf": 0, "motor_count": np.inf}  # as this fit takes the pool to be
    spikes = photographs.cells(2, 0.02, alpha_inf=0.1, beta=0.12, **unlimited)
    fixed = {"Omega_D": 0, "omega_A_inf": 0}
    result = mj.fit(spikes[:2], blur="0.15 um", free="alpha_inf", fixed=fixed)
    assert result.alpha_inf_err == result.gain_err == result.beta_err == np.inf
    assert z(result, alpha_inf_times_gain=0.1 * GAIN) < 3 < z(result, alpha_inf_times_gain=120)


@pytest.mark.usefixtures("unchecked")
def test_errors_weigh_the_pixels_and_are_widened_if_too_small(jam):
    profile = photograph(jam, 3, noise=0.02)
    error = xr.full_like(profile, 0.02 * 790)
    profile[40], error[40] = 5000, 1e5
    weighted = mj.fit(profile.assign_coords(error=error), **KNOWN)
    assert z(weighted, K=1.5, beta=0.2) < 3 < z(weighted, K=1.8)
    assert abs(weighted.chi2 - len(profile)) < 4 * np.sqrt(2 * len(profile))
    with pytest.warns(mj.MotorjamWarning, match="misses the data"):
        boastful = mj.fit(profile.assign_coords(error=error / 5), **KNOWN, **FORWARD)
    assert boastful.K_err == pytest.approx(weighted.K_err.item(), rel=0.3)


def assert_reproduced(result):
    image, error = reproduced(result, seed=1, duration=1e5)
    fitted = (result.fitted - result.background).values[result.fitted.notnull()]
    assert np.all(np.abs(image - fitted) < 3 * error + 0.03 * fitted.max())
    assert np.any(np.abs(1.2 * image - fitted) > 3 * error + 0.03 * fitted.max())


def test_the_fitted_model_gives_the_fitted_curve(cells_fit):
    assert_reproduced(cells_fit.isel(profile=1))
    with pytest.raises(mj.InputError, match=r"isel\(profile=0\)"):
        mj.fitted_model(cells_fit)


@pytest.fixture(scope="module")
def short_runs():
    """A plateau and a tip that loses more motors by detachment than by exit, in 17 pixels."""
    density = simulated(1, sites=160, K_inf=0.1, Omega_D=5, beta=0.003).density
    return photograph(density, 1, 0.01, blur=0.15, pixel=16, margin=56)


def test_a_short_scan_of_short_runs_is_fitted_by_a_curve_of_the_model(short_runs):
    result = mj.fit(short_runs, blur="0.15 um")
    assert (result.sizes["position"], result.K_err, result.beta_err) == (17, np.inf, np.inf)
    assert_reproduced(result)


def test_a_curve_that_is_not_the_models_is_warned_of(short_runs, monkeypatch):
    true = finite.density
    monkeypatch.setattr(finite, "density", lambda *given: 1.2 * true(*given))
    with pytest.warns(mj.MotorjamWarning, match="would not reproduce"):
        mj.fit(short_runs, blur="0.15 um", fixed={"gain": GAIN, "Omega_D": 5})


@pytest.mark.usefixtures("unchecked")
def test_a_short_exposure_is_warned_of():
    with pytest.warns(mj.MotorjamWarning, match="duration, which a short exposure needs"):
        mj.fit(photograph(simulated(1, 400, **JAM).density, 1), **KNOWN, **FORWARD)


@pytest.mark.usefixtures("unchecked")
def test_saturated_pixels_are_named_and_do_not_mislead(jam):
    with pytest.warns(mj.MotorjamWarning, match="saturated: \\d+ of its 103 pixels read 940"):
        result = mj.fit(photograph(jam, 1).round().clip(max=940), **KNOWN)
    assert z(result, K=1.5, beta=0.2, gain=GAIN) < 3 < z(result, K=1.9)
    assert result.fitted.max() > 970


@pytest.mark.usefixtures("unchecked")
def test_a_misfit_is_warned_of(jam):
    profile = photograph(jam, 6)
    with pytest.warns(mj.MotorjamWarning) as caught:
        mj.fit(profile + 200 * np.exp(-(((profile.position - 3) / 0.3) ** 2)), **KNOWN, **FORWARD)
    assert "misses the data" in str(caught[0].message)
    with pytest.warns(mj.MotorjamWarning, match="FWHM"):
        mj.fit(profile, **KNOWN | {"blur": "0.16 um"}, **FORWARD)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("kind", ["jam_fit", "series_fit", "cells_fit"])
def test_a_result_is_saved_loaded_and_drawn(kind, request, tmp_path):
    result = request.getfixturevalue(kind)
    result.to_netcdf(tmp_path / "fit.nc")
    copies = [xr.load_dataset(tmp_path / "fit.nc")]
    if kind == "cells_fit":  # Zarr is slow with many variables, and this result has the most kinds
        result.to_zarr(tmp_path / "fit.zarr")
        copies.append(xr.open_zarr(tmp_path / "fit.zarr"))
    for loaded in copies:
        xr.testing.assert_identical(loaded, result)
        assert mj.plot.fit(loaded, ax=Figure().subplots()).lines
        first = {"profile": 0} if "profile" in result.dims else {}
        assert mj.fitted_model(loaded.isel(first)) == mj.fitted_model(result.isel(first))
