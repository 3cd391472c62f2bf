"""Every kind of result stands up to xarray's verbs, and is then drawn rightly or refused."""

import math
import tomllib
import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import motorjam as mj
from motorjam import plot
from stores import released

GIVEN = {"K_inf": 3, "m": 1, "Omega_D": 1, "beta": 0.2}
MODEL, BOX = mj.Model(**GIVEN), mj.Box((0.4, 0.04))
PLANE = GIVEN | {"K_inf": [1, 3], "beta": [0.2, 0.8]}
ASSAY = mj.Assay(
    **{"speed": "3 um/min", "run_length": "1.2 um", "landing_rate": "200 /(nM um min)"},
    **{"end_detachment": "1.25 /s", "tubulin": "2 nM", "motors": "2 nM", "length": "0.16 um"},
)


def solved(**model):
    return mj.sweep({"engine": "mean-field", "model": GIVEN | model})


def fitted():
    light = np.convolve(np.pad(mj.solve(MODEL, x=np.arange(1, 41) / 40).density, 10), [1, 2, 1])
    pixels = 200 + 250 * light + np.random.default_rng(1).normal(0, 5, light.size)
    profile = xr.DataArray(pixels, {"position": 0.1 * np.arange(light.size)})
    with warnings.catch_warnings(action="ignore"):  # how good the fit is does not matter here
        return mj.fit(profile, blur="0.08 um", fixed={"Omega_D": 1})


def lines(draw, result):
    ax = draw(result, ax=Figure().subplots())
    drawn = [line.get_xydata() for line in ax.lines] + [image.get_array() for image in ax.images]
    return np.concatenate([np.ravel(values).astype(float) for values in drawn])


KINDS = {
    "solve": (lambda: mj.solve(mj.Model(**GIVEN | {"m": math.inf}), sites=10), plot.profile),
    "solve in a box": (lambda: mj.solve(MODEL, sites=10, box=BOX), plot.concentration),
    "a drawn seed": (lambda: mj.simulate(MODEL, sites=10), plot.profile),
    "a box": (lambda: mj.simulate(MODEL, sites=10, box=BOX, seed=2**40), plot.concentration),
    "laboratory units": (
        lambda: ASSAY.to_lab(mj.simulate(ASSAY.model, sites=20, seed=1)),
        plot.profile,
    ),
    "a time course": (
        lambda: mj.evolve(MODEL, sites=10, times=[5, 50], replicas=16),
        plot.evolution,
    ),
    "a kymograph": (lambda: mj.kymograph(MODEL, sites=10, labelled=1, seed=1), plot.kymograph),
    "no label": (lambda: mj.kymograph(MODEL, sites=10, labelled=0, seed=1), plot.kymograph),
    "a sweep": (
        lambda: mj.sweep({"seed": 2**63 - 1, "model": MODEL, "run": {"sites": [5, 10]}}),
        plot.profile,
    ),
    "a fit": (fitted, plot.fit),
    "a mean-field sweep": (lambda: solved(**PLANE | {"m": math.inf}), plot.phase_diagram),
}


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("kind", KINDS)
def test_a_result_can_be_saved_loaded_and_drawn(tmp_path, kind):
    make, draw = KINDS[kind]
    result = make()
    result.to_netcdf(tmp_path / "saved.nc")
    result.to_zarr(tmp_path / "saved.zarr")
    expected = lines(draw, result)
    for name, engine in (("saved.nc", None), ("saved.zarr", "zarr")):
        loaded = xr.load_dataset(tmp_path / name, engine=engine)
        xr.testing.assert_equal(loaded, result)
        np.testing.assert_array_equal(lines(draw, loaded), expected)


@pytest.mark.parametrize("seed", [None, 2**31, 2**53 + 1])
def test_a_saved_seed_replays_its_run(tmp_path, seed):
    run = mj.simulate(MODEL, sites=5, seed=seed)
    run.to_netcdf(tmp_path / "run.nc", engine=None if seed else "scipy")
    saved = xr.load_dataset(tmp_path / "run.nc").seed
    assert type(run.seed) is int and seed in (None, saved)
    xr.testing.assert_identical(mj.simulate(MODEL, sites=5, seed=saved), run)


def test_a_stored_result_takes_the_verbs_of_one_in_memory(tmp_path):
    file, store = released(tmp_path, 1, "well_mixed")
    result = mj.sweep(file, store=store).sel(sites=8, replica=0, m=1)
    point = result.sel(K_inf=2, beta=0.2)
    assert f"{point.mean_density:.3f}" == f"{point.mean_density.item():.3f}"
    assert result.mean_density.median() == np.median(result.mean_density.values)
    assert result.where(result.K_inf > 0).theory_phase.count() == 2
    assert result.reindex(K_inf=[0, 1, 2]).failure.count() == 4
    halves = [result.isel(K_inf=[place]) for place in range(2)]
    xr.testing.assert_equal(xr.merge(halves, join="outer", compat="no_conflicts"), result)
    result.to_netcdf(tmp_path / "saved.nc", engine="scipy")
    plain = xr.open_zarr(store, chunks=None).sel(sites=8, replica=0, m=1, K_inf=2)
    np.testing.assert_array_equal(
        lines(plot.depletion, plain), lines(plot.depletion, result.sel(K_inf=2))
    )


