"""How the values of a sweep's axis lie along the side of a picture."""

from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from motorjam.plot import style
from motorjam.support.checks import Floats


class Scale(NamedTuple):
    values: xr.DataArray
    kind: Literal["linear", "log", "list"]
    """A list spaces its values evenly: boxes, or numbers with an infinity or a far zero."""

    @classmethod
    def of(cls, values: xr.DataArray) -> "Scale":
        """The scale on which the values, which rise, lie most evenly."""
        if values.name == "box" or np.isinf(values).any():
            return cls(values, "list")
        if not _is_geometric(values.values[values.values > 0]):
            return cls(values, "linear")
        return cls(values, "log" if values[0] > 0 else "list")

    @property
    def centres(self) -> Floats:
        return np.arange(float(self.values.size)) if self.kind == "list" else self.values.values

    @property
    def edges(self) -> Floats:
        """The borders of cells around the values."""
        even = np.log(self.centres) if self.kind == "log" else self.centres
        padded = np.pad(even, 1, mode="reflect", reflect_type="odd")
        edges = (padded[1:] + padded[:-1]) / 2
        return np.exp(edges) if self.kind == "log" else edges

    def between(self, count: int) -> Floats:
        """Even values from the first to the last, if this is not a list."""
        space = np.geomspace if self.kind == "log" else np.linspace
        return space(self.centres[0], self.centres[-1], count)

    def apply(self, ax: Axes, side: Literal["x", "y"]) -> None:
        axis = ax.xaxis if side == "x" else ax.yaxis
        axis.set_label_text(style.label(self.values))
        if self.kind == "log":
            ax.set(**{f"{side}scale": "log"})
            if self.centres[0] >= 1e-3 and self.centres[-1] <= 1e5:
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
                if self.centres[-1] < 100 * self.centres[0]:  # decades alone would be too few
                    axis.set_major_locator(LogLocator(subs=(1, 3)))
        elif self.kind == "list":
            # Counting from the end keeps the tick of an infinity.
            step = max(1, int(np.diff(MaxNLocator(6).tick_values(0, self.values.size - 1))[0]))
            places = np.arange(self.values.size)[::-step]
            axis.set_ticks(places, [style.number(v) for v in self.values.values[places].tolist()])
            if self.values.name == "box":
                axis.set_tick_params(labelsize="small", labelrotation=30 * (side == "x"))


def in_order(sweep: xr.Dataset, *axes: str) -> xr.Dataset:
    """`sweep` with the numbers on these axes rising. A sweep file may list them in any order."""
    return sweep.isel({axis: np.argsort(sweep[axis].values) for axis in axes if axis != "box"})


def _is_geometric(values: Floats) -> bool:
    if values.size < 3 or values[-1] < 8 * values[0]:
        return False
    steps, ratios = np.diff(values), np.diff(np.log(values))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())
