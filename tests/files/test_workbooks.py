"""Cells of a workbook that are not what they seem."""

import re
from zipfile import ZipFile

import openpyxl
import pytest
from openpyxl.styles import Font

import motorjam as mj
from motorjam.files import cells

GENE = mj.Filament(hop=[10, 5, 2], beta=4)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book, folder, formula=None):
    """With the end of each formula's cell as another program writes it."""
    book.save(folder / "plain.xlsx")
    with ZipFile(folder / "plain.xlsx") as old, ZipFile(folder / "book.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            new.writestr(name, re.sub("><f>.*?</c>", formula, xml) if formula else xml)
    return folder / "book.xlsx"


@pytest.mark.parametrize("read", [mj.Filament.read, mj.read_profile])
@pytest.mark.parametrize(
    "formula",
    [None, "><f>20/5</f><v>0</v></c>", ' t="str"><f>20/5</f></c>'],
    ids=["openpyxl", "XlsxWriter", "openxlsx"],
)
def test_a_formula_without_a_value_is_named(tmp_path, read, formula):
    book = workbook([0, 10], [1, 5], [2, 2], [3, "=20/5"])
    with pytest.raises(mj.InputError, match=r"cell B4 \(=20/5\): the formula has no saved value"):
        read(saved(book, tmp_path, formula))


def test_a_formula_with_a_value_is_read(tmp_path):
    book = workbook([10], [5], [2], ["=20/5"])
    assert mj.Filament.read(saved(book, tmp_path, "><f>20/5</f><v>4</v></c>")) == GENE
    book = workbook([10], [5], [2], [4], ['=""'])
    assert mj.Filament.read(saved(book, tmp_path, ' t="str"><f>""</f><v></v></c>')) == GENE


def test_formulas_on_another_sheet_matter_if_they_can_be_the_table(tmp_path):
    book = workbook([10], [5], [2], [4])
    book.create_sheet("gene").append(["=Sheet!A1"])
    assert mj.Filament.read(saved(book, tmp_path)) == GENE
    for row in (2, 2, 4):
        book["gene"].append([f"=Sheet!A{row}"])
    with pytest.raises(mj.InputError, match="sheet 'gene', cell A1"):
        mj.Filament.read(saved(book, tmp_path))


def test_cells_with_only_a_format_are_no_data(tmp_path, monkeypatch):
    book = workbook([1], [2], [3])
    for row in range(1, 30):
        book.active.cell(row, 2).font = book.active.cell(row, 16384).font = Font(bold=True)
    monkeypatch.setattr(cells, "MAX_CELLS", 11)
    assert mj.Filament.read(saved(book, tmp_path)) == mj.Filament(hop=[1, 2], beta=3)


def test_an_empty_cell_is_missed_in_any_column(tmp_path):
    book = workbook([None, 10], [None, 5], [], [None, 2], [None, 4])
    with pytest.raises(mj.InputError, match="line 3: the rate is missing"):
        mj.Filament.read(saved(book, tmp_path))


def test_an_opendocument_file_is_named(tmp_path):
    with ZipFile(tmp_path / "gene.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(mj.InputError, match="OpenDocument file; save it as xlsx"):
        mj.Filament.read(tmp_path / "gene.ods")
