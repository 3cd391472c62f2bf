"""Staggered lanes against exact results."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import motorjam as mj
from exact import Process, master_equation
from helpers import POOLS, distance, measure, slow, worst_z
from motorjam.simulation import engines

JAM = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2)


@pytest.mark.parametrize("model", POOLS)
@pytest.mark.parametrize(("sites", "lanes"), [(1, 2), (2, 256), (3, 100), (7, 3)])
def test_staggered_lanes_obey_the_master_equation(model, sites, lanes):
    found = measure(lanes, model, sites, 200, 5e5 / lanes, seed=1)
    for name, value in master_equation(model, sites).items():
        if np.isfinite(value).all():
            assert worst_z(found[name], value) < 4.5, name
    wrong = replace(model, beta=model.beta * 1.1)
    assert worst_z(found["density"], master_equation(wrong, sites)["density"]) > 4.5


@pytest.mark.parametrize("lanes", [5, 256])
def test_a_long_filament_in_lanes_agrees_with_one_alone(lanes):
    model, sites = replace(JAM, alpha_inf=0.1), 300
    alone = measure("alone", model, sites, 3e3, 1e5, seed=2)
    found = measure(lanes, model, sites, 1e3, 1e5 / lanes**0.5, seed=2)
    for name in ("density", "mean_density", "end_current"):
        assert worst_z(found[name], *alone[name]) < 4.8, name
    wrong = measure(lanes, replace(model, alpha_inf=0.12), sites, 1e3, 1e5 / lanes**0.5, seed=2)
    assert worst_z(wrong["density"], *alone["density"]) > 4.8


TRACKS = [
    mj.Filament(hop=[1, 0.3, 2.7, 0.05, 1], beta=0.8),
    mj.Filament(hop=[0.1, 0.02, 0.1], alpha_inf=1),
    mj.Filament(1.5),
]


@pytest.fixture
def in_lanes(monkeypatch):
    monkeypatch.setattr(engines, "cost_alone", lambda process, _: np.ones(len(process.motors)))


@pytest.mark.parametrize(
    ("model", "track"), [*product(POOLS, TRACKS), (POOLS[0], mj.Filament(hop=[2, 0, 1]))]
)
@pytest.mark.parametrize("lanes", [3, slow(256)])
def test_replicas_of_any_one_track_obey_it_too(model, track, lanes, in_lanes):
    times = {"burn_in": 2e3, "duration": max(6e5 / lanes, 1e4)}
    run = mj.simulate(model, sites=4, filaments=track, replicas=lanes, seed=1, **times)
    assert distance(run, master_equation(model, 4, track)) < 4.5
    slower = np.multiply(track.hop or [1] * 5, 0.85)
    assert distance(run, master_equation(model, 4, replace(track, length=None, hop=slower))) > 4.5


def test_a_course_on_an_uneven_track_follows_it_through_a_change(in_lanes):
    model, options = POOLS[0], {"sites": 4, "filaments": TRACKS[0], "replicas": 8192, "seed": 1}
    after = replace(model, alpha_inf=2)
    course = mj.evolve(model, times=[3, 400], changes={3: after}, **options)

    def z(time, exact):
        return distance(course.sel(time=time), {"density": exact["density"]})

    assert (
        z(3, Process(model, 4, TRACKS[0]).at(3)) < 4.5 < z(3, Process(model, 4, TRACKS[0]).at(3.5))
    )
    assert z(400, master_equation(after, 4, TRACKS[0])) < 4.5
