"""What the captions of Figures 7 and 8 claim, on the sweep files that `motorjam figures` runs.

A distance is the mean of |ρ_simulated − ρ_theory| over the sites.
"""

import numpy as np

import motorjam as mj
from motorjam.figures.making import tables
from motorjam.model.model import model_of
from motorjam.plot import origin, slicing

FINITE_SIZE = 0.02
"""How far 1000 sites lie from mean field in a well-mixed pool, too, when they are in LD-MC."""

SHORTER = 0.3
"""The share of the figures' times that converges in every box but the longest."""

PHASES = {
    "figure_7a": {1: "LD-MC", 0.5: "LD-MC", 0.25: "LDn", 0.125: "LDs"},
    "figure_7b": {2: "LD-HD", 0.06: "LDs"},
}


def run() -> bool:
    checks = [*map(_phases_as_the_pool_shrinks, PHASES)]
    checks += [_convergence_as_the_box_widens(f"figure_8{panel}") for panel in "abcd"]
    return all(checks)


def _phases_as_the_pool_shrinks(name):
    # At β = 0.7 the tips of LDn and LDs differ by 0.03, which only the full times resolve.
    result = _simulate(name, 1 if name == "figure_7a" else SHORTER)
    print(f"\n{name}: distance from each theory")
    print(f"{'m':>7} {'caption':>8} {'theory':>7} {'tip':>6} {'diffusive':>10} {'well mixed':>11}")
    passed = True
    for point in slicing.members(result, "m"):
        m, phase = point["m"].item(), point["theory_phase"].item()
        claimed = PHASES[name].get(m)
        diffusive, mixed = _distances(point)
        tip = _tip(point)
        good = (
            point["converged"].item()
            and claimed in (None, phase)
            and {"LDs": "rises", "LDn": "falls"}.get(phase, tip) == tip
            and diffusive < FINITE_SIZE
            # The control: a theory without diffusion must fit worse.
            and diffusive < mixed
        )
        row = f"{m:7g} {claimed or '':>8} {phase:>7} {tip:>6} {diffusive:10.4f} {mixed:11.4f}"
        print(row, "" if good else "FAILED")
        passed &= good
    return passed


def _convergence_as_the_box_widens(name):
    longest, *others = tables(name)["box"]["size"]
    results = _simulate(name, 1, size=[longest]), _simulate(name, SHORTER, size=others)
    points = [point for result in results for point in slicing.members(result, "box")]
    # The widest box has two gaps to the well-mixed theory: its gradient and the lattice's size.
    # A well-mixed simulation on the same lattice leaves the first alone.
    model, sites, _ = _setting(points[0])
    limit = mj.simulate(model, sites=sites, duration=1e6, seed=1, progress=False)["density"]
    print(f"\n{name}: distance from each theory, and from a well-mixed simulation")
    print(f"{'L_y':>7} {'theory':>7} {'diffusive':>10} {'well mixed':>11} {'simulation':>11}")
    passed, before = True, np.inf
    for point in points:
        diffusive, mixed = _distances(point)
        gap = float(abs(point["density"] - limit).mean())
        # A weak gradient is proportional to L_x, so in the end each doubling of L_y halves the gap.
        shrinks = gap < (0.6 if point is points[-1] else 1) * before
        good = point["converged"].item() and diffusive < FINITE_SIZE and shrinks
        row = f"{point['L_y'].item():7g} {point['theory_phase'].item():>7}"
        print(f"{row} {diffusive:10.4f} {mixed:11.4f} {gap:11.4f}", "" if good else "FAILED")
        passed, before = passed and good, gap
    return passed


def _simulate(name, share, **box):
    given = tables(name)
    given["box"] |= box
    given["run"] |= {time: share * given["run"][time] for time in ("burn_in", "duration")}
    return mj.sweep(given, progress=False)


def _setting(point):
    found = origin.process(point)
    return model_of(found.p), found.sites, found.box


def _distances(point):
    model, sites, box = _setting(point)
    theories = (mj.solve(model, x=point["x"].values, sites=sites, box=b) for b in (box, None))
    return [float(abs(point["density"] - theory["density"]).mean()) for theory in theories]


def _tip(point):
    """How the density changes over the last three sites: too few for the box's gradient to show."""
    density, error = (point[name].values[[-3, -1]] for name in ("density", "density_err"))
    z = (density[1] - density[0]) / np.hypot(*error)
    return "rises" if z > 4 else "falls" if z < -4 else "flat"
