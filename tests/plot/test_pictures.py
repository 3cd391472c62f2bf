"""The pictures show the numbers of the result, whatever axes it has."""

import math
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import motorjam as mj
from motorjam import cli, plot
from motorjam.plot import slicing, style
from motorjam.plot.overview import overview
from motorjam.plot.scales import Scale

JAM = {"K_inf": 9, "m": 1, "Omega_D": 0.1, "beta": 0.2}
ASSAY = {
    "speed": "3 um/min",
    "run_length": "12 um",
    "landing_rate": "20 /(nM um min)",
    "end_detachment": "1.25 /s",
    "motors": "0.5 nM",
    "tubulin": "2 nM",
    "length": "8 um",
}
SMALL_BOX = {"size": [2, 0.2]}
PLANE = {"kappa_inf": {"log": [1, 30], "num": 12}, "K_inf": {"log": [1, 30], "num": 12}}

# Rounding the pool is beside the point here, and short lattices keep the tests quick.
pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")


def simulated(run=None, box=None, **model):
    tables = {"model": JAM | model, "run": {"sites": 50} | (run or {}), "box": box}
    return mj.sweep({"seed": 1} | tables)


def solved(store=None, **model):
    return mj.sweep({"engine": "mean-field", "model": JAM | model}, store=store)


def blank():
    return Figure().subplots()


def line(ax, label):
    return next(found for found in ax.lines if found.get_label().startswith(label))


def drawn(result, *variables):
    figure = Figure(layout="constrained")
    overview(figure, result, variables)
    return figure


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


