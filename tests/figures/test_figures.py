"""`motorjam figures`: its sweep files, its pictures, and what the paper says of them.

The long simulations of Figures 7 and 8 are checked in `validation/captions.py`, and every figure
is rendered in `validation/pictures.py`.
"""

from contextlib import nullcontext

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from typer.testing import CliRunner

import motorjam as mj
from helpers import slow
from motorjam.cli import app
from motorjam.figures import making
from motorjam.plot import style
from motorjam.sweeping.file import grid, spec, toml

NAMES = [
    f"figure_{number}{panel}"
    for number, recipe in making.FIGURES.items()
    for panel in recipe.panels
]


def theory(name, **model):
    given = making.tables(name)
    return mj.sweep(given | {"engine": "mean-field", "model": given["model"] | model})


def make(out, *numbers, quick=True):
    making.make(numbers, out, quick=quick, suffix="svg", workers=1)


@pytest.fixture
def small(monkeypatch, tmp_path):
    """The shipped sweeps with coarser axes and shorter runs, computed in this process."""
    folder = tmp_path / "small"
    folder.mkdir()
    for name in NAMES:
        given = making.tables(name)
        for value in given["model"].values():
            if isinstance(value, dict):
                value["num"] = min(value["num"], 20 if "run" not in given else 2)
        if name == "figure_3":
            given["model"]["m"], given["run"]["sites"] = [1], 100
        if name.startswith("figure_7"):
            del given["model"]["m"][1:]
        if name.startswith("figure_8"):
            del given["box"]["size"][:-1]
        (folder / f"{name}.toml").write_text(toml.dumps(given))
    monkeypatch.setattr(making, "SWEEPS", folder)
    monkeypatch.setitem(style._RC, "savefig.dpi", 50)
    monkeypatch.setattr(making, "QUICK_TIMES", {"burn_in": 1024, "duration": 4096})
    monkeypatch.setattr(making, "local_client", lambda workers: nullcontext())
    return tmp_path / "out"


@pytest.fixture
def texts(monkeypatch):
    """The titles and notes of each figure, which is not rendered: that takes most of the time."""
    found = []

    def save(figure, path):
        found.extend(ax.get_title("left") for ax in figure.axes)
        found.append(figure.get_supxlabel())
        path.touch()

    monkeypatch.setattr(Figure, "savefig", save)
    return found


def test_every_sweep_file_is_valid_and_belongs_to_a_figure():
    assert sorted(path.stem for path in making.SWEEPS.iterdir()) == sorted(NAMES)
    for name in NAMES:
        assert grid.check(spec.load(making.SWEEPS / f"{name}.toml")) < 1e-12  # whole motors


@pytest.mark.parametrize(
    ("number", "panels", "rough"),
    [("2", 2, 0), ("4", 2, 0), slow("5", 6, 0), slow("6", 6, 0), ("7", 2, 1), slow("8", 4, 1)],
)
def test_a_figure_has_its_panels_and_says_if_it_is_rough(
    small, texts, monkeypatch, capsys, number, panels, rough
):
    monkeypatch.setattr(making, "sweep", lambda given, **_: mj.sweep(given))  # with no store
    make(small, number)
    assert texts == [*"ABCDEFG"[:panels], making.QUICK_NOTE * rough]
    assert capsys.readouterr().out.count("errors are rough") == rough


def test_a_second_run_computes_nothing_and_keeps_an_edited_copy(small, texts, monkeypatch):
    make(small, "3")
    copy = small / "sweeps" / "figure_3.toml"
    assert copy.read_text() == (making.SWEEPS / "figure_3.toml").read_text()
    copy.write_text("edited")
    (small / "figure_3.svg").unlink()
    monkeypatch.setattr(making, "local_client", None)
    monkeypatch.setattr("motorjam.sweeping.running.fill.compute", None)
    make(small, "3")
    assert (small / "figure_3.svg").exists()
    assert copy.read_text() == "edited"
    # A full run must not take the short one for its own.
    assert [path.name for path in (small / "stores").iterdir()] == ["figure_3_quick.zarr"]


def test_the_command_makes_the_chosen_figure(small):
    done = CliRunner().invoke(app, ["figures", "--out", str(small), "a1", "--format", "pdf"])
    assert done.exit_code == 0
    assert [path.name for path in small.glob("figure*")] == ["figure_A1.pdf"]
    phases = xr.open_zarr(small / "stores" / "figure_A1.zarr").phase.values
    assert set(phases.flat) == {"LDs", "LDn", "LD-HD", "LD-MC"}


@pytest.mark.parametrize(("number", "cause"), [("1", "sketch"), ("9", "does not exist")])
def test_a_wrong_number_is_refused_before_any_work(tmp_path, number, cause):
    with pytest.raises(mj.InputError, match=cause):
        make(tmp_path, "4", number)
    assert not list(tmp_path.iterdir())


def test_figure_2_approaches_its_limit_as_demand_grows():
    result = theory("figure_2")
    gaps = abs(result.mean_density - np.minimum(result.m, 1)).max("m")
    assert (gaps.diff("kappa_inf") < 0).all()
    assert gaps[-1] < 1.1 / np.sqrt(1000)  # at m = 1 the gap falls as 1/√κ∞


def test_in_figure_4_only_the_wall_of_ld_hd_ends_with_a_jump():
    given = making.tables("figure_4")["model"]
    for beta in given["beta"]:
        model = mj.Model(**given | {"beta": beta, "m": 1})
        # The supply at which a jam forms is linear in the demand, so two points give the onset.
        low, high = mj.phases.jam_supply(kappa_inf=[0, 1], Omega_D=model.Omega_D, beta=beta)
        onset = model.K_inf * (high - low) / (model.K_inf - low)
        result = mj.solve(mj.Model(**given | {"beta": beta, "m": onset * (1 + 1e-9)}))
        assert 0 < result.jam_length < 1e-6
        assert result.wall_height == pytest.approx(max(1 - 2 * beta, 0), abs=1e-3)


def test_figure_7a_passes_through_the_phases_of_its_caption():
    assert theory("figure_7a").phase.values.tolist() == ["LD-MC", "LD-MC", "LDn", "LDs"]


def test_the_panels_of_figure_8_lie_in_the_four_phases():
    models = (mj.Model(**making.tables(f"figure_8{panel}")["model"]) for panel in "abcd")
    assert [mj.solve(model).phase.item() for model in models] == ["LDn", "LD-MC", "LDs", "LD-HD"]
