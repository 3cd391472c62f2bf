"""A sweep that takes over the points of another."""

import math
import shutil

import numpy as np
import pytest

import motorjam as mj
from motorjam.sweeping.file import values
from motorjam.sweeping.running import compute
from motorjam.sweeping.store import chunks, folder, reuse, writer
from stores import assert_same_bits, contents, overwrite, released

MODEL = {"K_inf": [1, 4], "m": 1, "Omega_D": 0.5, "beta": [0.3, 3]}  # in lanes, and alone
FIRST = {"seed": 1, "model": MODEL, "run": {"sites": [6, 12]}}


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    path = tmp_path_factory.mktemp("old") / "first.zarr"
    mj.sweep(FIRST, store=path)
    before = contents(path)
    yield path
    assert contents(path) == before


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(
    ("model", "run", "taken"),
    [
        (MODEL | {"K_inf": [4, 2, 1]}, {"sites": [6, 12, 20], "replicas": 2}, 8),
        (dict(reversed(MODEL.items())) | {"excluded_volume": [0, 0.1]}, {"sites": 6}, 4),
        ({"rho_inf": 0.5, "kappa_inf": [1, 2], "Omega_A_inf": 0.5, "beta": 3}, {"sites": 12}, 1),
        (mj.Model(K_inf=4, m=1, Omega_D=0.5, beta=0.3), {"sites": 6}, 1),
    ],
    ids=["wider, with replicas", "a new axis", "other names", "one point"],
)
def test_the_result_is_a_fresh_sweeps(old, computed, capsys, tmp_path, model, run, taken, stored):
    store = tmp_path if stored else None
    result = mj.sweep({"model": model, "run": run}, reuse=old, store=store, progress=False)
    assert len(computed) == result.status.size - taken
    assert f"Took {taken} of {result.status.size} points" in capsys.readouterr().err
    assert_same_bits(result, mj.sweep({"seed": 1, "model": model, "run": run}))


def test_only_whole_points_are_taken_and_the_command_can_be_repeated(
    old, tmp_path, capsys, computed
):
    flawed = shutil.copytree(old, tmp_path / "flawed")
    overwrite(flawed, "status", (0, 0), [0, 2])
    overwrite(flawed, "density", (1, 1, 1), math.nan)
    wider = FIRST | {"model": MODEL | {"K_inf": [1, 2, 4]}}
    fresh = mj.sweep(wider)
    for said in ("Took 5 of 12", "5 that it shares were done already"):
        assert_same_bits(mj.sweep(wider, store=tmp_path / "new", reuse=flawed), fresh)
        assert said in capsys.readouterr().err
        assert len(computed) == 12 + 7


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"seed": 2, "run": {"sites": 6}}, ": seed is 2 here and 1 there$"),
        ({"run": {"sites": 6, "burn_in": 5e3}}, ": burn_in is 5000.0 here and not given there$"),
        ({"model": MODEL | {"Omega_D": 1}}, ": Omega_D is 1.0 here and 0.5 there$"),
        ({"run": {"sites": 7}}, ": sites is 7 here"),
        ({"engine": "mean-field"}, "engine is mean-field here and kmc there"),
    ],
)
def test_it_says_why_no_point_was_taken(old, change, reason):
    with pytest.warns(mj.MotorjamWarning, match=f"no point was taken.*{reason}"):
        assert (mj.sweep(FIRST | change, reuse=old).status == 1).all()


def test_a_box_is_taken_from_a_store_of_format_1_with_its_stream(tmp_path, computed, monkeypatch):
    _, store = released(tmp_path, 1, "box")
    monkeypatch.setattr(compute, "STREAM_VERSION", 9)
    wider = {
        "model": {"K_inf": 1, "m": 1, "Omega_D": 1, "beta": 0.3},
        "run": {"sites": 10, "burn_in": 200, "duration": 4000},
        "box": {"size": [0.5, 0.05], "diffusion": [5, 6]},
    }
    result = mj.sweep(wider, reuse=store)
    assert (computed, result.stream.values.tolist(), result.seed) == ([1], [1, 9], 2)
    before = mj.sweep(tmp_path / "box.toml", store=store).isel(box=0)
    for name in ("density", "concentration_y", "free_share", "theory_phase"):
        assert result[name][0].values.tolist() == before[name].values.tolist()


@pytest.mark.filterwarnings("ignore:.*not converged")
@pytest.mark.parametrize(
    ("version", "name"),
    [(1, name) for name in ("well_mixed", "box", "mean_field")]
    + [(2, name) for name in ("filaments", "gene", "tip", "box", "theory")],
)
def test_every_point_of_an_older_format_is_taken(tmp_path, computed, version, name):
    file, store = released(tmp_path, version, name)
    old = folder.Store(store).dataset()
    result = mj.sweep(file, store=tmp_path / "new", reuse=store)
    assert (computed, result.format_version) == ([], 3)
    assert_same_bits(result[list(old)], old)


