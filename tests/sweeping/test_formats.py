"""Stores of every released format open whole, and resume."""

import math

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from motorjam.sweeping.file import spec
from motorjam.sweeping.running import compute
from motorjam.sweeping.store import folder
from motorjam.sweeping.store.survey import survey
from stores import assert_same_bits, contents, format_1, overwrite

# It has a third of the files, and so is quicker.
THEORY = {"engine": "mean-field", "model": {"K_inf": [1, 4], "Omega_D": 0.5, "beta": 0.3}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.zarr"


@pytest.mark.parametrize("name", ["well_mixed", "box", "mean_field"])
def test_a_store_of_format_1_opens_whole_without_a_write(tmp_path, name):
    file, path = format_1(tmp_path, name)
    before, old = contents(path), xr.open_zarr(path, chunks=None).load()
    result, fresh = mj.sweep(file, store=path), mj.sweep(file)
    assert contents(path) == before
    xr.testing.assert_identical(result[list(old)], old)
    assert list(result) == list(fresh)
    # Only the streams of lanes have changed since, and `test_streams.py` holds those.
    if name != "well_mixed":
        numbers = [key for key in fresh if fresh[key].dtype.kind in "fib" and key != "stream"]
        xr.testing.assert_allclose(result[numbers], fresh[numbers], rtol=1e-6, atol=1e-12)
    if name == "well_mixed":
        depleted = result.sel(K_inf=2, m=1)
        xr.testing.assert_equal(depleted.free_share, depleted.K / depleted.K_inf_realised)
        xr.testing.assert_equal(depleted.free_share_err, depleted.K_err / depleted.K_inf_realised)
        for constant in (result.sel(K_inf=0), result.sel(m=math.inf)):
            assert (constant.free_share == 1).all()
            assert (constant.free_share_err == 0).all()


@pytest.mark.parametrize("name", ["well_mixed", "box"])
def test_an_unfinished_store_of_format_1_resumes_with_other_streams(tmp_path, monkeypatch, name):
    file, path = format_1(tmp_path, name)
    old = folder.Store(path).dataset()
    overwrite(path, "status", 1, 0)
    overwrite(path, "density", 1, math.nan)
    monkeypatch.setattr(compute, "STREAM_VERSION", 9)
    result, fresh = mj.sweep(file, store=path), mj.sweep(file)
    axis = result.status.dims[0]
    assert_same_bits(result.isel({axis: 0}), old.isel({axis: 0}))
    assert_same_bits(result.isel({axis: 1}), fresh.isel({axis: 1}))
    assert [np.unique(half).tolist() for half in result.stream] == [[1], [9]]
    assert (result.format_version, result.stream_version) == (2, 1)
    xr.testing.assert_identical(xr.open_zarr(path, chunks=None), result)
    assert not survey(folder.Store(path)).faults


def test_an_older_store_resumes_with_its_noisy_axis(path, monkeypatch):
    noisy = THEORY | {"model": THEORY["model"] | {"K_inf": np.linspace(0.1, 0.9, 9)}}
    with monkeypatch.context() as patch:
        patch.setattr(spec, "as_table", lambda given: given)
        old = mj.sweep(noisy, store=path)
    assert old.K_inf[2] != 0.3
    overwrite(path, "status", slice(4), 0)
    assert_same_bits(mj.sweep(noisy, store=path), old)
