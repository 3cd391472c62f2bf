"""From points to the bytes of a chunk's file: its values, compressed with zstd, and their CRC32C.

This needs no store, so a worker can do it. Nor does it call Zarr, which takes milliseconds a chunk.
"""

import math
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from motorjam.support.arrays import Ints
from motorjam.sweeping.store.chunks import COMPUTED_NAN, places
from motorjam.sweeping.store.layout import Outcome

LEVEL, QUICK_LEVEL = 1, -1000
"""Of zstd. The second is as quick as a copy, and drops little but padding and pending points."""


class Encoding(NamedTuple):
    """Of one variable. A chunk has its full shape, also where it overhangs the grid."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fill: Any

    def metadata(self) -> dict[str, Any]:
        """What tells a reader of Zarr 3 how to decode the files."""
        is_text = self.dtype == object
        values = {"name": "bytes", "configuration": {"endian": "little"}}
        return {
            "data_type": "string" if is_text else self.dtype.name,
            "fill_value": "NaN" if self.dtype.kind == "f" else self.fill,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.shape}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": [
                {"name": "vlen-utf8", "configuration": {}} if is_text else values,
                {"name": "zstd", "configuration": {"level": LEVEL, "checksum": False}},
                {"name": "crc32c"},
            ],
        }

    def blank(self) -> NDArray[Any]:
        return np.full(self.shape, self.fill, self.dtype)

    def encode(self, block: NDArray[Any], level: int) -> list[bytes]:
        """The parts of the file."""
        flat = block.ravel()
        data = Zstd(level).encode(VLenUTF8().encode(flat) if self.dtype == object else flat)
        return [data, _checksum(data)]

    def decode(self, file: NDArray[np.uint8]) -> NDArray[Any]:
        if _checksum(file[:-4]) != file[-4:].tobytes():
            raise ValueError("its checksum does not match")
        if self.dtype == object:
            return VLenUTF8().decode(Zstd().decode(file[:-4])).reshape(self.shape)
        return Zstd().decode(file[:-4], np.empty(self.shape, self.dtype))


def put(block: NDArray[Any], inside: tuple[Any, ...], rows: NDArray[Any]) -> None:
    """Set these points of a chunk. A short lattice leaves the rest of its row as padding."""
    if rows.dtype.kind == "f" and (missing := np.isnan(rows)).any():
        rows = np.where(missing, COMPUTED_NAN, rows)
    block[(*inside, *map(slice, rows.shape[1:]))] = rows


class Packing(NamedTuple):
    """How the longest profiles of a store are cut and encoded. They are nearly all of its bytes."""

    grid: tuple[int, ...]
    sizes: tuple[int, ...]
    """Of their chunks, along the grid."""
    encodings: dict[str, Encoding]

    def chunk_of(self, points: Ints) -> Ints:
        """A number that rises with each chunk: that of its first point."""
        places = zip(np.unravel_index(points, self.grid), self.sizes, strict=True)
        return np.ravel_multi_index([at - at % size for at, size in places], self.grid)

    def pack(self, outcome: Outcome) -> list[Outcome]:
        """The same points, with finished files for the chunks that they fill."""
        packed, loose = [], np.ones(len(outcome.points), bool)
        for numbers, inside, members in places(self.grid, self.sizes, outcome.points):
            room = np.minimum(self.sizes, self.grid - np.multiply(numbers, self.sizes))
            if len(members) < math.prod(room):
                continue
            values, files = outcome.take(members).values, {}
            for name in self.encodings.keys() & values.keys():
                block = self.encodings[name].blank()
                put(block, inside, values.pop(name))
                # Dask copies bytes, and not arrays.
                data = b"".join(self.encodings[name].encode(block, LEVEL))
                files[name] = np.frombuffer(data, np.uint8)
            packed.append(Outcome(outcome.points[members], values, files))
            loose[members] = False
        return packed + ([outcome.take(np.flatnonzero(loose))] if loose.any() else [])


def _checksum(data: Any) -> bytes:
    return google_crc32c.value(data).to_bytes(4, "little")
