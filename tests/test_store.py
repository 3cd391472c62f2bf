"""The Zarr store: its format, and that nothing in it is lost, mixed or overwritten."""

import errno
import json
import math
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from motorjam.simulation.plan import STREAM_VERSION
from motorjam.sweeping.file.spec import load
from motorjam.sweeping.store import chunks
from motorjam.sweeping.store import folder as store

SWEEP = {
    "seed": 1,
    "model": {"K_inf": [0, 1, 4], "m": math.inf, "Omega_D": 0.5, "beta": [0, 0.3]},
    "run": {"sites": 12},
}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: path.read_bytes() for path in files}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.zarr"


def test_plain_xarray_opens_a_store_without_a_warning(path):
    result = mj.sweep(SWEEP, store=path)
    assert result.density.chunks is not None
    in_memory = mj.sweep(SWEEP)
    for options in ({}, {"consolidated": False}):
        xr.testing.assert_identical(xr.open_zarr(path, **options), in_memory)
    assert (result.format_version, result.seed, result.motorjam_version) == (1, 1, mj.__version__)
    assert result.density.dims == ("K_inf", "beta", "x")
    assert result.mean_density[0, 0] == 0
    json.loads((path / "zarr.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("name", ["well_mixed", "box", "mean_field"])
def test_stores_of_format_1_still_open_and_resume(tmp_path, name):
    with zipfile.ZipFile(Path(__file__).parent / "data" / "format_1.zip") as archive:
        archive.extractall(tmp_path)
    file, path = tmp_path / f"{name}.toml", tmp_path / f"{name}.zarr"
    old = store.Store(path).dataset().load()
    assert (old.status == 1).all()
    assert old.density.notnull().any()
    # While the stream version stays, a seed gives the numbers that it gave then.
    if old.stream_version == STREAM_VERSION:
        numbers = [key for key in old if old[key].dtype.kind in "fib"]
        zarr.open_array(path / "status", mode="r+")[...] = 0
        for new in (mj.sweep(file), mj.sweep(file, store=path)):
            xr.testing.assert_allclose(new[numbers], old[numbers], rtol=1e-6, atol=1e-12)


@given(st.lists(st.integers(1, 9), max_size=3), st.sampled_from([1, 2**16, 2**19]), st.data())
def test_points_land_in_their_places_whatever_the_chunks(shape, length, data):
    shape = tuple(shape)
    sizes = chunks.chunk_shape(shape, (length * 8,))[:-1]
    array = zarr.create_array({}, shape=(*shape, 2), chunks=(*sizes, 2), dtype=float, fill_value=-1)
    expected = np.full((math.prod(shape), 2), -1.0)
    for step in range(2):
        points = st.lists(st.integers(0, len(expected) - 1), min_size=1, max_size=8, unique=True)
        index = np.array(data.draw(points))
        expected[index] = np.column_stack([index, index * 0 + step])
        chunks.write_points(array, len(shape), index, expected[index])
    assert np.array_equal(array[...].reshape(-1, 2), expected)


def test_a_store_has_far_fewer_files_than_points(path):
    axis = {"log": [1, 30], "num": 150}
    model = {"K_inf": axis, "kappa_inf": axis, "Omega_D": 0.1, "beta": 0.2}
    sweep = {"engine": "mean-field", "model": model, "run": {"x": {"linear": [0, 1], "num": 50}}}
    xr.testing.assert_equal(mj.sweep(sweep, store=path), mj.sweep(sweep))
    assert len(contents(path)) < 150**2 / 100


def test_a_drawn_seed_is_kept_and_a_reordered_file_is_the_same_sweep(path):
    first = mj.sweep({"model": SWEEP["model"], "run": SWEEP["run"]}, store=path).load()
    zarr.open_array(path / "status", mode="r+")[...] = 0
    reordered = {"run": SWEEP["run"], "model": dict(reversed(SWEEP["model"].items()))}
    xr.testing.assert_identical(mj.sweep(reordered, store=path), first)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed is 2 here and 1 there"),
        ({"engine": "mean-field"}, "engine is mean-field here and kmc there"),
        ({"run": {"sites": 12, "duration": 1e4}}, "duration is 10000.0 here and not given there"),
        ({"model": SWEEP["model"] | {"beta": [0, 0.4]}}, "beta has the value 0.4 here and 0.3"),
        ({"model": SWEEP["model"] | {"K_inf": [0, 1]}}, "K_inf has 2 values here and 3 there"),
    ],
)
def test_another_sweep_is_refused(path, change, message):
    mj.sweep(SWEEP, store=path)
    before = contents(path)
    with pytest.raises(ValueError, match=message):
        mj.sweep(SWEEP | change, store=path)
    assert contents(path) == before


