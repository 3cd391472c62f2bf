"""Stores of every released format open whole, and resume."""

import math
import re

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from motorjam.model.variables import SOLVED, VARIABLES, Variable
from motorjam.sweeping.file import spec
from motorjam.sweeping.running import compute
from motorjam.sweeping.store import folder
from motorjam.sweeping.store.damage import find_damage
from stores import assert_same_bits, contents, overwrite, released

# It has a third of the files, and so is quicker.
THEORY = {"engine": "mean-field", "model": {"K_inf": [1, 4], "Omega_D": 0.5, "beta": 0.3}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.zarr"


@pytest.mark.parametrize("name", ["well_mixed", "box", "mean_field"])
def test_a_store_of_format_1_opens_whole_without_a_write(tmp_path, name):
    file, path = released(tmp_path, 1, name)
    before, old = contents(path), xr.open_zarr(path, chunks=None).load()
    result, fresh = mj.sweep(file, store=path), mj.sweep(file)
    assert contents(path) == before
    xr.testing.assert_identical(result[list(old)], old)
    assert list(result) == [key for key in fresh if not re.search("advised|method|_xy", key)]
    assert_agrees(result, fresh)
    if name == "well_mixed":
        depleted = result.sel(K_inf=2, m=1)
        xr.testing.assert_equal(depleted.free_share, depleted.K / depleted.K_inf_realised)
        xr.testing.assert_equal(depleted.free_share_err, depleted.K_err / depleted.K_inf_realised)
        for constant in (result.sel(K_inf=0), result.sel(m=math.inf)):
            assert (constant.free_share == 1).all()
            assert (constant.free_share_err == 0).all()


@pytest.mark.parametrize("name", ["well_mixed", "box"])
def test_an_unfinished_store_of_format_1_resumes_with_other_streams(tmp_path, monkeypatch, name):
    file, path = released(tmp_path, 1, name)
    old = folder.Store(path).dataset()
    overwrite(path, "status", 1, 0)
    overwrite(path, "density", 1, math.nan)
    monkeypatch.setattr(compute, "STREAM_VERSION", 9)
    result, fresh = mj.sweep(file, store=path), mj.sweep(file)
    axis = result.status.dims[0]
    assert_same_bits(result.isel({axis: 0}), old.isel({axis: 0}))
    assert_same_bits(result.isel({axis: 1}), fresh[list(old)].isel({axis: 1}))
    assert [np.unique(half).tolist() for half in result.stream] == [[1], [9]]
    assert (result.format_version, result.stream_version) == (2, 1)
    xr.testing.assert_identical(xr.open_zarr(path, chunks=None), result)
    assert not find_damage(folder.Store(path)).faults


def test_an_older_store_resumes_with_its_noisy_axis(path, monkeypatch):
    noisy = THEORY | {"model": THEORY["model"] | {"K_inf": np.linspace(0.1, 0.9, 9)}}
    with monkeypatch.context() as patch:
        patch.setattr(spec, "as_table", lambda given: given)
        old = mj.sweep(noisy, store=path)
    assert old.K_inf[2] != 0.3
    overwrite(path, "status", slice(4), 0)
    assert_same_bits(mj.sweep(noisy, store=path), old)


FORMAT_2 = ["filaments", "gene", "tip", "box", "theory"]


def assert_agrees(result, old):
    """Within the errors, since a seed may give other numbers by now."""
    error = np.hypot(*(each.get("mean_density_err", 1e-12) for each in (result, old)))
    assert (abs(result.mean_density - old.mean_density) <= 5 * error).all()


@pytest.mark.parametrize("name", FORMAT_2)
def test_a_store_of_format_2_opens_whole_without_a_write(tmp_path, name):
    file, path = released(tmp_path, 2, name)
    before, old = contents(path), xr.open_zarr(path, chunks=None).load()
    xr.testing.assert_identical(mj.sweep(file, store=path), old)
    assert contents(path) == before


@pytest.mark.parametrize("name", FORMAT_2)
def test_a_half_finished_store_of_format_2_resumes(tmp_path, name, computed):
    file, finished = released(tmp_path, 2, name)
    path = tmp_path / f"{name}_half.zarr"
    half, whole = (xr.open_zarr(each, chunks=None).load() for each in (path, finished))
    result, had = mj.sweep(file, store=path), half.status == 1
    assert (had.sum(), result.status.sum(), result.format_version) == (2, 4, 2)
    assert sorted(computed) == np.flatnonzero(~had).tolist()
    kept = {dim: xr.DataArray(at) for dim, at in zip(had.dims, had.values.nonzero(), strict=True)}
    xr.testing.assert_identical(result.isel(kept), half.isel(kept))
    assert_agrees(result, whole)
    assert not find_damage(folder.Store(path)).faults


def test_a_new_variable_is_one_row_and_leaves_other_stores_sound(tmp_path, monkeypatch):
    """`left_end` is a value that the theory has, and no result."""
    file, _ = released(tmp_path, 2, "theory")
    before = mj.sweep(file, store=tmp_path / "before")
    overwrite(tmp_path / "before", "status", 0, 0)
    row = Variable("the left branch", SOLVED, per_filament=True, unit=("filament", "a length"))
    with monkeypatch.context() as patch:
        patch.setitem(VARIABLES, "left_end", row)
        assert mj.solve(mj.Model(K_inf=1, Omega_D=1, beta=1)).left_end.long_name == row.meaning
        added = mj.sweep(file, store=tmp_path / "with")
        assert added.left_end.dims == added.mean_density.dims
        assert (added.left_end > 0).all()
        assert_same_bits(mj.sweep(file, store=tmp_path / "before"), before)
        # Half of it was solved on another processor, whose last bit may differ.
        older = mj.sweep(file, store=tmp_path / "theory_half.zarr")
        xr.testing.assert_allclose(older, before.drop_vars("method"), rtol=1e-14, atol=0)
    assert_same_bits(mj.sweep(file, store=tmp_path / "with"), before)
