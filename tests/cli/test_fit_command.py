"""`motorjam fit`."""

import json
import shlex

import pytest
from typer.testing import CliRunner

import motorjam as mj
from motorjam.cli import app
from photographs import quick_titration, short_jam, unchecked

KNOWN = "--fixed run_length=4um --fix gain=1000 --duration 2e4"


def motorjam_fit(folder, profiles, options, *paths):
    files = [folder / f"{number}.csv" for number in range(len(profiles))]
    for file, profile in zip(files, profiles, strict=True):
        profile.to_dataframe("Mean").rename(columns={"error": "SEM"}).to_csv(file)
    words = ["fit", *files, "--blur", "0.1um", *options.split(), *paths]
    with unchecked():
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def by_name(printed):
    return dict(line.split(maxsplit=1) for line in printed.splitlines())


def test_a_file_is_fitted(tmp_path):
    options, table = f"{KNOWN} --polarity minus-to-plus --json --csv", tmp_path / "fit.csv"
    printed = json.loads(motorjam_fit(tmp_path, [short_jam()], options, table))
    assert abs(printed["K"] - 1.5) < 3 * printed["K_err"] < 0.5
    assert table.read_text().startswith("position,intensity,fitted,residual,error\n")
    with pytest.raises(mj.InputError, match="overwrite"):
        motorjam_fit(tmp_path, [short_jam()], "--csv", tmp_path / "0.csv")


def test_several_files_are_fitted_with_their_lengths_and_polarities(tmp_path):
    turned = short_jam(sites=300)
    profiles = [short_jam(), turned.assign_coords(position=5 - turned.position)]
    options = f"{KNOWN} --fixed length=2um,2.4um --polarity minus-to-plus,plus-to-minus --plot"
    lines = by_name(motorjam_fit(tmp_path, profiles, options, tmp_path / "fit.png"))
    for name, truth in (("beta", 0.2), ("plus_end", 5 - 0.96 - 2.4)):
        value, _, error = lines[name].split()[:3]
        assert abs(float(value) - truth) < 3 * float(error) < 0.1
    assert lines["length"] == "2.4 µm (fixed)"
    assert (tmp_path / "fit.png").stat().st_size > 10_000
    again = CliRunner().invoke(app, [*shlex.split(lines["curve"])[1:], "--json"])
    assert json.loads(again.stdout)["sites"] == 300


def test_options_reach_the_fit_and_a_titration_is_reported(tmp_path, monkeypatch):
    result, given = quick_titration(), {}
    monkeypatch.setattr(mj, "fit", lambda _, **options: given.update(options) or result)
    options = "--motors 3nM --motors 4nM --motors 6nM --free alpha_inf --free motor_count"
    options += " --fixed plus_end=1um,2um,3um --fixed Omega_D=0 --duration 1e5 --plot"
    lines = by_name(motorjam_fit(tmp_path, [short_jam()] * 3, options, tmp_path / "fit.png"))
    assert given == {
        "blur": "0.1um",
        "free": ["alpha_inf", "motor_count"],
        "fixed": {"plus_end": ["1um", "2um", "3um"], "Omega_D": 0},
        "polarity": None,
        "motors": ["3nM", "4nM", "6nM"],
        "site_length": "8 nm",
        "duration": 1e5,
    }
    binding = float(lines["binding_constant"].split()[0])
    assert binding == pytest.approx(result.binding_constant.item(), abs=0.001)
    assert lines["run_length"] == "4 µm (fixed)"
    assert (tmp_path / "fit.png").stat().st_size > 10_000
