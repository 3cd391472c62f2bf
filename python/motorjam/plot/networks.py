"""A network as a graph, with each filament coloured by its density along its length."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from numpy.typing import NDArray
from scipy.sparse import csgraph

from motorjam.model.edges import node_name
from motorjam.model.lattice import Lattice
from motorjam.plot import origin, slicing, style
from motorjam.support import checks
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

MOST_PLACED = 1000
"""Ends that are laid out without `positions`."""

MOST_LABELLED, MOST_STROKES = 40, 200_000

Points = NDArray[np.complex128]


def network(
    result: xr.Dataset, ax: Axes | None = None, *, positions: Mapping[Any, Any] | None = None
) -> Axes:
    """Draw the filaments as a graph, coloured by their density. Arrows point to the plus ends.

    Args:
        result: From `solve` or `simulate`, one time of `evolve`, or one point of a sweep.
        ax: Where to draw; a new figure by default.
        positions: An (x, y) for the name of each start and end, as from a layout of networkx. By
            default, distances on the page follow those along the filaments.
    """
    slicing.require_result(result, "mean_density", "solve, simulate, evolve or sweep")
    result, axes = slicing.squeezed(result, most=len(result.dims), keep="filament")
    for axis in set(axes) - {"filament"}:
        raise InputError(f"this picture takes one state of a network: choose {axis} with .sel()")
    process = origin.process(result)
    lattice, kinds = process.lattice, np.atleast_1d(result.get("filament", 0))
    if not any(filament.start or filament.end for filament in lattice.filaments):
        raise InputError("this picture takes filaments that name their start or their end")
    names, ends = nodes_of(lattice)
    lengths = lattice.lengths(process.sites)
    nodes = _laid_out(ends, lengths) if positions is None else _placed(names, positions)
    density = _densities(result, int(np.clip(MOST_STROKES // len(kinds), 4, 100)))
    curves = _curves(nodes, ends, density.shape[1])[kinds]

    ax, width = style.axes(ax), float(np.clip(25 / np.sqrt(len(kinds)), 0.5, 5))
    colours: dict[str, Any] = {"cmap": "viridis", "norm": Normalize(0, 1)}
    strokes = _xy(np.stack([curves[:, :-1], curves[:, 1:]], axis=-1)).reshape(-1, 2, 2)
    lines = LineCollection(list(strokes), linewidths=width, capstyle="round", **colours)
    lines.set_array(density.ravel())
    ax.add_collection(lines)
    ax.figure.colorbar(lines, ax=ax, label=style.label("density"), shrink=0.8)
    if "junction" in result.dims:
        joints = nodes[[names[name] for name in result["junction"].values]]
        held = slicing.estimate(result, "junction_density")[0]
        look: dict[str, Any] = {"edgecolors": "black", "linewidths": width / 8, "zorder": 3}
        ax.scatter(joints.real, joints.imag, s=(1.8 * width) ** 2, c=held, **look, **colours)
    middle, ahead = (curves[:, density.shape[1] // 2 + step] for step in (0, 1))
    _arrows(ax, middle, np.exp(1j * np.angle(ahead - middle)), width)
    if len(kinds) <= MOST_LABELLED:
        for kind, place, way in zip(kinds, middle, ahead - middle, strict=True):
            copies = f" ×{lattice.counts[kind]}" * bool(lattice.counts[kind] > 1)
            _label(ax, f"{lattice.names[kind]}{copies}".strip(), place, way)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def nodes_of(lattice: Lattice) -> tuple[dict[Any, int], Ints]:
    """A number for each name and for each end that has none, and those of each filament's ends."""
    numbers: dict[Any, int] = {}
    ends = (end for filament in lattice.filaments for end in (filament.start, filament.end))
    found = [numbers.setdefault(end or place, len(numbers)) for place, end in enumerate(ends)]
    return numbers, np.reshape(found, (-1, 2))


def _densities(result: xr.Dataset, strokes: int) -> Floats:
    """At the middles of equal parts of each filament."""
    x = (np.arange(strokes) + 0.5) / strokes
    if "density_err" not in result:
        return np.atleast_2d(origin.theory(result, x)["density"])
    rows = np.atleast_2d(slicing.estimate(result, "density")[0])
    sites = (~np.isnan(rows)).sum(axis=1, keepdims=True)
    return np.take_along_axis(rows, (x * sites).astype(int), axis=1)


