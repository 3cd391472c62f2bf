"""Genes, roadblocks, populations and tips."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import motorjam as mj
from benchmarks.harness import JAMMED, picking, row, side_by_side

simulate = partial(mj.simulate, seed=1, progress=False)


def jammed(**track: Any) -> tuple[Callable[[], Any], float]:
    """A run of the jammed lattice, and its hops: each bond carries what has landed before it."""
    work = partial(simulate, JAMMED, burn_in=2e4, duration=4e5, **track)
    run = work()
    density = run.density.values[: round(float(run.get("length", 1000)))]
    currents = np.cumsum(JAMMED.Omega_D / 1000 * (run.K.item() * (1 - density) - density))
    return work, 4.2e5 * float(currents[:-1].sum())


def tracks() -> None:
    rates = np.random.default_rng(1).uniform(1, 15, 200).tolist()
    ribosomes = mj.Model(Omega_D=0, alpha_inf=0.15, beta=rates[-1], footprint=9)
    gene = partial(
        simulate, ribosomes, filaments=mj.Filament(hop=rates[:-1]), burn_in=1e3, duration=5e5
    )
    row(
        "a gene",
        *side_by_side(gene, partial(picking, ribosomes, rates, 1, 5.01e5), rounds=15),
    )

    cases = {
        "even": jammed(),
        "one bond 1000 times slower": jammed(
            filaments=mj.Filament(hop=[1] * 499 + [1e-3] + [1] * 499)
        ),
        "one bond 1000 times faster": jammed(
            filaments=mj.Filament(hop=[1] * 499 + [1e3] + [1] * 499)
        ),
        "a tip, at about 1000 sites": jammed(tip=mj.Tip(growth=1.76, tubulin=1100)),
    }
    seconds = side_by_side(*(work for work, _ in cases.values()), rounds=15)
    costs = {
        name: time / hops for (name, (_, hops)), time in zip(cases.items(), seconds, strict=True)
    }
    for name, cost in costs.items():
        print(f"{name:<46}{cost * 1e9:9.1f} ns a hop, {cost / costs['even']:.2f} of the even cost")

    rng = np.random.default_rng(1)
    for name, hop in {
        "obstacles": np.where(rng.random(999) < 0.02, 0.2, 1),
        "rates from 1 to 15": rng.uniform(1, 15, 999),
    }.items():
        run = partial(simulate, JAMMED, filaments=mj.Filament(hop=hop), burn_in=2e4, duration=1e5)
        together, one = side_by_side(partial(run, replicas=256), run, rounds=3)
        row(f"256 replicas with {name}, against 256 runs", together, 256 * one)

    hops: list[int] = []
    ours, theirs, alone = side_by_side(
        partial(simulate, JAMMED, filaments=[mj.Filament(count=1000)], burn_in=0, duration=1000),
        lambda: hops.append(picking(JAMMED, [1] * 999 + [JAMMED.beta], 1000, 1000)),
        cases["even"][0],
        rounds=3,
    )
    share = ours / hops[0] / (alone / cases["even"][1])
    row(
        "1000 filaments of 1000 sites",
        ours,
        theirs,
        f"a hop costs {share:.1f} of one's",
    )

    values = np.linspace(0.1, 3, 10_000)
    chamber = list(map(mj.Filament, values))
    grid = {
        "engine": "mean-field",
        "model": vars(JAMMED) | {"Omega_D": 0.1 * values},
        "run": {"x": [1]},
    }
    solved = partial(mj.solve, JAMMED, filaments=chamber, x=[1])
    row(
        "theory of 10,000 lengths, against as many points",
        *side_by_side(solved, partial(mj.sweep, grid)),
    )
