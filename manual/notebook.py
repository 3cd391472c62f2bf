"""The tutorial as a notebook, which draws its own pictures."""

import re

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from manual import DOCS

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def text() -> str:
    page = re.sub(r"^!\[.*\n", "", (DOCS / "tutorial.md").read_text("utf-8"), flags=re.M)
    parts = re.split(r"^```python\n(.*?)^```\n", page, flags=re.M | re.S)
    cells = [
        (new_code_cell if number % 2 else new_markdown_cell)(part.strip(), id=f"cell-{number}")
        for number, part in enumerate(parts)
        if part.strip()
    ]
    return nbformat.writes(new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})) + "\n"
