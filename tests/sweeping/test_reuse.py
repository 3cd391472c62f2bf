"""A sweep that takes over the points of another."""

import math
import shutil

import pytest

import motorjam as mj
from motorjam.sweeping.running import compute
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


@pytest.fixture
def computed(monkeypatch):
    """The points that are simulated."""
    points, working = [], compute._simulation

    def counting(task, *rest):
        points.extend(task.group.points)
        return working(task, *rest)

    monkeypatch.setattr(compute, "_simulation", counting)
    return points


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
def test_the_result_is_a_fresh_sweeps(old, computed, capsys, model, run, taken):
    result = mj.sweep({"model": model, "run": run}, reuse=old, progress=False)
    assert len(computed) == result.status.size - taken
    assert f"Took {taken} of {result.status.size} points" in capsys.readouterr().err
    assert_same_bits(result, mj.sweep({"seed": 1, "model": model, "run": run}))


def test_only_whole_points_are_taken_and_the_command_can_be_repeated(old, tmp_path, capsys):
    flawed = shutil.copytree(old, tmp_path / "flawed")
    overwrite(flawed, "status", (0, 0), [0, 2])
    overwrite(flawed, "density", (1, 1, 1), math.nan)
    wider = FIRST | {"model": MODEL | {"K_inf": [1, 2, 4]}}
    fresh = mj.sweep(wider)
    for said in ("Took 5 of 12", "5 that it shares were done already"):
        assert_same_bits(mj.sweep(wider, store=tmp_path / "new", reuse=flawed), fresh)
        assert said in capsys.readouterr().err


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


def test_a_wrong_store_to_reuse_is_refused_before_any_is_made(old, tmp_path):
    for store, reuse, message in [
        (tmp_path / "new", tmp_path / "none", "no store at"),
        (tmp_path / "new", tmp_path, "never written"),
        (old, old, "leave out reuse"),
    ]:
        with pytest.raises(mj.InputError, match=message):
            mj.sweep(FIRST, store=store, reuse=reuse)
    assert not list(tmp_path.iterdir())
