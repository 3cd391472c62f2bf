"""Claiming the store of a sweep, repairing it, and writing it so that nothing is lost.

The client is the only writer. A point's `status` is written after its data, so whatever stops a
run, a point that reads as done is whole.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore

from motorjam.model.variables import DONE, FAILED, PENDING, variable
from motorjam.support.arrays import Ints
from motorjam.support.errors import InputError, SweepError, warn
from motorjam.sweeping.file.grid import PAGE
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.store import older
from motorjam.sweeping.store.chunks import Chunk, write_points
from motorjam.sweeping.store.creation import consolidate, create_array, create_if_vacant
from motorjam.sweeping.store.damage import Damage, find_damage
from motorjam.sweeping.store.folder import Store, naming_damage
from motorjam.sweeping.store.layout import Layout, Outcome
from motorjam.sweeping.store.lock import sole_writer

FLUSH_SECONDS = 1.0
FLUSH_BYTES = 2**25


class Writer(Store):
    """A store that `claim` has given."""

    def __init__(self, path: Path, like: Layout) -> None:
        super().__init__(path, like)
        self._held: list[Outcome] = []
        self._flushed = monotonic()
        self._last: dict[str, Chunk | None] = {}

    def add(self, outcomes: list[Outcome]) -> None:
        """Take finished work, and save what has waited long enough. Call it often."""
        self._held += outcomes
        size = sum(array.nbytes for _, values in self._held for array in values.values())
        if size > FLUSH_BYTES or monotonic() > self._flushed + FLUSH_SECONDS:
            self.flush()

    def read(self, name: str) -> NDArray[Any]:
        """With all that has been added."""
        self.flush()
        return super().read(name)

    def flush(self) -> None:
        # `find_damage` counts on `mean_density` being the last before `status`.
        for name in sorted(
            self.layout.variables, key=lambda n: (n == "status", n == "mean_density")
        ):
            parts = [part for outcome in self._held if (part := self._part(outcome, name))]
            for tail in {rows.shape[1:] for _, rows in parts}:  # one for each number of sites
                alike = [part for part in parts if part[1].shape[1:] == tail]
                self._write(name, *map(np.concatenate, zip(*alike, strict=True)))
        self._held, self._flushed = [], monotonic()

    def _part(self, outcome: Outcome, name: str) -> tuple[Ints, NDArray[Any]] | None:
        """A done point saves every variable, blank if need be, so that a lost one shows."""
        index, values = outcome
        if name in values:
            return index, values[name]
        if name == "failure" or values["status"][0] != DONE:
            return None
        return index, np.full(
            (len(index), *(1 for _ in self.layout.tail(name))), variable(name).blank
        )

    def _write(self, name: str, index: Ints, rows: NDArray[Any]) -> None:
        with _disk(self.path), naming_damage(self.path / name):
            array, last = self._writable[name], self._last.pop(name, None)
            self._last[name] = write_points(array, len(self.spec.axes), index, rows, last)

    @cached_property
    def _writable(self) -> dict[str, "zarr.Array[Any]"]:
        group = zarr.open_group(LocalStore(self.path), mode="r+", zarr_format=3)
        return {name: a.with_config({"write_empty_chunks": True}) for name, a in group.arrays()}

    def _repair(self, found: Damage) -> None:
        """Leave only sound files, with the lost and the failed points pending."""
        for stray in self.path.glob("*/*.partial"):  # chunks that a killed writer had begun
            stray.unlink()
        for name in found.to_rebuild:
            create_array(self.path, self.layout, name)
        if found.to_rebuild - self.arrays.keys():
            consolidate(self.path)
        for file in found.unreadable:
            (self.path / file).unlink()
        again = np.flatnonzero(found.lost | (found.status == FAILED))
        if again.size:
            self._write("status", again, np.full(again.size, PENDING))
            self._write("failure", again, np.full(again.size, ""))
        if found.lost.any() or found.unreadable or found.to_rebuild:
            warn(f"{self.path} was damaged; it is repaired, and any lost points are computed again")

    def _upgrade(self) -> None:
        """Bring format 1 to format 2. Until the last step it is still a store of format 1."""
        done = np.flatnonzero(self.read("status") == DONE)
        for name in self.layout.variables.keys() & {*older.ADDED, *older.SPARSE}:
            if name in older.ADDED:
                self._writable[name] = create_array(self.path, self.layout, name)
            for index in np.split(done, range(PAGE, done.size, PAGE)) if done.size else ():
                self._write(name, index, self.points(name, index))
        consolidate(self.path)
        group = zarr.open_group(LocalStore(self.path), mode="r+", zarr_format=3)
        group.update_attributes({"format_version": 2})


@contextmanager
def claim(path: Path, layout: Layout, *, any_seed: bool, progress: bool) -> Iterator[Writer]:
    """Create the store of a sweep, or reopen it, as its only writer. On any exit, work is saved.

    With `any_seed`, the sweep gave no seed, and takes that of an existing store. A store that is
    finished and sound is only read.
    """
    with _disk(path):
        create_if_vacant(path, layout)
    store = Writer(path, layout)
    _require_same_sweep(store, layout.spec, any_seed)
    if store.is_finished() and not find_damage(store, progress=progress).faults:
        yield store
        return
    with ExitStack() as stack:
        with _disk(path):
            stack.enter_context(sole_writer(path))
            # Each step reads the store anew, since the one before may have changed it.
            store = Writer(path, store.layout)
            store._repair(find_damage(store, progress=progress))
            if store.is_format_1:
                Writer(path, store.layout)._upgrade()
            store = Writer(path, store.layout)
        try:
            yield store
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(
                f"Finished points are saved in {path}; run the same command to resume."
            )
            raise
        finally:
            store.flush()


def _require_same_sweep(store: Store, spec: Spec, any_seed: bool) -> None:
    if any_seed or not spec.simulated:
        spec = spec.with_seed(store.spec.fixed.get("seed"))
    if differences := spec.differences(store.spec):
        raise InputError(
            f"{store.path} holds another sweep, and was left untouched: "
            f"{'; '.join(differences.values())}. Choose another store; with reuse= or --reuse, it "
            "takes over the finished points that it shares with this one"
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
