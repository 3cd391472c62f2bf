"""The lines between the theory's phases, in the coordinates of a map."""

from dataclasses import astuple

import numpy as np
import xarray as xr
from contourpy import contour_generator
from numpy.typing import NDArray

from motorjam import phases
from motorjam.model.model import model_of
from motorjam.model.parameters import Parameters
from motorjam.model.variables import PHASES
from motorjam.plot import origin
from motorjam.plot.scales import Scale
from motorjam.support.checks import Floats

Lines = list[tuple[Floats, Floats]]

# An assay's axes are proportional to the parameters beside which they stand.
SUPPLY = ("K_inf", "motors", "rho_inf")
DEMAND = ("kappa_inf", "tubulin")
EXIT = ("beta", "end_detachment")

POINTS = 400
NODES = 200
"""Along each side of the grid on which lines are traced."""


def boundaries(sweep: xr.Dataset, x: Scale, y: Scale) -> Lines:
    """The lines of a well-mixed pool: from `motorjam.phases` in its planes, and else traced."""
    across, up = str(x.values.name), str(y.values.name)
    if "list" in (x.kind, y.kind) or not origin.has_quick_theory(sweep):
        return []
    if not origin.is_as_in_paper(sweep):
        return [] if {across, up} & set(origin.WHOLE) else _traced(sweep, x, y)
    corner, _ = origin.parameters(sweep, **{across: x.centres[-1], up: y.centres[-1]})
    if across in SUPPLY and up in EXIT:
        return _supply_and_exit(sweep, x, y, corner)
    if across in DEMAND and up in SUPPLY and not _is_given(sweep, "Omega_A_inf"):
        return _demand_and_supply(x, y, corner)
    return []


def _supply_and_exit(sweep: xr.Dataset, x: Scale, y: Scale, corner: Parameters) -> Lines:
    K_inf, kappa, Omega_D, beta, v = astuple(model_of(corner))
    held = {"kappa_inf": kappa}
    if _is_given(sweep, "m"):
        held = {"m": K_inf / kappa if kappa else np.inf}
    held |= (
        {"Omega_A_inf": K_inf * Omega_D}
        if _is_given(sweep, "Omega_A_inf")
        else {"Omega_D": Omega_D}
    )

    rho = _span(x)
    if x.values.name != "rho_inf":
        supply = rho * K_inf / x.centres[-1]
        rho = supply / (1 + supply)
    per_beta = y.centres[-1] / beta
    found = phases.rho_beta_boundaries(
        rho_inf=np.clip(rho, 1e-12, (1 - 1e-12) / (1 + v)),
        excluded_volume=v,
        beta_max=y.edges[-1] / per_beta,
        **held,
    )
    return [(_as_axis(line.x / (1 - line.x), x, corner), line.y * per_beta) for line in found]


def _demand_and_supply(x: Scale, y: Scale, corner: Parameters) -> Lines:
    _, kappa, Omega_D, beta, v = astuple(model_of(corner))
    per_kappa = x.centres[-1] / kappa
    found = phases.kappa_K_boundaries(
        kappa_inf=_span(x) / per_kappa, Omega_D=Omega_D, beta=beta, excluded_volume=v
    )
    return [(line.x * per_kappa, _as_axis(line.y, y, corner)) for line in found]


def _traced(sweep: xr.Dataset, x: Scale, y: Scale) -> Lines:
    """The outline of each phase on a fine grid, with every vertex moved onto the boundary.

    With a tip it is the outline of the bistable region. Where a point costs more, there are fewer.
    """
    with_tip = origin.spec_of(sweep).has_tip
    count = 40 if with_tip else max(round(NODES / len(origin.spec_of(sweep).lattice) ** 0.5), 12)

    def place(column: Floats, row: Floats) -> dict[str, Floats]:
        pairs = (x, column), (y, row)
        return {str(s.values.name): np.interp(at, nodes, _valid_span(s, count)) for s, at in pairs}

    def phase(column: Floats, row: Floats) -> NDArray[np.integer]:
        found = origin.variables(sweep, **place(column, row))
        if with_tip:
            return found["bistable"].astype(np.int8)
        return (found["phase"][:, None] == PHASES).argmax(axis=1)

    nodes = np.arange(float(count))
    phases = phase(np.tile(nodes, count), nodes.repeat(count)).reshape(count, count)
    outlines = [
        (np.asarray(line), last)
        for last in np.unique(phases)[:-1]
        for line in contour_generator(z=phases > last).lines(0.5)
    ]
    if not outlines:
        return []
    # All lines are bisected together, since a call of the theory costs the same for few points.
    lines, lasts = zip(*outlines, strict=True)
    lengths, vertices = list(map(len, lines)), np.concatenate(lines).T
    low, high, last = np.floor(vertices), np.ceil(vertices), np.repeat(lasts, lengths)
    first = phase(*low) > last
    for _ in range(6 if with_tip else 20):
        middle = (low + high) / 2
        same = (phase(*middle) > last) == first
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    across, up = (np.split(at, np.cumsum(lengths)[:-1]) for at in place(*low).values())
    return list(zip(across, up, strict=True))


def _valid_span(scale: Scale, count: int) -> Floats:
    """Values across the map, or between its outer points where the range may end just beyond."""
    if (
        scale.values.name in ("rho_inf", "excluded_volume", "Omega_D", "tubulin", "start")
        or scale.edges[0] < -1e-9
    ):
        return scale.between(count)
    return _span(scale, count)


def _is_given(sweep: xr.Dataset, name: str) -> bool:
    return name in sweep.attrs or name in sweep.coords


def _span(scale: Scale, count: int = POINTS) -> Floats:
    """Values from one side of the map to the other."""
    space = np.geomspace if scale.kind == "log" else np.linspace
    return space(max(scale.edges[0], 0), scale.edges[-1], count)


def _as_axis(K_inf: Floats, supply: Scale, corner: Parameters) -> Floats:
    if supply.values.name == "rho_inf":
        return K_inf / (1 + K_inf)
    return K_inf * supply.centres[-1] / corner.K_inf
