"""The pictures that the command line writes."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from motorjam.plot import style
from motorjam.plot.overview import overview


def save(result: xr.Dataset, path: Path, variables: Sequence[str] = ()) -> None:
    """These variables of a result, or those that suit it."""
    with style.picture(path) as figure:
        overview(figure, result, variables)
