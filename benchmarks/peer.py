"""rebop, the Gillespie library that a Python user would reach for, on one jammed lattice."""

from importlib.util import find_spec

import motorjam as mj
from benchmarks.harness import JAMMED, cpu_seconds, one_lattice, row

SITES, SPAN = 1000, 2000


def peer() -> None:
    """rebop starts from a stationary state, records every unit of time, and is scaled up."""
    if not find_spec("rebop"):
        print("skipped; install it with .venv/bin/pip install rebop")
        return
    import rebop

    omega_D, network = JAMMED.Omega_D / SITES, rebop.Gillespie()
    for i in range(SITES):
        motor, hole, tip = f"motor{i}", f"hole{i}", i == SITES - 1
        network.add_reaction(JAMMED.kappa_inf * omega_D / SITES, ["free", hole], [motor])
        network.add_reaction(omega_D + JAMMED.beta * tip, [motor], ["free", hole])
        if not tip:
            network.add_reaction(1, [motor, f"hole{i + 1}"], [hole, f"motor{i + 1}"])
    run = mj.Simulation(JAMMED, sites=SITES, seed=1)
    run.advance(2e4)
    start = {f"{'motor' if full else 'hole'}{i}": 1 for i, full in enumerate(run.occupancy)}
    start["free"] = int(run.free_motors)
    theirs = cpu_seconds(lambda: network.run(start, tmax=SPAN, nb_steps=SPAN, rng=1, sparse=True))
    ours = one_lattice(JAMMED, SITES, 2e4, 2e5)[0]
    row("one jammed lattice, against rebop", ours, theirs * 2.2e5 / SPAN)
