"""The pictures that the command line writes."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from motorjam.plot import style
from motorjam.plot.overview import overview


def save_result(result: xr.Dataset, path: Path) -> None:
    """The profile from `solve` or `simulate`, with theory, and the reservoir if it is a box.

    From `evolve`, the profiles in time.
    """
    with style.picture(path) as figure:
        overview(figure, result)


def save_sweep(sweep: xr.Dataset, path: Path, variables: Sequence[str] = ()) -> None:
    """These variables of a sweep, or those that suit its axes."""
    with style.picture(path) as figure:
        overview(figure, sweep, variables)
