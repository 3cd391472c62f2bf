"""The Zarr store of a sweep: creating it, claiming it, and writing it so that nothing is lost.

The client is the only writer. A point's `status` is written after its data, so whatever stops a
run, a point that reads as done is whole.
"""

import json
import shutil
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any, Literal

import numpy as np
import xarray as xr
import zarr
from filelock import FileLock, Timeout
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from motorjam.errors import InputError, SweepError
from motorjam.results import describe
from motorjam.simulation.plan import STREAM_VERSION
from motorjam.sweeping.chunks import chunk_shape, write_points
from motorjam.sweeping.compute import Outcome
from motorjam.sweeping.layout import FAILED, FORMAT_VERSION, PENDING, Layout, fill_value, lay_out
from motorjam.sweeping.spec import Spec, from_text

FLUSH_SECONDS = 1.0
FLUSH_BYTES = 2**25


class Store:
    """An existing store. Only `claim` may give one that is written to."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.attrs = _our_attrs(path)
        spec = from_text(self.attrs["sweep_file"])
        seed = {"seed": self.attrs["seed"]} if "seed" in self.attrs else {}
        self.spec = replace(spec, fixed=spec.fixed | seed)
        self._open("r")
        self._held: list[Outcome] = []
        self._flushed = monotonic()

    def dataset(self) -> xr.Dataset:
        """The result, read lazily."""
        return xr.open_zarr(self.path)

    def read(self, name: str) -> NDArray[Any]:
        """A scalar variable at all points, flat."""
        with self._damage(name):
            return np.ravel(self._arrays[name][...])

    def has_writer(self) -> bool:
        try:
            with _lock(self.path).acquire(timeout=0):
                return False
        except OSError as error:  # or the store is read-only to us, and we cannot tell
            return isinstance(error, Timeout)

    def add(self, outcomes: list[Outcome]) -> None:
        """Take finished work, and save what has waited long enough. Call it often."""
        self._held += outcomes
        size = sum(array.nbytes for _, values in self._held for array in values.values())
        if size > FLUSH_BYTES or monotonic() > self._flushed + FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        names = {name for _, values in self._held for name in values} & self._arrays.keys()
        for name in sorted(names, key=lambda name: (name == "status", name == "mean_density")):
            array, axes = self._arrays[name], len(self.spec.axes)
            parts = [(index, values[name]) for index, values in self._held if name in values]
            index = np.concatenate([index for index, _ in parts])
            rows = np.concatenate([_padded(rows, array.shape[axes:]) for _, rows in parts])
            with _disk(self.path), self._damage(name):
                write_points(array, axes, index, rows)
        self._held, self._flushed = [], monotonic()

    def _open(self, mode: Literal["r", "r+"]) -> None:
        arrays = zarr.open_group(self.path, mode=mode).arrays()
        self._arrays = {name: array for name, array in arrays if name not in self.spec.axes}
        # Zarr would read a missing array as all NaN, from the consolidated metadata.
        for name in self._arrays:
            if not (self.path / name / "zarr.json").exists():
                raise SweepError(f"{self.path} is damaged: its array {name} is missing")

    def _prepare_to_write(self) -> None:
        self._open("r+")
        for stray in self.path.glob("*/*.partial"):  # chunks that a killed writer had begun
            stray.unlink()
        failed = np.flatnonzero(self.read("status") == FAILED)
        if failed.size:
            blank = {"failure": np.full(failed.size, ""), "status": np.full(failed.size, PENDING)}
            self._held.append(Outcome(failed, blank))
            self.flush()

    @contextmanager
    def _damage(self, name: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:  # a checksum that does not match
            raise SweepError(f"{self.path / name} is damaged: {str(error)[:200]}") from error


@contextmanager
def claim(path: Path, spec: Spec, *, any_seed: bool) -> Iterator[Store]:
    """Create the store of `spec`, or reopen it, as its only writer. On any exit, work is saved.

    With `any_seed`, the seed in `spec` was drawn, and gives way to that of an existing store.
    """
    with _disk(path):
        if not path.exists() or (path.is_dir() and not any(path.iterdir())):
            _create(path, lay_out(spec))
    store = Store(path)
    _require_same_sweep(store, spec, any_seed)
    lock = _lock(path)
    with _disk(path):
        try:
            lock.acquire(timeout=0.5)  # `has_writer` holds it for a moment
        except Timeout:
            raise InputError(f"another sweep is writing to {path}: wait, or stop it") from None
    try:
        with _disk(path):
            store._prepare_to_write()
        try:
            yield store
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(
                f"Finished points are saved in {path}; run the same command to resume."
            )
            raise
        finally:
            store.flush()
    finally:
        lock.release()


def _lock(path: Path) -> FileLock:
    # The system drops the lock when its holder dies. Inside an array's folder Zarr overlooks it.
    return FileLock(path / "status" / "writer.lock")


def _our_attrs(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"there is no store at {path}")
    try:
        attrs = json.loads((path / "zarr.json").read_text(encoding="utf-8"))["attributes"]
        version, _ = attrs["format_version"], attrs["motorjam_version"]
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a motorjam store, and was left untouched") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version} and this motorjam reads {FORMAT_VERSION}; "
            f"it was written by motorjam {attrs['motorjam_version']}"
        )
    return attrs


def _require_same_sweep(store: Store, spec: Spec, any_seed: bool) -> None:
    if any_seed or not spec.simulated:
        kept = {name: value for name, value in spec.fixed.items() if name != "seed"}
        seed = {name: value for name, value in store.spec.fixed.items() if name == "seed"}
        spec = replace(spec, fixed=kept | seed)
    differences = spec.differences(store.spec)
    streams = store.attrs["stream_version"]
    if spec.simulated and streams != STREAM_VERSION:
        differences.append(
            f"the engines' stream_version is {STREAM_VERSION} here and {streams} there "
            f"(motorjam {store.attrs['motorjam_version']})"
        )
    if differences:
        raise InputError(
            f"{store.path} holds another sweep, and was left untouched: "
            f"{'; '.join(differences)}. Choose another store"
        )


def _create(path: Path, layout: Layout) -> None:
    """Build the empty store beside `path` and rename it, so that a half-made one is never seen."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.draft")
    try:
        _write_metadata(draft, layout)
        with suppress(FileNotFoundError):
            target.rmdir()
        draft.rename(target)
    except OSError:
        if not (target / "zarr.json").exists():  # else another run has just created it
            raise
    finally:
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


def _padded(rows: NDArray[Any], tail: tuple[int, ...]) -> NDArray[Any]:
    if rows.shape[1:] == tail:
        return rows
    return np.pad(rows, [(0, 0), (0, tail[0] - rows.shape[1])], constant_values=np.nan)


@contextmanager
def _disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SweepError(
            f"cannot write to {path}: {error.strerror or error}. Anything saved so far is intact; "
            "once there is room and permission, the same command goes on from there"
        ) from error
