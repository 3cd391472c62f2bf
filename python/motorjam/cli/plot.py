"""`motorjam plot`."""

from pathlib import Path
from typing import Annotated

import typer

from motorjam.cli import output
from motorjam.support.errors import InputError


def plot(
    store: Annotated[Path, typer.Argument(help="A sweep's Zarr store, finished or not.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg; by default STORE's name in .png."),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="AXIS=VALUE", help="Keep these values of an axis. Can be repeated."),
    ] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Draw this variable, one row each. Can be repeated."),
    ] = None,
) -> None:
    """Draw a sweep: a profile for one point, curves along one axis, maps over two or more.

    \b
    Examples:
      motorjam plot grid.zarr
      motorjam plot grid.zarr --select beta=0.2 --variable end_current --out current.pdf
      motorjam plot grid.zarr --select beta=0.2 --select K_inf=30 --variable density
      motorjam plot grid.zarr --select kappa_inf=1,30
    """
    from motorjam.plot.files import save
    from motorjam.plot.slicing import select_values
    from motorjam.sweeping.store.folder import Store

    path = out or Path(store.resolve().name).with_suffix(".png")
    output.require_writable(path, picture=True)
    wanted = dict(map(_parse_selection, select or ()))
    sweep = Store(store).dataset()
    save(select_values(sweep, wanted), path, variable or ())
    print(f"Picture: {path}")


def _parse_selection(text: str) -> tuple[str, list[str]]:
    axis, _, values = text.partition("=")
    if not values:
        raise InputError(f"--select {text}: write an axis and values, as beta=0.2 or beta=0.2,0.8")
    return axis.strip(), [value.strip() for value in values.split(",")]
