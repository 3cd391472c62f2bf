"""Filaments drawn where they lie, in the colour of their density."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, QuadMesh

import motorjam as mj

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

MODEL = mj.Model(K_inf=3, m=1, Omega_D=1, beta=0.1)
PAIR = [mj.Filament(center=(0.4, 0.02)), mj.Filament(center=(0.6, 0.08), reverse=True, name="$^")]
FORK = [
    mj.Filament(start="a", end="x", name="$^"),
    mj.Filament(start="x", end="b"),
    mj.Filament(start="x", end="x", count=2),
]
VERBS = [mj.solve, lambda *given, **options: mj.simulate(*given, seed=1, **options)]


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def drawn(ax, kind):
    ax.figure.savefig(io.BytesIO(), dpi=30)
    return next(each for each in ax.collections if isinstance(each, kind))


@pytest.mark.parametrize("verb", VERBS)
def test_a_box_shows_its_filaments_over_the_free_motors(verb):
    result = verb(MODEL, sites=50, box=mj.Box((1, 0.1)), filaments=PAIR)
    ax = mj.plot.box(result)
    lines = drawn(ax, LineCollection)
    strokes = np.reshape(lines.get_segments(), (2, -1, 2, 2))
    np.testing.assert_allclose(strokes[:, 0, 0], [(0.15, 0.02), (0.85, 0.08)])
    np.testing.assert_allclose(strokes[:, -1, 1], [(0.65, 0.02), (0.35, 0.08)])
    colours = lines.get_array().reshape(2, -1)
    np.testing.assert_allclose(colours.mean(axis=1), result.mean_density, atol=0.01)
    free = drawn(ax, QuadMesh).get_array().mean() * 0.1
    assert free == pytest.approx(100 * result.free_share.item(), rel=0.01)


@pytest.mark.parametrize("verb", VERBS)
def test_a_network_is_drawn_at_its_positions(verb):
    result = verb(MODEL, sites=50, filaments=FORK)
    ax = mj.plot.network(result, positions={"a": (0, 0), "x": (1, 0), "b": (2, 1)})
    lines = drawn(ax, LineCollection)
    strokes = np.reshape(lines.get_segments(), (3, -1, 2, 2))
    np.testing.assert_allclose(strokes[:, -1, 1], [(1, 0), (2, 1), (1, 0)], atol=1e-12)
    colours = lines.get_array().reshape(3, -1)
    np.testing.assert_allclose(colours.mean(axis=1), result.mean_density, atol=0.01)
    assert ax.texts[0].get_text() == "$^"


def test_a_network_is_laid_out_to_scale():
    tree = [mj.Filament(2, end="x"), mj.Filament(start="x"), mj.Filament(start="x")]
    lines = drawn(mj.plot.network(mj.solve(MODEL, filaments=tree)), LineCollection)
    strokes = np.reshape(lines.get_segments(), (3, -1, 2, 2))
    lengths = np.hypot(*(strokes[:, -1, 1] - strokes[:, 0, 0]).T)
    np.testing.assert_allclose(lengths / lengths[1], [2, 1, 1], rtol=0.1)


def test_each_names_what_it_lacks():
    plain, fork = mj.solve(MODEL), mj.solve(MODEL, filaments=FORK)
    with pytest.raises(mj.InputError, match="well-mixed pool"):
        mj.plot.box(plain)
    with pytest.raises(mj.InputError, match="name their start or their end"):
        mj.plot.network(plain)
    with pytest.raises(mj.InputError, match=r"no \(x, y\) for 'x'"):
        mj.plot.network(fork, positions={"a": (0, 0)})
