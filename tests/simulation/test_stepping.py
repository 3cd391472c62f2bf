"""`Simulation`: steps, threads and checkpoints."""

import copy
import math
import pickle
import threading

import numpy as np
import pytest

import motorjam as mj

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)


def test_bad_steps_leave_a_simulation_as_it_was():
    run = mj.Simulation(JAM, sites=10, seed=1)
    for bad in (-1, math.nan, math.inf, "1"):
        with pytest.raises(ValueError, match="time"):
            run.advance(bad)
    with pytest.raises(ValueError, match="no positions"):
        run.positions()
    assert (run.time, run.free_motors) == (0, 10)


def test_other_threads_run_while_the_engine_does():
    run, seen_busy = mj.Simulation(JAM, seed=1), False
    thread = threading.Thread(target=run.advance, args=(1e5,))
    thread.start()
    while thread.is_alive():
        try:
            assert run.time in (0, 1e5)
        except RuntimeError:  # the engine is borrowed, so this line ran during `advance`
            seen_busy = True
        thread.join(0.005)
    assert seen_busy


@pytest.mark.parametrize(
    "setting",
    [
        {"sites": 50},
        {"sites": 20, "box": mj.Box((1, 0.1))},
        {"sites": 50, "tip": mj.Tip(0.3, 90)},
        {"sites": 4, "filaments": [mj.Filament(hop=[1, 1e-3, 2]), mj.Filament(3)]},
        {"sites": 10, "filaments": [mj.Filament(count=3000)]},
    ],
)
def test_a_copy_of_a_simulation_goes_on_as_the_original(setting):
    run = mj.Simulation(mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2), **setting, seed=1)
    run.advance(20)
    twins = [pickle.loads(pickle.dumps(run)), copy.deepcopy(run), copy.copy(run)]
    for each in (run, *twins):
        each.advance(20)
    for twin in twins:
        assert twin.time == 40 and np.array_equal(np.hstack(twin.labels), np.hstack(run.labels))
        assert run.box is None or np.array_equal(twin.positions(), run.positions())
    for name in ("model", "sites", "box", "filaments", "tip", "seed", "motor_count", "time"):
        with pytest.raises(AttributeError):
            setattr(run, name, getattr(run, name))


def test_a_checkpoint_that_cannot_be_trusted_is_refused():
    run = mj.Simulation(mj.Model(K_inf=3, Omega_D=1, beta=0.2), sites=9, seed=1)
    release, held = run.__getstate__()
    with pytest.raises(mj.InputError, match=r"saved by motorjam 0\.0"):
        run.__setstate__(("motorjam 0.0", held))
    with pytest.raises(ValueError, match="not an engine's"):
        run.__setstate__((release, held | {"_engine": held["_engine"][:-30]}))
