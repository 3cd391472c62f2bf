"""Default times, `converged`, and the advice of a run that has not."""

from dataclasses import replace

import numpy as np
import pytest

import motorjam as mj
from exact import derrida_profile
from hard_cases import AT_DEFAULT_TIMES, KINDS, WAYS, ask, shares, trial
from helpers import distance, unwatched
from motorjam.model.process import process_of
from motorjam.simulation import native

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        ({"burn_in": 10}, r"raise burn_in to at least \d+$"),
        ({"duration": 300}, r"raise duration to at least \d+$"),
        ({"burn_in": 0, "duration": 300}, "raise burn_in .* and duration"),
    ],
)
def test_a_short_run_warns_once_and_says_what_to_raise(times, advice):
    with pytest.warns(mj.MotorjamWarning, match=advice) as caught:
        assert not mj.simulate(JAM, sites=200, seed=1, **times).converged
    assert [warning.filename for warning in caught] == [__file__]


# Without a pool or an exit, each site holds a motor with the chance K/(1 + K) on average.
CLOSED = mj.Model(K_inf=2, Omega_D=1, beta=0)


def test_many_short_replicas_have_no_start_up_bias():
    model = replace(CLOSED, Omega_D=5)
    options = {"sites": 50, "duration": 10, "replicas": 20_000, "seed": 5}
    with pytest.warns(mj.MotorjamWarning, match="raise burn_in to at least"):
        early = mj.simulate(model, **options, burn_in=13.5)
    assert 2 / 3 - early.mean_density > 4 * early.mean_density_err
    result = mj.simulate(model, **options)
    assert result.converged
    assert abs(result.mean_density - 2 / 3) < 4 * result.mean_density_err < 0.002


def test_the_burn_in_outlasts_a_jam_that_fills_slowly():
    """Its wall moves at α − β, far slower than any small disturbance."""
    model, options = mj.Model(Omega_D=0, alpha_inf=0.02, beta=0.01), {"replicas": 64, "seed": 11}
    run = mj.simulate(model, sites=300, duration=5000, **options)
    assert run.converged and run.burn_in > 300 / (0.02 - 0.01)
    assert distance(run, {"mean_density": derrida_profile(0.02, 0.01, 300).mean()}) < 4


def test_advice_names_the_time_that_is_short_and_works():
    """0.745 is from an independent program."""
    model = mj.Model(Omega_D=0, alpha_inf=0.02, beta=1)
    where = {"filaments": mj.Filament(hop=[1] * 150 + [0.01] + [1] * 48)}
    options = {"burn_in": 2000, "duration": 1000, "replicas": 64}
    early, advice = ask("simulate", model, where, options, seed=11)
    assert not early.converged and early.mean_density < 0.2 and "burn_in" in advice
    run, _ = ask("simulate", model, where, options | advice, seed=11)
    assert run.converged and run.mean_density == pytest.approx(0.745, abs=0.003)


def test_a_calm_bound_count_hides_no_slow_mode():
    """Two queues share a pool that is nearly empty, and trade its motors slowly."""
    model = mj.Model(Omega_D=0, alpha_inf=1, beta=1, m=0.4)
    stalling = mj.Filament(hop=[1] * 30 + [0.05] + [1] * 8, count=2)
    with pytest.warns(mj.MotorjamWarning, match="raise duration"):
        mj.simulate(model, filaments=stalling, duration=2e4, seed=1)
    runs = [mj.simulate(model, filaments=stalling, seed=seed) for seed in range(24)]
    truth = np.mean([run.density for run in runs], axis=0)
    assert np.mean([abs(run.density - truth) < 2 * run.density_err for run in runs]) > 0.9


def test_hard_cases_are_never_confident_and_wrong():
    """A sample of `make validate`, with each kind of case asked for in each way."""
    trials = [trial(number, most_sites=20) for number in range(len(KINDS) * len(WAYS))]
    means, profiles, worst = shares(trials)
    assert means > 0.85 and profiles > 0.85 and worst < 6
    assert all(each.converged for each in trials if each.way in AT_DEFAULT_TIMES)
    assert {each.advice_worked for each in trials} == {None, True}


def test_the_check_watches_few_counts_however_many_copies_there_are():
    many = process_of(JAM, 5, None, mj.Filament(count=5000))
    assert native.look(native.start(many, seed=1), 1, unwatched).size == 10


def test_default_times_wait_for_what_no_estimate_foresees():
    """Behind this bond the jam is barely favoured, so it fills slowly and its wall wanders."""
    track = mj.Filament(hop=[1] * 58 + [0.25])
    model = mj.Model(Omega_D=0, alpha_inf=0.25, beta=50)
    run = mj.simulate(model, filaments=track, seed=1)
    assert run.converged and run.duration > 64 * 0.3 * 60**2
    with pytest.warns(mj.MotorjamWarning, match="not converged"):
        assert not mj.simulate(model, filaments=track, burn_in=1e3, duration=2e4, seed=1).converged


@pytest.mark.parametrize(
    "filaments", [[mj.Filament(count=2)], mj.Filament(hop=[1, 1, 0, 1, 1] * 2)]
)
def test_a_final_state_that_chance_decides_is_not_converged(filaments):
    model = mj.Model(Omega_A_inf=1, Omega_D=0, beta=0, m=0.3)
    with pytest.warns(mj.MotorjamWarning, match="dead ends"):
        run = mj.simulate(model, sites=10, filaments=filaments, seed=1)
    assert not run.converged and run.free_share == 0


def test_a_final_state_that_is_unique_is_converged():
    model = mj.Model(Omega_D=0, alpha_inf=0.3, beta=0, m=0.5)
    run = mj.simulate(model, filaments=mj.Filament(hop=[1, 1, 0, 1, 1, 1, 0, 1, 1]), seed=1)
    assert run.converged and run.mean_density == pytest.approx(0.3)
    run = mj.simulate(replace(model, footprint=9), sites=20, filaments=mj.Filament(count=2), seed=1)
    assert run.converged and run.mean_density == pytest.approx(3 / 20)


def test_default_times_outlast_the_approach_to_the_length():
    model, tip = (
        mj.Model(kappa_inf=137, m=0.015, Omega_D=0.77, beta=0.36),
        mj.Tip(0.3, 600, start=1),
    )
    run = mj.simulate(model, tip=tip, seed=1)
    assert run.converged and run.burn_in > 5 * 600 / 0.3
    assert run.length == pytest.approx(mj.solve(model, tip=tip).length.item(), rel=0.03)
