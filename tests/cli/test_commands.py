import io
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

import motorjam as mj
from motorjam import cli
from motorjam.cli.output import with_error
from motorjam.sweeping.running import compute
from motorjam.sweeping.store import lock

MODEL = "--K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2"
COMMANDS = ["", "solve", "simulate", "evolve", "sweep", "status", "plot", "figures", "fit"]
SWEEP = "seed = 1\n[model]\nK_inf = [1, 2, 4]\nOmega_D = 1\nbeta = 0.2\n[run]\nsites = 20\n"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["motorjam", *shlex.split(line)])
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


def test_evolve_hands_over_what_the_library_gives(run, tmp_path):
    options = "--sites 20 --replicas 64 --seed 1"
    code, out, _ = run(f"evolve {MODEL} {options} --times 0:10:3,50 --csv a.csv --plot a.png")
    model = mj.Model(K_inf=9, m=1, Omega_D=0.1, beta=0.2)
    result = mj.evolve(model, sites=20, times=[0, 5, 10, 50], replicas=64, seed=1)
    assert (code, len(out.splitlines())) == (0, 6)
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True).reshape(4, 20)
    np.testing.assert_array_equal(table["density"], result.density)
    np.testing.assert_array_equal(table["time"][:, 0], result.time)
    np.testing.assert_array_equal(table["K_err"][:, 3], result.K_err)
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert json.loads(run(f"simulate {MODEL} {options} --json")[1])["replicas"] == 64
    for bad in ("1,000", "1:2", "soon", "0:1:1e12", "0:100:1", "nan"):
        code, _, err = run(f"evolve {MODEL} --times {bad}")
        assert (code, "times" in err) == (2, True)


def test_json_is_strict_for_an_unlimited_pool(run):
    out = run("simulate --K-inf 1 --Omega-D 1 --beta 1 --sites 5 --json")[1]
    assert json.loads(out, parse_constant=pytest.fail)["motor_count"] == "inf"


def test_a_large_seed_is_printed_as_it_is_typed(run):
    line = f"simulate {MODEL} --sites 5 --seed {2**40}"
    assert f"seed {2**40})" in run(line)[1]
    assert f'"seed": {2**40},' in run(f"{line} --json")[1]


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

    (tmp_path / "s.zarr" / "K" / "c.0").unlink()
    assert run("status s.zarr")[0] == 0
    code, out, _ = run("status s.zarr --check")
    assert (code, "K/c.0: missing" in out, "Run its sweep again" in out) == (1, True, True)
    (tmp_path / "s.zarr" / "status" / "c.0").unlink()
    assert "3 pending" in run("status s.zarr")[1]
    with lock.sole_writer(tmp_path / "s.zarr"):
        assert "A sweep is running" in run("status s.zarr")[1]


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
        ("sweep none.toml", "--store"),
        ("status nowhere", "no store at nowhere"),
        ("status .", "not a motorjam store"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(run, tmp_path, line, message):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples(run, name):
    code, out, _ = run(f"{name} --help")
    assert code == 0
    assert f"  motorjam {name}" in out


@pytest.mark.parametrize("encoding", ["latin-1", "cp1252"])
def test_output_that_is_not_utf_8_spells_its_symbols_out(run, monkeypatch, encoding):
    screen = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    for name in COMMANDS:
        assert run(f"{name} --help")[0] == 0
    assert run(f"simulate {MODEL} --sites 5")[0] == 0
    assert run("solve --K-inf -1 --Omega-D 1 --beta 1")[0] == 2
    shown = screen.buffer.getvalue().decode(encoding)
    assert "Demand kappa_inf" in shown
    assert "finite number >= 0" in shown


def test_control_characters_from_a_file_are_escaped(run, tmp_path):
    (tmp_path / "s.toml").write_text("[model]\nbeta = \x1b[2J\x9b\u202e1\n", encoding="utf-8")
    assert r"beta = \x1b[2J\x9b\u202e1" in run("sweep s.toml --store s")[2]
    with pytest.raises(mj.InputError, match=r"\\x1b"):
        mj.sweep("s.toml")


def test_an_error_that_is_not_ours_keeps_its_traceback(run, monkeypatch):
    def broken(*_, **__):
        raise RuntimeError("a bug")

    monkeypatch.setattr("motorjam.sweeping.sweep.load", broken)
    with pytest.raises(RuntimeError, match="a bug"):
        run("sweep s.toml --store s")


def test_every_path_is_read_alike(run, tmp_path, monkeypatch):
    home = tmp_path / "K=1::3 [µ]*%20#?"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path: path.touch())
    (home / "s.toml").write_text(f'engine = "mean-field"\n{SWEEP}')
    long = "n" * 250
    for line in [
        f"solve {MODEL} --csv ~/a.csv",
        "sweep ~/s.toml --store ~/a::b",
        f"sweep ~/s.toml --store ~/{long} --reuse ~/a::b",
        "status ~/a::b --check",
        "plot ~/a::b --variable K --out ~/c.svg",
    ]:
        assert run(line)[0] == 0
        code, _, err = run(line.replace(" ~/", " s3://bucket/"))
        assert (code, "not a URL" in err) == (2, True)
    assert {path.name for path in home.iterdir()} == {"s.toml", "a.csv", "a::b", long, "c.svg"}
    assert list(tmp_path.iterdir()) == [home]
    for take in (mj.sweep, mj.read_profile, lambda path: mj.sweep("~/s.toml", store=path)):
        for wrong in ("", "a\0b", b"bytes", "https://example.org/a"):
            with pytest.raises(mj.InputError, match="path"):
                take(wrong)


