"""`replicas`: their mean, and its error."""

import math
import threading
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from exact import master_equation
from helpers import worst_z
from motorjam.simulation import engines, native
from motorjam.simulation.averages import Average, Estimate

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)
UNEVEN = mj.Filament(hop=[1, 0.5, 2] * 5)
# Without a pool or an exit, each site holds a motor with the chance K/(1 + K) on average.
CLOSED = mj.Model(K_inf=2, Omega_D=1, beta=0)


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
    monkeypatch.setattr(engines, "lanes_can_run", lambda *_: np.array([False]))
    result, exact = mj.simulate(JAM, **options), master_equation(JAM, 6)["density"]
    assert worst_z((result.density, result.density_err), exact) < 4.5
    boxed = mj.simulate(JAM, box=mj.Box((0.2, 0.05)), **options)
    assert boxed.converged
    assert {"K_local_err", "concentration_y_err"} < set(boxed)


def test_the_scatter_of_unequal_groups_gives_the_error_of_their_mean():
    rng, average = np.random.default_rng(7), Average()
    sizes = [3] * 7 + [2] * 9
    for size in sizes:
        average.add({"value": Estimate(1e6 + rng.normal(size=(size, 20_000)).mean(axis=0))}, size)
    mean, error, *_ = average.estimates(by_scatter=True)["value"]
    assert mean.std() == pytest.approx(sum(sizes) ** -0.5, rel=0.02)
    assert np.mean(abs(mean - 1e6) < 2 * error) == pytest.approx(0.9545, abs=0.006)


@pytest.mark.filterwarnings("ignore:the run has not converged")
def test_memory_is_flat_in_the_replicas():
    """One profile kept for each word would add 2 MB, far more than Python's caches do."""

    def peak(replicas):
        tracemalloc.start()
        mj.simulate(CLOSED, sites=1000, burn_in=1, duration=1, replicas=replicas, seed=8, workers=1)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(2**12)
    assert peak(2**16)[0] < 1.2 * peak(2**12)[0]


@pytest.mark.parametrize("replicas", [0, -1, 2.5, "4", True, math.inf, 10**10])
def test_bad_replicas_are_named(replicas):
    with pytest.raises(mj.InputError, match="replicas"):
        mj.simulate(JAM, replicas=replicas)


WAYS = {
    "words": lambda **k: mj.simulate(JAM, sites=50, duration=1e4, replicas=700, **k),
    "a box": lambda **k: mj.simulate(JAM, sites=20, box=mj.Box((0.4, 0.1)), replicas=5, **k),
    "precision": lambda **k: mj.simulate(JAM, filaments=[UNEVEN] * 2, precision=4e-4, **k),
    "evolve": lambda **k: mj.evolve(JAM, times=[30, 900], replicas=300, **k),
}


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_workers_share_the_work_and_change_no_bit(way, monkeypatch):
    threads, start = set(), native.start

    def noted(*given, **kind):
        threads.add(threading.current_thread())
        return start(*given, **kind)

    monkeypatch.setattr(native, "start", noted)
    alone = way(seed=1, workers=1)
    assert threads == {threading.current_thread()}
    xr.testing.assert_identical(way(seed=1, workers=3), alone)
    assert len(threads) > 2


@pytest.mark.parametrize("workers", [0, 1.5, "2", 10**9])
def test_bad_workers_are_named(workers):
    for way in WAYS.values():
        with pytest.raises(mj.InputError, match="workers"):
            way(workers=workers)
