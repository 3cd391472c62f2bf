"""`motorjam figures`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from motorjam.cli import output


def figures(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for pictures and stores.")],
    numbers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NUMBER]...", help="Any of 2 to 8 and A1; all by default."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Short runs with rough errors, in a minute or two.")
    ] = False,
    suffix: Annotated[
        str, typer.Option("--format", metavar="KIND", help="png, pdf or svg.")
    ] = "png",
    workers: Annotated[
        int | None, typer.Option(help="Size of the local cluster; by default the cores, up to 5.")
    ] = None,
) -> None:
    """Compute and draw the figures of Ciandrini et al. (2014). The same command resumes.

    \b
    Examples:
      motorjam figures --out figures --quick
      motorjam figures --out figures 7 8 --format pdf
    """
    from motorjam.figures.making import make

    output.require_writable(out / f"figure.{suffix}", picture=True)
    try:
        make(numbers or (), out, quick=quick, suffix=suffix, workers=workers)
    except KeyboardInterrupt:
        print("\nInterrupted. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
