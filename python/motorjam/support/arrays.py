"""Joining, cutting, grouping and rounding arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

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


def as_meant(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without the noise of arithmetic: 0.3 where `np.linspace` gives 0.30000000000000004.

    A value that is close to no decimal of eight digits, such as 1/3, keeps every digit.
    """
    with np.errstate(all="ignore"):  # 0 and infinity stay as they are
        places = np.clip(7 - np.floor(np.log10(values)), -22, 22)  # such powers of ten are exact
        up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
        short = np.rint(values * up / down) * down / up
        return np.where(np.abs(short / values - 1) < 1e-13, short, values)


def snapped(values: ArrayLike, to: ArrayLike) -> NDArray[np.float64]:
    """Each value as the nearest of `to`, if only rounding tells the two apart."""
    known, given = np.unique(to), np.asarray(values)
    nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, given)]
    return np.where(np.isclose(nearest, given, rtol=2e-13, atol=0), nearest, given)
