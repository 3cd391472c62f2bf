"""What all pictures share: colours, symbols, sizes, and how they reach a file."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from motorjam.model.table import TABLE
from motorjam.model.variables import VARIABLES
from motorjam.support.errors import InputError

PHASE_COLOURS = MappingProxyType(
    {
        "LDn": "#0072B2",
        "LDs": "#E69F00",
        "LD-HD": "#CC79A7",
        "LD-MC": "#009E73",
        "HD": "#D55E00",
        "MC": "#56B4E9",
    }
)
"""From the colour-blind-safe palette of Okabe and Ito."""

THEORY_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.6}
CHANGE_LINE: dict[str, Any] = {"color": "#0072B2", "linewidth": 1, "linestyle": (0, (3, 2))}
LIMIT_LINE: dict[str, Any] = {"color": "black", "linewidth": 1.1, "linestyle": (0, (3, 2))}
SIGMAS = 2
"""How many standard errors a band or a bar reaches to each side."""

PAGE_WIDTH = 7.0
"""Two columns of a journal, in inches."""

_RC: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
}

# A symbol, and the words that go before it on an axis.
_NAMES = {
    **{name: (row.symbol, row.words) for name, row in TABLE.items()},
    **{name: row.label for name, row in VARIABLES.items() if row.label},
    "sites": ("$L$", "sites"),
    "site": ("", "site"),
    "tubulin": ("$T$", "tubulin"),
    "growth": (r"$\gamma$", "growth"),
    "start": ("$n_0$", "start"),
    "diffusion": ("$D$", "diffusion"),
    "depletion": (r"$K/K^\infty$", "free share of motors"),
}
_UNITS = {
    "box": "µm",
    "diffusion": "µm²/s",
    "site_length": "µm",
    "hop_rate": "1/s",
    "time": "1/$p$",
}


def symbol(name: Hashable) -> str:
    """The paper's symbol for a parameter or a variable, or else its name in words."""
    return _NAMES.get(str(name), (str(name).replace("_", " "),))[0]


def label(values: xr.DataArray | str) -> str:
    """What an axis over `values`, or over the variable of this name, says."""
    if isinstance(values, str):
        values = xr.DataArray(name=values)
    (sign, words), unit = _names(values), _unit(values)
    return " ".join(filter(None, [words, sign, unit and f"({unit})"]))


def number(value: Any) -> str:
    """A value on an axis of a sweep, which for a box is text such as 50x1."""
    if isinstance(value, str):
        return value.replace("x", " × ")
    return "∞" if value == np.inf else f"{value:.0f}" if 1e3 <= value < 1e7 else f"{value:.3g}"


def equation(value: xr.DataArray) -> str:
    """A scalar coordinate, such as `motors = 2 nM`."""
    if value.name == "filament":
        own = str(value.coords.get("filament_name", xr.DataArray("")).item()).replace("$", r"\$")
        return f"#{value.item()}, {own or equation(value['filament_length'])}"
    name = "" if value.name == "box" else f"{_names(value)[0]} = "
    return f"{name}{number(value.values.item())} {_unit(value)}".replace(" 1/$p", "/$p").strip()


def _names(values: xr.DataArray) -> tuple[str, str]:
    """An assay's `length` and `tubulin` have units, and are not those of a tip."""
    name = str(values.name)
    if name in ("length", "tubulin") and "units" in values.attrs:
        return name, ""
    return _NAMES.get(name, (symbol(name), ""))


def _unit(values: xr.DataArray) -> str:
    return values.attrs.get("units", _UNITS.get(str(values.name), ""))


def tint(colour: str, amount: float) -> str:
    """`colour` mixed with white, or with black if `amount` is negative."""
    red, green, blue = (c + abs(amount) * ((amount > 0) - c) for c in to_rgb(colour))
    return to_hex((red, green, blue))


def phase_shades(phases: Sequence[str]) -> list[str]:
    """For each curve its phase's colour, from light to dark among the curves of one phase."""
    shades = []
    for index, phase in enumerate(phases):
        rank, others = phases[:index].count(phase), phases.count(phase) - 1
        amount = (0.6 - rank / others) * min(0.35 + 0.2 * others, 1) if others else 0
        shades.append(tint(PHASE_COLOURS.get(phase, "grey"), amount))
    return shades


def sequence(count: int) -> list[Any]:
    """Colours from light to dark."""
    return [mpl.colormaps["viridis"](0.95 * (1 - n / count)) for n in range(1, count + 1)]


def band(ax: Axes, along: Any, mean: xr.DataArray, error: xr.DataArray | None, **line: Any) -> None:
    """A line, with its errors behind it if it has any."""
    if error is not None:
        ends = mean.values - SIGMAS * error.values, mean.values + SIGMAS * error.values
        ax.fill_between(along, *ends, color=line["color"], alpha=0.25, linewidth=0)
    ax.plot(along, mean.values, linewidth=1, markersize=3, **line)


def legend(ax: Axes, *, beside: bool = False) -> None:
    """A legend in a free spot, or beside the axes."""
    place: dict[str, Any] = {"loc": "best"}
    if beside:
        place = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small", handlelength=1.6, **place)


def axes(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot  # only here, since it chooses a window system

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {ax!r:.80}")
    return ax


@contextmanager
def picture(path: Path) -> Iterator[Figure]:
    """A figure in the house style, which is saved to `path` when the block ends."""
    with mpl.rc_context(_RC):
        figure = Figure(layout="constrained")
        yield figure
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path)


def footnote(figure: Figure, text: str) -> None:
    """A line of small print under all panels."""
    figure.supxlabel(text, fontsize="small", color="0.3", wrap=True)
