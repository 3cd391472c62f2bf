"""Sweep files as people save and mistype them."""

import numpy as np
import pytest
import xarray as xr

import motorjam as mj

TEXT = """# Kip3, 8 µm
engine = "kmc"
seed = 1

[model]
Omega_D = 0.5
K_inf = { log = [1, 100], num = 3 }
beta = [0.2, 0.8]

[run]
sites = 10
duration = 2e4
"""


def run(tmp_path, content, store=None):
    path = tmp_path / "sweep.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return mj.sweep(path, store=store)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    result = run(tmp_path_factory.mktemp("plain"), TEXT)
    assert result.K_inf.values.tolist() == [1, 10, 100]
    return result


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(TEXT.encode(code) for code in ("utf-32", "cp1252", "cp850", "mac-roman")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("0.5", '" 0.5"').replace("= 10", '= "10"').replace("0.2", "'0.2'"),
        TEXT.replace("seed = 1", 'seed = "1"').replace("3 }", '"3" }').replace("2e4", '"2e4"'),
        TEXT.replace('"kmc"', '"KMC"').replace("sites = 10", "sites = 1e1"),
        TEXT.replace(", ", ","),
        TEXT.replace("= ", "=\N{NO-BREAK SPACE}"),
    ],
    ids=range(15),
)
def test_other_ways_to_save_a_file_give_the_same_result(tmp_path, plain, content):
    xr.testing.assert_equal(run(tmp_path, content), plain)


def test_keys_in_another_case_are_read_and_explained(tmp_path, plain):
    text = TEXT.replace("Omega_D", "omega_D").replace("[run]", "[RUN]").replace("log", "Log")
    with pytest.warns(mj.MotorjamWarning, match="'omega_D' was read as Omega_D.*Omega_D / sites"):
        xr.testing.assert_equal(run(tmp_path, text), plain)


def test_a_dict_is_stored_as_the_file_that_means_the_same(tmp_path, plain):
    model = {"Omega_D": np.float32(0.5), "K_inf": 10 ** np.arange(3), "beta": (0.2, "0.8")}
    given = {"seed": np.int64(1), "model": model, "run": {"sites": 10, "duration": 20_000}}
    xr.testing.assert_equal(run(tmp_path, mj.sweep(given).sweep_file), plain)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "0,5", "line 6.*decimal point"),
        ("0.5", '"0,5"', "Omega_D = '0,5'.*decimal point"),
        ("[0.2, 0.8]", "[0,2, 1,5]", "line 8.*ambiguous"),
        ("[0.2, 0.8]", "[0,2; 0,8]", "line 8.*decimal point"),
        ("[0.2, 0.8]", "[0,2]", "line 8.*ambiguous"),
        ("[0.2, 0.8]", "[\n1,2,\n1,5,\n]", "line 9.*ambiguous"),
        ("sites = 10", "sites = [10, 1.000]", "line 11.*thousands"),
        ("2e4\n", "100.000", "line 12.*thousands"),
        ("2e4\n", "2e4\nduration = 1", "line 13"),
        ("Omega_D", "omega_A", "did you mean 'Omega_A_inf'"),
        ("Omega_D", "Omeag_D", "did you mean 'Omega_D'"),
        ("[run]", "[runs]", "did you mean 'run'"),
        ("[model]\n", "", r"belongs in the table \[model\]"),
        ("[run]\n", "", r"sites belongs in the table \[run\]"),
        ("seed = 1", "seed = -1", "seed = -1"),
        ('"kmc"', '"meanfield"', "did you mean 'mean-field'"),
        ("[0.2, 0.8]", "[]", "axis beta is empty"),
        ("[0.2, 0.8]", "[1, 0.2, 1.0]", "axis beta repeats the value 1"),
        ("[0.2, 0.8]", "[0.2, -1]", "beta = -1"),
        ("[0.2, 0.8]", "[0.2, nan]", "beta = nan"),
        ("[0.2, 0.8]", "[[0.2]]", "beta must be a number"),
        ("[0.2, 0.8]", "true", "beta must be a number"),
        ("[0.2, 0.8]", "0.2\nBETA = 0.3", "beta is given twice"),
        ("[0.2, 0.8]", "0.2\nbeta = 0.3", "line 9"),
        ("[1, 100]", "[0, 100]", "K_inf: a log range cannot reach zero"),
        ("[1, 100]", "[1, inf]", "K_inf = inf"),
        ("[1, 100]", "[1, 10, 100]", "range of K_inf"),
        ("[1, 100]", "[2, 2]", "K_inf repeats"),
        (", num = 3", "", "range of K_inf"),
        ("num = 3", "num = 0", "num of K_inf = 0"),
        ("num = 3", "num = 1", "num of K_inf = 1"),
        ("num = 3", "num = 1e12", "limit is 1,000,000"),
        ("3 }", "1e5 }\nm = { log = [1, 2], num = 1e4 }", "points.*limit is 100,000,000"),
        ("sites = 10", "sites = 1e9", "sites.*limit is 10,000,000"),
        ("sites = 10", "sites = [10, 2.5]", "sites = 2.5"),
        ("sites = 10", "x = [0.5]", "x is for the mean-field engine"),
        ("2e4", "[1, 2]", "duration must be a number"),
        ("Omega_D = 0.5", "Omega_D = 0.5\nm = 1e15", "limit of 1,000,000,000,000,000 motors"),
        ("[run]", "[box]\nsize = [5, 1]\n[run]", "unlimited pool"),
        ("[run]", "m = 1\n[box]\nsize = [[5, 1], [0.05, 1]]\n[run]", "does not hold"),
        ("[run]", "m = 1\n[box]\ndiffusion = 1\n[run]", "needs size"),
        ("[run]", "[assay]\n[run]", "either"),
    ],
)
def test_a_wrong_file_is_explained_and_leaves_no_store(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=message):
        run(tmp_path, TEXT.replace(old, new), store=tmp_path / "out" / "store")
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.toml"]


def test_commas_that_cannot_be_decimal_need_no_space(tmp_path):
    text = TEXT.replace("log = [1, 100]", "linear = [0,2]").replace("[0.2, 0.8]", "[0,0.5,1]")
    result = run(tmp_path, text)
    assert (result.K_inf.values.tolist(), result.beta.values.tolist()) == ([0, 1, 2], [0, 0.5, 1])


def test_a_file_that_is_not_text_is_refused(tmp_path):
    with pytest.raises(ValueError, match="not a text file"):
        run(tmp_path, b"PK\x03\x04\x00" + bytes(range(1, 256)))
