"""Running the figures' sweeps into stores, and drawing from the stores."""

import sys
import tomllib
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from dask.system import CPU_COUNT
from distributed import Client

from motorjam.figures import drawing
from motorjam.model.variables import DONE
from motorjam.plot import style
from motorjam.support import checks
from motorjam.support.errors import InputError, MotorjamWarning, SweepError
from motorjam.support.limits import MAX_WORKERS
from motorjam.sweeping.running.cluster import local_client
from motorjam.sweeping.store.folder import Store
from motorjam.sweeping.sweep import sweep

SWEEPS = Path(__file__).parent / "sweeps"

MOST_USEFUL_WORKERS = 5
"""The sweeps that take long have five points each."""

QUICK_TIMES = {"burn_in": 5e4, "duration": 3e4}
"""For the files that set their own times. The default times are short already."""

QUICK_NOTE = "Quick run: the simulations are too short to converge, and their errors are rough."


class Recipe(NamedTuple):
    draw: Callable[..., None]
    panels: Sequence[str] = ("",)
    """The ends of the names of its sweep files."""


FIGURES = {
    "2": Recipe(drawing.depletion),
    "3": Recipe(drawing.profiles),
    "4": Recipe(drawing.jams),
    "5": Recipe(drawing.finite_pool_phases),
    "6": Recipe(drawing.supply_and_demand_phases),
    "7": Recipe(drawing.diffusive_profiles, "ab"),
    "8": Recipe(drawing.cross_sections, "abcd"),
    "A1": Recipe(drawing.unlimited_pool_phases),
}


def make(
    numbers: Sequence[str], out: Path, *, quick: bool, suffix: str, workers: int | None
) -> None:
    """Make these figures, or all, in `out`. Whatever its stores hold is not computed again."""
    wanted = dict.fromkeys(map(_checked_number, numbers)) or FIGURES
    if workers is None:
        workers = min(CPU_COUNT, MOST_USEFUL_WORKERS)
    workers = checks.integer("workers", workers, least=1, most=MAX_WORKERS)
    with ExitStack() as stack:
        # One cluster serves all sweeps, and starts only when one of them needs it.
        cluster = cache(lambda: stack.enter_context(local_client(workers)))
        for number in wanted:
            draw, panels = FIGURES[number]
            sweeps = [_run(f"figure_{number}{panel}", out, quick, cluster) for panel in panels]
            path = out / f"figure_{number}.{suffix}"
            rough = quick and not all(s["converged"].all() for s in sweeps if "converged" in s)
            with style.picture(path) as figure:
                draw(figure, *sweeps)
                if rough:
                    style.footnote(figure, QUICK_NOTE)
            print(f"Figure {number}: {path}", flush=True)
            if rough:
                print(f"  {QUICK_NOTE}", flush=True)


def tables(name: str) -> dict[str, Any]:
    """The content of a sweep file, such as figure_7a."""
    return tomllib.loads((SWEEPS / f"{name}.toml").read_text(encoding="utf-8"))


def _checked_number(number: str) -> str:
    if number.upper() not in FIGURES:
        reason = "is a sketch" if number == "1" else "does not exist"
        raise InputError(f"figure {number} {reason}; choose among {', '.join(FIGURES)}")
    return number.upper()


def _run(name: str, out: Path, quick: bool, cluster: Callable[[], Client]) -> xr.Dataset:
    """The finished sweep of one file, a copy of which is left for the reader to change."""
    file, store, given = SWEEPS / f"{name}.toml", out / "stores" / f"{name}.zarr", tables(name)
    copy = out / "sweeps" / file.name
    if not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(file.read_bytes())

    shortened = quick and "duration" in given.get("run", {})
    if shortened:
        given["run"] |= QUICK_TIMES
        store = store.with_stem(f"{name}_quick")
    client = None
    if given["engine"] == "kmc" and not _is_finished(store):
        print(f"Simulating {file.name}", file=sys.stderr, flush=True)
        client = cluster()
    with warnings.catch_warnings():
        if shortened:  # `QUICK_NOTE` says so, and the advice to raise the times does not apply
            warnings.filterwarnings("ignore", ".* have not converged", MotorjamWarning)
        result = sweep(given if shortened else file, store=store, client=client).load()
    if (result["status"] != DONE).any():
        raise SweepError(f"points failed in {store}; the same command tries them again")
    return result


def _is_finished(store: Path) -> bool:
    return (store / "zarr.json").exists() and Store(store).is_finished()
