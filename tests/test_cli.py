import json
import subprocess
import sys

import numpy as np
import pytest

import motorjam as mj
from motorjam import cli
from motorjam.cli.output import with_error
from motorjam.sweeping.running import compute

MODEL = "--K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2"
SWEEP = "seed = 1\n[model]\nK_inf = [1, 2, 4]\nOmega_D = 1\nbeta = 0.2\n[run]\nsites = 20\n"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["motorjam", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, *capsys.readouterr()

    return run


def test_solve_prints_a_summary(run):
    code, out, err = run(f"solve {MODEL}")
    assert (code, err) == (0, "")
    assert "LD-HD" in out
    assert "0.515208" in out
    assert run(f"solve {MODEL.lower()}")[1] == out


def test_simulate_hands_over_what_the_library_gives(run, tmp_path):
    line = f"simulate {MODEL} --sites 20 --seed 3 --box 1x0.05"
    code, out, _ = run(f"{line} --json --csv out/profile.csv --plot out/profile.svg")
    model = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2)
    expected = mj.simulate(model, sites=20, seed=3, box=mj.Box((1, 0.05)))
    assert code == 0
    assert json.loads(out)["density_err"] == expected.density_err.values.tolist()
    table = np.genfromtxt(tmp_path / "out" / "profile.csv", delimiter=",", names=True)
    assert np.array_equal(table["density"], expected.density)
    assert "<svg" in (tmp_path / "out" / "profile.svg").read_text()
    assert with_error(expected.K.item(), expected.K_err.item()) in run(line)[1]


def test_json_is_strict_for_an_unlimited_pool(run):
    out = run("simulate --K-inf 1 --Omega-D 1 --beta 1 --sites 5 --json")[1]
    assert json.loads(out, parse_constant=pytest.fail)["motor_count"] == "inf"


def test_values_are_rounded_to_their_errors():
    assert with_error(0.515208, 0.00123) == "0.5152 ± 0.0012"
    assert with_error(2990.2, 26.1) == "2990 ± 26"
    assert with_error(3 + 9e-16, 2e-15) == "3 ± 0"
    assert with_error(0.0, 0.0) == "0 ± 0"


def test_sweep_and_status(run, tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(SWEEP)
    with monkeypatch.context() as patch:
        patch.setattr(compute, "_simulation", lambda *_: 1 / 0)
        code, _, err = run("sweep s.toml --store s.zarr")
    assert (code, err.count("warning: 3 of 3 points failed")) == (1, 1)
    assert "K_inf = 2.0: ZeroDivisionError" in run("status s.zarr")[1]

    code, out, _ = run("sweep s.toml --store s.zarr --plot s.png")
    assert code == 0
    assert "3 of 3 done, 0 pending, 0 failed, 0 unconverged" in out
    assert "Distance of simulation from mean-field theory" in out
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --K-inf -1 --Omega-D 1 --beta 1", "K_inf = -1"),
        ("solve --K-inf 1 --beta 1", "Omega_D is missing"),
        ("solve --K-inf 0,5", "--K-inf"),
        (f"solve {MODEL} --box 50,1", "as 100x0.5"),
        (f"solve {MODEL} --diffusion 3", "only be given with --box"),
        (f"simulate {MODEL} --duration 1e14 --plot jam.bmp", ".png, .pdf, .svg"),
        (f"simulate {MODEL} --duration 1e14 --csv .", "cannot write"),
        ("sweep none.toml --store s", "cannot read none.toml"),
        ("sweep none.toml --store s --workers 2 --scheduler 127.0.0.1:1", "either"),
        ("status nowhere", "no store at nowhere"),
        ("status .", "not a motorjam store"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, tmp_path, line, message):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["", "solve", "simulate", "sweep", "status", "plot", "figures", "fit"]
)
def test_help_has_examples(run, name):
    code, out, _ = run(f"{name} --help")
    assert code == 0
    assert f"  motorjam {name}" in out


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import motorjam", "dask zarr matplotlib"),
        ("cli.app(['--help'], standalone_mode=False)", "dask zarr matplotlib xarray"),
        (f"cli.app('solve {MODEL}'.split(), standalone_mode=False)", "distributed matplotlib"),
        (
            "mj.sweep({'engine': 'mean-field', 'model': dict(K_inf=[1, 2], Omega_D=1, beta=1)})",
            "distributed matplotlib",
        ),
    ],
)
def test_light_work_loads_no_heavy_library(statement, unwanted):
    script = (
        f"import sys, motorjam as mj; from motorjam import cli; {statement}\n"
        f"print('loaded:', *set({unwanted!r}.split()) & set(sys.modules))"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.endswith("loaded:\n")
