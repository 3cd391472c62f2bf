"""Long filaments approach the mean-field theory."""

import pytest

import motorjam as mj
from helpers import measure, slow

# The finite-size gap at L = 1000: LD-MC has a long boundary layer.
PHASES = {
    "LDs": (mj.Model(K_inf=0.5, m=1, Omega_D=1, beta=0.6), 0.003),
    "LDn": (mj.Model(K_inf=1, m=1, Omega_D=1, beta=0.9), 0.003),
    "LD-HD": (mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.15), 0.003),
    "LD-MC": (mj.Model(K_inf=4, m=2, Omega_D=0.5, beta=0.8), 0.02),
}


def gap(engine, model, sites, duration):
    (mean,), (error,) = measure(engine, model, sites, 1e4, duration, seed=5)["mean_density"]
    return abs(mean - mj.solve(model).mean_density.item()), error


@pytest.mark.parametrize("engine", ["alone", slow("lanes")])
@pytest.mark.parametrize("phase", PHASES)
def test_each_phase_nears_mean_field_as_the_filament_grows(engine, phase):
    model, allowed = PHASES[phase]
    assert mj.solve(model).phase == phase
    (short, short_error), (long, long_error) = (
        gap(engine, model, 5, 2e6),
        gap(engine, model, 1000, 3e5),
    )
    assert long < allowed + 3 * long_error
    assert short - long > 3 * (short_error**2 + long_error**2) ** 0.5


def test_a_simulated_profile_lies_on_the_theory_away_from_the_wall():
    model = mj.Model(K_inf=9, kappa_inf=9, Omega_D=0.1, beta=0.2)
    found = mj.simulate(model, seed=6)
    theory = mj.solve(model, x=found.x.values)
    far = abs(found.x - (1 - theory.jam_length)) > 0.1
    assert (abs(found.density - theory.density) < 0.003 + 4 * found.density_err)[far].all()
    assert abs(found.jam_length - theory.jam_length) < 0.01
