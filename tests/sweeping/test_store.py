"""The Zarr store: its format, and that nothing in it is lost, mixed or overwritten."""

import errno
import fcntl
import json
import math
import pickle
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st

import motorjam as mj
from motorjam.simulation.plan import STREAM_VERSION
from motorjam.sweeping.file.spec import load
from motorjam.sweeping.running import tasks
from motorjam.sweeping.store import chunks, folder, lock, writer
from motorjam.sweeping.store.damage import find_damage
from motorjam.sweeping.store.layout import Outcome, lay_out
from stores import assert_same_bits, contents, overwrite

SWEEP = {
    "seed": 1,
    "model": {"K_inf": [0, 1, 4], "m": math.inf, "Omega_D": 0.5, "beta": [0, 0.3]},
    "run": {"sites": 12},
}
# It has a third of the files, and so is quicker.
THEORY = {"engine": "mean-field", "model": {"K_inf": [1, 4], "Omega_D": 0.5, "beta": 0.3}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.zarr"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("original") / "sweep.zarr"
    return path, mj.sweep(SWEEP, store=path)


@pytest.fixture
def whole(original, path):
    """The result of `SWEEP`, with a finished store of it at `path`."""
    shutil.copytree(original[0], path)
    return original[1]


def test_a_store_gives_what_memory_does_also_to_plain_xarray(path, whole):
    in_memory = mj.sweep(SWEEP)
    assert_same_bits(whole, in_memory)
    for options in ({}, {"consolidated": False}):
        xr.testing.assert_identical(xr.open_zarr(path, chunks=None, **options), in_memory)
    assert (whole.format_version, whole.seed, whole.motorjam_version) == (3, 1, mj.__version__)
    assert whole.density.dims == ("K_inf", "beta", "x")
    assert whole.mean_density[0, 0] == 0
    assert (whole.stream == STREAM_VERSION).all()
    json.loads((path / "zarr.json").read_text(), parse_constant=pytest.fail)


def test_a_small_result_is_loaded(path, whole):
    result = mj.sweep(SWEEP, store=path)
    shutil.rmtree(path)
    assert not result.chunks
    assert_same_bits(result, whole)


@pytest.mark.parametrize("with_dask", [True, False])
def test_a_large_result_is_lazy_and_never_reads_another_store(path, whole, monkeypatch, with_dask):
    monkeypatch.setattr(folder, "MAX_VALUES_LOADED", 0)
    monkeypatch.chdir(path.parent)
    lazy = folder.Store(Path(path.name)).dataset(with_dask=with_dask)
    monkeypatch.chdir(path.parent.parent)
    assert bool(lazy.chunks) == with_dask
    part = {"K_inf": [2, 0], "beta": 1, "x": slice(None, None, -2)}
    assert_same_bits(pickle.loads(pickle.dumps(lazy)).isel(part).compute(), whole.isel(part))
    shutil.rmtree(path)
    with pytest.raises(mj.SweepError, match="deleted, replaced"):
        lazy.mean_density.compute()
    mj.sweep(THEORY, store=path)
    with pytest.raises(mj.SweepError, match="deleted, replaced"):
        lazy.mean_density.compute()


@settings(max_examples=12, deadline=None)
@given(st.lists(st.integers(1, 5), max_size=3), st.integers(1, 30), st.data())
def test_points_land_in_their_places_whatever_the_chunks(shape, page, data):
    """Each step is packed as on a worker. The second may fill chunks, or add to them."""
    axes = zip(("K_inf", "m", "beta"), map(range, shape), strict=False)
    model = THEORY["model"] | {"K_inf": 1} | {k: [1 + n for n in values] for k, values in axes}
    layout = lay_out(load(THEORY | {"model": model, "run": {"x": [0.5, 1]}}))
    expected = np.full((layout.spec.size, 2), np.nan)
    with TemporaryDirectory() as place, mock.patch.object(chunks, "PAGE", page):
        with writer.claim(Path(place), layout, any_seed=False, progress=False) as store:
            for step in range(2):
                order = data.draw(st.permutations(range(len(expected))))
                index = np.array(order[data.draw(st.integers(0, len(order) - 1)) :])
                expected[index] = np.column_stack([index, index * 0 + step])
                outcome = Outcome(index, {"density": expected[index], "status": index * 0 + 1})
                store.add(store.packing.pack(outcome) if shape else [outcome])
                store.flush()
        found = zarr.open_array(Path(place) / "density", mode="r")[...]
    np.testing.assert_array_equal(found.reshape(-1, 2), expected)


def test_tasks_end_with_their_chunks_and_bring_their_files(path, monkeypatch):
    """Neighbours of this grid run in different words, or alone."""
    model = {"K_inf": [1, 2], "m": 1, "Omega_D": [0.01, 0.5], "beta": [0.3, 3]}
    sweep = {"seed": 1, "model": model, "run": {"sites": 12, "replicas": 6}}
    costs = [cost for _, cost in tasks.tasks(load(sweep), np.ones(48, bool), 1)]
    monkeypatch.setattr(tasks, "TASK_SECONDS", sum(costs) / 72)
    monkeypatch.setattr(chunks, "PAGE", 4 * 8)
    added, adding = [], writer.Writer.add
    monkeypatch.setattr(writer.Writer, "add", lambda s, new: (added.extend(new), adding(s, new)))
    assert_same_bits(mj.sweep(sweep, store=path), mj.sweep(sweep))
    for number, outcome in enumerate(added[:3]):  # the last tasks are short, to end together
        assert sorted(outcome.points // 8) == [number] * 8
        assert outcome.files.keys() == {"density", "density_err"}
    assert not find_damage(folder.Store(path)).faults


@pytest.mark.parametrize("count", [1, 150])
def test_a_store_has_far_fewer_files_than_points(path, count):
    axis = {"log": [1, 30], "num": count} if count > 1 else 3
    model = {"K_inf": axis, "kappa_inf": axis, "Omega_D": 0.1, "beta": 0.2}
    sweep = {"engine": "mean-field", "model": model, "run": {"x": [0.1, 0.5, 1]}}
    assert_same_bits(mj.sweep(sweep, store=path), mj.sweep(sweep))
    assert len(contents(path)) < 50


def test_a_drawn_seed_is_kept_and_a_reordered_file_is_the_same_sweep(path):
    first = mj.sweep({"model": SWEEP["model"], "run": SWEEP["run"]}, store=path)
    overwrite(path, "status", ..., 0)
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
def test_another_sweep_is_refused(path, whole, change, message):
    before = contents(path)
    with pytest.raises(ValueError, match=f"{message}.*--reuse"):
        mj.sweep(SWEEP | change, store=path)
    assert contents(path) == before


def test_a_later_format_is_refused(path, whole, monkeypatch):
    monkeypatch.setattr(folder, "FORMAT_VERSION", 1)
    with pytest.raises(ValueError, match="format_version 3"):
        mj.sweep(SWEEP, store=path)


@pytest.mark.parametrize("name", ["notes.txt", "zarr.json"])
def test_a_folder_that_is_not_ours_is_left_untouched(tmp_path, name):
    (tmp_path / name).write_text('{"attributes": {}}')
    for target in (tmp_path, tmp_path / name):
        with pytest.raises(ValueError, match="not a motorjam store"):
            mj.sweep(SWEEP, store=target)
    assert [(path.name, path.stat().st_size) for path in tmp_path.iterdir()] == [(name, 18)]


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
def test_an_exported_part_is_not_taken_for_a_store(path):
    mj.sweep(THEORY).isel(K_inf=[0]).to_zarr(path)
    with pytest.raises(ValueError, match="part of a result"):
        mj.sweep(THEORY, store=path)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
def test_an_unfinished_copy_by_xarray_is_reused_and_not_written(path):
    copy = mj.sweep(THEORY)
    copy.status[0] = 0
    copy.to_zarr(path)
    before = contents(path)
    with pytest.raises(mj.InputError, match=r"another program.*--reuse"):
        mj.sweep(THEORY, store=path)
    assert_same_bits(mj.sweep(THEORY, reuse=path), mj.sweep(THEORY))
    assert contents(path) == before


def test_a_second_writer_is_refused(path, whole):
    overwrite(path, "status", 0, 0)
    with lock.sole_writer(path):
        assert lock.has_writer(path)
        with pytest.raises(ValueError, match="another sweep is writing"):
            mj.sweep(SWEEP, store=path)
    assert not lock.has_writer(path)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_a_sweep_warns_and_goes_on(path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    path.mkdir()
    with pytest.warns(mj.MotorjamWarning, match="no locks"):
        first = mj.sweep(THEORY, store=path)
    overwrite(path, "status", 0, 0)
    (path / lock.WRITER).write_text("123\nanother-node\n")  # the marker of a killed older release
    with pytest.warns(mj.MotorjamWarning, match="no locks"):
        assert_same_bits(mj.sweep(THEORY, store=path), first)


@pytest.mark.parametrize("full_at", ["K", "mean_density", "status"])
def test_a_disk_that_fills_leaves_a_store_to_resume(path, monkeypatch, full_at):
    def replace(draft, file):
        if Path(file).parent.name == full_at and Path(file).name == "c.0":
            raise OSError(errno.ENOSPC, "No space left on device")
        return working(draft, file)

    working = Path.replace
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace)
        with pytest.raises(mj.SweepError, match=r"No space left.*same command"):
            mj.sweep(THEORY, store=path)
    assert (folder.Store(path).read("status") == 0).all()
    assert not list(path.glob("*/*.partial"))
    assert_same_bits(mj.sweep(THEORY, store=path), mj.sweep(THEORY))


@pytest.mark.parametrize("left_behind", [[], [".motorjam.draft/store/K", "status"]])
def test_an_empty_folder_is_filled_and_not_replaced(path, monkeypatch, left_behind):
    path.mkdir(mode=0o700)
    for name in left_behind:
        (path / name).mkdir(parents=True)
    before = path.stat()
    monkeypatch.chdir(path)
    assert_same_bits(mj.sweep(THEORY, store="."), mj.sweep(THEORY))
    assert (path.stat().st_ino, path.stat().st_mode) == (before.st_ino, before.st_mode)
    assert not list(path.glob(".*"))


def test_the_users_zarr_settings_do_not_shape_a_store(path):
    theirs = {"default_zarr_format": 2, "array.order": "F", "array.write_empty_chunks": True}
    with zarr.config.set(theirs):
        assert_same_bits(mj.sweep(THEORY, store=path), mj.sweep(THEORY))
    assert not find_damage(folder.Store(path)).faults


def test_a_lazy_result_has_one_chunking(path, monkeypatch):
    monkeypatch.setattr(folder, "MAX_VALUES_LOADED", 0)
    model = THEORY["model"] | {"K_inf": {"linear": [1, 2], "num": 600}}
    sweep = THEORY | {"model": model, "run": {"x": {"linear": [0, 1], "num": 1000}}}
    lazy = mj.sweep(sweep, store=path)
    assert lazy.chunks == {"K_inf": (300, 300), "x": (1000,)}
    assert_same_bits(lazy.compute(), mj.sweep(sweep))
