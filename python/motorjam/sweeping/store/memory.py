"""Where the result of a sweep goes when it has no store."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from motorjam.model.results import describe
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_VALUES_IN_MEMORY
from motorjam.sweeping.file.spec import Spec
from motorjam.sweeping.running.compute import Outcome
from motorjam.sweeping.store.layout import fill_value, lay_out


def require_room(spec: Spec) -> None:
    """Require a result that is small enough to hold."""
    each = lay_out(spec).values_per_point
    if spec.size * each > MAX_VALUES_IN_MEMORY:
        raise InputError(
            f"{spec.size:,} points of {each:,} values each are past the limit of "
            f"{MAX_VALUES_IN_MEMORY:,} values in memory; give the sweep a store"
        )


class Memory:
    """The same interface as `store.Store`, on NumPy arrays."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self._layout = layout = lay_out(spec)
        self._arrays = {}
        for name in layout.variables:
            kind = object if name == "failure" else "U5" if name.endswith("phase") else None
            self._arrays[name] = np.full((spec.size, *layout.tail(name)), fill_value(name), kind)

    def read(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def add(self, outcomes: list[Outcome]) -> None:
        for index, values in outcomes:
            for name in values.keys() & self._arrays.keys():
                array, rows = self._arrays[name], values[name]
                # A short lattice leaves the rest of its row as padding.
                (array[:, : rows.shape[1]] if rows.ndim > 1 else array)[index] = rows

    def dataset(self) -> xr.Dataset:
        layout = self._layout
        variables = {
            name: (
                layout.dims + layout.variables[name],
                array.reshape(layout.shape + array.shape[1:]),
                describe(name),
            )
            for name, array in self._arrays.items()
        }
        coords = {name: tuple(coordinate) for name, coordinate in layout.coords.items()}
        return xr.Dataset(variables, coords, layout.attrs)
