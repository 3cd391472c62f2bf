"""A network as a graph, with each filament coloured by its density along its length."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.sparse import csgraph

from motorjam.model.edges import node_name
from motorjam.model.lattice import Lattice
from motorjam.plot import origin, slicing, strokes, style
from motorjam.plot.strokes import Points
from motorjam.support import checks
from motorjam.support.arrays import Ints
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError

MOST_PLACED = 1000
"""Ends that are laid out without `positions`."""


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
    result, kinds = strokes.one_state(result)
    process = origin.process(result)
    lattice = process.lattice
    if not any(filament.start or filament.end for filament in lattice.filaments):
        raise InputError("this picture takes filaments that name their start or their end")
    names, ends = _nodes(lattice)
    lengths = lattice.lengths(process.sites)
    nodes = _laid_out(ends, lengths) if positions is None else _placed(names, positions)
    curves = _curves(nodes, ends, strokes.shares(len(kinds)))[kinds]
    labels = [
        f"{name} ×{count}" if count > 1 else name
        for name, count in zip(lattice.names, lattice.counts, strict=True)
    ]

    ax = style.axes(ax)
    lines = strokes.draw(ax, result, curves, [labels[kind] for kind in kinds])
    if "junction" in result.dims:
        joints = nodes[[names[name] for name in result["junction"].values]]
        colours = lines.to_rgba(slicing.estimate(result, "junction_density")[0].values)
        width = np.mean(lines.get_linewidth())
        rim: dict[str, Any] = {"edgecolors": "black", "linewidths": width / 8, "zorder": 3}
        ax.scatter(joints.real, joints.imag, (1.8 * width) ** 2, colours, **rim)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _nodes(lattice: Lattice) -> tuple[dict[Any, int], Ints]:
    """A number for each name and for each end that has none, and those of each filament's ends."""
    numbers: dict[Any, int] = {}
    ends = (end for filament in lattice.filaments for end in (filament.start, filament.end))
    found = [numbers.setdefault(end or place, len(numbers)) for place, end in enumerate(ends)]
    return numbers, np.reshape(found, (-1, 2))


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


def _curves(nodes: Points, ends: Ints, t: Floats) -> Points:
    """Straight, but bowed where several join the same two ends, and round where those are one."""
    pairs = [tuple(sorted(pair)) for pair in ends.tolist()]
    rivals, seen, ranks = Counter(pairs), Counter[tuple[int, ...]](), []
    for pair in pairs:
        ranks.append((seen[pair], rivals[pair]))
        seen[pair] += 1
    rank, among = np.array(ranks).T[..., None]
    start, end = nodes[ends[:, :1]], nodes[ends[:, 1:]]
    bow = (rank - (among - 1) / 2) / among * np.sign(ends[:, 1:] - ends[:, :1])
    lines = start + (end - start) * (t + 1.6j * bow * t * (1 - t))
    outwards = np.angle(start - nodes.mean()) + 2 * np.pi * rank / among
    radius = (np.abs(end - start).mean() or 1) / 4 * np.exp(1j * outwards)
    return np.where(
        ends[:, :1] == ends[:, 1:], start + radius * (1 - np.exp(2j * np.pi * t)), lines
    )