def test_light_work_loads_no_heavy_library():
    script = f"""
import sys, motorjam as mj
def loaded(*names): print("loaded:", *set(names) & set(sys.modules), file=sys.stderr)
from motorjam import cli
cli.app(["--help"], standalone_mode=False)
loaded("dask", "zarr", "matplotlib", "xarray")
cli.app("solve {MODEL}".split(), standalone_mode=False)
mj.sweep(dict(engine="mean-field", model=dict(K_inf=[1, 2], Omega_D=1, beta=1)))
loaded("distributed", "matplotlib")
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stderr == "loaded:\n" * 2


ASSAY = """[assay]
speed = "3 um/min"
run_length = "0.8 um"
landing_rate = "400 /(nM um min)"
end_detachment = "1.25 /s"
motors = "2 nM"
tubulin = "2 nM"
length = "0.4 um"
"""


def test_an_assay_comes_from_a_file_and_answers_in_its_units(run, tmp_path):
    (tmp_path / "a.toml").write_text(ASSAY)
    (tmp_path / "bare.toml").write_text(ASSAY.removeprefix("[assay]"), encoding="utf-16")
    code, out, _ = run("solve --assay a.toml --motion --csv a.csv --plot a.png")
    assert code == 0 and re.search(r"free_motors +1.\d+ nM(.|\n)*mean_run_time +[\d.]+ s", out)
    assert (tmp_path / "a.csv").read_text().startswith("position,density,current,velocity")
    assert run("solve --assay bare.toml --motion")[1] == out
    out = run("simulate --assay a.toml --burn-in 5min --duration '1 h'")[1]
    assert "burn_in 300 s, duration 3600 s" in out
    protocol = "--initial full --change '1 min: motors=0 nM' --change '2min: tubulin = 1 nM'"
    line = f"evolve --assay a.toml --times '0 s : 1 min : 2 1 h' {protocol} --json --plot b.png"
    course = json.loads(run(line)[1])
    assert (course["time"], course["change_times_s"]) == ([0, 60, 3600], [60, 120])
    assert course["mean_density"][::2] == [1, 0] == [1, course["free_motors"][2]]


def test_a_model_takes_a_start_and_changes(run):
    line = f"evolve {MODEL} --sites 4 --initial 1010 --times 0,900 --change 1:K-inf=0 --json"
    assert json.loads(run(line)[1])["density"] == [[1, 0, 1, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --assay a.toml --beta 1", "leave out beta"),
        ("solve --assay axis.toml", "axis.toml: motors has several values"),
        ("simulate --assay a.toml --duration 100", "has no unit"),
        (f"simulate {MODEL} --duration 5min", "needs --assay"),
        (f"evolve {MODEL} --times 9 --change beta=1", "write it as"),
        (f"evolve {MODEL} --times 9 --change 1:bta=1", "did you mean 'beta'"),
        (f"evolve {MODEL} --times 9 --change 2:beta=1 --change 1:beta=2", "in the order"),
    ],
)
def test_a_bad_experiment_is_named(run, tmp_path, line, message):
    (tmp_path / "a.toml").write_text(ASSAY)
    (tmp_path / "axis.toml").write_text(ASSAY.replace('s = "2 nM"', 's = ["1 nM", "2 nM"]'))
    code, _, err = run(line)
    assert code == 2 and message in err
