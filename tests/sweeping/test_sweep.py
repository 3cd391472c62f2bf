"""What a sweep computes, and that nothing but the point and the seed shapes it."""

import math

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from helpers import point, slow, unwatched
from motorjam._engine import Engine
from motorjam.simulation.native import average
from motorjam.support.errors import ConvergenceError
from motorjam.sweeping.file import grid, spec
from motorjam.sweeping.running import compute
from motorjam.theory import diffusive

RUN = {"sites": 40, "burn_in": 2000, "duration": 20_000}


def simulated(seed=1, run=RUN, **model):
    return {"seed": seed, "model": {"Omega_D": 0.5, **model}, "run": run}


def test_a_point_does_not_depend_on_the_grid_around_it():
    # Cheap and dear points, in and out of lanes, with default times and words of every width.
    K_inf, beta = [0.0625, *np.arange(2, 130) / 16, 4000], [0.2, 0.8, 3]
    whole = simulated(run={"sites": 16}, K_inf=K_inf, kappa_inf=1, beta=beta)
    plan = next(grid.groups(spec.load(whole))).plan(spec.load(whole))
    assert set(plan.in_lanes) == {True, False}
    result = mj.sweep(whole)
    for K, b in [(0.0625, 0.2), (np.int64(3), 0.8), (7.0, 3), (4000, 0.2)]:
        alone = mj.sweep(simulated(run={"sites": 16}, beta=b, kappa_inf=1.0, K_inf=K))
        xr.testing.assert_equal(alone, result.sel(K_inf=K, beta=b, drop=True))


def test_every_width_and_instruction_set_gives_the_same_bits():
    given = {"kappa_inf": 5, "Omega_D": 0.1, "beta": 0.3}
    models = [mj.Model(K_inf=n / 10, excluded_volume=n % 2 / 100, **given) for n in range(1, 257)]
    points = [point(model, 50)["points"][0] for model in models]

    def first(count, portable):
        word = point(models[0], 50) | {"points": points[:count]}
        run = Engine(word, (1, 0), tries=(6, 1), portable=portable)
        found = average(run, (100, 2000, 1, False), unwatched)
        return np.hstack([np.array(e[:3])[:, 0] for e in found.values()])

    expected = first(1, portable=True)
    assert expected[0, 0] > 0
    for count in (64, 128, 256):
        assert np.array_equal(first(count, portable=True), expected)
        assert np.array_equal(first(count, portable=False), expected)


@pytest.mark.filterwarnings("ignore:rounding the pool")
def test_theory_beside_a_simulation_uses_the_realised_supply():
    result = mj.sweep(simulated(K_inf=[1.1, 5], kappa_inf=7, beta=0.2, excluded_volume=0.1))
    for K_inf in (1.1, 5):
        model = mj.Model(K_inf=K_inf, kappa_inf=7, Omega_D=0.5, beta=0.2, excluded_volume=0.1)
        point, theory = result.sel(K_inf=K_inf), mj.solve(model, sites=40)
        assert point.K_inf_realised == pytest.approx(7 * round(K_inf / 7 * 40) / 40)
        assert point.theory_mean_density == theory.mean_density
        assert point.theory_phase == theory.phase
        direct = mj.simulate(model, seed=2, **RUN)
        error = math.hypot(point.mean_density_err, direct.mean_density_err)
        assert abs(point.mean_density - direct.mean_density) < 4 * error


def test_rounding_and_convergence_are_each_warned_of_once():
    short = simulated(run=RUN | {"duration": 50}, K_inf=[1.1, 1.2, 1.3], kappa_inf=7, beta=0.2)
    with pytest.warns(mj.MotorjamWarning) as caught:
        assert not mj.sweep(short).converged.any()
    rounding, convergence = (str(warning.message) for warning in caught)
    assert "shifts K_inf" in rounding
    assert convergence.startswith("3 of 3 points have not converged")
    assert "raise duration to at least" in convergence


@pytest.mark.parametrize("K_inf", [slow(0.01), 2], ids=["alone", "lanes"])
def test_replicas_are_independent(K_inf):
    run = {"sites": 20, "burn_in": 1000, "duration": 30_000 if K_inf < 1 else 2000, "replicas": 200}
    result = mj.sweep(simulated(run=run, K_inf=[K_inf, K_inf * 1.001], beta=0.8))
    values = result.mean_density.isel(K_inf=0).values
    assert len(np.unique(result.density.isel(K_inf=0), axis=0)) == 200
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 4 / math.sqrt(200)
    # Blocks that correlate by chance widen an error, and nothing narrows it: by 8% on average.
    assert 1.08 * values.std() == pytest.approx(result.mean_density_err.values.mean(), rel=0.15)
    if K_inf > 1:  # the control: points that share a word of lanes are not independent
        assert np.corrcoef(result.mean_density.values.T)[0, 1] > 4 / math.sqrt(200)


def test_profiles_of_different_lengths_are_padded(tmp_path):
    sweep = simulated(run=RUN | {"sites": [4, 10]}, K_inf=2, beta=0.3)
    result = mj.sweep(sweep, store=tmp_path / "s").load()
    xr.testing.assert_equal(result, mj.sweep(sweep))
    assert result.density.dims == result.x.dims == ("sites", "site")
    assert result.density.count("site").values.tolist() == [4, 10]
    assert result.x.sel(sites=4).dropna("site").values.tolist() == [0.25, 0.5, 0.75, 1]


