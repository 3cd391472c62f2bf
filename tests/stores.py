"""What the tests of stores share."""

import zipfile
from pathlib import Path

import numpy as np
import zarr


def contents(folder):
    """Every file with its bytes and its time, so that any write shows."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def released(folder, version, name):
    """The sweep file and the store of this name in that format, unpacked into `folder`."""
    with zipfile.ZipFile(Path(__file__).parent / "data" / f"format_{version}.zip") as archive:
        archive.extractall(folder, [file for file in archive.namelist() if file.startswith(name)])
    return folder / f"{name}.toml", folder / f"{name}.zarr"


def overwrite(store, name, where, value):
    zarr.open_array(store / name, mode="r+")[where] = value


def assert_same_bits(found, expected):
    assert (list(found), list(found.coords)) == (list(expected), list(expected.coords))
    for name, variable in expected.variables.items():
        assert (found[name].dims, found[name].dtype) == (variable.dims, variable.dtype), name
        np.testing.assert_array_equal(found[name], variable, name)
