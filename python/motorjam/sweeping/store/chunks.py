"""Zarr chunks that each hold a run of consecutive points."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from motorjam.support.arrays import Ints, partition
from motorjam.sweeping.file.grid import PAGE

Region = tuple[slice, ...]
Chunk = tuple[Region, NDArray[Any]]

COMPUTED_NAN = np.copysign(np.nan, -1)
"""How a NaN is stored when it is a result. Its sign tells it from a value that was never saved."""


def chunk_shape(grid: tuple[int, ...], tail: tuple[int, ...]) -> tuple[int, ...]:
    """Whole trailing axes, part of one more, and a single step of the rest."""
    values = math.prod(tail)
    # About 4 MB, which is quick to rewrite; for long profiles up to 64 MB, to keep files few.
    room = min(PAGE, max(2**19 // values, min(128, 2**23 // values), 1))
    chunks = []
    for length in reversed(grid):
        parts = math.ceil(length / room)
        chunks.append(math.ceil(length / parts))
        room = room // length if parts == 1 else 1
    return (*reversed(chunks), *tail)


def regions(array: "zarr.Array[Any]") -> Iterator[tuple[str, Region]]:
    """The name of each chunk's file, and what it holds."""
    for numbers in np.ndindex(array.cdata_shape):
        yield array.metadata.encode_chunk_key(numbers), _region(numbers, array.chunks)


def places(
    grid: tuple[int, ...], chunks: tuple[int, ...], index: Ints
) -> Iterator[tuple[Region, tuple[Any, ...], Ints]]:
    """For each chunk with points of `index`: its region, and their places in it and in `index`."""
    if not grid:
        yield (), (None,), np.zeros(len(index), np.int64)  # indexing by None adds the axis
        return
    sizes = chunks[: len(grid)]
    numbers, inside = np.divmod(np.unravel_index(index, grid), np.array(sizes)[:, None])
    for members in partition(*numbers):
        yield _region(numbers[:, members[0]].tolist(), sizes), tuple(inside[:, members]), members


def write_points(
    array: "zarr.Array[Any]", axes: int, index: Ints, rows: NDArray[Any], last: Chunk | None = None
) -> Chunk | None:
    """Set the points `index`, counted in C order over the first `axes` axes.

    Returns the chunk that was written last. Given back as `last`, it need not be read again.
    """
    filled = tuple(slice(width) for width in rows.shape[1:])  # a short lattice leaves padding
    if rows.dtype.kind == "f":
        rows = np.where(np.isnan(rows), COMPUTED_NAN, rows)
    for region, inside, members in places(array.shape[:axes], array.chunks, index):
        if last is None or last[0] != region:
            last = region, np.array(array[region], object if rows.dtype.kind in "UO" else None)
        last[1][(*inside, *filled)] = rows[members]
        array[region] = last[1]
    return last


def _region(numbers: tuple[int, ...] | list[int], sizes: tuple[int, ...]) -> Region:
    return tuple(slice(n * size, (n + 1) * size) for n, size in zip(numbers, sizes, strict=True))
