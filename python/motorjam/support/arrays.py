"""Joining, cutting and grouping arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


def stacked(arrays: Sequence[NDArray[Any]], fill: Any) -> NDArray[Any]:
    """The arrays along a new first axis, each padded at its end to the shape of the largest."""
    if all(array.shape == arrays[0].shape for array in arrays):
        return np.array(arrays)
    shape = np.max([array.shape for array in arrays], axis=0)
    result = np.full((len(arrays), *shape), fill, arrays[0].dtype)
    for row, array in zip(result, arrays, strict=True):
        row[tuple(map(slice, array.shape))] = array
    return result


def unpacked(flat: NDArray[Any], lengths: Ints, fill: Any) -> NDArray[Any]:
    """Cut the last axis into runs of these lengths, and pad each to the longest."""
    result = np.full((*flat.shape[:-1], len(lengths), lengths.max()), fill, flat.dtype)
    result[..., np.arange(lengths.max()) < lengths[:, None]] = flat
    return result


def partition(*keys: NDArray[Any]) -> list[Ints]:
    """The positions that share each combination of `keys`, in their original order."""
    if all((key == key[:1]).all() for key in keys):
        return [np.arange(len(keys[0]))]
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)
