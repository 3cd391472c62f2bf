"""The theory of several filaments on one pool."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import reference

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

GENERAL = reference("general")


@pytest.mark.parametrize("case", [c for c in GENERAL["mean_field"] if c["filaments"] != [{}]])
def test_the_theory_of_a_population(case):
    filaments = [mj.Filament(**table) for table in case["filaments"]]
    result = mj.solve(mj.Model(**case["model"]), x=case["x"], filaments=filaments)
    expected = dict(case["expected"])
    assert result.phase.values.tolist() == expected.pop("phase")
    for name, value in expected.items():
        np.testing.assert_allclose(result[name], value, atol=1e-9)


def test_a_population_approaches_its_theory():
    model = mj.Model(K_inf=3, m=0.5, Omega_D=0.5, alpha_inf=0.05, beta=0.2)
    chamber = [mj.Filament(2), mj.Filament(0.5, count=2, beta=0.05, alpha_inf=0)]
    run = mj.simulate(model, sites=200, filaments=chamber, seed=1)
    theory = mj.solve(model, sites=200, filaments=chamber)
    assert run.converged and run.density.dims == ("filament", "site") and run.K.dims == ()
    assert run.density.count("site").values.tolist() == [400, 100] and run.x[1, 99] == 1
    assert run.motor_count == theory.motor_count == 300
    for name in ("mean_density", "free_share", "jam_length"):
        assert abs(run[name] - theory[name]).max() < 0.02, name


def test_one_filament_of_twice_the_length_is_a_model_of_its_own():
    model, longer = mj.Model(K_inf=3, m=1, Omega_D=0.5, beta=0.2), mj.Filament(2)
    twice = mj.solve(replace(model, Omega_D=1))
    xr.testing.assert_allclose(mj.solve(model, filaments=longer), twice)
    halves = mj.solve(model, filaments=[longer, longer]).isel(filament=1, drop=True)
    xr.testing.assert_allclose(halves, twice)


def test_pinned_filaments_get_one_jam_and_a_warning():
    model = mj.Model(Omega_D=0, alpha_inf=0.6, beta=0.2, m=0.75)
    with pytest.warns(mj.MotorjamWarning, match="only a simulation can divide"):
        result = mj.solve(model, filaments=[mj.Filament(), mj.Filament(3)])
    assert result.jam_length.values == pytest.approx([0.5, 0.5])
    other = mj.solve(model, filaments=[mj.Filament(), mj.Filament(0.1, beta=0.4)])
    assert other.phase.values.tolist() == ["LD-HD", "LDs"]