@pytest.mark.parametrize(
    ("make", "draw"),
    [
        (lambda model: mj.solve(mj.Model(**model)), plot.profile),
        (lambda model: mj.simulate(mj.Model(**model), sites=10, seed=1), plot.profile),
        (lambda model: mj.solve(mj.Model(**model), sites=10, box=BOX), plot.concentration),
        (lambda model: mj.sweep({"seed": 1, "model": model, "run": {"sites": 10}}), plot.profile),
        (lambda model: solved(**model | {"K_inf": [1, 3]}), plot.depletion),
        (lambda model: solved(**model | {"K_inf": [1, 3], "beta": [0.2, 0.8]}), plot.phase_diagram),
    ],
)
def test_joined_results_never_get_the_first_ones_theory(make, draw):
    parts = [make(GIVEN | {"Omega_D": value}) for value in (1, 3)]
    joined = xr.concat(parts, "run")
    for result in (joined.isel(run=1), joined.mean("run", keep_attrs=True), joined):
        with pytest.raises(mj.InputError, match=r"xr\.concat"):
            draw(result)
    np.testing.assert_array_equal(lines(draw, joined.isel(run=0)), lines(draw, parts[0]))
    if "sweep_file" in joined.attrs:
        named = joined.rename(run="Omega_D").assign_coords(Omega_D=[1, 3])
        np.testing.assert_array_equal(lines(draw, named.sel(Omega_D=3)), lines(draw, parts[1]))


def test_a_joined_result_never_gets_the_first_ones_units():
    joined = xr.concat([mj.solve(ASSAY.model), mj.solve(MODEL)], "run")
    with pytest.raises(mj.InputError, match=r"xr\.concat"):
        ASSAY.to_lab(joined.isel(run=1))


def test_sweeps_joined_along_their_own_axis_are_one_sweep():
    joined = xr.concat([solved(K_inf=[1, 2]), solved(K_inf=[3, 4])], "K_inf")
    np.testing.assert_array_equal(
        lines(plot.depletion, joined), lines(plot.depletion, solved(K_inf=[1, 2, 3, 4]))
    )


def test_a_part_of_a_result_is_drawn_rightly_or_refused():
    run, film = mj.simulate(MODEL, sites=10, seed=1), KINDS["a kymograph"][0]()
    backwards = run.isel(x=slice(None, None, -1))
    np.testing.assert_array_equal(lines(plot.profile, backwards), lines(plot.profile, run))
    theory = ASSAY.to_lab(mj.solve(ASSAY.model))
    half = theory.sel(position=slice(0.08))
    np.testing.assert_array_equal(lines(plot.profile, half), lines(plot.profile, theory))
    ax = plot.kymograph(film.sel(x=[0.6, 0.8, 1]), Figure().subplots())
    assert ax.get_xlim() == pytest.approx((0.5, 1.1))
    for draw, part, cause in [
        (plot.profile, run.sel(x=slice(0.5, 1)), "all 10 sites"),
        (plot.profile, run.sel(x=1), "all 10 sites"),
        (plot.profile, solved(K_inf=[1, 2]).sel(K_inf=slice(5, 6)), "no value of K_inf"),
        (plot.profile, KINDS["a time course"][0]().sel(time=5, drop=True), "over time"),
        (plot.kymograph, film.isel(time=0), "one film"),
        (plot.kymograph, xr.concat([film, film], "run"), "one film"),
        (plot.kymograph, xr.concat([film, film], "time"), "even steps in time"),
    ]:
        with pytest.raises(mj.InputError, match=cause):
            draw(part)


@pytest.mark.parametrize("spaced", [np.linspace(0.1, 0.9, 9), [0.1 * n for n in range(1, 10)]])
def test_an_axis_holds_the_values_that_were_meant(spaced):
    ranged = solved(beta={"linear": [0.1, 0.9], "num": 9})
    xr.testing.assert_equal(solved(beta=spaced), ranged)
    assert ranged.sel(beta=0.3).beta == 0.3
    exact = [1 / 3, *np.geomspace(1, 30, 50)]
    assert solved(K_inf=exact).K_inf.values.tolist() == exact


def test_objects_stand_for_their_tables():
    run = {"seed": 1, "run": {"sites": 10}}
    result = mj.sweep(run | {"model": MODEL, "box": BOX})
    xr.testing.assert_equal(result.density, mj.simulate(MODEL, sites=10, box=BOX, seed=1).density)
    entering = mj.Model(Omega_D=0, alpha_inf=0.3, m=0.2, beta=0.6)
    theory = mj.sweep({"engine": "mean-field", "model": entering})
    assert theory.free_share == mj.solve(entering).free_share < 1
    assert tomllib.loads(theory.sweep_file)["model"]["alpha_inf"] == 0.3
    assert mj.sweep({"engine": "mean-field", "assay": ASSAY}).K == mj.solve(ASSAY.model).K
