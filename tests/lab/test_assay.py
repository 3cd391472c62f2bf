"""Laboratory units, into the model and back."""

import dataclasses
import math
import pickle

import numpy as np
import pint
import pytest
import xarray as xr

import motorjam as mj
from motorjam.lab.assay import convert, magnitude
from motorjam.model.model import model_of

GIVEN = {
    "speed": "3 um/min",
    "run_length": "12 um",
    "landing_rate": "20 /(nM um min)",
    "end_detachment": "1.25 /s",
    "motors": "0.5 nM",
    "tubulin": "2 nM",
    "length": "8 um",
    "site_length": "8 nm",
}


def assay(**changes):
    return mj.Assay(**GIVEN | changes)


def test_the_model_matches_a_conversion_by_hand():
    assert dataclasses.astuple(assay().model) == (0.32, 1.28, 2 / 3, 0.2, 0)
    assert assay().sites == 1000


def test_protofilaments_share_the_landing_rate():
    model = assay(protofilaments=8).model
    assert dataclasses.astuple(model) == pytest.approx((0.04, 0.16, 2 / 3, 0.2, 0))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("speed", "50 nm/s"),
        ("speed", "3 µm/min"),
        ("speed", "3μm min-1"),
        ("speed", " 3 microns per minute "),
        ("speed", pint.Quantity(3, "um/min")),
        ("speed", pint.UnitRegistry().Quantity(0.05, "um/s")),
        ("landing_rate", "20 nM⁻¹ µm⁻¹ min⁻¹"),
        ("landing_rate", "20 nM^-1 um**-1 min^-1"),
        ("landing_rate", "2e4/uM/um/min"),
        ("end_detachment", "1.25 1/s"),
        ("end_detachment", "75 per min"),
        ("end_detachment", "1.25 Hz"),
        ("motors", "500 pM"),
        ("motors", "5e-10 mol/L"),
        ("motors", xr.DataArray(500, attrs={"units": "pM"})),
        ("site_length", None),
    ],
)
def test_any_spelling_gives_the_same_assay(name, value):
    assert assay(**{name: value}) == assay()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"motors": 0.5}, "motors = 0.5 has no unit.*nM"),
        ({"motors": "0.5"}, "has no unit.*nM"),
        ({"motors": "0.5 nm"}, "wrong unit.*nM"),
        ({"motors": "0,5 nM"}, "decimal point"),
        ({"motors": "1 000 nM"}, "cannot be read.*nM"),
        ({"motors": "nM"}, "cannot be read"),
        ({"motors": "nan nM"}, "cannot be read"),
        ({"motors": "1 nM**9**9**9"}, "cannot be read"),
        ({"motors": "1 (nM"}, "cannot be read"),
        ({"motors": "1 bananas"}, "cannot be read.*nM"),
        ({"motors": "-1 nM"}, "motors = -1.*≥ 0"),
        ({"motors": "1e999 nM"}, "finite"),
        ({"motors": pint.Quantity([1, 2], "nM")}, "must be a number"),
        ({"speed": "0 um/s"}, "speed = 0.*> 0"),
        ({"speed": None, "tubulin": None}, r"lacks speed \(in µm/s\), tubulin"),
        ({"landing_rate": "20 /(nM min)"}, r"1/\(nM µm s\)"),
        ({"length": "1 nm"}, "sites"),
        ({"protofilaments": 1.5}, "whole number"),
        ({"protofilaments": 0}, "protofilaments = 0"),
        ({"runlength": "1 um"}, "did you mean 'run_length'"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(mj.InputError, match=message):
        assay(**changes)


def test_an_assay_can_be_varied_printed_and_pickled():
    doubled = dataclasses.replace(assay(), motors=2 * assay().motors)
    assert doubled.model.K_inf == pytest.approx(0.64)
    assert eval(repr(doubled), {"Assay": mj.Assay}) == doubled
    assert pickle.loads(pickle.dumps(doubled)) == doubled


def test_arrays_convert_like_single_assays():
    given = {name: magnitude(name, GIVEN[name]) for name in GIVEN}
    parameters, sites = convert(given | {"motors": [[0.5], [1]], "length": [4, 8, 16]})
    assert sites.tolist() == [[500, 1000, 2000]] * 2
    single = assay(motors="1 nM", length="16 um").model
    assert model_of(parameters.take((1, 2))) == single


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tubulin": "0 nM"},
        {"end_detachment": "5 /s"},
        {"entry_rate": "2 /(nM s)"},
        {"run_length": "inf"},
        {"entry_rate": "2 /(nM s)", "landing_rate": "0 /(nM um s)", "end_detachment": "0.5 /s"},
    ],
)
def test_a_jam_forms_just_above_the_threshold(changes):
    threshold = assay(**changes).jam_threshold()
    below, above = (mj.solve(assay(**changes, motors=f * threshold).model) for f in (0.999, 1.001))
    assert below.jam_length == 0 < above.jam_length


def test_theory_is_read_in_laboratory_units():
    jammed = assay(motors="3 nM")
    result = mj.solve(jammed.model, x=[0.25, 1])
    lab = jammed.to_lab(result)
    assert lab.position.values.tolist() == [2, 8]
    assert lab.density.sel(position=8) == pytest.approx(0.8)
    assert lab.jam_length == 8 * result.jam_length > 0
    assert lab.free_motors + 2 * lab.mean_density == pytest.approx(3)
    assert lab.end_current == pytest.approx(1.25 * 0.8)
    assert [lab[name].units for name in ("position", "free_motors")] == ["µm", "nM"]
    assert "x" in result.coords


