"""Diffusing motors: the paper's boxes, an axon, and site-wise theory."""

from dataclasses import replace
from functools import partial

import numpy as np

import motorjam as mj
from benchmarks.harness import baseline, cost, peak_megabytes, plainly, row, side_by_side
from motorjam.theory import theories
from motorjam.theory.site_wise import green, point

MODEL, NARROW = mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2), mj.Box((50, 1))
AXON = mj.Box((50, 0.5, 0.5))


def boxes() -> None:
    """The stepped scheme is timed over a fiftieth of the run, once it has burnt in, and scaled."""
    simulate = partial(mj.simulate, burn_in=2e4, duration=1.8e5, progress=False)
    simulate(MODEL, sites=2, box=NARROW, duration=1)  # imports are not timed
    chambers = NARROW, mj.Box((100, 100)), mj.Box((100, 100, 100))
    ours, flat, deep, entering = side_by_side(
        *(partial(simulate, MODEL, box=box) for box in chambers),
        partial(simulate, replace(MODEL, alpha_inf=0.05), box=NARROW),
        rounds=3,
    )
    stepped = 50 * baseline(MODEL, 1000, 6e3, 4e3, box=NARROW).duration_seconds
    row("50 × 1 µm, against the stepped scheme", ours, stepped)
    cost("100 × 100 µm in place of 50 × 1", flat, ours)
    cost("100 × 100 × 100 µm", deep, ours)
    cost("entry at alpha_inf = 0.05", entering, ours)
    for K_inf, m in (1.5, 1), (1.5, 0.1), (9, 1):
        _axon(mj.Model(K_inf=K_inf, m=m, Omega_A_inf=1, beta=0.2))
    _site_wise()


def staggered(count: int) -> list[mj.Filament]:
    """Of 5 µm, at random places along the axon, and on a grid across it."""
    rng, side = np.random.default_rng(1), int(np.ceil(count**0.5))
    across = (np.array(np.divmod(np.arange(count), side)).T + 0.5) / side * AXON.size[1]
    return [mj.Filament(center=(rng.uniform(2.5, 47.5), *at)) for at in across]


def _axon(model: mj.Model) -> None:
    """Both start empty, and run for as long as it takes most motors to bind."""
    filaments, sites, time, a = staggered(100), 500, 2000, AXON.site_length
    rates = model.Omega_A_inf / sites, model.Omega_D / sites, model.beta
    numbers = sites, model.m * 100 * sites, *rates, AXON.diffusion / AXON.hop_rate / a**2, time
    places = np.ravel([AXON.size, *(filament.center for filament in filaments)]) / a
    where = {"sites": sites, "box": AXON, "filaments": filaments}
    seconds = side_by_side(
        partial(mj.simulate, model, **where, burn_in=0, duration=time, progress=False),
        partial(plainly, "chamber", *numbers, *places),
        rounds=1,
    )
    row(f"an axon, K_inf = {model.K_inf}, m = {model.m}", *seconds)


def _site_wise() -> None:
    def solve(method: str, box: mj.Box) -> None:
        for cached in green.green, point._steady, theories._diffusive_state:
            cached.cache_clear()
        mj.solve(MODEL, box=box, method=method)

    for box in NARROW, mj.Box((20, 16)), mj.Box((12, 5, 5)):
        seconds = side_by_side(*(partial(solve, way, box) for way in ("site-wise", "continuum")))
        cost(f"site-wise theory in place of continuum, {box.size}", *seconds)
    for name, where in {
        "one filament": {"sites": 10_000, "box": mj.Box((200, 1))},
        "20 filaments": {"sites": 500, "box": AXON, "filaments": staggered(20)},
    }.items():
        peak = peak_megabytes(mj.solve, MODEL, method="site-wise", **where)
        print(f"site-wise theory of 10,000 sites on {name}: {peak:.0f} MB", flush=True)