def _placed(names: Mapping[Any, int], positions: Mapping[Any, Any]) -> Points:
    if not isinstance(positions, Mapping):
        raise InputError(f"positions must map names to (x, y), not {positions!r:.80}")
    given = {node_name(node): place for node, place in positions.items()}
    for name in (name for name in names if name not in given):
        lacking = repr(name) if isinstance(name, str) else f"an end of filament {name // 2}"
        raise InputError(f"positions has no (x, y) for {lacking}; every end needs a name and one")
    places = checks.numbers_in("positions", [given[name] for name in names])
    if places.shape != (len(names), 2) or not np.isfinite(places).all():
        raise InputError("each of positions must be two finite numbers, (x, y)")
    return np.asarray(places @ [1, 1j], complex)


def _laid_out(ends: Ints, lengths: Floats) -> Points:
    """By stress majorisation (Gansner, Koren and North, 2005), from classical scaling."""
    if (count := ends.max() + 1) > MOST_PLACED:
        raise InputError(f"{count:,} ends are past the limit of {MOST_PLACED:,}: give positions")
    direct = np.zeros((count, count))
    direct[ends[:, 0], ends[:, 1]] = (lengths / lengths.max()).clip(min=0.02)
    apart = csgraph.shortest_path(direct, directed=False)
    apart[np.isinf(apart)] = 0.5 + apart[np.isfinite(apart)].max() / 2
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ apart**2 @ centring / 2)
    points = (vectors * np.sqrt(values.clip(min=0)))[:, ::-1][:, :2] @ [1, 1j][:count]
    points = points + 0.01 * np.exp(2.4j * np.arange(count))  # or twin branches would coincide
    weights = np.divide(1, apart**2, out=0 * apart, where=apart > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(60):
        pull = weights * apart / (np.abs(points[:, None] - points) + 1e-12)
        points = inverse @ (pull.sum(axis=1) * points - pull @ points)
    return points * np.exp(-1j * np.angle(points.mean() - points[0]))  # the first start at the left


def _curves(nodes: Points, ends: Ints, strokes: int) -> Points:
    """Straight, but bowed where several join the same two ends, and round where those are one."""
    pairs = [tuple(sorted(pair)) for pair in ends.tolist()]
    rivals, seen, ranks = Counter(pairs), Counter[tuple[int, ...]](), []
    for pair in pairs:
        ranks.append((seen[pair], rivals[pair]))
        seen[pair] += 1
    rank, among = np.array(ranks).T[..., None]
    start, end, t = nodes[ends[:, :1]], nodes[ends[:, 1:]], np.linspace(0, 1, strokes + 1)
    bow = (rank - (among - 1) / 2) / among * np.sign(ends[:, 1:] - ends[:, :1])
    lines = start + (end - start) * (t + 1.6j * bow * t * (1 - t))
    outwards = np.angle(start - nodes.mean()) + 2 * np.pi * rank / among
    radius = (np.abs(end - start).mean() or 1) / 4 * np.exp(1j * outwards)
    return np.where(
        ends[:, :1] == ends[:, 1:], start + radius * (1 - np.exp(2j * np.pi * t)), lines
    )


def _arrows(ax: Axes, places: Points, ways: Points, width: float) -> None:
    size: dict[str, Any] = {"units": "inches", "width": width / 300, "scale": 36 / width}
    head: dict[str, Any] = {"headwidth": 6, "headlength": 8, "headaxislength": 6, "pivot": "middle"}
    ax.quiver(
        *_xy(places).T,
        *_xy(ways).T,
        angles="xy",
        zorder=3,
        fc="w",
        ec="k",
        lw=width / 12,
        **size,
        **head,
    )


def _label(ax: Axes, text: str, place: complex, way: complex) -> None:
    """Along the filament, and upright."""
    angle = (np.degrees(np.angle(way)) + 90) % 180 - 90
    turn: dict[str, Any] = {"rotation": angle, "rotation_mode": "anchor", "ha": "center"}
    above = 5j * np.exp(1j * np.radians(angle))
    ax.annotate(
        text,
        (place.real, place.imag),
        (above.real, above.imag),
        textcoords="offset points",
        fontsize="small",
        parse_math=False,
        va="bottom",
        **turn,
    )


def _xy(points: Points) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