def test_errors_are_converted_with_their_values():
    short = assay(length="0.4 um", motors="3 nM")
    result = mj.simulate(short.model, sites=short.sites, seed=1)
    lab = short.to_lab(result)
    assert lab.free_motors_err == pytest.approx(result.K_err.item() / 0.64)
    assert lab.density_err.dims == ("position",)


def test_only_the_assays_own_result_is_converted_and_only_once():
    result = mj.solve(assay().model)
    with pytest.raises(mj.InputError, match=r"K_inf = 0\.32, but this assay has 0\.64"):
        assay(motors="1 nM").to_lab(result)
    with pytest.raises(mj.InputError, match="already"):
        assay().to_lab(assay().to_lab(result))


def test_a_result_on_other_sites_is_refused():
    short = assay(length="0.16 um", motors="2 nM")
    theory = {"engine": "mean-field", "model": short.model}
    for result in (
        mj.evolve(short.model, times=1, replicas=2),
        mj.solve(short.model, tip=short.tip("0.1 um/min", 40)),
        mj.sweep(theory | {"run": {"sites": [20, 40]}}),
        mj.sweep({"engine": "mean-field", "assay": assay(motors="2 nM")}),
    ):
        with pytest.raises(mj.InputError, match=r"sites=assay\.sites"):
            short.to_lab(result)
    course = short.to_lab(mj.evolve(short.model, times=[0, 2.1875], sites=20, replicas=2))
    assert course.time.values.tolist() == [0, 0.35]
    assert course.position.values.tolist() == [n * 8 / 1000 for n in range(1, 21)]
    with pytest.warns(mj.MotorjamWarning, match=r"site_length=0\.008 and hop_rate=6\.25"):
        short.to_lab(mj.solve(short.model, sites=20, box=mj.Box((0.4, 0.04))))


def test_a_labelled_array_is_an_axis_in_its_own_unit(tmp_path):
    motors = xr.DataArray([500, 2000], attrs={"units": "pM"})
    result = mj.sweep({"engine": "mean-field", "assay": GIVEN | {"motors": motors}})
    assert result.motors.values.tolist() == [0.5, 2]
    (tmp_path / "same.toml").write_text(result.sweep_file, "utf-8")
    xr.testing.assert_equal(mj.sweep(tmp_path / "same.toml"), result)


YEAST = {"run_length": "inf um", "entry_rate": "0.5 /(nM s)", "protofilaments": 2}


def test_entry_and_an_endless_run():
    made = assay(**YEAST)
    landing = 20 / 60 * 8 * 0.5 / 2 / 6.25
    expected = {"Omega_A_inf": landing, "Omega_D": 0, "m": 0.25, "alpha_inf": 0.02, "beta": 0.2}
    assert dataclasses.asdict(made.model) == pytest.approx(expected | {"excluded_volume": 0})
    assert (
        made == eval(repr(made), {"Assay": mj.Assay}) == assay(**YEAST | {"run_length": math.inf})
    )
    long_run = assay(**YEAST | {"run_length": "1e9 um"})
    near, found = (a.to_lab(mj.solve(a.model, sites=a.sites)) for a in (long_run, made))
    assert found.free_motors == pytest.approx(near.free_motors.item(), rel=1e-6)
    assert found.free_motors == pytest.approx(0.5 * found.free_share.item())
    with pytest.raises(mj.InputError, match="alpha_inf = 0, but"):
        long_run.to_lab(mj.solve(dataclasses.replace(long_run.model, alpha_inf=0)))


def test_a_population_from_measured_lengths():
    made = assay(motors="1 nM")
    chamber = made.filaments(pint.Quantity([2000, 16000], "nm"))
    assert chamber == made.filaments(["2 um", "16 um"]) == [mj.Filament(0.25), mj.Filament(2)]
    theory = mj.solve(made.model, filaments=chamber)
    with pytest.warns(mj.MotorjamWarning, match="not converged"):
        run = mj.simulate(made.model, filaments=chamber, burn_in=3e3, duration=32, seed=1)
    for result in (theory, run):
        converted = made.to_lab(result)
        assert converted.filament_length.values.tolist() == [2, 16]
        np.testing.assert_allclose(converted.jam_length, result.jam_length * [2, 16])
        assert converted.position.dims == result.density.dims
        assert converted.position.max(result.density.dims[1]).values.tolist() == [2, 16]
    assert made.to_lab(mj.solve(made.model, filaments=chamber[1])).position[-1] == 16


def test_a_tip_in_laboratory_units():
    made = assay(protofilaments=4)
    tip = made.tip("0.36 um/min", "16 um", start="0.4 um")
    assert tip == made.tip("6 nm/s", 8000, start="400 nm") == mj.Tip(0.12, 2000, 50)
    assert made.tip("0.36 um/min") == mj.Tip(0.12)
    theory = mj.solve(made.model, sites=made.sites, tip=tip)
    converted = made.to_lab(theory)
    assert converted.length == converted.position[-1] == pytest.approx(0.008 * theory.length.item())
    film = made.to_lab(mj.kymograph(made.model, tip=tip, burn_in=0, frames=9, labelled=1, seed=1))
    assert film.length[0] == 0.4 and film.position[-1] == film.length.max() >= film.track.max()
    with pytest.raises(mj.InputError, match="growth"):
        made.tip("3 um")
