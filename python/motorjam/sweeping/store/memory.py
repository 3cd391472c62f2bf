"""A sweep's result as a Dataset, and where it is kept when it has no store."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from motorjam.model.variables import describe, variable
from motorjam.sweeping.store.layout import Layout, Outcome, dtype


def as_dataset(layout: Layout, arrays: Mapping[str, Any]) -> xr.Dataset:
    """The result, from an array for each variable, loaded or lazy."""
    # Left to itself, xarray imports dask.array, SciPy and pint, to see that an array is none of
    # theirs. That takes as long as a small sweep.
    variables = {
        name: xr.Variable(layout.dims + last, arrays[name], describe(name), fastpath=True)
        for name, last in layout.variables.items()
    }
    coords, indexes = {}, {}
    for name, (dims, values, attrs) in layout.coords.items():
        coords[name] = xr.Variable(dims, values, attrs, fastpath=True)
        if dims == (name,):
            indexes[name] = xr.indexes.PandasIndex(pd.Index(values), name, values.dtype)
            coords |= indexes[name].create_variables({name: coords[name]})
    return xr.Dataset(variables, xr.Coordinates(coords, indexes), layout.attrs)


class Memory:
    """The same interface as `writer.Writer`, on NumPy arrays."""

    packing = None

    def __init__(self, layout: Layout) -> None:
        self.layout, self.spec = layout, layout.spec
        self._arrays = {
            name: np.full((self.spec.size, *layout.tail(name)), variable(name).blank, dtype(name))
            for name in layout.variables
        }

    def read(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def add(self, outcomes: list[Outcome]) -> None:
        for index, values, _ in outcomes:
            for name in values.keys() & self._arrays.keys():
                rows = values[name]  # a short lattice leaves the rest of its row as padding
                self._arrays[name][:, *map(slice, rows.shape[1:])][index] = rows

    def dataset(self, *, with_dask: bool = False) -> xr.Dataset:
        shape = self.layout.shape
        arrays = {name: a.reshape(shape + a.shape[1:]) for name, a in self._arrays.items()}
        return as_dataset(self.layout, arrays)
