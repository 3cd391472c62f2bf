"""Sweeps with filaments, or with a tip."""

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import reference
from helpers import measured, worst_z
from motorjam.sweeping.file import grid
from stores import overwrite

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.2, beta=0.3, m=0.5)
CHAMBER = [mj.Filament(), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]


def test_a_sweep_of_a_population_matches_the_verbs(tmp_path):
    model = {"Omega_A_inf": 0.6, "Omega_D": 0.4, "alpha_inf": 0.2, "beta": 0.3, "m": [0.25, 0.5]}
    given = {"model": model, "filament": CHAMBER, "run": {"sites": [8, 16]}, "seed": 1}
    result = mj.sweep(given, store=tmp_path / "s")
    point = result.sel(m=0.5, sites=8)
    alone = mj.simulate(MODEL, sites=8, filaments=CHAMBER, seed=1)
    expected = measured(alone, "density")
    assert worst_z(measured(point, "density"), *expected) < 4.5
    assert worst_z(measured(result.sel(m=0.25, sites=8), "density"), *expected) > 4.5
    np.testing.assert_array_equal(point.x[:, :8], alone.x)
    theory = mj.solve(MODEL, sites=8, filaments=CHAMBER, x=[0.5])
    np.testing.assert_array_equal(point.theory_jam_length, theory.jam_length)
    solved = mj.sweep(given | {"engine": "mean-field", "run": {"sites": 8, "x": [0.5]}}).sel(m=0.5)
    np.testing.assert_array_equal(solved.density, theory.density)
    with pytest.raises(
        mj.InputError, match=r"holds another sweep.*filament has 1 values here and 2"
    ):
        mj.sweep(given | {"filament": CHAMBER[:1]}, store=tmp_path / "s")


def test_a_store_outlives_its_file_of_rates(tmp_path):
    (tmp_path / "gene.dat").write_text("2\n1\n0.5\n3\n")
    (file := tmp_path / "gene.toml").write_text(
        "seed = 1\n[model]\nOmega_D = 0\nalpha_inf = 0.5\nbeta = 1\nfootprint = [1, 2]\n"
        '[[filament]]\nfile = "gene.dat"\n'
    )
    result = mj.sweep(file, store=tmp_path / "s")
    assert not [name for name in result if "theory" in name] and result.sites == 4
    gene, model = (
        [mj.Filament.read(tmp_path / "gene.dat")],
        mj.Model(Omega_D=0, alpha_inf=0.5, beta=1, footprint=2),
    )
    np.testing.assert_array_equal(
        result.density.sel(footprint=2), mj.simulate(model, filaments=gene, seed=1).density
    )
    (tmp_path / "gene.dat").write_text("2\n1\n0.25\n3\n")
    said = "hop of filament 1 has the value 0.25 here and 0.5 there, in place 3"
    with pytest.raises(mj.InputError, match=said):
        mj.sweep(file, store=tmp_path / "s")
    (tmp_path / "gene.dat").unlink()
    file.write_text(result.sweep_file)
    xr.testing.assert_identical(mj.sweep(file, store=tmp_path / "s"), result)
    xr.testing.assert_equal(mj.sweep(file, reuse=tmp_path / "s"), result)
    with pytest.raises(mj.InputError, match="no mean-field theory"):
        mj.sweep({"engine": "mean-field", "model": model})


GENERAL = reference("general")
BISTABLE = mj.Model(**GENERAL["stationary_lengths"][1]["model"])
TIP = mj.Tip(growth=0.12, tubulin=2000)


def test_reuse_knows_the_default_start(tmp_path, computed):
    given = {"engine": "mean-field", "model": BISTABLE}
    mj.sweep(given | {"tip": TIP}, store=tmp_path)
    mj.sweep(given | {"tip": vars(TIP) | {"start": [10, 1000]}}, reuse=tmp_path)
    assert computed == [0, 0]  # the old sweep's point, and the start at 10


@pytest.mark.filterwarnings("ignore:.*motors that land and leave")
def test_a_sweep_with_a_tip_matches_the_verbs(tmp_path):
    model = mj.Model(**GENERAL["tips"][1]["model"])
    tips = {"growth": [0.3, 1], "tubulin": [8, 12], "start": 3}
    given = {"model": model, "tip": tips, "run": {"sites": 5}, "seed": 1}
    point = mj.sweep(given, store=tmp_path / "s").sel(growth=0.3, tubulin=8)
    alone = mj.simulate(model, sites=5, tip=mj.Tip(0.3, 8, 3), seed=1)
    assert point.length == alone.length and point.density.count() == 8
    np.testing.assert_array_equal(point.length_distribution[:8], alone.length_distribution)
    theory = mj.solve(model, sites=5, tip=mj.Tip(0.3, 8, 3))
    solved = mj.sweep(given | {"engine": "mean-field"}).sel(growth=0.3, tubulin=8)
    assert point.theory_length == solved.length == theory.length and not solved.bistable
    with pytest.warns(mj.MotorjamWarning, match="(?s)1 of 1 points failed.*without bound"):
        assert "density" not in mj.sweep(given | {"tip": mj.Tip(1)})


OWN = mj.Filament(hop=[1, 2], alpha_inf=0.3, beta=0.5)


@pytest.mark.parametrize(
    ("axis", "model", "run"),
    [
        ("beta", {"beta": [0.1, 0.9]}, {}),
        ("alpha_inf", {"alpha_inf": [0.1, 0.9]}, {}),
        ("sites", {}, {"sites": [3, 6]}),
    ],
)
def test_an_axis_acts_or_is_refused(tmp_path, axis, model, run):
    given = {"seed": 1, "model": {"Omega_D": 0, "alpha_inf": 0.2, "beta": 1} | model, "run": run}
    with pytest.raises(mj.InputError, match=f"axis {axis} changes nothing"):
        mj.sweep(given | {"filament": OWN}, store=tmp_path / "s")
    assert not list(tmp_path.iterdir())
    assert mj.sweep(given | {"filament": [OWN, mj.Filament()]}).sizes[axis] == 2


def test_a_store_with_an_idle_axis_still_resumes(tmp_path, monkeypatch):
    model = vars(MODEL) | {"beta": [0.1, 0.9]}
    given = {"engine": "mean-field", "model": model, "filament": CHAMBER[1]}
    with monkeypatch.context() as patch:
        patch.setattr(grid, "_idle_axes", lambda *_: ())
        whole = mj.sweep(given, store=tmp_path)
    overwrite(tmp_path, "status", 0, 0)
    with pytest.warns(mj.MotorjamWarning, match="axis beta changes nothing"):
        xr.testing.assert_identical(mj.sweep(given, store=tmp_path), whole)