@pytest.fixture(scope="module")
def jam():
    return mj.simulate(mj.Model(**JAM), sites=100, seed=1)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("plot") / "grid.zarr"
    solved(path, m=None, beta=[0.2, 0.8], **PLANE)
    return path


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["motorjam", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, capsys.readouterr()

    return run


def test_a_profile_shows_the_simulation_its_band_and_the_theory(jam):
    ax = blank()
    assert plot.profile(jam, ax) is ax
    np.testing.assert_array_equal(line(ax, "simulation").get_xydata().T, [jam.x, jam.density])
    assert to_hex(line(ax, "simulation").get_color()) == plot.PHASE_COLOURS["LD-HD"].lower()
    band = ax.collections[0].get_paths()[0].vertices
    edges = np.sort(band[band[:, 0] == 0.5, 1])
    middle = jam.sel(x=0.5)
    np.testing.assert_allclose(
        edges, middle.density.item() + middle.density_err.item() * np.r_[-2, 2]
    )
    theory = mj.solve(mj.Model(**JAM), x=jam.x.values)
    np.testing.assert_allclose(ax.lines[1].get_ydata()[1:-1], theory.density)
    np.testing.assert_array_equal(ax.child_axes[0].lines[0].get_ydata()[-5:], jam.density[-5:])


def test_theory_and_tip_can_be_left_out(jam):
    ax = plot.profile(jam, blank(), theory=False, tip=False)
    assert len(ax.lines) == 1
    assert not ax.child_axes


def test_without_axes_a_new_figure_is_made(jam):
    ax = plot.profile(jam)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_the_theory_beside_a_simulation_has_the_rounded_pool():
    result = simulated(m=0.07, run={"sites": 20})  # 1.4 motors become one
    expected = mj.solve(mj.Model(**JAM | {"m": 0.05, "K_inf": 9 / 1.4}), x=result.x.values)
    shown = plot.profile(result, blank()).lines[1].get_ydata()
    np.testing.assert_allclose(shown[1:-1], expected.density)


def test_the_tip_of_the_theory_shows_the_spike():
    result = mj.solve(mj.Model(K_inf=0.1, Omega_D=1, beta=0.2))
    tip = plot.profile(result, blank()).child_axes[0].lines[0].get_ydata()
    assert tip[-1] == pytest.approx(result.end_current.item() / 0.2)
    assert tip[-1] > 4 * tip[-2]


def test_replicas_are_pooled_over_those_that_are_finished():
    result = simulated(run={"replicas": 3})
    mean, error = slicing.estimate(result.where(result.replica < 2), "mean_density")
    assert mean == pytest.approx(result.mean_density[:2].mean().item())
    assert error == pytest.approx(math.hypot(*result.mean_density_err[:2].values) / 2)


def test_lattices_of_several_lengths_each_span_the_filament():
    result = simulated(run={"sites": [20, 60]})
    ax = plot.profile(result, blank())
    for sites in (20, 60):
        x, density = line(ax, f"$L$ = {sites}").get_data()
        np.testing.assert_allclose(x, np.arange(1, sites + 1) / sites)
        np.testing.assert_array_equal(density, result.density.sel(sites=sites)[:sites])


def test_a_result_in_laboratory_units_is_drawn_in_them():
    assay = mj.Assay(**ASSAY | {"length": "0.8 um"})
    result = assay.to_lab(mj.simulate(assay.model, sites=assay.sites, seed=1))
    ax = plot.profile(result, blank())
    assert "µm" in ax.get_xlabel()
    np.testing.assert_allclose(line(ax, "simulation").get_xdata(), result.position)
    film = mj.kymograph(assay.model, sites=assay.sites, labelled=1, duration=4e3, seed=1)
    ax = plot.kymograph(assay.to_lab(film), blank())
    assert ax.get_ylabel().endswith("(s)")
    np.testing.assert_allclose(ax.lines[0].get_xdata(), 0.8 * film.track[:, 0])
    np.testing.assert_allclose(assay.to_lab(film).track, 0.8 * film.track)


def test_depletion_shows_the_free_share_with_theory_between_the_points():
    result = simulated(K_inf=None, kappa_inf=[1, 10], m=[2, 0.5, 1], Omega_D=2)
    ax = plot.depletion(result, blank())
    m, share = ax.containers[1].lines[0].get_data()
    assert list(m) == [0.5, 1, 2]
    np.testing.assert_allclose(
        share.astype(float), result.K.sel(kappa_inf=10, m=m.astype(float)) / (10 * m.astype(float))
    )
    m, share = next(found for found in ax.lines if len(found.get_xdata()) > 100).get_data()
    model = mj.Model(kappa_inf=1, m=m[100], Omega_D=2, beta=0.2)
    expected = mj.solve(model, sites=50)
    assert share[100] == pytest.approx((expected.K / expected.K_inf_realised).item())


def test_the_concentration_and_its_theory_hold_the_same_motors():
    model, box = mj.Model(K_inf=1.5, m=1, Omega_D=0.7, beta=0.2), mj.Box((4, 0.1))
    result = mj.simulate(model, sites=100, box=box, seed=1)
    ax = plot.concentration(result, blank())
    place, measured = line(ax, "simulation").get_data()
    np.testing.assert_array_equal(measured, result.concentration_x)
    assert place[0] == -place[-1] > -2
    # Both integrate to the free motors, which they know to the finite-size gap of 100 sites.
    theory = mj.solve(model, sites=100, box=box)
    free = np.mean(ax.lines[0].get_ydata()) * 0.4
    assert free == pytest.approx(100 * (1 - theory.mean_density.item()), rel=1e-3)
    assert np.mean(measured) * 0.4 == pytest.approx(
        100 * (1 - result.mean_density.item()), rel=0.01
    )
    across = plot.concentration(result, blank(), along="y")
    np.testing.assert_array_equal(line(across, "simulation").get_ydata(), result.concentration_y)
    with pytest.raises(mj.InputError, match="along = 'z'"):
        plot.concentration(result, along="z")


def test_a_kymograph_shows_every_track_over_the_crowd():
    film = mj.kymograph(mj.Model(**JAM), sites=100, frames=50, labelled=0.2, seed=1)
    ax = plot.kymograph(film, blank())
    np.testing.assert_array_equal(ax.images[0].get_array(), film.occupancy)
    np.testing.assert_array_equal([track.get_xdata() for track in ax.lines], film.track.T)
    assert ax.lines
    assert ax.yaxis_inverted()
    assert not plot.kymograph(film.isel(motor=[]), blank(), crowd=False).images


def test_a_map_puts_each_value_in_its_cell():
    result = solved(m=None, K_inf=[30, 1, 10, 3], kappa_inf=[1, 2, 3])
    ax = plot.phase_diagram(result, blank(), variable="jam_length")
    expected = result.jam_length.sortby("K_inf").transpose("K_inf", "kappa_inf")
    np.testing.assert_array_equal(ax.collections[0].get_array(), expected)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")


def test_each_phase_has_its_name_where_it_is(store):
    result = xr.open_zarr(store).sel(beta=0.8)
    names = plot.phase_diagram(result, blank()).texts
    assert len(names) == 3
    for name in names:
        kappa, K = name.get_position()
        assert result.phase.sel(kappa_inf=kappa, K_inf=K).values == name.get_text()


EXITS = {"linear": [0.05, 0.95], "num": 7}
PLANES = {
    "demand and supply": {"model": JAM | PLANE | {"m": None, "beta": 0.8}},
    "demand and density": {
        "model": {"Omega_D": 0.1, "beta": 0.8, "rho_inf": EXITS, "kappa_inf": [0, 1, 2]}
    },
    "fixed attachment": {"model": {"Omega_A_inf": 1, "m": 1, "rho_inf": EXITS, "beta": EXITS}},
    "excluded volume": {
        "model": JAM | {"m": math.inf, "K_inf": [1, 3, 9], "beta": EXITS, "excluded_volume": 0.02}
    },
    "entry and exit": {"model": {"Omega_D": 0, "m": 2, "alpha_inf": EXITS, "beta": EXITS}},
    "supply and exit, with entry": {
        "model": {"Omega_A_inf": 0.3, "m": 1, "rho_inf": EXITS, "beta": EXITS, "alpha_inf": 0.2}
    },
    "motors and tubulin": {
        "assay": ASSAY | {"motors": ["1 nM", "9 nM"], "tubulin": ["1 nM", "9 nM"]}
    },
    "motors and exit": {
        "assay": ASSAY | {"motors": ["1 nM", "4 nM"], "end_detachment": ["1 /s", "5 /s"]}
    },
}


@pytest.mark.parametrize("plane", PLANES)
def test_the_phase_changes_across_every_line(plane):
    ((table, given),) = PLANES[plane].items()
    result = mj.sweep({"engine": "mean-field", table: given})
    ax = plot.phase_diagram(result, blank())
    axes = {style.label(result[axis]): result[axis] for axis in result.dims}
    across, up = axes[ax.get_xlabel()], axes[ax.get_ylabel()]

    def phase(x, y):
        moved = {
            axis.name: f"{value} {axis.units}" if table == "assay" else value
            for axis, value in ((across, x), (up, y))
        }
        model = mj.Assay(**given | moved).model if table == "assay" else mj.Model(**given | moved)
        return mj.solve(model, x=1).phase.item()

    assert ax.lines
    for boundary in ax.lines:
        points = boundary.get_xydata()
        upright = len(points) == 2
        middle = points.mean(axis=0) if upright else points[len(points) // 2]
        step = middle * ([1e-6, 0] if upright else [0, 1e-6])
        if "alpha_inf" in given:  # a traced line may run in any direction
            step = middle * [3e-6, -1e-6]
        assert phase(*middle - step) != phase(*middle + step)


def test_the_theory_of_a_profile_starts_at_the_entry():
    run = mj.simulate(mj.Model(Omega_D=0, alpha_inf=0.3, beta=0.6), sites=60, seed=1)
    *_, theory, _ = plot.profile(run, blank()).lines
    assert theory.get_ydata() == pytest.approx([0.3] * 61 + [0.21 / 0.6])


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([0, 0.5, 1], "linear"),
        ([0.1, 1, 10], "log"),
        ([1, 3, 10, 30], "log"),
        (np.arange(1, 100), "linear"),
        ([0, 0.1, 1, 10], "list"),
        ([1, 2, math.inf], "list"),
    ],
)
def test_an_axis_gets_the_scale_that_spreads_it(values, kind):
    scale = Scale.of(xr.DataArray(np.array(values, dtype=float), name="m"))
    assert scale.kind == kind
    assert np.all((scale.edges[:-1] < scale.centres) & (scale.centres < scale.edges[1:]))


