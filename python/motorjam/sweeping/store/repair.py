"""Finding the finished points that a power cut or a partial copy has taken from a store."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from motorjam.sweeping.store.layout import DONE

UNREADABLE = (ValueError, RuntimeError)
"""What Zarr raises for a chunk whose checksum does not match, or that is cut short."""

_MAY_BE_BLANK = ("status", "failure", "converged", "concentration_z", "concentration_z_err")


def survey(
    path: Path, arrays: Mapping[str, "zarr.Array[Any]"]
) -> tuple[NDArray[np.bool_], list[Path]]:
    """Read every chunk. Returns a mask of the done points that lack data, and the bad files."""
    shape = arrays["status"].shape
    done, lost, bad = np.zeros(shape, bool), np.zeros(shape, bool), []
    for name in sorted(arrays, key=lambda name: name != "status"):
        array = arrays[name]
        for file, region in _chunks(path / name, array, len(shape)):
            if not file.exists():
                lost[region] |= name not in _MAY_BE_BLANK
                continue
            try:
                block = np.asarray(array[region])
            except UNREADABLE:
                lost[region] = True
                bad.append(file)
                continue
            if name == "status":
                done[region] = block == DONE
            elif name not in _MAY_BE_BLANK:
                first = block[..., 0] if block.ndim > len(shape) else block
                lost[region] |= np.isnan(first) if first.dtype.kind == "f" else first == ""
    return np.ravel(done & lost), bad


def _chunks(
    folder: Path, array: "zarr.Array[Any]", axes: int
) -> Iterator[tuple[Path, tuple[slice, ...]]]:
    """Each chunk's file, and its points. No chunk divides a profile."""
    for index in np.ndindex(array.cdata_shape):
        steps = zip(index[:axes], array.chunks, strict=False)
        region = tuple(slice(number * size, (number + 1) * size) for number, size in steps)
        yield folder / ".".join(["c", *map(str, index)]), region
