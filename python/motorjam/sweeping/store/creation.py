"""Making an empty store, in such a way that a half-made one is never taken for a store."""

import shutil
import uuid
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from filelock import FileLock
from zarr.codecs import Crc32cCodec, ZstdCodec

from motorjam.model.results import describe
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.store.chunks import chunk_shape
from motorjam.sweeping.store.layout import Layout, fill_value, lay_out

INNER_DRAFT = ".motorjam.draft"


def create_if_vacant(path: Path, spec: Spec) -> None:
    """Make the store if `path` is missing, is an empty folder, or holds our unfinished draft."""
    if not path.exists():
        _create_beside(path.resolve(), lay_out(spec))
    elif path.is_dir() and (not any(path.iterdir()) or (path / INNER_DRAFT).exists()):
        _create_inside(path, lay_out(spec))


def _create_beside(path: Path, layout: Layout) -> None:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.draft")
    try:
        _write_metadata(draft, layout)
        draft.rename(path)
    except OSError:
        if not (path / "zarr.json").exists():  # else another run has just created it
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _create_inside(folder: Path, layout: Layout) -> None:
    """The folder itself is kept: it has its owner's permissions, and may be a mount point."""
    draft = folder / INNER_DRAFT
    with FileLock(draft / "lock"):
        if not (folder / "zarr.json").exists():
            shutil.rmtree(draft / "store", ignore_errors=True)
            _write_metadata(draft / "store", layout)
            for entry in sorted((draft / "store").iterdir(), key=lambda e: e.name == "zarr.json"):
                shutil.rmtree(folder / entry.name, ignore_errors=True)  # moved by a killed run
                entry.rename(folder / entry.name)
    shutil.rmtree(draft, ignore_errors=True)


def _write_metadata(path: Path, layout: Layout) -> None:
    group = zarr.create_group(path, attributes=layout.attrs)

    def create(name: str, dims: tuple[str, ...], fill: Any, **options: Any) -> "zarr.Array[Any]":
        return group.create_array(
            name,
            dtype=str if isinstance(fill, str) else np.asarray(fill).dtype,
            fill_value=fill,
            dimension_names=dims,
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            chunk_key_encoding={"name": "default", "separator": "."},
            **options,
        )

    for name, (dims, values, attrs) in layout.coords.items():
        fill = {"U": "", "i": -1}.get(values.dtype.kind, np.nan)
        create(name, dims, fill, shape=values.shape, attributes=attrs)[...] = values
    auxiliary = {name: dims for name, (dims, *_) in layout.coords.items() if dims != (name,)}
    for name, last in layout.variables.items():
        dims, tail, attrs = layout.dims + last, layout.tail(name), describe(name)
        if linked := [key for key, along in auxiliary.items() if set(along) <= set(dims)]:
            attrs["coordinates"] = " ".join(linked)
        shape, chunks = layout.shape + tail, chunk_shape(layout.shape, tail)
        create(name, dims, fill_value(name), shape=shape, chunks=chunks, attributes=attrs)
    # No metadata changes after this, so the consolidated copy that xarray wants cannot go stale.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Consolidated metadata")
        zarr.consolidate_metadata(path)
