"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import motorjam as mj
from motorjam import cli
from motorjam.sweeping.file import grid, spec

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUN_COMMANDS = ("README.md", "tutorial.md")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        elif kind == "toml":
            grid.check(spec.from_text(code))
        elif kind == "console" and page.name in RUN_COMMANDS:
            for line in re.findall(r"^\$ (motorjam .*)", code, re.M):
                monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
                with pytest.raises(SystemExit, match=r"^0$"):
                    cli.main()
    plt.close("all")


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_is_complete_and_current():
    readme, interface = (path.read_text("utf-8") for path in (PAGES[0], ROOT / "docs/interface.md"))
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in mj.__all__ if name not in interface] == ["__version__"]
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
