"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import sys
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from motorjam.cli import figures, fit, one_model, output, plot, sweeps
from motorjam.support import checks
from motorjam.support.errors import (
    ConvergenceError,
    InputError,
    MotorjamWarning,
    SweepError,
    printable,
)
from motorjam.support.version import __version__


def _with_checked_paths(command: Callable[..., None]) -> Callable[..., None]:
    """Every path on the command line is read as the library reads one."""

    def checked(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [checked(name, item) for item in value]
        return checks.path(name, value) if isinstance(value, Path) else value

    @wraps(command)
    def run(**arguments: Any) -> None:
        command(**{name: checked(name, value) for name, value in arguments.items()})

    return run


app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    one_model.solve,
    one_model.simulate,
    one_model.evolve,
    sweeps.sweep,
    sweeps.status,
    plot.plot,
    figures.figures,
    fit.fit,
):
    app.command()(_with_checked_paths(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"motorjam {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Where and when motor proteins jam on a filament, given a finite pool.

    \b
    Examples:
      motorjam solve --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2
      motorjam simulate --K-inf 9 --m 1 --Omega-D 0.1 --beta 0.2 --plot jam.png
      motorjam sweep grid.toml --store grid.zarr
      motorjam figures --out figures --quick
    """


@output.safe_screen()
def main() -> None:
    """Exit with 2 for bad input and 1 for work that failed, with one message and no traceback."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MotorjamWarning)
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            app(prog_name="motorjam")
    except (InputError, SweepError, ConvergenceError, OSError, MemoryError) as error:
        print(f"error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
