"""The same work in this tree and in an earlier commit, taking turns.

That commit is built from git's history into `target/released`, once. `MOTORJAM_RELEASED_PYTHON`
may name a Python that has it installed instead.
"""

import io
import os
import subprocess
import sys
import tarfile

from benchmarks.harness import ROOT, row, typical
from benchmarks.workloads import WORK

COMMIT = "3574c8a"


def released() -> None:
    elsewhere = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if (python := os.environ.get("MOTORJAM_RELEASED_PYTHON")) is None:
        python, elsewhere["PYTHONPATH"] = sys.executable, _build()
    with _serve(sys.executable, dict(os.environ)) as ours, _serve(python, elsewhere) as theirs:
        for name in WORK:
            turns = [[_time(ours, name), _time(theirs, name)] for _ in range(5)]
            row(f"{name}, against {COMMIT}", *typical(turns))


def _build() -> str:
    folder = ROOT / "target" / "released" / COMMIT
    if not (folder / "site" / "motorjam").exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE)
        if archive.returncode:
            sys.exit(f"commit {COMMIT} is not here: fetch it, or set MOTORJAM_RELEASED_PYTHON")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "source", filter="data")
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*install, folder / "site", folder / "source"], check=True)
    return str(folder / "site")


def _serve(python: str, environment: dict[str, str]) -> "subprocess.Popen[str]":
    words, pipe = [python, "-m", "benchmarks.workloads"], subprocess.PIPE
    return subprocess.Popen(words, cwd=ROOT, env=environment, stdin=pipe, stdout=pipe, text=True)


def _time(server: "subprocess.Popen[str]", name: str) -> float:
    assert server.stdin and server.stdout
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())
