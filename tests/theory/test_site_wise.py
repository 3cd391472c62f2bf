"""Mean field with a density for each site."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import motorjam as mj
from exact import reference
from helpers import parts

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

JAM = mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2)


@pytest.mark.filterwarnings("ignore:.*wall wanders")
@pytest.mark.parametrize("case", reference("chambers")["boxes"], ids=lambda case: case["name"])
def test_it_matches_an_independent_solution_in_a_box(case):
    model, sites, filaments = parts(case)
    result = mj.solve(model, sites=sites, filaments=filaments, box=mj.Box(**case["box"]))
    assert result.method == "site-wise"
    np.testing.assert_allclose(result.mean_density, case["site_wise"], atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*slow bond")
@pytest.mark.parametrize("back", [0, 0.4, 2])
def test_it_is_where_the_rate_equations_come_to_rest(back):
    model = mj.Model(Omega_A_inf=1, Omega_D=0.5, alpha_inf=0.3, beta=0.4, m=0.5, back=back)
    hop = np.random.default_rng(1).uniform(0.3, 3, 19)

    def change(_, rho):
        share = 1 - rho.mean() / model.m
        inner = hop * (rho[:-1] * (1 - rho[1:]) - back * rho[1:] * (1 - rho[:-1]))
        currents = np.r_[0.3 * share * (1 - rho[0]), inner, 0.4 * rho[-1]]
        return (share * (1 - rho) - 0.5 * rho) / 20 - np.diff(currents)

    rest = solve_ivp(change, (0, 3000), np.zeros(20), "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    result = mj.solve(model, sites=20, filaments=mj.Filament(hop=hop), x=np.arange(1, 21) / 20)
    np.testing.assert_allclose(result.density, rest, atol=1e-7)


@pytest.mark.parametrize("box", [None, mj.Box((50, 0.05))])
@pytest.mark.parametrize(
    "model",
    [
        JAM,
        replace(JAM, K_inf=0.3),
        replace(JAM, K_inf=0.3, beta=0.95),
        replace(JAM, K_inf=30, beta=0.8),
    ],
)
def test_it_agrees_with_the_continuum_where_that_holds(model, box):
    ours, theirs = (mj.solve(model, box=box, method=way) for way in ("site-wise", "continuum"))
    assert ours.phase == theirs.phase and set(ours) >= set(theirs)
    for name in "mean_density", "free_share", "wall_height":
        assert abs(ours[name] - theirs[name]) < 0.02, name


def test_it_takes_over_in_a_wide_box_and_is_nearer_there():
    where = {"sites": 250, "box": mj.Box((5, 16))}
    assert mj.solve(JAM, sites=250, box=mj.Box((25, 0.1))).method == "continuum"
    chosen, run = mj.solve(JAM, **where), mj.simulate(JAM, precision=2e-3, seed=1, **where)
    with pytest.warns(mj.MotorjamWarning, match="site-wise"):
        continuum = mj.solve(JAM, method="continuum", **where)
    gaps = [abs(theory.mean_density - run.mean_density) for theory in (chosen, continuum)]
    assert chosen.method == "site-wise" and gaps[0] < 0.012 < gaps[1]


@pytest.mark.parametrize(
    ("model", "where", "said"),
    [
        (
            mj.Model(Omega_D=0, alpha_inf=0.5, beta=0.5),
            {"filaments": mj.Filament(hop=[1] * 20 + [0.2] + [1] * 20)},
            "slow bond",
        ),
        (mj.Model(Omega_D=0, alpha_inf=0.19, beta=0.2), {"sites": 25}, "wall wanders"),
        (
            mj.Model(Omega_D=0, alpha_inf=0.3, beta=0, m=0.3),
            {"sites": 20, "filaments": [mj.Filament(), mj.Filament(2)]},
            "dead end",
        ),
        (
            mj.Model(K_inf=3, m=0.5, Omega_D=4, beta=0.2),
            {"sites": 16, "box": mj.Box((0.5, 10))},
            "binds again several times",
        ),
    ],
)
def test_it_says_where_it_is_doubtful(model, where, said):
    with pytest.warns(mj.MotorjamWarning, match=said):
        mj.solve(model, method="site-wise", **where)


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        (replace(JAM, footprint=2), {}, "no mean-field theory for footprint = 2"),
        (replace(JAM, excluded_volume=0.1), {"method": "site-wise"}, "theory for excluded_volume"),
        (JAM, {"filaments": mj.Filament(hop=[1, 2]), "method": "continuum"}, "leave out method"),
        (JAM, {"method": "sitewise"}, "site-wise"),
        (JAM, {"sites": 100_001, "method": "site-wise"}, "100,000"),
    ],
)
def test_what_it_cannot_do_is_refused_by_name(model, options, said):
    with pytest.raises(mj.InputError, match=said):
        mj.solve(model, **options)