@pytest.mark.parametrize("version", ["STREAM_VERSION", "FORMAT_VERSION"])
def test_another_version_is_refused(path, monkeypatch, version):
    mj.sweep(SWEEP, store=path)
    monkeypatch.setattr(store, version, 0)
    with pytest.raises(ValueError, match=version.lower()):
        mj.sweep(SWEEP, store=path)


@pytest.mark.parametrize("name", ["notes.txt", "zarr.json"])
def test_a_folder_that_is_not_ours_is_left_untouched(tmp_path, name):
    (tmp_path / name).write_text('{"attributes": {}}')
    for target in (tmp_path, tmp_path / name):
        with pytest.raises(ValueError, match="not a motorjam store"):
            mj.sweep(SWEEP, store=target)
    assert [(path.name, path.stat().st_size) for path in tmp_path.iterdir()] == [(name, 18)]


def test_a_second_writer_is_refused(path):
    path.mkdir()
    with store.claim(path, load(SWEEP), any_seed=False):
        assert store.Store(path).has_writer()
        with pytest.raises(ValueError, match="another sweep is writing"):
            mj.sweep(SWEEP, store=path)
    assert not store.Store(path).has_writer()
    assert (mj.sweep(SWEEP, store=path).status == 1).all()


@pytest.mark.parametrize("writes", [0, 1, 9, 21, 22])
def test_a_disk_that_fills_at_any_write_leaves_a_store_to_resume(path, monkeypatch, writes):
    left = iter(range(writes))

    def write(*arguments):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        chunks.write_points(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(store, "write_points", write)
        with pytest.raises(mj.SweepError, match=r"No space left.*same command"):
            mj.sweep(SWEEP, store=path)
    assert (xr.open_zarr(path).status == 0).all()
    xr.testing.assert_identical(mj.sweep(SWEEP, store=path), mj.sweep(SWEEP))


def test_a_missing_array_is_noticed(path):
    mj.sweep(SWEEP, store=path)
    shutil.rmtree(path / "status")
    with pytest.raises(mj.SweepError, match="damaged"):
        mj.sweep(SWEEP, store=path)


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[-6] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    ("chunk", "damage"),
    [
        ("status/c.0.0", flip_a_bit),
        ("density/c.0.0.0", flip_a_bit),
        ("mean_density/c.0.0", lambda file: file.write_bytes(b"")),
        ("density_err/c.0.0.0", Path.unlink),
        ("theory_phase/c.0.0", Path.unlink),
    ],
)
def test_a_damaged_chunk_is_computed_again(path, chunk, damage):
    whole = mj.sweep(SWEEP, store=path).load()
    damage(path / chunk)
    with pytest.warns(mj.MotorjamWarning, match="was damaged"):
        xr.testing.assert_identical(mj.sweep(SWEEP, store=path), whole)


def test_reading_a_damaged_chunk_names_it(path):
    mj.sweep(SWEEP, store=path)
    (path / "status" / "c.0.0").write_bytes(b"")
    with pytest.raises(mj.SweepError, match="status is damaged"):
        store.Store(path).read("status")


@pytest.mark.parametrize("left_behind", [[], [".motorjam.draft/store/K", "status"]])
def test_an_empty_folder_is_filled_and_not_replaced(path, monkeypatch, left_behind):
    path.mkdir(mode=0o700)
    for folder in left_behind:
        (path / folder).mkdir(parents=True)
    before = path.stat()
    monkeypatch.chdir(path)
    xr.testing.assert_identical(mj.sweep(SWEEP, store="."), mj.sweep(SWEEP))
    assert (path.stat().st_ino, path.stat().st_mode) == (before.st_ino, before.st_mode)
    assert not list(path.glob(".*"))


def test_a_url_is_not_taken_for_a_folder():
    for url in ("s3://bucket/grid", Path("s3://bucket/grid")):
        with pytest.raises(ValueError, match="not a URL"):
            mj.sweep(SWEEP, store=url)
