"""The Brownian reservoir: a closed box around the filaments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from motorjam.support import checks
from motorjam.support.errors import InputError

UNITS = {"size": "µm", "diffusion": "µm²/s", "site_length": "µm", "hop_rate": "1/s"}
NAMES = tuple(UNITS)


class Default(float):
    """A value that the user has not stated, so that an assay may set it."""


_SITE_LENGTH, _HOP_RATE = Default(0.01), Default(50)


@dataclass(frozen=True, init=False)
class Box:
    """A box with reflecting walls. Filaments lie along the first edge, each at its `center`.

    Args:
        size: Two or three edges, in µm.
        diffusion: The free motors' diffusion coefficient D, in µm²/s.
        site_length: The diameter a of each site's disk or ball, in µm.
        hop_rate: The hop rate p, in 1/s. It converts the model's time unit to seconds.

    Beside an `Assay`, leave out the last two: it sets them.
    """

    size: tuple[float, ...]
    diffusion: float
    site_length: float
    hop_rate: float

    def __init__(
        self,
        size: Sequence[float] = (),
        *,
        diffusion: float = 5.0,
        site_length: float = _SITE_LENGTH,
        hop_rate: float = _HOP_RATE,
        **others: object,
    ) -> None:
        for name in others:
            raise checks.unknown("box parameter", name, NAMES)
        if not checks.is_list(size) or len(size) not in (2, 3):
            raise InputError(f"size = {size!r}: must be two or three edges in µm, as (100, 0.5)")
        edges = checks.number_list("size", size, most=3, unit=UNITS["size"])
        checks.require_range("size", edges, positive=True)
        vars(self)["size"] = tuple(edges.tolist())
        for name, value in zip(NAMES[1:], (diffusion, site_length, hop_rate), strict=True):
            number = checks.number(name, checks.real(name, value, UNITS[name]), positive=True)
            vars(self)[name] = value if isinstance(value, Default) else number


def capture_time(box: Box, sites: int) -> float:
    """Roughly how long a free motor takes to find the filament sideways, in units of 1/p.

    It is the volume over the filament's conductance. In a narrow 2D box that gives the exact
    slab result, V L_y/(12 D ℓ); the logarithms are the spreading resistance around a line.
    """
    length = sites * box.site_length
    if len(box.size) == 2:
        resistance = math.log1p(math.pi * box.size[1] / (6 * length))
    else:
        thin, wide = sorted(box.size[1:])
        around = math.log(max(1, min(thin, 2 * math.pi * length) / (math.pi * box.site_length)))
        resistance = around / length + math.log1p(math.pi * wide / (6 * length)) / thin
    return box.hop_rate * math.prod(box.size) * resistance / (2 * math.pi * box.diffusion)
