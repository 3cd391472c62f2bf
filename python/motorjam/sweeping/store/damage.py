"""Checking everything that a store should hold, after a power cut or a partial copy."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motorjam.model.variables import DONE, FAILED, PENDING
from motorjam.support.progress import Progress
from motorjam.sweeping.store import older
from motorjam.sweeping.store.chunks import Region, regions
from motorjam.sweeping.store.folder import UNREADABLE, Store


@dataclass
class Damage:
    status: NDArray[np.int8]
    """As the store has it, over the grid, and pending where it cannot be read."""
    lost: NDArray[np.bool_]
    """The points that are marked as done, and lack data."""
    faults: dict[str, str] = field(default_factory=dict)
    """What is wrong with each file, by its path in the store."""
    unreadable: list[str] = field(default_factory=list)
    """The chunks that are there, but fail their checksum."""
    to_rebuild: set[str] = field(default_factory=set)
    """The arrays whose metadata or coordinate values are at fault."""

    @property
    def sound(self) -> NDArray[np.bool_]:
        """The points that are done and whole, flat."""
        return np.ravel((self.status == DONE) & ~self.lost)


def find_damage(store: Store, *, progress: bool = True) -> Damage:
    """Read every file of `store`."""
    layout = store.layout
    found = Damage(np.full(layout.shape, PENDING, np.int8), np.zeros(layout.shape, bool))
    names = [n for n in layout.variables if not (store.is_format_1 and n in older.ADDED)]
    for name in [*layout.coords, *names]:
        if fault := _fault_in_description(store, name):
            found.faults |= fault
            found.to_rebuild.add(name)

    read, total = 0, sum(store.arrays[name].nchunks for name in names if name in store.arrays)
    with Progress(f"checking {store.path.name}", enabled=progress) as bar:
        # `status` comes first, so a point that a running sweep has marked has its other values.
        for name in sorted(names, key=lambda name: name != "status"):
            if name not in store.arrays:
                found.lost |= found.status == DONE
                continue
            for file, region, block in _chunks(store, name, found):
                _judge(store, name, file, region[: len(layout.shape)], block, found)
                read += 1
                bar.update(read / total)
    return found


def _fault_in_description(store: Store, name: str) -> dict[str, str]:
    try:
        json.loads((store.path / name / "zarr.json").read_bytes())
        array = store.arrays[name]
    except (FileNotFoundError, ValueError, KeyError):
        return {f"{name}/zarr.json": "missing or unreadable"}
    if name not in store.layout.coords:
        return {}
    meant = store.layout.coords[name].values
    try:
        if meant.dtype.kind == "U":
            right = np.asarray(array[...]).tolist() == meant.tolist()
        else:  # another machine may round a range differently
            right = np.allclose(array[...], meant, rtol=1e-12, atol=0, equal_nan=True)
    except UNREADABLE:
        right = False
    return {} if right else {name: "its values are missing or unreadable"}


def _chunks(
    store: Store, name: str, found: Damage
) -> Iterator[tuple[str, Region, NDArray[Any] | None]]:
    """Each chunk's file and region, with its values if it has any that can be read."""
    for key, region in regions(store.arrays[name]):
        file, block = f"{name}/{key}", None
        if (store.path / file).exists():
            try:
                block = np.asarray(store.arrays[name][region])
            except UNREADABLE:
                found.faults[file] = "unreadable"
                found.unreadable.append(file)
        yield file, region, block


def _judge(
    store: Store, name: str, file: str, points: Region, block: NDArray[Any] | None, found: Damage
) -> None:
    """Note what the chunk of these points lacks."""
    if name == "status":
        if block is not None:
            found.status[points] = block
        elif (store.path / file.replace(name, "mean_density")).exists():  # saved just before it
            found.faults.setdefault(file, "missing")
        return
    lacking = np.array(found.status[points] == (FAILED if name == "failure" else DONE))
    if block is not None:
        # A copy of a running store can have a whole chunk that is older than `status`.
        first = block.reshape(*lacking.shape, -1)[..., 0]
        lacking &= _never_saved(first)
    if store.is_format_1 and name in older.SPARSE and file not in found.faults and lacking.any():
        start = np.ravel_multi_index([part.start for part in points], store.layout.shape)
        lacking[lacking] = older.surely_set(store.spec, name, start + np.flatnonzero(lacking))
    if lacking.any():
        found.faults.setdefault(file, "missing" if block is None else "out of date")
        found.lost[points] |= lacking & (name != "failure")


def _never_saved(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind == "f":
        return np.isnan(values) & ~np.signbit(values)
    return values == 0 if values.dtype.kind == "i" else np.zeros(values.shape, bool)
