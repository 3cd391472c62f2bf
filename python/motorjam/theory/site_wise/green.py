"""The Green's function G of a box with reflecting walls. Lengths are in site lengths.

G_xy is D times the excess concentration in disk x for a unit source in disk y, and its mean over
the box is 0. It is the time integral of the heat kernel, which is a product over the edges.
"""

from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, sparse
from scipy.interpolate import BSpline, CubicSpline

from motorjam.support.checks import Floats

_WIDTHS = {2: 0.5197, 3: 0.47015}
"""A Gaussian of this width has the self-energy of a uniform disk, or ball."""

NODES, LEAST_NODES = 80, 16
"""At first: on all filaments together, and on each."""

_CHUNK = 2**20


class Line(NamedTuple):
    """A filament's disks."""

    sites: int
    center: tuple[float, ...]
    reverse: bool
    nodes: tuple[int, ...]
    """The sites, from 0 at the minus end, between which G is taken to be straight."""

    @property
    def along(self) -> Floats:
        """Where each site lies on the first edge, from the minus end on."""
        offsets = np.arange(self.sites) - (self.sites - 1) / 2
        return self.center[0] + (-offsets if self.reverse else offsets)


class Green(NamedTuple):
    """G is about H `between` Hᵀ, where H has the `hats` on its diagonal.

    That is its least-squares projection, which is exact where every site is a node.
    """

    hats: list[sparse.csr_array]
    """For each filament, over its sites and its nodes."""
    between: Floats
    own: Floats
    """The diagonal."""


def first_nodes(sites: int, all_sites: int) -> tuple[int, ...]:
    """They crowd towards both ends, where entry and exit make the concentration steep."""
    angles = np.linspace(0, np.pi / 2, max(NODES * sites // all_sites, LEAST_NODES))
    places = np.r_[np.rint((sites - 1) * np.sin(angles) ** 2), 1, 2, sites - 3, sites - 2]
    return tuple(np.unique(places.clip(0, sites - 1)).astype(int).tolist())


@lru_cache(maxsize=4)  # the points of a sweep share it
def green(edges: tuple[float, ...], lines: tuple[Line, ...]) -> Green:
    first, last = np.log([_WIDTHS[len(edges)] ** 2 / 4, 3 * max(edges) ** 2])
    places, weights = np.polynomial.legendre.leggauss(int(5 * (last - first)) + 10)
    times = np.exp(first + (places + 1) / 2 * (last - first))
    weights = weights * times * (last - first) / 2
    apart = np.sinh(np.linspace(0, furthest := np.arcsinh(4 * edges[0]), int(30 * furthest))) / 4
    along = _heat(apart, edges[0], times)

    hats = [_hats(line) for line in lines]
    duals = [_duals(own)[:: -1 if lines[i].reverse else 1] for i, own in enumerate(hats)]
    blocks, diagonal = [[np.empty(0)] * len(lines) for _ in lines], []
    for (i, a), (j, b) in combinations_with_replacement(enumerate(lines), 2):
        across = np.ones(len(times))
        for y, source, edge in zip(a.center[1:], b.center[1:], edges[1:], strict=True):
            across *= _heat(np.array([y - source, y + source]), edge, times).sum(axis=0)
        # Between two lines, G(x, x') = f(x − x') + f(x + x'), and f has the period 2 L_x.
        f = CubicSpline(apart, (along * across - 0.5 / np.prod(edges)) @ weights, bc_type="clamped")
        steps = a.along.min() + np.arange(a.sites + b.sites - 1)
        direct, mirrored = (
            f(_folded(steps + shift, edges[0])) for shift in (-b.along.max(), b.along.min())
        )
        block = _projected(direct, mirrored, duals[i], duals[j])
        if i == j:
            own = direct[a.sites - 1] + mirrored[::2]
            diagonal.append(own[::-1] if a.reverse else own)
        blocks[i][j], blocks[j][i] = block, block.T
    return Green(hats, np.block(blocks), np.concatenate(diagonal))


def _heat(apart: Floats, edge: float, times: Floats) -> Floats:
    """The heat kernel of variance 2t on a ring of length 2 × `edge`, over distances and times."""
    apart = _folded(apart, edge)[:, None, None]
    early, late = times[times < edge**2 / 20, None], times[times >= edge**2 / 20, None]
    images = np.exp(-((apart - [0, 2 * edge]) ** 2) / (4 * early)) / np.sqrt(4 * np.pi * early)
    waves = np.pi / edge * np.arange(1, 10)
    modes = np.cos(waves * apart) * np.exp(-(waves**2) * late)
    return np.hstack([images.sum(axis=-1), (0.5 + modes.sum(axis=-1)) / edge])


def _folded(apart: Floats, edge: float) -> Floats:
    return np.minimum(np.abs(apart), 2 * edge - np.abs(apart))


def _hats(line: Line) -> sparse.csr_array:
    """Linear interpolation from its nodes to its sites."""
    if len(line.nodes) == line.sites:
        return sparse.eye_array(line.sites, format="csr")
    return BSpline.design_matrix(np.arange(line.sites), np.pad(line.nodes, 1, mode="edge"), 1)


def _duals(hats: sparse.csr_array) -> Floats:
    """Their products with a function give its least-squares values at the nodes."""
    return hats @ linalg.inv((hats.T @ hats).toarray())


def _projected(direct: Floats, mirrored: Floats, left: Floats, right: Floats) -> Floats:
    """leftᵀ G right, where G is a Toeplitz plus a Hankel matrix that is never held whole."""
    toeplitz = sliding_window_view(direct, len(right))[:, ::-1]
    hankel = sliding_window_view(mirrored, len(right))
    step = max(_CHUNK // len(right), 64)
    rows = (slice(start, start + step) for start in range(0, len(left), step))
    return left.T @ np.vstack([(toeplitz[i] + hankel[i]) @ right for i in rows])


def excess(edges: Floats, places: Floats, sources: Floats, bins: int) -> Floats:
    """G times the sources at these places of a 2D box, averaged over `bins` × `bins` cells."""
    n = np.arange(4 * bins)
    waves = np.pi * n / edges[:, None]
    x, y = (np.cos(np.outer(k, at)) for k, at in zip(waves, places.T, strict=True))
    squares = np.add.outer(*waves**2)
    squares[0, 0] = np.inf
    middles = (np.arange(bins) + 0.5) / bins
    cells = np.cos(np.pi * np.outer(middles, n)) * np.sinc(n / (2 * bins)) * np.where(n, 2, 1)
    return cells @ ((x * sources) @ y.T / squares) @ cells.T / edges.prod()
