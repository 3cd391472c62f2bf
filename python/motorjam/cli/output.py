"""How commands hand over a result: as a summary, as JSON, as CSV or as a picture."""

import codecs
import io
import json
import math
import os
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from motorjam.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")

Json = Annotated[bool, typer.Option("--json", help="Print everything as JSON.")]
Csv = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the profile to this file.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result: .png, .pdf or .svg.")
]


_SPELLINGS = {"∞": "_inf", "±": "+-", "≥": ">=", "≤": "<=", "×": "x", "µ": "u", "−": "-", "⁻": "^-"}


class _Screen:
    """A stream on which printing never fails, so that it cannot stop the work."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # there is none after >&-
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="motorjam")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            self.failure = error
            # Or what is left in its buffer would fail again as Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


@contextmanager
def safe_screen() -> Iterator[None]:
    """Work goes on if its output is closed or full. Only a result that was lost is an error."""
    codecs.register_error("motorjam", _spelled)
    out: Any = _Screen(sys.stdout)
    err: Any = _Screen(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            if out.failure and not isinstance(out.failure, BrokenPipeError):
                sys.exit(f"error: cannot print the result: {out.failure}")


@contextmanager
def printing_last() -> Iterator[None]:
    """Hold back a result until its files are written, since a pager can keep printing waiting."""
    held = io.StringIO()
    try:
        with redirect_stdout(held):
            yield
    finally:
        print(held.getvalue(), end="")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Where the output's encoding lacks a character, print kappa_inf for κ∞ instead of failing."""
    assert isinstance(error, UnicodeEncodeError), "these streams are only written"
    symbol = error.object[error.start]
    script, *_, name = unicodedata.name(symbol, "no name").split() * 2
    if script == "GREEK":
        return name.title() if symbol.isupper() else name.lower(), error.start + 1
    plain = unicodedata.normalize("NFKC", symbol)  # as 2 for ²
    plain = plain if plain.isascii() else ascii(symbol)[1:-1]
    return _SPELLINGS.get(symbol, plain), error.start + 1


def require_writable(path: Path | None, *, picture: bool = False) -> None:
    """Check an output file before the work starts. Its folder is made when it is written."""
    if path is None:
        return
    if picture and path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"{path}: a picture must end in {', '.join(PICTURE_SUFFIXES)}")
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise InputError(f"cannot write the file {path}")


def print_json(result: "xr.Dataset") -> None:
    """One object of all attributes, coordinates and variables. JSON has no NaN or infinity."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        return value

    content = result.attrs | {name: v.values.tolist() for name, v in result.variables.items()}
    print(json.dumps({name: plain(value) for name, value in content.items()}))


def write_csv(result: "xr.Dataset", dim: str, path: Path) -> None:
    """The variables that lie along `dim`, one a column."""
    write_table(
        result[[name for name in result if result[name].dims == (dim,)]].to_dataframe(), path
    )


def write_table(table: Any, path: Path) -> None:
    """A pandas table as CSV."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with suppress(BrokenPipeError):  # the file may itself be a pipe whose reader has had enough
        table.to_csv(path)


def print_scalars(result: "xr.Dataset", names: tuple[str, ...]) -> None:
    """One line for each of `names` that the result has, with its error if it has one."""
    for name in (name for name in names if name in result):
        value = result[name].item()
        if value != value:  # a length that only a bistable tip has
            continue
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        if f"{name}_err" in result:
            text = with_error(value, result[f"{name}_err"].item())
        print(f"  {name:<15} {text}{unit(result[name], ' {}')}")


def unit(values: "xr.DataArray", form: str) -> str:
    """Its unit in this form, if it has one."""
    return form.format(values.attrs["units"]) if "units" in values.attrs else ""


def with_error(value: float, error: float) -> str:
    """Both to the second digit of the error."""
    error = 0 if error < 1e-13 * abs(value) else error  # the rounding of a constant
    if not 0 < error < math.inf or value == 0:
        return f"{value:.6g} ± {error:.2g}"
    if 100 <= error < 1e6:
        places = 1 - math.floor(math.log10(error))
        return f"{round(value, places):.0f} ± {round(error, places):.0f}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    parts = f"{value:#.{max(digits, 2)}g}", f"{error:#.2g}"
    return " ± ".join(part.removesuffix(".") for part in parts)
