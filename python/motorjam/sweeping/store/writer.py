"""Claiming the store of a sweep, repairing it, and writing it so that nothing is lost.

The client is the only writer. A point's `status` is written after its data, so whatever stops a
run, a point that reads as done is whole.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache, cached_property, partial
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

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
from motorjam.sweeping.store.chunks import Numbers, places
from motorjam.sweeping.store.creation import (
    consolidate,
    create_array,
    create_if_vacant,
    encoding_of,
    is_as_created,
    replace,
)
from motorjam.sweeping.store.damage import Damage, find_damage
from motorjam.sweeping.store.encoding import LEVEL, QUICK_LEVEL, Encoding, Packing, put
from motorjam.sweeping.store.folder import Store, naming_damage
from motorjam.sweeping.store.layout import Layout, Outcome
from motorjam.sweeping.store.lock import sole_writer

FLUSH_SECONDS = 1.5
"""The longest that a finished point waits for others, with which it may share its files."""

FLUSH_BYTES = 2**25


class _Piece(NamedTuple):
    """The points of an outcome that lie in one chunk: where in it, and where in the outcome."""

    outcome: Outcome
    inside: tuple[Any, ...]
    members: Ints


class Writer(Store):
    """A store that `claim` has given."""

    def __init__(self, path: Path, like: Layout) -> None:
        super().__init__(path, like)
        self._held: list[Outcome] = []
        self._held_bytes, self._due = 0, math.inf
        self._last: dict[str, tuple[Path, NDArray[Any]]] = {}

    def add(self, outcomes: list[Outcome]) -> None:
        """Take finished work, and save what has waited long enough. Call it often."""
        for outcome in outcomes:
            self._write(list(outcome.files), [outcome])  # at once, so that their memory is reused
            self._held.append(outcome._replace(files=dict.fromkeys(outcome.files)))
            self._held_bytes += sum(rows.nbytes for rows in outcome.values.values())
            self._due = min(self._due, monotonic() + FLUSH_SECONDS)
        if self._held_bytes > FLUSH_BYTES or monotonic() >= self._due:
            self.flush()

    def read(self, name: str) -> NDArray[Any]:
        """With all that has been added."""
        self.flush()
        return super().read(name)

    def flush(self) -> None:
        # `find_damage` counts on `mean_density` being the last before `status`.
        order = sorted(self.layout.variables, key=lambda n: (n == "status", n == "mean_density"))
        if self._held:
            self._write(order, self._held)
        self._held, self._held_bytes, self._due = [], 0, math.inf

    @property
    def packing(self) -> Packing | None:
        """What a worker needs to hand back finished files."""
        tails = {name: self.layout.tail(name) for name in self.layout.variables}
        longest = max(tails.values(), key=math.prod)
        if not (self.layout.shape and longest):
            return None
        encodings = {name: self._encodings[name] for name in tails if tails[name] == longest}
        sizes = next(iter(encodings.values())).shape[: len(self.layout.shape)]
        return Packing(self.layout.shape, sizes, encodings)

    @cached_property
    def _encodings(self) -> dict[str, Encoding]:
        return {name: encoding_of(self.layout, name) for name in self.layout.variables}

    def _write(self, names: list[str], outcomes: list[Outcome]) -> None:
        """Save these variables in turn. Each chunk that the points touch is written once."""
        axes = len(self.layout.shape)
        pieces_in = cache(partial(_by_chunk, outcomes, self.layout.shape))
        with _disk(self.path):
            for name in names:
                shape = self._encodings[name].shape
                for numbers, pieces in pieces_in(shape[:axes]).items():
                    key = ".".join(map(str, ["c", *numbers, *(0 for _ in shape[axes:])]))
                    if pieces := [piece for piece in pieces if _saves(piece.outcome, name)]:
                        file = self.path.joinpath(name, key)
                        replace(file, self._content(name, file, pieces))

    def _content(self, name: str, file: Path, pieces: list[_Piece]) -> Sequence[Any]:
        """What the file is to hold, with these points in it."""
        encoding, (last, block) = self._encodings[name], self._last.pop(name, (None, np.empty(0)))
        if name in pieces[0].outcome.files:
            return [pieces[0].outcome.files[name]]
        if last != file and file.exists():
            with naming_damage(self.path / name):
                block = encoding.decode(np.fromfile(file, np.uint8))
        elif last != file:
            block = encoding.blank()
        for (_, values, _), inside, members in pieces:
            rows = values[name][members] if name in values else np.array([variable(name).blank])
            put(block, inside, rows)
        self._last[name] = file, block
        # Noise hardly shrinks, and all workers wait for this one process.
        return encoding.encode(block, QUICK_LEVEL if self.spec.simulated else LEVEL)

    def _require_our_encoding(self) -> None:
        for name in self.layout.variables.keys() & self.arrays.keys():
            if not is_as_created(self.arrays[name], self._encodings[name]):
                raise InputError(
                    f"{self.path} was saved by another program, and cannot be resumed. Choose "
                    "another store; with reuse= or --reuse, it takes over the finished points"
                )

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
            blank = {"status": np.full(again.size, PENDING), "failure": np.full(again.size, "")}
            self._write(list(blank), [Outcome(again, blank)])
        if found.lost.any() or found.unreadable or found.to_rebuild:
            warn(f"{self.path} was damaged; it is repaired, and any lost points are computed again")

    def _upgrade(self) -> None:
        """Bring format 1 to format 2. Until the last step it is still a store of format 1."""
        done = np.flatnonzero(self.read("status") == DONE)
        for name in self.layout.variables.keys() & {*older.ADDED, *older.SPARSE}:
            if name in older.ADDED:
                create_array(self.path, self.layout, name)
            for index in np.split(done, range(PAGE, done.size, PAGE)) if done.size else ():
                self._write([name], [Outcome(index, {name: self.points(name, index)})])
        consolidate(self.path)
        group = zarr.open_group(LocalStore(self.path), mode="r+", zarr_format=3)
        group.update_attributes({"format_version": 2})


def _by_chunk(
    outcomes: list[Outcome], grid: Numbers, sizes: Numbers
) -> dict[Numbers, list[_Piece]]:
    pieces = defaultdict(list)
    for outcome in outcomes:
        for numbers, inside, members in places(grid, sizes, outcome.points):
            pieces[numbers].append(_Piece(outcome, inside, members))
    return pieces


def _saves(outcome: Outcome, name: str) -> bool:
    """A done point saves every variable, blank if need be, so that a lost one shows."""
    if name in outcome.files:
        return outcome.files[name] is not None
    return name in outcome.values or (name != "failure" and outcome.values["status"][0] == DONE)


@contextmanager
def claim(path: Path, layout: Layout, *, any_seed: bool, progress: bool) -> Iterator[Writer]:
    """Create the store of a sweep, or reopen it, as its only writer. On any exit, work is saved.

    With `any_seed`, the sweep gave no seed, and takes that of an existing store. A store that is
    finished and sound is only read.
    """
    with _disk(path):
        is_new = create_if_vacant(path, layout)
    store = Writer(path, layout)
    _require_same_sweep(store, layout.spec, any_seed)
    if store.is_finished() and not find_damage(store, progress=progress).faults:
        yield store
        return
    store._require_our_encoding()
    with ExitStack() as stack:
        with _disk(path):
            stack.enter_context(sole_writer(path))
            if not is_new:
                store = _mended(store, progress)
        try:
            yield store
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(
                f"Finished points are saved in {path}; run the same command to resume."
            )
            raise
        finally:
            store.flush()


def _mended(store: Writer, progress: bool) -> Writer:
    """Each step reads the store anew, since the one before may have changed it."""
    store = Writer(store.path, store.layout)
    store._repair(find_damage(store, progress=progress))
    if store.is_format_1:
        Writer(store.path, store.layout)._upgrade()
    return Writer(store.path, store.layout)


def _require_same_sweep(store: Store, spec: Spec, any_seed: bool) -> None:
    if any_seed or not spec.simulated:
        spec = spec.with_seed(store.spec.fixed.get("seed"))
    if differences := older.sweep_in(store.layout.attrs, spec).differences(store.spec):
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
