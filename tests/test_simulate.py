import copy
import math
import pickle
import re
import signal
import subprocess
import sys
import threading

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


def test_precision_runs_until_the_error_is_small_enough():
    model = mj.Model(K_inf=2, Omega_D=1, beta=0)
    result = mj.simulate(model, sites=30, precision=3e-4, seed=1)
    assert 1e-4 < result.mean_density_err <= 3e-4
    assert abs(result.mean_density - 2 / 3) < 4 * result.mean_density_err
    assert result.duration > mj.simulate(model, sites=30, seed=1).duration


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


INTERRUPTED = """
import motorjam as mj
model, box = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2), mj.Box((50, 1))
mixed, boxed = mj.Simulation(model), mj.Simulation(model, box=box)
for work in (
    lambda: mj.simulate(model, duration=1e14),
    lambda: mj.simulate(model, box=box, burn_in=1e14),
    lambda: mixed.advance(1e14),
    lambda: boxed.advance(1e14),
):
    try:
        print("running", flush=True)
        work()
    except KeyboardInterrupt:
        pass
boxed.advance(1)
print(0 < mixed.time < 1e14, boxed.time, boxed.free_motors + boxed.occupancy.sum())
"""


def test_ctrl_c_stops_a_run_and_leaves_the_interpreter_alive():
    script = "import motorjam.simulation.simulate" + INTERRUPTED
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            for _ in range(4):
                assert child.stdout.readline() == "running\n"
                threading.Event().wait(0.4)
                child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True 1.0 1000\n"
        finally:
            child.kill()


def test_a_kymograph_follows_labelled_motors_at_exact_times():
    film = mj.kymograph(JAM, sites=50, burn_in=200, duration=99, frames=100, labelled=1, seed=1)
    assert film.time.values.tolist() == list(range(100))
    for frame in (0, 40, 99):
        seen = film.isel(time=frame)
        assert sorted(seen.track.dropna("motor").values) == seen.x[seen.occupancy].values.tolist()
    assert not (film.track.diff("time") < 0).any()
    few = mj.kymograph(JAM, sites=50, burn_in=200, duration=99, frames=100, labelled=0.2, seed=1)
    assert few.occupancy.equals(film.occupancy)
    assert 0 < few.sizes["motor"] < film.sizes["motor"] / 2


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


def test_memory_that_cannot_be_had_is_a_memory_error():
    script = """
import resource, motorjam as mj
model, huge = mj.Model(K_inf=1, m=1, Omega_D=1, beta=1), {"sites": 10**7}
mj.evolve(model, sites=2, times=1), mj.simulate, mj.kymograph
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**8,) * 2)
for call in (
    lambda: mj.simulate(model, **huge),
    lambda: mj.Simulation(model, **huge),
    lambda: mj.kymograph(model, **huge, frames=2),
    lambda: mj.evolve(model, **huge, times=1),
    lambda: mj.simulate(model, sites=130_000, duration=1e3, replicas=256),
    lambda: mj.Simulation(mj.Model(K_inf=1, m=1e4, Omega_D=1, beta=1), box=mj.Box((20, 1))),
):
    try:
        call()
    except MemoryError:
        print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).count("refused") == 6


@pytest.mark.parametrize("title", ["kymograph", "advance", "evolve"])
def test_one_long_step_shows_progress(title, monkeypatch, capsys):
    monkeypatch.setattr("motorjam.support.progress.QUIET_SECONDS", 0)
    model, track = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2), {"filaments": mj.Filament(2)}
    if title == "kymograph":
        mj.kymograph(model, **track, burn_in=1e4, frames=2)
    elif title == "advance":
        mj.Simulation(model, **track).advance(1e4)
    else:
        mj.evolve(model, **track, times=1e4, replicas=1)
    assert re.search(rf"{title}: [1-9]\d?%", capsys.readouterr().err)
