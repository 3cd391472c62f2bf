"""Runs the examples of a page, in their order.

A picture on the page is the file of that name that a command wrote, or else the oldest figure
that is still open. Blocks marked `console` are too slow for the tests, or need a cluster: only
their commands that draw a picture of the page are run, and only to redraw it.
"""

import io
import re
import shlex
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from manual import ROOT
from motorjam.cli import app
from motorjam.sweeping.file import grid, spec

_PARTS = re.compile(r"^```(\w+)\n(.*?)^```|\]\((?:docs/)?pictures/(\w+\.png)\)", re.M | re.S)
_STYLE = {"figure.figsize": (5.6, 3.4), "font.size": 9}
WIDEST = 1000
"""In pixels."""


def run(page: Path, folder: str | Path, pictures: Path | None = None) -> None:
    """Work in `folder`, and save the page's pictures in `pictures` if that is given."""
    parts, names = _PARTS.findall(page.read_text("utf-8")), {}
    shown = {picture for _, _, picture in parts}
    with chdir(folder), plt.rc_context(_STYLE):
        Path("sweeps").symlink_to(ROOT / "sweeps")
        for kind, code, picture in parts:
            if kind == "python":
                exec(compile(code, page.name, "exec"), names)
            elif kind == "toml":
                grid.check(spec.from_text(code))
            elif kind == "sh":
                for words in _commands(code):
                    assert not app(words, standalone_mode=False), words
            elif kind == "console" and pictures:
                for words in _commands(code):
                    if shown & set(words):
                        subprocess.run([sys.executable, "-m", "motorjam", *words], check=True)
            elif picture and pictures:
                _save(picture, pictures)
    plt.close("all")


def _commands(code: str) -> list[list[str]]:
    lines = re.findall(r"^(?:\$ )?motorjam (.*)", code.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def _save(name: str, pictures: Path) -> None:
    source = Path(name) if Path(name).exists() else io.BytesIO()
    if isinstance(source, io.BytesIO):
        figure = plt.figure(plt.get_fignums()[0])
        figure.savefig(source, dpi=220)
        plt.close(figure)
    image = Image.open(source).convert("RGB")
    width = min(image.width // 2, WIDEST)
    image = image.resize((width, image.height * width // image.width), Image.Resampling.LANCZOS)
    image.quantize(dither=Image.Dither.NONE).save(pictures / name, optimize=True)
