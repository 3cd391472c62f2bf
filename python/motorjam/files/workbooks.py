"""The rows of an xlsx workbook."""

import io
import re
import warnings
from pathlib import Path
from xml.etree.ElementTree import iterparse
from zipfile import ZipFile

from motorjam.files.cells import Rows, numeric_columns, require_few_cells, tidy
from motorjam.support.errors import InputError

_MAX_UNPACKED_BYTES = 200_000_000

# Each has its address, so the others keep their places without it.
_EMPTY = [
    re.compile(rb"<%b (?=[^<>]*\br=)[^<>]*(?:/>|></%b>)" % (tag, tag)) for tag in (b"c", b"row")
]


def workbook_rows(path: Path, content: bytes) -> Rows:
    """Those of the one sheet with numbers, all of one width."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            tables = _tables(path, _without_empty_cells(path, ZipFile(io.BytesIO(content))))
    except InputError:
        raise
    except Exception as error:  # zipfile, XML and openpyxl errors have no common base
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None
    if len(tables) > 1:
        raise InputError(
            f"{path} has numbers on several sheets ({', '.join(tables)}); "
            "save the one that is meant on its own"
        )
    rows = next(iter(tables.values()), {})
    width = max(map(len, rows.values()), default=0)
    require_few_cells(path, width * len(rows))
    return {number: row + [""] * (width - len(row)) for number, row in rows.items()}


def _without_empty_cells(path: Path, archive: ZipFile) -> io.BytesIO:
    """A copy without the cells that have only a format. The rest are counted by their tags."""
    if "content.xml" in archive.namelist():
        raise InputError(f"{path} is an OpenDocument file; save it as xlsx or csv")
    parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    if sum(part.file_size for part in parts) > _MAX_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {_MAX_UNPACKED_BYTES:,} bytes")
    cells = 0
    with ZipFile(content := io.BytesIO(), "w") as copy:
        for part in parts:
            xml = archive.read(part)
            cells += max(xml.count(b"</v>") + xml.count(b"</is>"), xml.count(b"</f>"))
            require_few_cells(path, max(cells, xml.count(b"<si>")))
            for empty in _EMPTY:
                xml = empty.sub(b"", xml)
            copy.writestr(part.filename, xml)
    return content


def _tables(path: Path, content: io.BytesIO) -> dict[str, Rows]:
    """The sheets with numbers, by their titles."""
    import openpyxl  # slow to import, and most files are text

    archive, tables, cells = ZipFile(content), {}, 0
    book = b"".join(archive.read(name) for name in archive.namelist() if "workbook.xml" in name)
    is_stale = b'fullCalcOnLoad="1"' in book
    for sheet in openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some programs declare them wrongly
        rows: Rows = {}
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            require_few_cells(path, cells := cells + len(row) + 1)
            if any(cell != "" for cell in map(tidy, row)):
                rows[number] = [tidy(cell) for cell in row]
        if numeric_columns(rows):
            tables[sheet.title] = rows
        unsaved = _unsaved_formulas(archive.read(sheet._worksheet_path), is_stale)
        # On a sheet of notes, one or two cannot be the table that is meant.
        if len(unsaved) > (0 if sheet.title in tables else 2):
            raise InputError(
                f"{path}, sheet {sheet.title!r}, cell {unsaved[0]:.80}: the formula has no saved "
                "value; recalculate and save the workbook in a spreadsheet program, or write "
                "numbers in place of formulas"
            )
    return tables


def _unsaved_formulas(xml: bytes, is_stale: bool) -> list[str]:
    """Those that nothing has worked out, as in a workbook that a script wrote."""
    saved: dict[str, str | None] = {}
    for _, element in iterparse(io.BytesIO(xml)) if re.search(rb"[<:]f[ >]", xml) else ():
        if element.tag.endswith("}row"):
            for cell in element.iterfind("{*}c/{*}f/.."):
                value = cell.findtext("{*}v")
                name = f"{cell.get('r')} (={cell.findtext('{*}f')})"
                saved[name] = value if value or cell.get("t") == "str" else None  # "" is a text
            element.clear()
    # XlsxWriter saves 0 for every formula, and marks the workbook to be worked out on opening.
    if is_stale and set(saved.values()) == {"0"}:
        return list(saved)
    return [name for name, value in saved.items() if value is None]
