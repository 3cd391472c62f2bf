"""Filaments at any place in a box, with entry, uneven rates, footprints and back-steps."""

from dataclasses import replace

import numpy as np
import pytest

import motorjam as mj
from exact import closed_end_law, master_equation, reference
from helpers import distance, measure, measured, parts, slow, worst_z

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

BOXES = reference("chambers")["boxes"]
MODEL = mj.Model(Omega_A_inf=0.6, Omega_D=0.4, alpha_inf=0.3, beta=0.3, m=0.6)
PAIR = [mj.Filament(center=(0.03, 0.005)), mj.Filament(0.5, center=(0.04, 0.015), reverse=True)]


@pytest.mark.parametrize("case", BOXES, ids=lambda case: case["name"])
def test_it_agrees_with_an_independent_program(case):
    model, sites, filaments = parts(case)

    def z(box):
        run = mj.simulate(model, sites=sites, filaments=filaments, box=box, duration=2e5, seed=1)
        return worst_z(measured(run, "mean_density"), *case["expected"].values())

    box = mj.Box(**case["box"])
    assert z(box) < 4 < z(replace(box, diffusion=box.diffusion / 3))


@pytest.mark.parametrize("size", [(0.06, 0.02), (0.2, 0.3), (0.06, 0.02, 0.03)])
def test_with_closed_bonds_any_box_gives_the_well_mixed_law(size):
    """Disks touch the walls and each other."""
    model = mj.Model(K_inf=2, kappa_inf=2, Omega_D=2, beta=0)
    floor = (0.005,) * (len(size) - 2)
    filaments = [
        mj.Filament(hop=[0, 0, 0], center=(0.02, 0.005, *floor)),
        mj.Filament(hop=[0], center=(0.05, 0.005, *floor), reverse=True),
        mj.Filament(hop=[0], center=(0.02, 0.015, *floor)),
    ]
    run = mj.simulate(model, sites=4, box=mj.Box(size), filaments=filaments, duration=1e4, seed=1)

    def z(model):
        return worst_z(measured(run, "density"), closed_end_law(model, 8) @ np.arange(9) / 8)

    assert z(model) < 4.5 < z(replace(model, K_inf=2.6, kappa_inf=2.6))


@pytest.mark.parametrize(
    ("model", "filaments"),
    [
        (MODEL, PAIR),
        (mj.Model(Omega_D=0, alpha_inf=0.7, beta=0.3, m=0.6), PAIR),
        (replace(MODEL, back=0.6), PAIR),
        (replace(MODEL, footprint=2, back=1.5), [mj.Filament(hop=[1, 4, 0.3, 1, 2], reverse=True)]),
    ],
    ids=["entry", "entry alone", "back", "all at once"],
)
def test_fast_diffusion_gives_the_well_mixed_master_equation(model, filaments):
    box = mj.Box((0.06, 0.02), diffusion=1e4)
    run = mj.simulate(model, sites=6, box=box, filaments=filaments, duration=5e4, seed=1)
    assert distance(run, master_equation(model, 6, filaments)) < 4.5
    assert distance(run, master_equation(replace(model, beta=0.35), 6, filaments)) > 4.5


def test_a_mirror_image_has_the_same_traffic_and_the_mirrored_pool():
    def run(seed, **place):
        options = {"sites": 20, "box": mj.Box((0.6, 0.05), diffusion=0.05), "duration": 2e5}
        return mj.simulate(MODEL, filaments=mj.Filament(**place), seed=seed, **options)

    right, left = run(1, center=(0.15, 0.01)), run(2, center=(0.45, 0.04), reverse=True)
    assert worst_z(measured(left, "density"), *measured(right, "density")) < 4.5
    along = measured(right, "concentration_x")
    assert worst_z(measured(left, "concentration_x")[:, ::-1], *along) < 4.5
    assert worst_z(measured(left, "concentration_x"), *along) > 4.5


@pytest.mark.parametrize("size", [(2, 1), slow((1.2, 0.5, 0.4))])
def test_skips_change_no_average_with_entry(size):
    box = mj.Box(size, diffusion=0.5, site_length=0.05)
    model = mj.Model(Omega_A_inf=0.3, Omega_D=0.3, alpha_inf=0.3, beta=0.5, m=1)
    plain = measure("plain", model, 6, 500, 3e4, 5, box)
    skipping = measure("alone", model, 6, 500, 1e5, 6, box)
    assert not np.array_equal(measure("alone", model, 6, 500, 3e4, 5, box)["K"], plain["K"])
    assert max(worst_z(skipping[name], *plain[name]) for name in plain) < 4.5
    wrong = measure("alone", model, 6, 500, 1e5, 6, replace(box, diffusion=0.8))
    assert worst_z(wrong["density"], *plain["density"]) > 4.5


def test_every_verb_takes_placed_filaments():
    where = {"sites": 6, "box": mj.Box((0.06, 0.02), diffusion=1e4), "filaments": PAIR, "seed": 1}
    course = mj.evolve(MODEL, times=[300], replicas=400, **where).squeeze("time")
    exact = master_equation(MODEL, 6, PAIR)
    assert distance(course, {"density": exact["density"]}) < 4.5
    tables = {"model": MODEL, "box": where["box"], "filament": PAIR, "run": {"sites": 6}, "seed": 1}
    assert distance(mj.sweep(tables), exact) < 4.5
    assert mj.kymograph(MODEL, duration=50, **where).sizes["filament"] == 2
    run = mj.Simulation(MODEL, initial="full", **where)
    run.advance(30)
    assert sum(map(sum, run.occupancy)) + len(run.positions()) == run.motor_count == 5
