"""`motorjam sweep` and `motorjam status`."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import motorjam as mj
from motorjam.cli import output
from motorjam.support.errors import InputError, printable

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from motorjam.sweeping.file.spec import Spec


@output.printing_last()
def sweep(
    file: Annotated[Path, typer.Argument(help="The sweep file, in TOML.")],
    store: Annotated[Path, typer.Option(metavar="DIR", help="The Zarr store to make or finish.")],
    reuse: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Take over the points that this store has finished."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Size of the local cluster; all cores for a long simulation.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")
    ] = None,
    plot: output.Plot = None,
) -> None:
    """Run a sweep into a store. After any interruption, the same command finishes it.

    \b
    Examples:
      motorjam sweep grid.toml --store grid.zarr --plot grid.png
      motorjam sweep wider.toml --store wider.zarr --reuse grid.zarr
      motorjam sweep grid.toml --store grid.zarr --scheduler tcp://127.0.0.1:8786
    """
    if workers is not None and scheduler is not None:
        raise InputError("give either --workers, to start a local cluster, or --scheduler")
    output.require_writable(plot, picture=True)
    try:
        connection: AbstractContextManager[Client | None] = nullcontext()
        wanted: Path | Spec = file
        if scheduler is not None:
            from motorjam.sweeping.file import grid, spec
            from motorjam.sweeping.running import cluster

            wanted = spec.load(file)  # only once, since it may be a pipe
            grid.corners(wanted)  # a bad file should not wait for the connection
            connection = cluster.remote_client(scheduler)
        with connection as client:
            result = mj.sweep(wanted, store=store, reuse=reuse, client=client, workers=workers)
    except KeyboardInterrupt as interrupt:
        print("\nInterrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
        raise typer.Exit(130) from None

    failed = _print_counts(store, with_problems=False)
    if "theory_mean_density" in result:
        _print_distance_from_theory(result)
    if plot:
        from motorjam.plot.files import save

        save(result, plot)
        print(f"Picture: {plot}")
    raise typer.Exit(1 if failed else 0)


def status(
    store: Annotated[Path, typer.Argument(help="A sweep's Zarr store.")],
    check: Annotated[
        bool, typer.Option("--check", help="Read every file, and exit with 1 if any is damaged.")
    ] = False,
) -> None:
    """Tell what is done, failed and unconverged in a store, also while its sweep runs.

    \b
    Examples:
      motorjam status grid.zarr
      motorjam status grid.zarr --check
    """
    if check:
        _require_sound(store)
    _print_counts(store, with_problems=True)
    if check:
        print("  Every file was read, and is sound.")


def _require_sound(path: Path) -> None:
    from motorjam.sweeping.store.damage import find_damage
    from motorjam.sweeping.store.folder import Store

    found = find_damage(Store(path))
    if found.faults:
        faults = [f"{file}: {fault}" for file, fault in found.faults.items()]
        more = [f"and {len(faults) - 10} more"] if len(faults) > 10 else []
        print(f"Store: {path} is damaged", *faults[:10], *more, sep="\n  ")
        print("Run its sweep again to repair it.")
        raise typer.Exit(1)


def _print_counts(path: Path, *, with_problems: bool) -> int:
    """Returns the number of failed points."""
    from motorjam.sweeping.store.folder import Store
    from motorjam.sweeping.store.lock import has_writer
    from motorjam.sweeping.store.status import count_points

    points, done, failed, unconverged, problems = count_points(Store(path))
    pending = points - done - failed
    print(f"Store: {path}")
    print(
        f"  {done} of {points} done, {pending} pending, {failed} failed, {unconverged} unconverged"
    )
    if pending:
        running = has_writer(path)
        print("  A sweep is running." if running else "  Run the sweep again to finish it.")
    if with_problems and problems:
        print(*map(printable, problems), sep="\n")
    return failed


def _print_distance_from_theory(result: "xr.Dataset") -> None:
    print("Distance of simulation from mean-field theory:")
    for name in ("mean_density", "length" if "theory_length" in result else "jam_length"):
        gap = abs(result[name] - result[f"theory_{name}"]).compute()
        error = result[f"{name}_err"].compute()
        if gap.count():
            print(
                f"  {name:<13} median {gap.median():.2g}, largest {gap.max():.2g} "
                f"(median standard error {error.median():.2g})"
            )
