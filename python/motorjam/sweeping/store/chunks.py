"""Zarr chunks that each hold a run of consecutive points."""

import math
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from motorjam.sweeping.file.grid import PAGE, Ints, partition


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


def write_points(array: "zarr.Array[Any]", axes: int, index: Ints, rows: NDArray[Any]) -> None:
    """Set the points `index`, counted in C order over the first `axes` axes."""
    if axes == 0:
        array[...] = rows[0]
        return
    filled = tuple(slice(width) for width in rows.shape[1:])  # a short lattice leaves padding
    sizes = np.array(array.chunks[:axes])[:, None]
    numbers, places = np.divmod(np.unravel_index(index, array.shape[:axes]), sizes)
    for members in partition(*numbers):
        starts = numbers[:, members[0]] * sizes[:, 0]
        region = tuple(slice(int(a), int(a + n)) for a, n in zip(starts, sizes[:, 0], strict=True))
        block = np.array(array[region])
        block[(*places[:, members], *filled)] = rows[members]
        array[region] = block
