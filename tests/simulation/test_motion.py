"""The current, the velocity and the mean run of single motors."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import reference
from helpers import distance, measured, worst_z

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)
NAMES = ["current", "velocity", "mean_run_length", "mean_run_time"]


def in_sweep(model, filaments=None, seed=1, **run):
    tables = {"model": model, "run": run | {"motion": True}, "seed": seed}
    return mj.sweep(tables | ({"filament": filaments} if filaments else {}))


def in_simulate(model, seed=1, **options):
    return mj.simulate(model, motion=True, seed=seed, **options)


WAYS = {
    "events": lambda *a, **k: in_simulate(*a, duration=1e6, **k),
    "lanes of points": lambda *a, **k: in_sweep(*a, duration=1e6, **k),
    "replicas": lambda *a, **k: in_simulate(*a, duration=1e4, replicas=100, **k),
    "precision": lambda *a, **k: in_simulate(*a, precision=7e-4, **k),
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("case", reference("experiments")["motion"])
def test_motion_obeys_the_master_equation(case, way):
    model = mj.Model(**case["model"])
    where = {"sites": case["sites"], "filaments": case["hop"] and mj.Filament(hop=case["hop"])}
    assert distance(way(model, **where), case["expected"]) < 4.5
    wrong = way(replace(model, beta=1.1 * model.beta), **where)
    assert all(distance(wrong, {name: case["expected"][name]}) > 4.5 for name in NAMES[::3])


def test_errors_cover():
    case = reference("experiments")["motion"][0]
    run = {"sites": case["sites"], "burn_in": 500, "duration": 2e4, "replicas": 100}
    runs = in_sweep(mj.Model(**case["model"]), **run)
    covered = [abs(runs[k] - v) < 2 * runs[f"{k}_err"] for k, v in case["expected"].items()]
    # At the last site the velocity is β, without any noise.
    for hits in (covered[0], covered[1][:, :-1], *covered[2:]):
        assert abs(hits.mean() - 0.95) < 3 * math.sqrt(0.95 * 0.05 / 100), hits.name


@pytest.mark.parametrize("way", [in_simulate, in_sweep])
def test_wide_motors_on_a_population_count_their_steps(way):
    model = mj.Model(K_inf=2, m=1, Omega_D=1, beta=0.5, footprint=2, excluded_volume=0.2)
    kinds = [mj.Filament(hop=[1, 2, 0, 1, 3], count=3), mj.Filament(0.5, beta=2)]
    run = way(model, filaments=kinds)
    assert run.current[0, 2] == run.current_err[0, 2] == run.velocity[0, 2] == 0
    assert (run.current[0, 5], run.current[1, 2]) == tuple(run.end_current)
    # Nothing is within reach of the last bond, so it is crossed at its own rate.
    assert (
        worst_z((run.velocity[0, 4], run.velocity_err[0, 4]), 3) < 4 < 0.3 / run.velocity_err[0, 4]
    )
    steps = run.current.sum("site") - run.end_current
    mean_velocity = steps / run.density.sum("site")
    np.testing.assert_allclose(run.mean_run_length / run.mean_run_time, mean_velocity, rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"replicas": 64}, {"box": mj.Box((0.5, 0.05))}])
def test_motion_changes_nothing_else_and_balances_what_leaves(options):
    on, off = (mj.simulate(JAM, sites=30, seed=1, motion=m, **options) for m in (True, False))
    xr.testing.assert_allclose(on[list(off)], off, rtol=1e-12)
    assert set(on) - set(off) == {name + end for name in NAMES for end in ("", "_err")}
    leaving = on.end_current + JAM.Omega_D * on.mean_density
    assert worst_z(measured(on, "mean_run_time"), (30 * on.mean_density / leaving).item()) < 4


def test_replicas_that_see_no_motor_leave_still_count():
    """A lone motor on a filament that it cannot exit stays for 1/ω_D."""
    model = mj.Model(K_inf=1, m=0.2, Omega_D=0.5, beta=0)
    where = {"filaments": mj.Filament(hop=[1, 1, 1, 1]), "burn_in": 300, "duration": 5}
    run = in_simulate(model, **where, replicas=1000)
    assert worst_z(measured(run, "mean_run_time"), 10) < 4 < 10 / run.mean_run_time_err


@pytest.mark.parametrize("way", [in_simulate, in_sweep, mj.solve])
def test_a_run_is_endless_where_nothing_leaves(way):
    options = {"sites": 6} | ({"motion": True} if way is mj.solve else {})
    stuck = way(mj.Model(Omega_D=0, alpha_inf=1, beta=0), **options)
    assert stuck.mean_run_length == stuck.mean_run_time == math.inf and not stuck.velocity.any()
    empty = way(replace(JAM, K_inf=0), **options)
    assert empty.velocity.isnull().all() and not empty.current.any()


@pytest.mark.parametrize("filaments", [None, [mj.Filament(), mj.Filament(0.5, count=2, beta=0.1)]])
def test_theory_agrees_on_a_long_filament(filaments):
    """Away from the wall, which wanders."""
    run = in_simulate(JAM, filaments=filaments, duration=5e4)
    theory = mj.solve(JAM, filaments=filaments, motion=True, x=[0.1, 0.8])
    for name in NAMES[2:]:
        np.testing.assert_allclose(theory[name], run[name], rtol=0.02)
    for name in NAMES[:2]:
        found = run[name].values.reshape(-1, 1000)[0, [99, 799]]
        np.testing.assert_allclose(theory[name].values.reshape(-1, 2)[0], found, atol=0.025)


def test_sweeps_keep_motion_and_its_theory(tmp_path):
    tables = {"model": vars(JAM) | {"beta": [0.2, 1]}, "run": {"sites": 30, "motion": True}}
    result = mj.sweep(tables | {"seed": 1}, store=tmp_path / "s")
    xr.testing.assert_identical(result, mj.sweep(tables | {"seed": 1}, store=tmp_path / "s"))
    solved = mj.sweep(tables | {"engine": "mean-field"})
    theory = mj.solve(JAM, sites=30, motion=True)
    assert result.theory_mean_run_time[0] == solved.mean_run_time[0] == theory.mean_run_time
    assert len(mj.plot.velocity(result).lines) == 2


def test_a_tip_takes_no_motion():
    for verb in (mj.solve, mj.simulate):
        with pytest.raises(mj.InputError, match="a tip with motion"):
            verb(JAM, tip=mj.Tip(0.1, 50), motion=True)
        with pytest.raises(mj.InputError, match="motion must be true or false"):
            verb(JAM, motion="no")
