"""The theory of effective rates, and back-steps in the continuum."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from exact import reference
from helpers import parts

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool", "ignore:.*has no effect")

CASES = reference("networks")["mean_field"]
JAM = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2)


@pytest.mark.filterwarnings("ignore:.*walls are pinned")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_it_matches_the_reference_with_and_without_sites(case):
    model, sites, filaments = parts(case)
    for key, options in ("expected", {"sites": sites}), ("continuum", {}):
        result = mj.solve(model, filaments=filaments, **options)
        assert result.method == "continuum"
        for name, value in case[key].items():
            np.testing.assert_allclose(result[name], value, atol=1e-9, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*wall wanders")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_site_wise_theory_is_near_simulation(case):
    model, sites, filaments = parts(case)
    result = mj.solve(model, sites=sites, filaments=filaments, method="site-wise")
    gaps = result.mean_density.values - case["simulated"]["mean_density"]
    assert result.method == "site-wise" and np.sqrt(np.mean(gaps**2)) < 0.012


nodes = st.integers(0, 5)
edges = st.builds(mj.Filament, st.floats(0.2, 3), count=st.integers(1, 3), start=nodes, end=nodes)
rates = st.floats(0.02, 3)
models = st.builds(mj.Model, K_inf=rates, m=rates, Omega_D=rates, alpha_inf=rates, beta=rates)


@given(models, st.lists(edges, min_size=1, max_size=9))
def test_any_graph_conserves_motors_and_currents(model, filaments):
    result = mj.solve(model, filaments=filaments)
    counts, rho = result.filament_count.values, result.mean_density.values
    sites = counts * result.filament_length.values
    assert sites @ rho / sites.sum() == pytest.approx(
        model.m * (1 - result.free_share.item()), abs=1e-7
    )
    gained = model.Omega_D * sites * (result.K.item() * (1 - rho) - rho)
    leaving = counts * result.end_current.values
    for junction in result.indexes.get("junction", []):
        starts, ends = np.transpose([(f.start == junction, f.end == junction) for f in filaments])
        assert leaving @ ends == pytest.approx((leaving - gained) @ starts, abs=1e-7)


def test_a_large_graph_is_solved_as_its_small_twin():
    """Where as many filaments start as end, all junctions are alike."""

    def solved(junctions):
        starts = np.arange(3 * junctions) // 3
        ends = np.random.default_rng(1).permutation(starts)
        graph = [mj.Filament(start=a, end=b) for a, b in zip(starts, ends, strict=True)]
        return mj.solve(JAM, filaments=graph)

    large, small = solved(600), solved(1)
    for name in "junction_density", "mean_density":
        np.testing.assert_allclose(large[name], small[name][0].item(), atol=1e-7)


def test_what_the_equations_leave_open_is_said():
    ends = [mj.Filament(end="x"), mj.Filament(start="x"), mj.Filament(2, start="x")]
    with pytest.warns(mj.MotorjamWarning, match="several dead ends"):
        mj.solve(mj.Model(Omega_D=0, alpha_inf=0.3, beta=0, m=0.3), filaments=ends)


def test_back_steps_divide_the_other_rates_by_the_drift():
    two_way = mj.solve(replace(JAM, back=0.6))
    one_way = mj.solve(replace(JAM, Omega_D=0.25, beta=0.5))
    np.testing.assert_allclose(two_way.density, one_way.density, atol=1e-12)
    assert two_way.end_current == pytest.approx(0.4 * one_way.end_current)


@pytest.mark.parametrize(("back", "method"), [(0.3, "continuum"), (2, "site-wise")])
def test_the_theory_of_back_steps_is_near_simulation(back, method):
    model = mj.Model(K_inf=2, m=1, Omega_D=1, beta=0.1, back=back)
    theory, run = mj.solve(model, sites=400), mj.simulate(model, sites=400, duration=5e4, seed=1)
    assert theory.method == method and abs(theory.mean_density - run.mean_density) < 0.012
    assert abs(theory.end_current - run.end_current) < 0.002
