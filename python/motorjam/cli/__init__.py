"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import sys
import warnings
from typing import Annotated

import typer

from motorjam.cli import figures, fit, one_model, plot, sweeps
from motorjam.support.errors import InputError, MotorjamWarning
from motorjam.support.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    one_model.solve,
    one_model.simulate,
    sweeps.sweep,
    sweeps.status,
    plot.plot,
    figures.figures,
    fit.fit,
):
    app.command()(command)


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


def main() -> None:
    """Exit with 2 for bad input and 1 for work that failed, with one message and no traceback."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", MotorjamWarning)
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            app(prog_name="motorjam")
    except (InputError, RuntimeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
