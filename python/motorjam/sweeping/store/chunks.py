"""Zarr chunks that each hold a run of consecutive points."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from motorjam.support.arrays import Ints, partition
from motorjam.sweeping.file.grid import PAGE
from motorjam.sweeping.store.layout import Layout

if TYPE_CHECKING:
    import zarr

Region = tuple[slice, ...]
Numbers = tuple[int, ...]
"""Which chunk it is, along each axis."""

COMPUTED_NAN = np.copysign(np.nan, -1)
"""How a NaN is stored when it is a result. Its sign tells it from a value that was never saved."""


def chunk_shape(layout: Layout, name: str) -> tuple[int, ...]:
    """Whole trailing axes, part of one more, and a single step of the rest."""
    grid, tail = layout.shape, layout.tail(name)
    values = math.prod(tail)
    # Simulated points come slowly, so a chunk of them is rewritten many times.
    most = PAGE // 4 if layout.spec.simulated and layout.attrs["format_version"] > 2 else PAGE
    # About 4 MB, which is quick to rewrite; for long profiles up to 64 MB, to keep files few.
    room = min(most, max(2**19 // values, min(128, 2**23 // values), 1))
    chunks = []
    for length in reversed(grid):
        parts = math.ceil(length / room)
        chunks.append(math.ceil(length / parts))
        room = room // length if parts == 1 else 1
    return (*reversed(chunks), *tail)


def regions(array: "zarr.Array[Any]") -> Iterator[tuple[str, Region]]:
    """The name of each chunk's file, and what it holds."""
    for numbers in np.ndindex(array.cdata_shape):
        yield array.metadata.encode_chunk_key(numbers), region_of(numbers, array.chunks)


def places(
    grid: tuple[int, ...], chunks: tuple[int, ...], index: Ints
) -> Iterator[tuple[Numbers, tuple[Any, ...], Ints]]:
    """For each chunk with points of `index`: which it is, and their places in it and in `index`."""
    if not grid:
        yield (), (None,), np.zeros(len(index), np.int64)  # indexing by None adds the axis
        return
    sizes = chunks[: len(grid)]
    numbers, inside = np.divmod(np.unravel_index(index, grid), np.array(sizes)[:, None])
    for members in partition(*numbers):
        yield tuple(numbers[:, members[0]].tolist()), tuple(inside[:, members]), members


def region_of(numbers: Numbers, sizes: tuple[int, ...]) -> Region:
    return tuple(slice(n * size, (n + 1) * size) for n, size in zip(numbers, sizes, strict=False))
