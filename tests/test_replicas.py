"""Staggered lanes against exact results, and `replicas` and `precision` through them."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import master_equation
from motorjam.simulation import engines
from motorjam.simulation.replicas import Scatter
from support import POOLS, measure, worst_z

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)
# Without a pool or an exit, each site holds a motor with the chance K/(1 + K) on average.
CLOSED = mj.Model(K_inf=2, Omega_D=1, beta=0)


@pytest.mark.parametrize("model", POOLS)
@pytest.mark.parametrize(("sites", "lanes"), [(1, 2), (2, 256), (3, 100), (7, 3)])
def test_staggered_lanes_obey_the_master_equation(model, sites, lanes):
    found = measure(lanes, model, sites, 200, 5e5 / lanes, seed=1)
    for name, value in master_equation(model, sites).items():
        if np.isfinite(value).all():
            assert worst_z(found[name], value) < 4.5, name
    wrong = replace(model, beta=model.beta * 1.1)
    assert worst_z(found["density"], master_equation(wrong, sites)["density"]) > 4.5


@pytest.mark.parametrize("lanes", [5, 256])
def test_a_long_filament_in_lanes_agrees_with_one_alone(lanes):
    model, sites = replace(JAM, alpha_inf=0.1), 300
    alone = measure("alone", model, sites, 3e3, 1e5, seed=2)
    found = measure(lanes, model, sites, 1e3, 1e5 / lanes**0.5, seed=2)
    for name in ("density", "mean_density", "end_current"):
        assert worst_z(found[name], *alone[name]) < 4.8, name
    wrong = measure(lanes, replace(model, alpha_inf=0.12), sites, 1e3, 1e5 / lanes**0.5, seed=2)
    assert worst_z(wrong["density"], *alone["density"]) > 4.8


def test_replicas_are_worth_separate_runs():
    one, many = (mj.simulate(JAM, sites=100, duration=1e4, replicas=n, seed=3) for n in (1, 300))
    assert (many.replicas, many.duration, many.converged) == (300, 1e4, True)
    assert list(many) == list(one)
    # Neighbouring sites share their noise, so the sum is known to about a fifth.
    assert 150 < (one.density_err**2).sum() / (many.density_err**2).sum() < 600
    settings = {k: many.attrs[k] for k in ("sites", "burn_in", "duration", "replicas", "seed")}
    xr.testing.assert_identical(many, mj.simulate(JAM, **settings))


@pytest.mark.parametrize("replicas", [3, 40])
def test_what_lanes_cannot_run_goes_replica_by_replica(replicas, monkeypatch):
    options = {"sites": 6, "duration": 2e3, "replicas": replicas, "seed": 4}
    monkeypatch.setattr(engines, "lanes_can_run", lambda _: False)
    result, exact = mj.simulate(JAM, **options), master_equation(JAM, 6)["density"]
    assert worst_z((result.density, result.density_err), exact) < 4.5
    boxed = mj.simulate(JAM, box=mj.Box((0.2, 0.05)), **options)
    assert boxed.converged
    assert {"K_local_err", "concentration_y_err"} < set(boxed)


def test_many_short_replicas_have_no_start_up_bias():
    options = {"sites": 50, "duration": 10, "replicas": 20_000, "seed": 5}
    result = mj.simulate(replace(CLOSED, Omega_D=5), **options, burn_in=40)
    assert result.converged
    assert abs(result.mean_density - 2 / 3) < 4 * result.mean_density_err < 0.002
    # This burn-in is long enough for one run, but the mean of many shows what it leaves.
    assert mj.simulate(replace(CLOSED, Omega_D=5), sites=50, burn_in=13.5, seed=5).converged
    with pytest.warns(mj.MotorjamWarning, match="raise burn_in to at least"):
        early = mj.simulate(replace(CLOSED, Omega_D=5), **options, burn_in=13.5)
    assert 2 / 3 - early.mean_density > 4 * early.mean_density_err


def test_the_default_burn_in_grows_with_the_replicas():
    model, options = replace(CLOSED, Omega_D=1e-3, K_inf=1), {"sites": 2, "seed": 6}
    many = mj.simulate(model, duration=100, replicas=2000, **options)
    assert many.converged
    assert many.burn_in > mj.simulate(model, **options).burn_in


def test_the_scatter_of_unequal_groups_gives_the_error_of_their_mean():
    rng, scatter = np.random.default_rng(7), Scatter()
    sizes = [3] * 7 + [2] * 9
    for size in sizes:
        scatter.add({"value": 1e6 + rng.normal(size=(size, 20_000)).mean(axis=0)}, size)
    mean, error = scatter.estimates()["value"]
    assert mean.std() == pytest.approx(sum(sizes) ** -0.5, rel=0.02)
    assert np.mean(abs(mean - 1e6) < 2 * error) == pytest.approx(0.9545, abs=0.006)


def test_memory_is_flat_in_the_replicas():
    def peak(replicas):
        tracemalloc.start()
        mj.simulate(CLOSED, sites=20, burn_in=100, duration=1, replicas=replicas, seed=8)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(2**12)
    assert peak(2**16)[0] < 1.2 * peak(2**12)[0]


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


@pytest.mark.parametrize("replicas", [0, -1, 2.5, "4", True, math.inf, 10**10])
def test_bad_replicas_are_named(replicas):
    with pytest.raises(mj.InputError, match="replicas"):
        mj.simulate(JAM, replicas=replicas)
