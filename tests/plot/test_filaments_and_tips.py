"""Pictures and commands for populations, uneven tracks and tips."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import motorjam as mj
from motorjam import cli, plot
from motorjam.plot.overview import overview
from motorjam.sweeping.file import grid, spec

SWEEPS = Path(__file__).parents[2] / "sweeps"
MODEL = mj.Model(K_inf=3, m=0.5, Omega_D=0.5, beta=0.2)
CHAMBER = [mj.Filament(2), mj.Filament(0.25, count=3)]
GENE = mj.Filament(hop=[1, 2, 0.5, 1, 1])
TIP = mj.Tip(0.3, 12)
SHORT = {"sites": 8, "seed": 1}
KINESIN = {"kappa_inf": 137, "Omega_D": 0.77, "beta": 0.36}


def blank():
    return Figure().subplots()


def swept(engine, model, **tables):
    return mj.sweep(
        {"engine": engine, "seed": 1, "model": vars(MODEL) | model, "run": {"sites": 8}, **tables}
    )


KINDS = {
    "solved filaments": lambda: mj.solve(MODEL, filaments=CHAMBER),
    "simulated filaments": lambda: mj.simulate(MODEL, filaments=CHAMBER, **SHORT),
    "a gene": lambda: mj.simulate(MODEL, filaments=GENE, seed=1),
    "a solved tip": lambda: mj.solve(MODEL, sites=8, tip=TIP),
    "a simulated tip": lambda: mj.simulate(MODEL, tip=TIP, **SHORT),
    "a tip in time": lambda: mj.evolve(MODEL, tip=TIP, times=[1, 30], replicas=4, **SHORT),
    "filaments along an axis": lambda: swept("kmc", {"beta": [0.2, 0.4]}, filament=CHAMBER),
    "footprints": lambda: swept("kmc", {"footprint": [1, 2]}),
    "tips along an axis": lambda: swept("kmc", {"beta": [0.2, 0.4]}, tip=TIP),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_result_is_saved_loaded_and_drawn(kind, tmp_path):
    result = KINDS[kind]()
    result.to_netcdf(tmp_path / "r.nc")
    loaded, figure = xr.load_dataset(tmp_path / "r.nc"), Figure()
    xr.testing.assert_equal(loaded.mean_density, result.mean_density)
    overview(figure, loaded.chunk())  # as `open_zarr` gives it
    assert figure.axes and all(ax.lines for ax in figure.axes)


def test_profiles_lie_on_one_scale_of_length():
    run = mj.simulate(MODEL, filaments=CHAMBER, **SHORT)
    short, short_theory, long, long_theory, _ = plot.profile(run, blank()).lines
    assert [line.get_xdata()[-1] for line in (short, short_theory, long)] == [0.25, 0.25, 2]
    np.testing.assert_array_equal(long.get_ydata(), run.density[0])
    theory = mj.solve(MODEL, sites=8, filaments=CHAMBER, x=run.x[0].values)
    np.testing.assert_allclose(long_theory.get_ydata()[1:-1], theory.density[0])
    alone = plot.profile(run.isel(filament=0), blank()).lines[1]
    np.testing.assert_array_equal(alone.get_xydata(), long_theory.get_xydata())


def test_a_population_is_drawn_against_its_lengths():
    result = mj.solve(MODEL, filaments=[mj.Filament(length) for length in np.linspace(0.1, 3, 30)])
    points = np.vstack([line.get_xydata() for line in plot.population(result, blank()).lines])
    np.testing.assert_array_equal(points.T, [result.filament_length, result.jam_length])
    assert len(plot.profile(result, blank()).lines) == 8
    with pytest.raises(mj.InputError, match="list of filaments"):
        plot.population(mj.solve(MODEL))


def test_both_stable_branches_and_the_threshold_are_drawn():
    model = KINESIN | {"m": [0.015, 0.03, 0.045]}
    result = mj.sweep({"engine": "mean-field", "model": model, "tip": mj.Tip(0.12, 2000)})
    low, high, threshold = (line.get_xydata() for line in plot.lengths(result, blank()).lines[:3])
    found = [np.interp(0.03, *line[~np.isnan(line[:, 0])].T) for line in (low, threshold, high)]
    assert found == pytest.approx([44.953, 545.16, 1443.44], rel=1e-3)
    assert np.isnan(low[:, 0]).sum() == 1  # not joined across the fold


def test_a_kymograph_shows_its_tip_and_takes_one_filament():
    film = mj.kymograph(MODEL, tip=TIP, frames=20, **SHORT)
    np.testing.assert_array_equal(
        plot.kymograph(film, blank()).lines[-1].get_xdata(), film.length + 0.5
    )
    film = mj.kymograph(MODEL, filaments=CHAMBER, frames=20, **SHORT)
    assert plot.kymograph(film.isel(filament=1), blank()).images[0].get_array().shape == (20, 2)
    with pytest.raises(mj.InputError, match="one filament"):
        plot.kymograph(film)


@pytest.mark.parametrize("file", sorted(SWEEPS.glob("*.toml")), ids=lambda file: file.name)
def test_every_example_sweep_is_valid(file):
    assert grid.check(spec.load(file)) < 0.05


def test_the_commands_take_rates_a_footprint_and_a_tip(tmp_path, monkeypatch, capsys):
    def run(words):
        monkeypatch.setattr(sys, "argv", ["motorjam", *words.split()])
        with pytest.raises(SystemExit, match=r"^0$"):
            cli.main()
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    Path("gene.dat").write_text("1\n2\n0.5\n3\n")
    gene = json.loads(
        run("simulate --rates gene.dat --footprint 2 --alpha-inf 1 --Omega-D 0 --json")
    )
    assert (gene["beta"], gene["footprint"], len(gene["density"])) == (3, 2, 4)
    tip = "--K-inf 3 --m 0.5 --Omega-D 0.5 --beta 0.2 --sites 8 --growth 0.3 --tubulin 12"
    assert f"length          {mj.solve(MODEL, sites=8, tip=TIP).length.item():.6g}" in run(
        f"solve {tip}"
    )
    run(f"simulate {tip} --seed 1 --csv tip.csv")
    assert Path("tip.csv").read_text().startswith("site,density,density_err,length_distribution,")
    assert "length" in run(f"evolve {tip} --start 3 --times 1,5 --replicas 4 --csv course.csv")
