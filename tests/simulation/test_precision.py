"""`precision`, for one model and in sweeps."""

import math

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import master_equation, reference
from helpers import distance, worst_z


def test_precision_runs_until_the_error_is_small_enough():
    model = mj.Model(K_inf=2, Omega_D=1, beta=0)
    result = mj.simulate(model, sites=30, precision=3e-4, seed=1)
    assert 1e-4 < result.mean_density_err <= 3e-4
    assert abs(result.mean_density - 2 / 3) < 4 * result.mean_density_err
    assert result.replicas * result.duration > mj.simulate(model, sites=30, seed=1).duration


# Without a pool or an exit, each site holds a motor with the chance K/(1 + K) on average.
CLOSED = mj.Model(K_inf=2, Omega_D=1, beta=0)


def test_precision_takes_lanes_only_when_they_pay():
    rough, fine = (mj.simulate(CLOSED, sites=100, precision=p, seed=9) for p in (1e-2, 2e-4))
    xr.testing.assert_identical(rough, mj.simulate(CLOSED, sites=100, seed=9))
    assert (fine.replicas > 1, fine.converged) == (True, True)
    assert 1e-4 < fine.mean_density_err <= 2e-4
    assert abs(fine.mean_density - 2 / 3) < 4 * fine.mean_density_err


@pytest.mark.parametrize("replicas", [1, 3, 40])
def test_precision_keeps_the_replicas_that_are_given(replicas):
    precision = 1.3e-3 / math.sqrt(replicas)
    result = mj.simulate(CLOSED, sites=8, precision=precision, replicas=replicas, seed=10)
    assert (result.replicas, result.converged) == (replicas, True)
    assert precision / 2 < result.mean_density_err <= precision
    assert abs(result.mean_density - 2 / 3) < 4 * result.mean_density_err


def test_a_sweep_gives_each_point_its_precision_whatever_the_grid():
    model = {"K_inf": [0, 0.5, 2, 40], "Omega_D": [0.05, 1], "beta": 0}
    spec = {"seed": 11, "model": model, "run": {"sites": 30, "precision": 1.5e-3, "replicas": 2}}
    result = mj.sweep(spec, progress=False)
    assert (result.mean_density_err <= 1.5e-3).all()
    assert (result.precision, result.converged.all()) == (1.5e-3, True)
    assert len(np.unique(result.duration)) > 3
    found = result.mean_density.values, result.mean_density_err.values
    assert worst_z(found, (result.K_inf / (1 + result.K_inf)).values[:, None]) < 4.5
    assert (result.mean_density.diff("replica").sel(K_inf=[0.5, 2]) != 0).all()
    part = mj.sweep(spec | {"model": model | {"K_inf": [40]}}, progress=False)
    xr.testing.assert_equal(part, result.sel(K_inf=[40]))


def test_a_sweep_names_a_precision_that_it_cannot_give():
    spec = {"model": {"K_inf": 1, "Omega_D": 1, "beta": 0.5}}
    for run, message in [({"precision": 0}, "> 0"), ({"precision": 1, "duration": 9}, "give one")]:
        with pytest.raises(mj.InputError, match=message):
            mj.sweep(spec | {"run": run})


GENERAL = reference("general")


def test_precision_joins_runs_that_reached_different_lengths():
    case = GENERAL["tips"][1]
    model, tip = mj.Model(**case["model"]), mj.Tip(**case["tip"])
    run = mj.simulate(model, sites=5, tip=tip, precision=8e-4, seed=1)
    assert run.mean_density_err <= 8e-4 and distance(run, master_equation(model, 5, tip=tip)) < 4.5


def test_replicas_that_take_over_run_for_long_enough_to_converge():
    model = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.15)
    runs = [mj.simulate(model, precision=2e-4, seed=seed) for seed in range(8)]
    assert all(run.converged and run.replicas > 1 for run in runs)
