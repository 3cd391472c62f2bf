"""The manual's examples run, and what is generated is current. `make docs` checks the links."""

import re
import tomllib

import nbformat
import pytest
from manual import DOCS, PAGES, ROOT, examples, notebook, reference
from nbclient import NotebookClient

import motorjam as mj

TUTORIAL = DOCS / "tutorial.md"


@pytest.mark.parametrize("page", sorted(set(PAGES) - {TUTORIAL}), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    examples.run(page, tmp_path)


def test_the_tutorial_draws_its_pictures_in_a_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    drawn = [output for output in outputs if "image/png" in output.get("data", {})]
    assert len(drawn) == TUTORIAL.read_text("utf-8").count("](pictures/")
    assert [output for output in outputs if "Warning" in output.get("text", "")] == []


def test_what_is_generated_is_current():
    assert (DOCS / "reference.md").read_text("utf-8") == reference.text(), "run make docs"
    assert (DOCS / "tutorial.ipynb").read_text("utf-8") == notebook.text(), "run make docs"


def test_nothing_is_left_out():
    texts = {page.name: page.read_text("utf-8") for page in PAGES}
    unlisted = {name for name in texts if f"(docs/{name})" not in texts["README.md"]}
    assert unlisted == {"README.md", "index.md"}
    shown = re.findall(r"pictures/([\w.]+)\)", "".join(texts.values()))
    assert set(shown) == {picture.name for picture in (DOCS / "pictures").iterdir()}
    for name in set(mj.plot.__all__) - {"PHASE_COLOURS"}:
        assert f"plot.{name}(" in texts["gallery.md"]
    version = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
