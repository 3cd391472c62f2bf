"""Sweeps with placed filaments or junctions, and the choice of a theory."""

import numpy as np
import pytest
import xarray as xr

import motorjam as mj
from stores import overwrite

pytestmark = pytest.mark.filterwarnings("ignore:rounding the pool")

MODEL = mj.Model(K_inf=1.5, m=1, Omega_A_inf=1, beta=0.2)
BOXES = {
    "engine": "mean-field",
    "model": MODEL,
    "box": {"size": [[10, 0.1], [2, 16]]},
    "run": {"sites": 100},
}
FILE = """
seed = 1
[model]
Omega_A_inf = 0.3
Omega_D = 0.2
alpha_inf = 0.4
beta = 0.1
m = [0.2, 0.6]
[run]
sites = 10
[network]
file = "edges.csv"
"""


def with_run(tables, **keys):
    return tables | {"run": tables["run"] | keys}


def test_each_point_has_the_theory_that_solve_chooses():
    result = mj.sweep(BOXES)
    assert result["method"].values.tolist() == ["continuum", "site-wise"]
    for number, size in enumerate(BOXES["box"]["size"]):
        alone = mj.solve(MODEL, sites=100, box=mj.Box(size))
        assert result.mean_density[number] == alone.mean_density


def test_reuse_takes_only_points_of_the_same_method(tmp_path, computed):
    mj.sweep(BOXES, store=tmp_path)
    computed.clear()
    result = mj.sweep(with_run(BOXES, method="site-wise"), reuse=tmp_path)
    assert computed == [0]
    xr.testing.assert_equal(result, mj.sweep(with_run(BOXES, method="site-wise")))


def test_a_simulated_sweep_has_site_wise_theory_only_when_asked():
    track = mj.Filament(hop=[1, 1.2, 1, 0.9] * 5)
    tables = {"model": MODEL, "filament": track, "run": {"sites": 21}, "seed": 1}
    assert "theory_mean_density" not in mj.sweep(tables)
    asked = mj.sweep(with_run(tables, method="site-wise"))
    assert asked.theory_mean_density == mj.solve(MODEL, sites=21, filaments=track).mean_density


@pytest.mark.parametrize("engine", ["kmc", "mean-field"])
def test_a_store_outlives_its_table_of_edges(engine, tmp_path, computed):
    (edges := tmp_path / "edges.csv").write_text(
        'from,to,name\na,x,"tr""unk"\nx,b,é\nx,c,$c\n', "utf-8"
    )
    (file := tmp_path / "fork.toml").write_text(f'engine = "{engine}"' + FILE)
    result = mj.sweep(file, store=tmp_path / "s")
    assert result.junction_density.dims == ("m", "junction")
    assert result.filament_name.values.tolist() == ['tr"unk', "é", "$c"]
    assert np.array_equal(result.mean_density.sel(filament_name="é"), result.mean_density[:, 1])
    edges.unlink()
    file.write_text(result.sweep_file, "utf-8")
    overwrite(tmp_path / "s", "status", 1, 0)
    computed.clear()
    xr.testing.assert_identical(mj.sweep(file, store=tmp_path / "s"), result)
    xr.testing.assert_equal(mj.sweep(file, reuse=tmp_path / "s"), result)
    assert computed == [1]
