"""Reading a Zarr store. Nothing here writes to it."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing
from zarr.storage import LocalStore

from motorjam.model.variables import DONE
from motorjam.support.arrays import Ints
from motorjam.support.errors import InputError, SweepError
from motorjam.support.limits import MAX_VALUES_LOADED
from motorjam.sweeping.file.spec import Spec, from_text
from motorjam.sweeping.store import older
from motorjam.sweeping.store.chunks import Region, chunk_shape, places, region_of
from motorjam.sweeping.store.layout import FORMAT_VERSION, Layout, dtype, lay_out
from motorjam.sweeping.store.memory import as_dataset

UNREADABLE = (ValueError, RuntimeError)
"""What Zarr raises for a chunk whose checksum does not match, or that is cut short."""


class Store:
    """An existing store. `like` spares the work of laying out its sweep, if it is that one."""

    def __init__(self, path: Path, like: Layout | None = None) -> None:
        attrs = _our_attrs(path)
        self.path = path.absolute()  # a lazy result outlives a change of directory
        self._identity = self._identify()
        # Each array is described twice, and this reads the group's copy.
        group = zarr.open_group(LocalStore(self.path, read_only=True), mode="r", zarr_format=3)
        self.arrays = dict(group.arrays())
        if like is None or like.spec.text != attrs["sweep_file"]:
            like = lay_out(from_text(attrs["sweep_file"]))
        kept = like.spec.rounded_like(self._coordinates(like.spec))
        like = like if kept.settings == like.spec.settings else lay_out(kept)
        self.spec = older.sweep_in(attrs, like.spec.with_seed(attrs.get("seed")))
        held = {k: v for k, v in like.variables.items() if k in older.recorded(attrs)}
        self.layout = replace(like, spec=self.spec, variables=held, attrs=attrs)
        self.is_format_1 = attrs["format_version"] == 1
        for name in self.layout.variables.keys() & self.arrays.keys():
            if self.arrays[name].shape != self.layout.shape + self.layout.tail(name):
                raise InputError(f"{path} is a part of a result, saved by xarray, and not a store")

    def dataset(self, *, with_dask: bool = True) -> xr.Dataset:
        """The result, loaded if it is small. Without Dask, only this process reads a lazy one."""
        layout = self.layout
        if self.spec.size * layout.values_per_point <= MAX_VALUES_LOADED:
            return as_dataset(layout, {name: self.block(name) for name in layout.variables})
        lazy = {name: indexing.LazilyIndexedArray(_Lazy(self, name)) for name in layout.variables}
        result = as_dataset(layout, lazy)
        # Each variable is stored in chunks of its own, but a Dataset has one chunking.
        widest = max(layout.variables, key=lambda name: math.prod(layout.tail(name)))
        chunks: dict[Any, int] = dict(zip(layout.dims, self._chunks(widest), strict=False))
        for name in layout.variables if with_dask else ():
            variable = result.variables[name]
            result[name] = variable.chunk({dim: chunks.get(dim, -1) for dim in variable.dims})
        return result

    def is_finished(self) -> bool:
        """Whether every point is marked as done."""
        try:
            return bool((self.read("status") == DONE).all())
        except SweepError:
            return False

    def read(self, name: str) -> NDArray[Any]:
        """A scalar variable at all points, flat."""
        return self.block(name).ravel()

    def points(self, name: str, index: Ints) -> NDArray[Any]:
        """A variable with these points along its first axis."""
        rows = np.empty((len(index), *self.layout.tail(name)), dtype(name))
        sizes = self._chunks(name)
        for numbers, inside, members in places(self.layout.shape, sizes, index):
            rows[members] = self.block(name, region_of(numbers, sizes))[inside]
        return rows

    def block(self, name: str, region: Region = ()) -> NDArray[Any]:
        """Part of a variable, as a sweep in memory holds it. Every value is read through here."""
        if self._identify() != self._identity:
            raise SweepError(
                f"{self.path} was deleted, replaced or is out of reach, and this result is too "
                "large to have been loaded; call .load() on what must outlive its store"
            )
        if self.is_format_1 and name in older.ADDED:
            return older.derive(self.layout, name, region, self.block)
        with naming_damage(self.path / name):
            if name not in self.arrays or not (self.path / name).is_dir():
                raise ValueError("it is missing")
            found = np.asarray(self.arrays[name][region])
        if found.dtype.kind == "f":
            return np.where(np.isnan(found), np.nan, found)  # without the sign of `COMPUTED_NAN`
        return found.astype(dtype(name))

    def _coordinates(self, spec: Spec) -> dict[str, NDArray[Any]]:
        """Those that can be read. Another version may have rounded a range in its own way."""
        found = {}
        for name in self.arrays.keys() & {*spec.axes, *spec.fixed.keys() & {"x"}}:
            with suppress(*UNREADABLE):
                found[name] = np.asarray(self.arrays[name][...])
        return found

    def _chunks(self, name: str) -> tuple[int, ...]:
        return chunk_shape(self.layout, name)

    def _identify(self) -> tuple[int, int] | None:
        try:
            found = (self.path / "zarr.json").stat()
        except OSError:
            return None
        return found.st_ino, found.st_mtime_ns


class _Lazy(BackendArray):
    def __init__(self, store: Store, name: str) -> None:
        self._store, self._name = store, name
        self.shape, self.dtype = store.layout.shape + store.layout.tail(name), dtype(name)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._read
        )

    def _read(self, region: Region) -> NDArray[Any]:
        return self._store.block(self._name, region)


@contextmanager
def naming_damage(array: Path) -> Iterator[None]:
    try:
        yield
    except UNREADABLE as error:
        raise SweepError(
            f"{array} is damaged ({str(error)[:100]}); run its sweep again to repair it"
        ) from error


def _our_attrs(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"there is no store at {path}")
    try:
        attrs = json.loads((path / "zarr.json").read_text(encoding="utf-8"))["attributes"]
        version, maker, _ = attrs["format_version"], attrs["motorjam_version"], attrs["sweep_file"]
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except (OSError, ValueError, KeyError, TypeError):
        if all((path / name / "zarr.json").exists() for name in ("status", "failure")):
            raise InputError(
                f"{path} is damaged: its zarr.json, which says what sweep it holds, is lost or "
                "unreadable. Restore that file from a copy, or delete the store and run the sweep "
                "again"
            ) from None
        raise InputError(f"{path} is not a motorjam store, and was left untouched") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {version} and this motorjam reads up to {FORMAT_VERSION}; "
            f"it was written by motorjam {maker}"
        )
    return attrs
