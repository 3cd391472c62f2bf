"""The length of the jam in a profile over sites."""

import numpy as np
from numpy.typing import NDArray

from motorjam.model.junctions import FREE
from motorjam.model.process import Process
from motorjam.support.checks import Floats


def jam_and_error(
    density: Floats, error: Floats, process: Process, *, noisy: bool
) -> tuple[Floats, Floats]:
    """Of profiles along the last axis, padded with NaN.

    The error is a quarter of how far the jam's end moves across the two-sigma band of the profile,
    which needs no slope of noisy data. A `noisy` profile is a mean of few snapshots, any site of
    which may reach ½ by chance.
    """
    band = 2 * np.nan_to_num(error)
    least, middle, most = (
        jam_lengths(density + k * band, process, noisy=noisy) for k in (-1, 0, 1)
    )
    return middle, (most - least) / 4


def jam_lengths(density: Floats, process: Process, *, noisy: bool = False) -> Floats:
    is_even = [filament.hop is None for filament in process.lattice.filaments]
    paper = process.by_filament()[0].as_in_paper.reshape(-1, len(is_even)) & is_even
    paper &= process.lattice.junctions.start == FREE
    paper = (paper if process.lattice.listed else paper[:, 0]) & (process.tips is None)
    crowded = 1 / (process.footprint + np.sqrt(process.footprint))
    return _jam(density - crowded, paper, noisy)


def _jam(excess: Floats, as_in_paper: NDArray[np.bool_], noisy: bool) -> Floats:
    """From the density above that of maximal current."""
    sites, reached = (~np.isnan(excess)).sum(axis=-1), excess >= 0
    from_first = np.where(reached.any(axis=-1), 1 - (reached.argmax(axis=-1) + 1) / sites, 0.0)
    # A strong entry or a slow bond is dense at once, so beyond the paper's model the jam is the
    # stretch up to the tip with the greatest excess.
    sums = np.nancumsum(excess[..., ::-1], axis=-1)
    padding = excess.shape[-1] - sites
    fullest = np.where(sums.max(axis=-1) > 0, sums.argmax(axis=-1) + 1 - padding, 0)
    if noisy:  # the same start, counted as for the paper's model
        from_first = np.maximum(fullest - 1, 0) / sites
    return np.where(as_in_paper, from_first, fullest / sites)