SWEEPS = {
    "only replicas": (lambda: simulated(run={"replicas": 2}), 1),
    "one solved point": (lambda: solved(beta=[0.2]), 1),
    "an empty pool": (lambda: simulated(K_inf=[0, 1], m=None, kappa_inf=1), 3),
    "an unlimited pool": (lambda: simulated(m=[math.inf, 1, 0.2], run={"replicas": 2}), 3),
    "a fixed unlimited pool": (lambda: solved(m=math.inf, beta=[0, 0.2]), 3),
    "sites and beta": (lambda: simulated(beta=[0.2, 0.5, 0.8], run={"sites": [1, 60]}), 2),
    "one box": (lambda: simulated(box=SMALL_BOX | {"diffusion": [2]}), 2),
    "boxes": (lambda: simulated(box={"size": [[2, 0.2], [0.5, 0.04, 0.04]]}), 3),
    "a map with infinity": (
        lambda: solved(m=[*range(1, 7), math.inf], beta={"linear": [0, 1], "num": 7}),
        2 + 1,
    ),
    "an assay": (
        lambda: mj.sweep(
            {"engine": "mean-field", "assay": ASSAY | {"length": ["2 um", "4 um", "8 um"]}}
        ),
        3,
    ),
}


@pytest.mark.parametrize("kind", SWEEPS)
def test_every_kind_of_sweep_has_a_picture(kind):
    make, panels = SWEEPS[kind]
    figure = drawn(make())
    figure.set_layout_engine(None)  # which takes most of the time
    figure.draw_without_rendering()
    assert len(figure.axes) == panels
    for ax in figure.axes:
        assert ax.has_data()
        assert ax.get_ylabel()


