"""Making an empty store, in such a way that a half-made one is never taken for a store."""

import shutil
import uuid
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import LocalStore

from motorjam.model.variables import describe, variable
from motorjam.sweeping.store.chunks import chunk_shape
from motorjam.sweeping.store.encoding import LEVEL, Encoding
from motorjam.sweeping.store.layout import Layout, dtype
from motorjam.sweeping.store.lock import locked

DRAFT = ".motorjam.draft"


def create_if_vacant(path: Path, layout: Layout) -> bool:
    """Make the store if `path` is missing, is an empty folder, or holds our unfinished draft.

    Returns whether it is new.
    """
    is_new = not (path / "zarr.json").exists()
    if not path.exists():
        _create_beside(path.resolve(), layout)
    elif path.is_dir() and (not any(path.iterdir()) or (path / DRAFT).exists()):
        _create_inside(path, layout)
    return is_new


def _create_beside(path: Path, layout: Layout) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}{DRAFT}")
    try:
        _create(draft, layout)
        draft.rename(path)
    except OSError:
        if not (path / "zarr.json").exists():  # else another run has just created it
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _create_inside(folder: Path, layout: Layout) -> None:
    """The folder itself is kept: it has its owner's permissions, and may be a mount point."""
    draft = folder / DRAFT
    with locked(draft / "lock"):
        if not (folder / "zarr.json").exists():
            shutil.rmtree(draft / "store", ignore_errors=True)
            _create(draft / "store", layout)
            for entry in sorted((draft / "store").iterdir(), key=lambda e: e.name == "zarr.json"):
                shutil.rmtree(folder / entry.name, ignore_errors=True)  # moved by a killed run
                entry.rename(folder / entry.name)
    shutil.rmtree(draft, ignore_errors=True)


def _create(path: Path, layout: Layout) -> None:
    zarr.create_group(LocalStore(path), attributes=layout.attrs, zarr_format=3)
    for name in layout.coords | layout.variables:
        create_array(path, layout, name)
    consolidate(path)


def create_array(path: Path, layout: Layout, name: str) -> "zarr.Array[Any]":
    """Write an array's metadata, and a coordinate's values. A variable keeps what chunks it has."""
    fill: Any
    if name in layout.coords:
        dims, values, attrs = layout.coords[name]
        shape, chunks = values.shape, None
        fill = {"U": "", "i": -1}.get(values.dtype.kind, np.nan)
    else:
        dims, tail, attrs = layout.dims + layout.variables[name], layout.tail(name), describe(name)
        shape, chunks, fill = layout.shape + tail, chunk_shape(layout, name), variable(name).blank
        fill = "" if dtype(name).kind in "UO" else fill
        auxiliary = {key: along for key, (along, *_) in layout.coords.items() if along != (key,)}
        if linked := [key for key, along in auxiliary.items() if set(along) <= set(dims)]:
            attrs["coordinates"] = " ".join(linked)
    (path / name / "zarr.json").unlink(missing_ok=True)
    array = zarr.create_array(
        LocalStore(path / name),
        shape=shape,
        chunks="auto" if chunks is None else chunks,
        dtype=str if isinstance(fill, str) else np.asarray(fill).dtype,
        fill_value=fill,
        dimension_names=dims,
        attributes=dict(attrs),
        compressors=[ZstdCodec(level=LEVEL), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        zarr_format=3,
    )
    if name in layout.coords:
        array[...] = values
    return array


def encoding_of(layout: Layout, name: str) -> Encoding:
    kind = np.dtype(object) if dtype(name).kind in "UO" else dtype(name).newbyteorder("<")
    return Encoding(chunk_shape(layout, name), kind, np.asarray(variable(name).blank).item())


def is_as_created(array: "zarr.Array[Any]", encoding: Encoding) -> bool:
    """A copy that xarray has saved may be cut and encoded in any way."""
    return (
        (array.chunks, array.shards, array.filters) == (encoding.shape, None, ())
        and [type(codec) for codec in array.compressors] == [ZstdCodec, Crc32cCodec]
        and array.metadata.encode_chunk_key((0,)) == "c.0"
    )


def consolidate(path: Path) -> None:
    """Copy the arrays' metadata into the group's, which is where readers look for it."""
    with warnings.catch_warnings(action="ignore"):  # that the Zarr 3 standard lacks this, as yet
        zarr.consolidate_metadata(LocalStore(path), zarr_format=3)
