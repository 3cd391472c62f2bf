"""What every verb owes a long or large run: progress, Ctrl-C and a clear end."""

import re
import signal
import subprocess
import sys
import threading

import pytest

import motorjam as mj

INTERRUPTED = """
import motorjam as mj
model, box = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2), mj.Box((50, 1))
mixed, boxed = mj.Simulation(model), mj.Simulation(model, box=box)
for work in (
    lambda: mj.simulate(model, duration=1e14),
    lambda: mj.simulate(model, box=box, burn_in=1e14),
    lambda: mj.evolve(model, times=1e12, replicas=4096, workers=3),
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
    script = "import motorjam.simulation.simulate, motorjam.simulation.evolve" + INTERRUPTED
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            for _ in range(5):
                assert child.stdout.readline() == "running\n"
                threading.Event().wait(0.4)
                child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True 1.0 1000\n"
        finally:
            child.kill()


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
