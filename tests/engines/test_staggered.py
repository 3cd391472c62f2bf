"""Staggered lanes against exact results."""

from dataclasses import replace

import numpy as np
import pytest

import motorjam as mj
from exact import master_equation
from helpers import POOLS, measure, worst_z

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
