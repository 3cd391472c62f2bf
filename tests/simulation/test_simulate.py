import math

import numpy as np
import pytest
import xarray as xr

import motorjam as mj

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)


def test_a_result_says_how_to_repeat_it():
    first = mj.simulate(JAM, sites=20)
    settings = {name: first.attrs[name] for name in ("sites", "burn_in", "duration", "seed")}
    xr.testing.assert_identical(first, mj.simulate(JAM, **settings))
    assert first.mean_density != mj.simulate(JAM, sites=20).mean_density
    assert first.x.values.tolist() == [i / 20 for i in range(1, 21)]
    assert (first.motor_count, first.K_inf_realised, first.converged) == (20, 3, True)
    assert first.K == pytest.approx(3 * (1 - first.mean_density))
    assert first.jam_length == pytest.approx(1 - first.x[first.density >= 0.5][0])


def test_rounding_to_whole_motors_is_warned_of():
    with pytest.warns(mj.MotorjamWarning, match="shifts K_inf by up to 20.0%"):
        result = mj.simulate(mj.Model(K_inf=1, m=0.25, Omega_D=1, beta=1), sites=10, seed=1)
    assert (result.motor_count, result.K_inf_realised) == (3, pytest.approx(1.2))


@pytest.mark.parametrize(
    ("given", "density"),
    [
        ({"K_inf": 0, "kappa_inf": 1, "beta": 0.5}, 0),
        ({"K_inf": 0, "beta": 0}, 0),
        ({"K_inf": 1e12, "beta": 0}, 1),
        ({"K_inf": 1e12, "m": 1e10, "beta": 5}, 1),
    ],
)
@pytest.mark.parametrize("sites", [1, 100])
def test_an_empty_pool_and_a_full_lattice_are_valid(given, density, sites):
    result = mj.simulate(mj.Model(Omega_D=1, **given), sites=sites, seed=1)
    assert result.mean_density == pytest.approx(density, abs=1e-9)
    assert result.converged
    assert not any(np.isnan(variable).any() for variable in result.values())


def test_a_very_fast_exit_keeps_its_current():
    result = mj.simulate(mj.Model(K_inf=1, Omega_D=1, beta=1e25), sites=1, seed=1)
    assert abs(result.end_current - 1) < 4 * result.end_current_err < 0.05


def test_a_million_sites():
    with pytest.warns(mj.MotorjamWarning, match="not converged"):
        result = mj.simulate(JAM, sites=10**6, burn_in=1000, duration=32, seed=1)
    assert result.mean_density == pytest.approx(3 * 1016 / 10**6, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"sites": bad}, "sites") for bad in (0, 2.5, "10", True, 10**8)),
        *(({"duration": bad}, "duration") for bad in (0, -1, math.nan, math.inf, "1")),
        *(({"seed": bad}, "seed") for bad in (-1, 0.5, 2**63)),
        ({"burn_in": -1}, "burn_in"),
        ({"precision": 0}, "precision"),
        ({"precision": 1e-3, "duration": 10}, "give one"),
        ({"precision": 1e-12, "sites": 5}, "precision = 1e-12 would need"),
        ({"box": (50, 1)}, "box must be"),
        ({"box": mj.Box((5, 1))}, "lengthen the first edge"),
        ({"box": mj.Box((50, 0.001))}, "at least site_length"),
        ({"model": "jam"}, "model must be"),
        ({"model": mj.Model(K_inf=1, m=1e13, Omega_D=1, beta=1)}, "limit of 1,000,000,000,000,000"),
        ({"model": mj.Model(K_inf=1, Omega_D=1, beta=1), "box": mj.Box((50, 1))}, "unlimited"),
        ({"model": mj.Model(K_inf=1, m=1e5, Omega_D=1, beta=1), "box": mj.Box((50, 1))}, "lower m"),
        (
            {"model": mj.Model(K_inf=1, m=0.6, Omega_D=1, beta=1, excluded_volume=0.9), "sites": 1},
            "K_inf_realised",
        ),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        mj.simulate(**{"model": JAM, **options})
