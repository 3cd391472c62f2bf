import dataclasses
import math
import pickle

import numpy as np
import pytest

import motorjam as mj

REST = {"Omega_D": 0.5, "beta": 0.2}
USUAL = ["K_inf", "kappa_inf", "Omega_D", "beta", "excluded_volume"]


@pytest.mark.parametrize(
    "given",
    [
        {"K_inf": 3, "kappa_inf": 1.5, **REST},
        {"rho_inf": 0.75, "m": 2, **REST},
        {"kappa_inf": np.float32(1.5), "m": np.int64(2), **REST},
        {"K_inf": 3, "m": 2, "Omega_A_inf": 1.5, "beta": 0.2},
        {"m": 2, "Omega_A_inf": 1.5, **REST},
    ],
)
def test_every_way_to_give_a_model_means_the_same(given):
    model = mj.Model(**given)
    assert dataclasses.astuple(model) == (3, 1.5, 0.5, 0.2, 0)
    assert (model.m, model.rho_inf, model.Omega_A_inf) == (2, 0.75, 1.5)


@pytest.mark.parametrize("pool", [{}, {"kappa_inf": 0}, {"m": math.inf}])
def test_the_unlimited_pool(pool):
    model = mj.Model(K_inf=2, **pool, **REST)
    assert (model.kappa_inf, model.m) == (0, math.inf)


def test_a_model_is_a_frozen_value():
    model = mj.Model(K_inf=2, m=1, **REST)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.beta = 1
    assert {model} == {pickle.loads(pickle.dumps(model))}
    assert dataclasses.replace(model, beta=1) == mj.Model(K_inf=2, m=1, Omega_D=0.5, beta=1)


@pytest.mark.parametrize("name", [*USUAL, "alpha_inf"])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, 1e31, 10**400, "1", True, [1], 1j])
def test_a_bad_value_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        mj.Model(**{"K_inf": 0.5, "kappa_inf": 1, **REST, name: value})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"K_inf": 1, "kappa_inf": 1, "m": 1, **REST}, "too many"),
        ({"K_inf": 1, "rho_inf": 0.5, **REST}, "K_inf and as rho_inf"),
        ({"K_inf": 1, "Omega_A_inf": 1, **REST}, "Omega_A_inf with Omega_D"),
        ({"kappa_inf": 1, **REST}, "supply is missing"),
        ({"K_inf": 1, "beta": 1}, "Omega_D is missing"),
        ({"K_inf": 1, "m": 0, **REST}, "m = 0"),
        ({"K_inf": 1, "m": math.nan, **REST}, "m = nan"),
        ({"kappa_inf": 1, "m": math.inf, **REST}, "fixes no supply"),
        ({"rho_inf": 1, **REST}, "rho_inf = 1"),
        ({"K_inf": 1, "Omega_D": 0, "beta": 1}, "K_inf = 1: with Omega_D = 0, give Omega_A_inf"),
        ({"kappa_inf": 1, "Omega_D": 0, "beta": 1}, "kappa_inf = 1: with Omega_D = 0"),
        ({"rho_inf": 0.5, "Omega_D": 0, "beta": 1}, "rho_inf = 0.5: with Omega_D = 0"),
        ({"K_inf": 0, "Omega_A_inf": 1, "Omega_D": 0, "beta": 1}, "K_inf = 0: with Omega_D = 0"),
        ({"excluded_volume": 0.1, "Omega_D": 0, "beta": 1}, "must be 0 with Omega_D = 0"),
        ({"K_inf": 1, "Omega_D": 1e-31, "beta": 1}, "must be 0, or at least"),
        ({"alpha_inf": 1, "kappa_inf": 1, **REST}, "give m"),
        ({"alpha_inf": 1, "beta": 1}, "Omega_D is missing"),
        ({"K_inf": 0, "Omega_A_inf": 1, "beta": 1}, "to fix Omega_D"),
        ({"K_inf": 2, "excluded_volume": 0.5, **REST}, "below 1"),
        ({"K_inf": 1, "kapa_inf": 1, **REST}, "did you mean 'kappa_inf'"),
    ],
)
def test_a_bad_combination_is_explained(given, message):
    with pytest.raises(ValueError, match=message):
        mj.Model(**given)


