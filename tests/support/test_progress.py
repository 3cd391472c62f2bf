"""Progress shows wherever standard error goes."""

import sys

import pytest
from rich import console

from motorjam.support import progress


@pytest.mark.parametrize(
    ("place", "end"),
    [("log", "\n"), ("dumb terminal", "\n"), ("notebook", " \r"), ("terminal", "\x1b[2K")],
)
def test_long_work_shows_its_progress(monkeypatch, capsys, place, end):
    monkeypatch.setattr(console, "_is_jupyter", lambda: place == "notebook")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: "terminal" in place)
    monkeypatch.setattr(console.Console, "_environ", {"TERM": place.split()[0], "COLUMNS": "200"})
    with progress.Progress("work") as bar:
        bar.update(0.25)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.Progress("{1}[red]:smile:") as bar:
        bar.update(0.5, "a [b]note")
    shown = capsys.readouterr().err
    assert "50%, 0:00:00 left, a [b]note" in shown
    assert "{1}[red]:smile:" in shown
    assert shown.endswith(end)