def test_a_mean_field_sweep_is_solve_at_every_point():
    model = {
        "rho_inf": {"linear": [0, 0.9], "num": 4},
        "m": [0.5, math.inf],
        "Omega_D": 1,
        "beta": 0.3,
    }
    result = mj.sweep({"engine": "mean-field", "model": model, "run": {"x": [0.2, 0.9]}})
    assert result.rho_inf.values.tolist() == [0, 0.3, 0.6, 0.9]
    for rho, m in [(0, 0.5), (0.6, 0.5), (0.9, math.inf)]:
        solved = mj.solve(mj.Model(rho_inf=rho, m=m, Omega_D=1, beta=0.3), x=[0.2, 0.9])
        xr.testing.assert_equal(result.sel(rho_inf=rho, m=m, drop=True)[list(solved)], solved)
    assert "density" not in mj.sweep({"engine": "mean-field", "model": model})


def test_boxes_and_diffusion_can_be_axes(tmp_path):
    box = {"size": [[1, 0.05], [0.6, 0.03, 0.04]], "diffusion": [1, 5]}
    sweep = simulated(K_inf=2, m=1, beta=0.3) | {"box": box}
    result = mj.sweep(sweep, store=tmp_path / "s").load()
    assert result.box.values.tolist() == ["1x0.05", "0.6x0.03x0.04"]
    assert result.concentration_z.count("box_z").values.tolist() == [[0, 0], [50, 50]]
    model, box = mj.Model(K_inf=2, m=1, Omega_D=0.5, beta=0.3), mj.Box((1, 0.05), diffusion=1)
    point = result.sel(box="1x0.05", diffusion=1)
    assert np.array_equal(point.K_local, mj.simulate(model, box=box, seed=1, **RUN).K_local)
    assert point.theory_mean_density == mj.solve(model, sites=40, box=box).mean_density
    theory = mj.sweep(sweep | {"engine": "mean-field"})
    assert np.array_equal(theory.mean_density, result.theory_mean_density)


def test_an_assay_table_has_axes_in_laboratory_units(tmp_path):
    fixed = {
        "speed": "3 um/min",
        "run_length": "1.2 um",
        "landing_rate": "200 /(nM um min)",
        "end_detachment": "1.25 /s",
        "tubulin": "2 nM",
    }
    axes = {"motors": {"log": ["500 pM", "8 nM"], "num": 3}, "length": ["0.16 um", "320 nm"]}
    result = mj.sweep({"seed": 1, "assay": fixed | axes}, store=tmp_path / "s")
    assert (result.motors.values.tolist(), result.motors.units) == ([0.5, 2, 8], "nM")
    assay = mj.Assay(motors="2 nM", length="0.32 um", **fixed)
    point = result.sel(motors=2).isel(length=1).load()
    assert point.density.count() == assay.sites == 40
    assert point.theory_K == mj.solve(assay.model, sites=40).K
    # Many filaments share an assay's pool, so the theory alone does not round it to whole motors.
    scarce = fixed | {"motors": "1 pM", "length": "0.32 um"}
    solved = mj.sweep({"engine": "mean-field", "assay": scarce | {"length": axes["length"]}})
    assert solved.K[1] == mj.solve(mj.Assay(**scarce).model).K > 0
    with pytest.raises(ValueError, match=r"motors.*nM"):
        mj.sweep({"assay": fixed | axes | {"motors": [1, 2]}})


def test_a_point_that_fails_is_recorded_and_tried_again(tmp_path, monkeypatch, computed):
    sweep = simulated(K_inf=[1, 2, 3, 4, 5], beta=0.3)
    working = compute._simulation

    def failing(task, *rest):
        if 3 in task.group.process.nominal.K_inf:
            raise MemoryError("no room")
        return working(task, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(compute, "_simulation", failing)
        with pytest.warns(mj.MotorjamWarning, match="(?s)1 of 5 points failed.*K_inf = 3.0"):
            result = mj.sweep(sweep, store=tmp_path / "s").load()
    assert result.status.values.tolist() == [1, 1, 2, 1, 1]
    assert result.failure.values.tolist() == ["", "", "MemoryError: no room", "", ""]
    assert result.mean_density.isnull().values.tolist() == [False, False, True, False, False]
    resumed = mj.sweep(sweep, store=tmp_path / "s")
    assert computed[5:] == [2]
    xr.testing.assert_equal(resumed, mj.sweep(sweep))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers = 0"),
        ({"workers": "2"}, "workers"),
        ({"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
        ({"store": 3}, "store"),
        ({"store": "memory://sweep"}, "not a URL"),
        ({"spec": 3}, "path of a sweep file"),
        ({"spec": "missing.toml"}, "cannot read missing.toml"),
        ({"spec": simulated(run={"sites": 10**6, "replicas": 999}, K_inf=1, beta=1)}, "a store"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        mj.sweep(**{"spec": simulated(K_inf=1, beta=1), **options})


def test_a_simulated_box_point_outlives_its_theory(monkeypatch):
    working = diffusive.stationary

    def failing(model, *rest):
        if model.beta == 0.31:
            raise ConvergenceError("no root")
        return working(model, *rest)

    monkeypatch.setattr(diffusive, "stationary", failing)
    given = simulated(run={"sites": 8}, K_inf=2, m=1, beta=[0.31, 0.32])
    result = mj.sweep(given | {"box": {"size": [0.2, 0.02]}})
    assert (result.status == 1).all() and (result.mean_density > 0).all()
    assert result.theory_K.isnull().values.tolist() == [True, False]
    assert (result.theory_phase == "").values.tolist() == [True, False]