@pytest.mark.parametrize(
    "given",
    [{"size": 3}, {"size": (1,)}, {"size": (1, 2, 3, 4)}, {"size": (1, 0)}, {"size": "12"}]
    + [{"size": (1, 1), name: -1} for name in ("diffusion", "site_length", "hop_rate", "colour")],
)
def test_a_bad_box_is_named(given):
    with pytest.raises(ValueError, match=list(given)[-1]):
        mj.Box(**given)


def test_a_model_of_the_paper_keeps_its_five_fields():
    model = mj.Model(K_inf=2, m=1, alpha_inf=0, **REST)
    assert (
        list(dataclasses.asdict(model)) == [f.name for f in dataclasses.fields(mj.Model)] == USUAL
    )
    assert dataclasses.replace(model, K_inf=4).kappa_inf == 2
    assert dataclasses.replace(model, Omega_D=4).K_inf == 2
    assert mj.Model(K_inf=0, m=1, **REST).m == math.inf
    assert dataclasses.replace(model, alpha_inf=0.1) == mj.Model(
        K_inf=2, m=1, alpha_inf=0.1, **REST
    )


def test_pickles_of_the_first_release_load():
    def old(module, kind, state):
        return f"c{module}\n{kind}\n)\x81".encode("latin1") + pickle.dumps(state, 0)[:-1] + b"b."

    state = dict(zip(USUAL, (2.0, 2.0, 0.5, 0.2, 0.0), strict=True))
    model = pickle.loads(old("motorjam.model", "Model", state))
    assert (model, model.m, model.alpha_inf) == (mj.Model(K_inf=2, m=1, **REST), 1, 0)
    assert pickle.loads(old("motorjam.box", "Box", vars(mj.Box((1, 2))))) == mj.Box((1, 2))


@pytest.mark.parametrize(
    ("given", "supply_and_demand"),
    [
        ({"Omega_A_inf": 0.5, "Omega_D": 0, "m": 0.3, "alpha_inf": 0.05}, (math.inf, math.inf)),
        ({"Omega_A_inf": 0.5, "Omega_D": 0}, (math.inf, 0)),
        ({"Omega_D": 0, "alpha_inf": 0.15}, (0, 0)),
        ({"Omega_D": 0.4, "alpha_inf": 0.6, "m": 2}, (0, 0)),
        ({"Omega_D": 0.4, "alpha_inf": 0, "m": 2, "K_inf": 0}, (0, 0)),
        ({"Omega_D": 0.4, "alpha_inf": 0.6, "m": 0}, (0, 0)),
    ],
)
def test_models_beyond_the_paper_are_values_too(given, supply_and_demand):
    model = mj.Model(**given, beta=0.3)
    assert (model.K_inf, model.kappa_inf) == supply_and_demand
    assert {name: getattr(model, name) for name in given} == given
    assert {model} == {pickle.loads(pickle.dumps(model)), mj.Model(**dataclasses.asdict(model))}
    for change in ({"beta": 1}, {"m": 5}, {"alpha_inf": 0}, {"Omega_D": 2}):
        assert dataclasses.replace(model, **change) == mj.Model(**{**given, "beta": 0.3, **change})
    attrs = mj.solve(model).attrs
    assert attrs["beta"] == 0.3 and all(attrs[name] == value for name, value in given.items())


@pytest.mark.parametrize("verb", [mj.solve, mj.simulate, mj.Simulation, mj.kymograph])
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"K_inf": 1, "m": 1, "excluded_volume": 0.1}, "excluded_volume = 0.1: is not defined in"),
        ({"alpha_inf": 1}, "a box cannot hold an unlimited pool"),
    ],
)
def test_a_box_refuses_what_it_does_not_define(verb, given, message):
    with pytest.raises(mj.InputError, match=message):
        verb(mj.Model(**given, Omega_D=1, beta=0.2), box=mj.Box((20, 1)))
