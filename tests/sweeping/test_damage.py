"""Whatever one file or folder of a store suffers, it is found, and the next run mends it."""

import math
import shutil
import warnings

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from motorjam.sweeping.running import compute
from motorjam.sweeping.store import chunks
from motorjam.sweeping.store.damage import find_damage
from motorjam.sweeping.store.folder import Store
from stores import assert_same_bits, overwrite, released

THEORY = {"engine": "mean-field", "model": {"K_inf": [1, 4], "Omega_D": 0.5, "beta": 0.3}}
SIMULATED = THEORY | {"engine": "kmc", "seed": 1, "run": {"sites": [4, 6]}}


def lose(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def empty(path):
    if path.is_dir():
        shutil.rmtree(path)
        path.mkdir()
    else:
        path.write_bytes(b"")


def cut_short(file):
    file.write_bytes(file.read_bytes()[:-5])


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[-6] ^= 1
    file.write_bytes(data)


def harms(store, arrays):
    """Each harm to each file and folder of these arrays."""
    for array in arrays:
        yield from ((harm, store / array) for harm in (lose, empty))
        for file in sorted((store / array).glob("[cz]*")):
            yield from ((harm, file) for harm in (lose, empty, cut_short))


def mend_each(sweep, store, cases):
    """The store is whole again after each case, so one store serves them all."""
    whole = mj.sweep(sweep, store=store)
    for harm, path in cases:
        harm(path)
        found = find_damage(Store(store)).faults
        assert {file.split("/")[0] for file in found} == {path.relative_to(store).parts[0]}, path
        with warnings.catch_warnings(action="ignore"):
            assert_same_bits(mj.sweep(sweep, store=store), whole)
        assert not find_damage(Store(store)).faults, (harm, path)
    xr.testing.assert_equal(xr.open_zarr(store, chunks=None, consolidated=False), whole)


def test_each_kind_of_file_is_restored(tmp_path):
    """`validation/damage.py` does this for every file, of larger stores and of format 1."""
    store = tmp_path / "store"
    mj.sweep(THEORY, store=store)
    cases = [*harms(store, ["K_inf", "phase", "status"]), (flip_a_bit, store / "K" / "c.0")]
    mend_each(THEORY, store, cases)


@pytest.mark.parametrize("harm", [lose, empty, cut_short])
def test_without_its_own_description_a_store_is_refused_with_a_remedy(tmp_path, harm):
    mj.sweep(THEORY, store=tmp_path)
    harm(tmp_path / "zarr.json")
    with pytest.raises(mj.InputError, match=r"damaged.*Restore that file.*or delete the store"):
        mj.sweep(THEORY, store=tmp_path)


def test_blank_values_are_no_damage_but_their_loss_is(tmp_path, monkeypatch):
    working = compute._simulation

    def blank(task, *rest):
        blanks = {"K": np.full(len(task), math.nan), "converged": np.zeros(len(task), bool)}
        values = working(task, *rest) | blanks
        return {name: value for name, value in values.items() if name != "density_err"}

    monkeypatch.setattr(compute, "_simulation", blank)
    with pytest.warns(mj.MotorjamWarning, match="not converged"):
        assert mj.sweep(SIMULATED, store=tmp_path).K.isnull().all()
    assert not find_damage(Store(tmp_path)).faults
    files = {"K/c.0.0", "converged/c.0.0", "density_err/c.0.0.0"}
    for file in files:
        lose(tmp_path / file)
    assert find_damage(Store(tmp_path)).faults.keys() == files


def test_only_the_points_that_a_copy_missed_are_computed_again(tmp_path, monkeypatch, computed):
    """A copy of a running store can hold a chunk that is older than `status`."""
    monkeypatch.setattr(chunks, "PAGE", 2)
    sweep = THEORY | {"model": THEORY["model"] | {"K_inf": [1, 2, 3, 4, 5, 6]}}
    whole = mj.sweep(sweep, store=tmp_path)
    overwrite(tmp_path, "K", 1, math.nan)
    lose(tmp_path / "jam_length" / "c.2")
    assert find_damage(Store(tmp_path)).sound.tolist() == [True, False, True, True, False, False]
    with pytest.warns(mj.MotorjamWarning, match="was damaged"):
        assert_same_bits(mj.sweep(sweep, store=tmp_path), whole)
    assert computed[6:] == [1, 4, 5]


@pytest.mark.parametrize(
    ("name", "array"), [("well_mixed", "converged"), ("box", "concentration_z")]
)
def test_format_1_misses_the_chunks_that_cannot_have_been_blank(tmp_path, name, array):
    _, store = released(tmp_path, 1, name)
    (chunk,) = (store / array).glob("c.*")
    lose(chunk)
    assert list(find_damage(Store(store)).faults) == [f"{array}/{chunk.name}"]


def test_reading_a_damaged_array_names_it(tmp_path):
    mj.sweep(THEORY, store=tmp_path)
    empty(tmp_path / "status" / "c.0")
    lose(tmp_path / "K")
    for name in ("status", "K"):
        with pytest.raises(mj.SweepError, match=f"{name} is damaged.*run its sweep again"):
            Store(tmp_path).read(name)


def test_format_1_misses_its_verdicts_where_the_times_were_ample(tmp_path):
    store = released(tmp_path, 1, "box")[1]
    (store / "converged" / "c.0").unlink()
    assert find_damage(Store(store)).faults == {"converged/c.0": "missing"}
