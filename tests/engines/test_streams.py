"""A seed gives the same numbers for as long as `STREAM_VERSION` stays.

If this fails, raise the version and record the new numbers.
"""

from dataclasses import replace

import pytest

import motorjam as mj
from motorjam.simulation.plan import STREAM_VERSION
from stores import released

RECORDED = {
    "version": 3,
    "sweep": 38.895803851417256,
    "replicas": 6.429212113189698,
    "precision": 6.4236828922222236,
    "box": 6.351140724870821,
    "evolve": 54.968994140625,
}


def test_the_streams_are_those_of_their_version(tmp_path):
    model = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.2, alpha_inf=0.1)
    results = {
        "sweep": mj.sweep(released(tmp_path, 1, "well_mixed")[0]),
        "replicas": mj.simulate(model, sites=20, duration=500, replicas=100, seed=1),
        "precision": mj.simulate(model, sites=20, precision=4e-4, seed=1),
        "box": mj.simulate(replace(model, alpha_inf=0), sites=20, box=mj.Box((1, 0.1)), seed=1),
        "evolve": mj.evolve(model, sites=200, times=[10, 100], replicas=64, seed=1),
    }
    found = {name: (result.density**2).sum().item() for name, result in results.items()}
    assert found | {"version": STREAM_VERSION} == pytest.approx(RECORDED, rel=1e-9)
