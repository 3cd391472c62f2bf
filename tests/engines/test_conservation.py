"""What holds for any model, any lattice and any sequence of steps."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from helpers import ENGINES, measure

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

seeds = st.integers(0, 2**63 - 1)
steps = st.lists(st.floats(0, 30), min_size=1, max_size=8)


def models(kappa_inf, least=0.0):
    supply, beta = st.floats(least, 20), st.floats(0, 2)
    return st.builds(
        mj.Model, K_inf=supply, kappa_inf=kappa_inf, Omega_D=st.floats(0.1, 5), beta=beta
    )


with_entry = st.builds(
    mj.Model,
    Omega_A_inf=st.just(0) | st.floats(1e-6, 20),
    Omega_D=st.just(0) | st.floats(0.1, 5),
    m=st.just(math.inf) | st.floats(0.01, 3),
    alpha_inf=st.floats(0, 3),
    beta=st.floats(0, 2),
)


def assert_conserved(run):
    labels = run.labels[run.occupancy]
    assert run.occupancy.shape == (run.sites,)
    assert run.occupancy.view(np.uint8).max() <= 1
    assert labels.min(initial=1) > 0
    assert len(set(labels)) == np.count_nonzero(run.labels) == len(labels)
    assert run.free_motors >= 0
    assert len(labels) + run.free_motors == run.motor_count


@given(models(st.just(0) | st.floats(1e-6, 1e3)) | with_entry, st.integers(1, 200), seeds, steps)
def test_motors_are_conserved_and_never_overtake(model, sites, seed, steps):
    run = mj.Simulation(model, sites=sites, seed=seed)
    for step in steps:
        before = run.labels
        run.advance(step)
        assert_conserved(run)
        stayed = np.intersect1d(before[before > 0], run.labels)
        was, now = np.isin(before, stayed), np.isin(run.labels, stayed)
        assert np.array_equal(before[was], run.labels[now])
        assert (np.flatnonzero(now) >= np.flatnonzero(was)).all()
    assert run.time == pytest.approx(math.fsum(steps))


@given(
    models(st.floats(1, 30)),
    st.integers(1, 20),
    st.lists(st.floats(1, 30), min_size=2, max_size=3),
    st.floats(1e-3, 1e3),
    seeds,
    steps,
)
def test_a_box_keeps_its_motors(model, sites, roominess, diffusion, seed, steps):
    size = np.multiply(roominess, [0.01 * sites, 0.01, 0.01][: len(roominess)])
    run = mj.Simulation(model, sites=sites, box=mj.Box(size, diffusion=diffusion), seed=seed)
    for step in steps:
        run.advance(step / 10)
        assert_conserved(run)
        positions = run.positions()
        assert positions.shape == (run.free_motors, len(size))
        assert ((positions >= 0) & (positions <= size)).all()


@pytest.mark.parametrize("engine", ENGINES)
@given(model=models(st.just(0), least=0.05), sites=st.integers(1, 30), seed=seeds)
def test_what_attaches_leaves_again(engine, model, sites, seed):
    found = measure(engine, model, sites, 3e3, 3e4, seed)
    (rho, rho_error), (J, J_error) = found["mean_density"][:, 0], found["end_current"][:, 0]
    imbalance = model.Omega_D * (model.K_inf * (1 - rho) - rho) - J
    assert abs(imbalance) <= 5 * (model.Omega_D * (1 + model.K_inf) * rho_error + J_error)
    assert J == pytest.approx(model.beta * found["density"][0, -1], rel=1e-9, abs=1e-300)


def test_currents_balance_in_a_finite_pool():
    # K and the count of empty sites are correlated, so their product is averaged over snapshots.
    model, sites = mj.Model(K_inf=4, kappa_inf=8, Omega_D=1, beta=0.3), 10
    run, rates = mj.Simulation(model, sites=sites, seed=7), []
    for _ in range(20_000):
        run.advance(20)
        rho, K = run.occupancy.mean(), model.kappa_inf * run.free_motors / sites
        rates.append([K * (1 - rho), rho, model.beta * run.occupancy[-1]])
    attach, detach, exit = np.transpose(rates)
    error = np.std(attach - detach - exit) / math.sqrt(len(rates))
    assert abs(np.mean(attach - detach - exit)) < 4 * error < abs(np.mean(attach - detach))