def test_a_wrong_store_to_reuse_is_refused_before_any_is_made(old, tmp_path):
    for store, source, message in [
        (tmp_path / "new", tmp_path / "none", "no store at"),
        (tmp_path / "new", tmp_path, "never written"),
        (old, old, "leave out reuse"),
    ]:
        with pytest.raises(mj.InputError, match=message):
            mj.sweep(FIRST, store=store, reuse=source)
    assert not list(tmp_path.iterdir())


def test_theory_that_the_old_store_lacks_is_solved_and_not_simulated(old, tmp_path, computed):
    mj.sweep(FIRST | {"model": {"footprint": [2, 1]} | MODEL}, store=tmp_path)
    computed.clear()
    result = mj.sweep(FIRST, reuse=tmp_path)
    assert computed == []
    assert_same_bits(result, folder.Store(old).dataset())


def test_points_whose_profiles_were_not_kept_are_run_again(tmp_path):
    given = {"seed": 1, "model": MODEL | {"K_inf": 4, "beta": 0.3}, "run": {"sites": 6}}
    tip = {"growth": 0.1, "tubulin": 12, "start": 6}
    mj.sweep(given | {"tip": tip | {"tubulin": [12, 200_000]}}, store=tmp_path)
    with pytest.warns(mj.MotorjamWarning, match="does not hold density"):
        assert_same_bits(
            mj.sweep(given | {"tip": tip}, reuse=tmp_path), mj.sweep(given | {"tip": tip})
        )


def solved(K_inf, **others):
    model = {"K_inf": K_inf, "Omega_D": 0.5, "beta": 0.3} | others
    return {"engine": "mean-field", "model": model}


@pytest.mark.parametrize(
    ("narrow", "wide"),
    [
        ({"log": [1, 100], "num": 41}, {"log": [0.1, 1000], "num": 81}),
        ({"linear": [0.1, 1.1], "num": 71}, {"linear": [0, 2], "num": 141}),
    ],
)
def test_a_range_that_is_widened_keeps_its_points(tmp_path, computed, monkeypatch, narrow, wide):
    def rough(first, last, steps, spacing):
        spaced = (np.geomspace if spacing == "log" else np.linspace)(first, last, steps + 1)
        return [float(f"{value:.15g}") for value in spaced[1:-1]]

    fresh = mj.sweep(solved(wide))
    exact = mj.sweep(solved(narrow), store=tmp_path / "exact")
    with monkeypatch.context() as patch:  # as the stores of formats 1 and 2 were made
        patch.setattr(values, "_between", rough)
        older = mj.sweep(solved(narrow), store=tmp_path / "older")
    assert (older.K_inf.values != exact.K_inf.values).any()
    overwrite(tmp_path / "older", "status", slice(1, None), 0)
    assert_same_bits(mj.sweep(solved(narrow), store=tmp_path / "older"), older)

    computed.clear()
    assert_same_bits(mj.sweep(solved(wide), reuse=tmp_path / "exact"), fresh)
    result = mj.sweep(solved(wide), reuse=tmp_path / "older")
    np.testing.assert_allclose(result.mean_density, fresh.mean_density, rtol=1e-12)
    assert len(computed) == 2 * (wide["num"] - narrow["num"])


def test_keys_in_another_order_cost_no_more_reads_or_writes(tmp_path, monkeypatch, computed):
    monkeypatch.setattr(chunks, "PAGE", 8)
    monkeypatch.setattr(reuse, "BATCH_VALUES", 8 * 13)
    monkeypatch.setattr(writer, "FLUSH_BYTES", 0)
    first = solved(list(range(1, 7)), m=list(range(1, 9)))
    swapped = first | {"model": dict(reversed(first["model"].items()))}
    mj.sweep(first, store=tmp_path / "old")
    touched, places = [], chunks.places

    def counting(grid, *rest):
        for place in places(grid, *rest):
            touched.append(grid)
            yield place

    for module in (writer, folder):
        monkeypatch.setattr(module, "places", counting)
    result = mj.sweep(swapped, store=tmp_path / "new", reuse=tmp_path / "old")
    assert len(computed) == 48
    # Of each variable the old store has 6 chunks and the new one 8. A batch may straddle two.
    assert 6 <= touched.count((6, 8)) / len(result) <= 2 * 6
    assert 7 <= touched.count((8, 6)) <= 2 * 8  # for all variables at once
    assert_same_bits(result, mj.sweep(swapped))