def test_a_picture_says_what_it_leaves_out():
    figure = drawn(solved(m=None, beta={"linear": [0.1, 0.9], "num": 9}, **PLANE), "phase")
    assert [ax.get_title()[-3:] for ax in figure.axes] == ["0.1", "0.4", "0.6", "0.9"]
    assert "Only some values of beta" in words(figure)


def test_unfinished_points_are_blank_and_counted():
    result = simulated(m=None, **PLANE, run={"sites": 10, "replicas": 2})
    for done in (result.K_inf < 10, result.K_inf < 0):
        partial = result.where(done).assign(
            converged=result.converged & done, theory_phase=result.theory_phase.where(done, "")
        )
        figure = drawn(partial)
        blanks = np.ma.count_masked(figure.axes[0].collections[0].get_array())
        assert blanks == 12 * int((~done).sum())
        assert f"Not computed: {2 * blanks} of 288" in words(figure)
        assert drawn(partial.isel(kappa_inf=0), "depletion", "density").axes[1].has_data()


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_a_file_has_the_format_of_its_name(tmp_path, suffix, mark):
    path = tmp_path / "new" / f"blank.{suffix}"
    with style.picture(path):
        pass
    assert mark in path.read_bytes()[:400]


def test_values_are_selected_as_pictures_print_them(store):
    chosen = slicing.select_values(xr.open_zarr(store), {"K_inf": ["1.36", "30"], "beta": ["0.8"]})
    assert chosen.K_inf.values == pytest.approx([30 ** (1 / 11), 30])
    assert chosen.beta.values.tolist() == [0.8]


def test_the_command_names_the_picture_after_the_store(command, store, tmp_path):
    code, printed = command("plot", store, "--select", "beta=0.2", "--variable", "end_current")
    assert code == 0
    assert "grid.png" in printed.out
    assert (tmp_path / "grid.png").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--select beta", "write an axis and values"),
        ("--select betta=0.2", "did you mean 'beta'"),
        ("--select beta=0.3", "the nearest are 0.2, 0.8"),
        ("--select beta=slow", "bare number"),
        ("--variable jam", "unknown variable 'jam'"),
        ("--variable phase --select beta=0.2 --select K_inf=1", "two free axes"),
        ("--out grid.jpg", "must end in"),
    ],
)
def test_the_command_refuses_bad_input(command, store, tmp_path, options, cause):
    code, printed = command("plot", store, *options.split())
    assert code == 2
    assert cause in printed.err
    assert not list(tmp_path.iterdir())


def test_the_wrong_input_is_named_before_a_figure_opens(jam, store):
    grid = xr.open_zarr(store)
    for draw, cause in [
        (lambda: plot.profile(mj.Model(**JAM)), "not Model"),
        (lambda: plot.profile(grid), "choose values with .sel"),
        (lambda: plot.profile(grid.isel(beta=0, K_inf=0, kappa_inf=0, drop=True)), "drop=True"),
        (lambda: plot.profile(jam, "left"), "ax must be"),
        (lambda: plot.phase_diagram(jam), "takes 2 of"),
        (lambda: plot.phase_diagram(grid, variable="density"), "unknown variable"),
        (lambda: plot.concentration(jam), "well-mixed pool"),
        (lambda: plot.kymograph(jam), "no track"),
    ]:
        with pytest.raises(mj.InputError, match=cause):
            draw()
    assert not pyplot.get_fignums()
