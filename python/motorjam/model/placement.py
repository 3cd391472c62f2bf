"""Where the filaments lie in a box. Every disk must be inside it, and none may overlap another."""

from functools import lru_cache

import numpy as np

from motorjam.model.box import Box
from motorjam.model.lattice import Lattice
from motorjam.support.checks import Floats
from motorjam.support.errors import InputError
from motorjam.support.limits import MAX_BOX_EDGE, MAX_BOX_FILAMENTS


def centers(box: Box, lattice: Lattice) -> Floats:
    """The middle of each filament, a row each, in µm from the corner."""
    return np.array([f.center or np.divide(box.size, 2) for f in lattice.filaments])


@lru_cache(maxsize=16)  # a sweep asks again for each page of points
def require_fit(box: Box, lattice: Lattice, reference: int) -> None:
    if len(lattice) > MAX_BOX_FILAMENTS:
        raise InputError(
            f"{len(lattice):,} filaments are past the limit of {MAX_BOX_FILAMENTS:,} in a box"
        )
    for number, filament in enumerate(lattice.filaments):
        if filament.count > 1:
            raise InputError(
                f"{_name(lattice, number)} has count = {filament.count}: copies would overlap in a "
                "box; list each with a center of its own"
            )
        if filament.center and len(filament.center) != len(box.size):
            raise InputError(
                f"{_name(lattice, number)} needs a coordinate for each edge of a box of "
                f"size = {box.size}"
            )
        if filament.center and max(box.size) > MAX_BOX_EDGE * box.site_length:
            raise InputError(
                f"size = {box.size}: with a center, the limit is {MAX_BOX_EDGE:,} site lengths"
            )
    sites = lattice.sites(reference)
    _require_inside(box, lattice, sites.astype(float) * box.site_length)
    places = centers(box, lattice) / box.site_length
    slack = 1e-9 + 1e-14 * max(box.size) / box.site_length  # disks that touch survive rounding
    for number in range(1, len(lattice)):
        along, *across = np.abs(places[:number] - places[number]).T
        # Past the end of a filament its last disk is the nearest, and else one beside it.
        gap = along - (sites[:number] + sites[number] - 2) / 2
        gap = np.where(gap > 0, gap, gap - np.rint(gap))
        for other in np.flatnonzero(np.hypot.reduce([gap, *across]) < 1 - slack).tolist():
            raise InputError(
                f"{_name(lattice, other)} and {_name(lattice, number)} overlap: give centers that "
                f"keep their sites at least site_length = {box.site_length:g} µm apart"
            )


def _require_inside(box: Box, lattice: Lattice, lengths: Floats) -> None:
    room = np.array(box.size) * (1 + 1e-12)  # an exact fit must survive rounding
    if lengths.max() > room[0]:
        raise InputError(
            f"size = {box.size}: the box does not hold a filament of "
            f"{lengths.max() / box.site_length:.0f} sites, which is {lengths.max():g} µm long; "
            "lengthen the first edge, or lower sites or site_length"
        )
    if room[1:].min() < box.site_length:
        raise InputError(
            f"size = {box.size}: the box does not hold the filament's width; make every edge "
            f"at least site_length = {box.site_length:g} µm"
        )
    places = centers(box, lattice)
    widths = np.where(np.arange(len(room)) == 0, lengths[:, None], box.site_length)
    for number, edge in np.argwhere(np.abs(2 * places - box.size) + widths > room):
        first, last = places[number, edge] + np.array([-0.5, 0.5]) * widths[number, edge]
        raise InputError(
            f"{_name(lattice, number)} lies outside the box: along {'xyz'[edge]} it reaches from "
            f"{first:.9g} to {last:.9g} µm, and the box from 0 to {box.size[edge]:g}"
        )


def _name(lattice: Lattice, number: int) -> str:
    center = lattice.filaments[number].center
    name = f"filament {number}" if lattice.listed else "the filament"
    return f"{name} with center = {center}" if center else name
