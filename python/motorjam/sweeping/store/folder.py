"""The Zarr store of a sweep: claiming it, and writing it so that nothing is lost.

The client is the only writer. A point's `status` is written after its data, so whatever stops a
run, a point that reads as done is whole.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any, Literal

import numpy as np
import xarray as xr
import zarr
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from motorjam.simulation.plan import STREAM_VERSION
from motorjam.support.errors import InputError, SweepError, warn
from motorjam.sweeping.file.spec import Spec, from_text
from motorjam.sweeping.running.compute import Outcome
from motorjam.sweeping.store.chunks import write_points
from motorjam.sweeping.store.creation import create_if_vacant
from motorjam.sweeping.store.layout import FAILED, FORMAT_VERSION, PENDING, lay_out
from motorjam.sweeping.store.repair import UNREADABLE, survey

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

    def dataset(self, *, with_dask: bool = True) -> xr.Dataset:
        """The result, read lazily. Without Dask, only this process ever reads it."""
        return xr.open_zarr(self.path) if with_dask else xr.open_zarr(self.path, chunks=None)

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
            parts = [(index, values[name]) for index, values in self._held if name in values]
            for tail in {rows.shape[1:] for _, rows in parts}:  # one for each number of sites
                alike = [part for part in parts if part[1].shape[1:] == tail]
                index, rows = map(np.concatenate, zip(*alike, strict=True))
                with _disk(self.path), self._damage(name):
                    write_points(self._arrays[name], len(self.spec.axes), index, rows)
        self._held, self._flushed = [], monotonic()

    def _open(self, mode: Literal["r", "r+"]) -> None:
        variables = lay_out(self.spec).variables
        arrays = zarr.open_group(self.path, mode=mode).arrays()
        self._arrays = {name: array for name, array in arrays if name in variables}
        # Zarr would read a missing array as all NaN, from the consolidated metadata.
        for name in self._arrays:
            if not (self.path / name / "zarr.json").exists():
                raise SweepError(f"{self.path} is damaged: its array {name} is missing")

    def _prepare_to_write(self) -> None:
        self._open("r+")
        for stray in self.path.glob("*/*.partial"):  # chunks that a killed writer had begun
            stray.unlink()
        lost, unreadable = survey(self.path, self._arrays)
        for file in unreadable:
            file.unlink()
        again = np.flatnonzero(lost | (self.read("status") == FAILED))
        if again.size:
            blank = {"failure": np.full(again.size, ""), "status": np.full(again.size, PENDING)}
            self._held.append(Outcome(again, blank))
            self.flush()
        if lost.any() or unreadable:
            warn(f"{self.path} was damaged; the points that it lost are computed again")

    @contextmanager
    def _damage(self, name: str) -> Iterator[None]:
        try:
            yield
        except UNREADABLE as error:
            raise SweepError(
                f"{self.path / name} is damaged ({str(error)[:100]}); run its sweep again to "
                "repair it"
            ) from error


@contextmanager
def claim(path: Path, spec: Spec, *, any_seed: bool) -> Iterator[Store]:
    """Create the store of `spec`, or reopen it, as its only writer. On any exit, work is saved.

    With `any_seed`, the seed in `spec` was drawn, and gives way to that of an existing store.
    """
    with _disk(path):
        create_if_vacant(path, spec)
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


@contextmanager
def _disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SweepError(
            f"cannot write to {path}: {error.strerror or error}. Anything saved so far is intact; "
            "once there is room and permission, the same command goes on from there"
        ) from error
