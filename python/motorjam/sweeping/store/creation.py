"""Making an empty store, in such a way that a half-made one is never taken for a store."""

import json
import shutil
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import LocalStore

from motorjam.model.results import Coordinate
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


def create_array(path: Path, layout: Layout, name: str) -> None:
    """Write an array's metadata, and a coordinate's values. A variable keeps what chunks it has."""
    if name in layout.coords:
        return _create_coordinate(path / name, layout.coords[name])
    dims, attrs = layout.dims + layout.variables[name], describe(name)
    auxiliary = {key: along for key, (along, *_) in layout.coords.items() if along != (key,)}
    if linked := [key for key, along in auxiliary.items() if set(along) <= set(dims)]:
        attrs["coordinates"] = " ".join(linked)
    array = {"zarr_format": 3, "node_type": "array", "shape": layout.shape + layout.tail(name)}
    array |= encoding_of(layout, name).metadata() | {"dimension_names": dims, "attributes": attrs}
    (path / name).mkdir(exist_ok=True)
    _describe(path / name, array)


def _create_coordinate(folder: Path, coordinate: Coordinate) -> None:
    dims, values, attrs = coordinate
    fill: Any = {"U": "", "i": -1}.get(values.dtype.kind, np.nan)
    (folder / "zarr.json").unlink(missing_ok=True)
    array = zarr.create_array(
        LocalStore(folder),
        shape=values.shape,
        dtype=str if isinstance(fill, str) else np.asarray(fill).dtype,
        fill_value=fill,
        dimension_names=dims,
        attributes=dict(attrs),
        compressors=[ZstdCodec(level=LEVEL), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        zarr_format=3,
    )
    array[...] = values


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
    arrays = {
        file.parent.name: json.loads(file.read_bytes()) for file in sorted(path.glob("*/zarr.json"))
    }
    copy = {"kind": "inline", "must_understand": False, "metadata": arrays}
    _describe(path, json.loads((path / "zarr.json").read_bytes()) | {"consolidated_metadata": copy})


def _describe(folder: Path, metadata: dict[str, Any]) -> None:
    replace(folder / "zarr.json", [json.dumps(metadata).encode()])


def replace(file: Path, parts: Sequence[Any]) -> None:
    """A reader finds the old file or the new one, whatever stops this."""
    draft = file.with_name(f"{file.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with draft.open("wb") as opened:
            opened.writelines(parts)
        draft.replace(file)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
