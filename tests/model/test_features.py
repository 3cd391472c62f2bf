"""What is not listed for an engine or a theory is refused by name, or routed elsewhere."""

import pytest

import motorjam as mj
from helpers import point
from motorjam._engine import Engine
from motorjam.model import features, process
from motorjam.model.features import ENGINES
from motorjam.sweeping.file import grid, spec

GIVEN = {"K_inf": 1, "m": 1, "Omega_D": 1, "beta": 0.3}
MODEL = mj.Model(**GIVEN)
SWEEP = {"seed": 1, "model": GIVEN | {"K_inf": [0.5, 1]}, "run": {"sites": 40}}


@pytest.fixture
def leaping(monkeypatch):
    """A made-up feature, of every point with K∞ = 1."""

    def features_of(p, **whole):
        leaps = p.K_inf == 1
        return features.features_of(p, **whole) | ({"leaps": leaps} if leaps.any() else {})

    monkeypatch.setattr(process, "features_of", features_of)


@pytest.mark.usefixtures("leaping")
def test_a_new_feature_is_refused_by_every_verb():
    verbs = mj.solve, mj.simulate, mj.Simulation, mj.kymograph, lambda m: mj.evolve(m, times=1)
    for verb in (*verbs, lambda _: mj.sweep(SWEEP)):
        with pytest.raises(mj.InputError, match="no engine supports leaps"):
            verb(MODEL)


@pytest.mark.usefixtures("leaping")
def test_once_one_engine_lists_it_only_that_one_gets_it(monkeypatch):
    monkeypatch.setitem(ENGINES, "events", ENGINES["events"] | {"leaps"})
    sweep = spec.load(SWEEP)
    assert next(grid.groups(sweep)).plan(sweep).in_lanes.tolist() == [True, False]
    assert "theory_phase" not in mj.sweep(SWEEP)
    with pytest.raises(mj.InputError, match="no mean-field theory for leaps"):
        mj.solve(MODEL)
    with pytest.raises(mj.InputError, match="a box with leaps is not defined"):
        mj.simulate(MODEL, box=mj.Box((50, 1)))


def test_the_engines_refuse_a_field_that_they_do_not_know():
    for part in (lambda p: p, lambda p: p["points"][0], lambda p: p["lattice"]["filaments"][0]):
        given = point(MODEL, 5)
        part(given)["leaps"] = 0.1
        with pytest.raises(Exception, match="unknown field `leaps`"):
            Engine(given, (1, 0))
