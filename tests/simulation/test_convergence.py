"""Default times, `converged`, and the advice of a run that has not."""

from dataclasses import replace

import pytest

import motorjam as mj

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
