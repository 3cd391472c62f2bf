"""Input that can be read only once, and output that nobody reads."""

import io
import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import openpyxl
import pytest

import motorjam as mj
from motorjam import cli
from motorjam.sweeping.file import spec

MODEL = "--K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2"
SWEEP = 'engine = "mean-field"\n[model]\nK_inf = [1, 2]\nOmega_D = 1\nbeta = 0.2\n'


@pytest.fixture(autouse=True)
def in_scratch_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def piped():
    readers = []

    def piped(content):
        reader, writer = os.pipe()
        os.write(writer, content if isinstance(content, bytes) else content.encode())
        os.close(writer)
        readers.append(reader)
        return f"/dev/fd/{reader}"

    yield piped
    for reader in readers:
        os.close(reader)


@pytest.fixture
def run(monkeypatch):
    def run(line):
        monkeypatch.setattr(sys, "argv", ["motorjam", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code

    return run


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return os.fdopen(writer, "w")


def test_rates_come_through_a_pipe(piped):
    book = openpyxl.Workbook()
    for rate in (2, 5, 3):
        book.active.append([rate])
    book.save(content := io.BytesIO())
    for given in ("2\n5\n3\n", content.getvalue()):
        assert mj.Filament.read(piped(given)) == mj.Filament(hop=[2, 5], beta=3)


def test_a_piped_sweep_finds_its_rates_and_reads_each_once(piped):
    Path("gene.dat").write_text("4\n1\n")
    rates = piped("2\n5\n3\n")
    tables = [f'file = "{rates}"', f'file = "{rates}"\nbeta = 1', 'file = "gene.dat"']
    text = "\n[[filament]]\n".join(["[model]\nK_inf = 1\nOmega_D = 1\nbeta = 1", *tables])
    filaments = spec.load(piped(text)).lattice.filaments
    assert [(f.hop, f.beta) for f in filaments] == [((2, 5), 3), ((2, 5), 1), ((4,), 1)]


def test_a_sweep_for_a_scheduler_comes_through_a_pipe(piped, run, monkeypatch, capsys):
    monkeypatch.setattr("motorjam.sweeping.running.cluster.remote_client", lambda _: nullcontext())
    assert run(f"sweep {piped(SWEEP)} --store s.zarr --scheduler stand-in") == 0
    assert "2 of 2 done" in capsys.readouterr().out


def test_fit_takes_a_pipe_and_what_its_columns_are(piped, run, monkeypatch):
    def fit(profiles, **_):
        assert [profile.error.values.tolist() for profile in profiles] == [[1, 3, 2]]
        sys.exit(0)

    monkeypatch.setattr(mj, "fit", fit)
    profile = piped("0 7 1\n0.1 9 3\n0.2 4 2\n")
    assert run(f"fit {profile} --blur 0.1um --columns position,mean,SEM") == 0


def test_files_are_written_before_anything_is_printed(run, monkeypatch):
    class Pager(io.StringIO):
        def write(self, text):
            assert Path("a.csv").exists() and Path("a.svg").exists()
            return super().write(text)

    monkeypatch.setattr(sys, "stdout", pager := Pager())
    assert run(f"solve {MODEL} --csv a.csv --plot a.svg") == 0
    assert "LD-HD" in pager.getvalue()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_that_loses_nothing_else(run, monkeypatch, capsys):
    assert run(f"solve {MODEL} --csv /dev/full") == 1
    assert "LD-HD" in capsys.readouterr().out
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert "No space left" in run(f"solve {MODEL} --csv a.csv")
    assert Path("a.csv").exists()


def test_a_sweep_outlives_its_progress_and_its_summary(run, monkeypatch):
    Path("s.toml").write_text(SWEEP)
    monkeypatch.setattr("motorjam.support.progress.QUIET_SECONDS", 0)
    with closed_pipe() as out, closed_pipe() as err:
        monkeypatch.setattr(sys, "stdout", out)
        monkeypatch.setattr(sys, "stderr", err)
        assert run("sweep s.toml --store s.zarr --plot s.svg") == 0
    assert Path("s.svg").exists()


def test_a_reader_that_has_gone_is_no_error():
    line = f"-m motorjam solve {MODEL} --csv /dev/stdout --plot a.svg"
    with closed_pipe() as out:
        ran = subprocess.run([sys.executable, *line.split()], stdout=out, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert Path("a.svg").exists()
