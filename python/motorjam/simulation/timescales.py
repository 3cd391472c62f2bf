"""How slowly a filament forgets its state, estimated from mean-field theory.

The estimates err on the long side. They set the default times and decide `converged`.
"""

from typing import NamedTuple

import numpy as np

from motorjam.model.box import Box, capture_time
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.support.checks import Floats
from motorjam.theory.well_mixed import State, stationary


class Pace(NamedTuple):
    """Times in units of 1/p, and rates in units of p, over points."""

    relaxation: Floats
    """Of the slowest mode."""
    wander: Floats
    """The filament's share of that time."""
    renewal: Floats
    """Twice the time between two attachments. An error bar needs many, however fast all else is."""
    flux: Floats
    """Of motors onto the filament."""
    hops: Floats
    """At each site."""
    exchange: Floats
    """The rate at which one site, or the pool, responds."""


def pace(process: Process) -> Pace:
    p, sites, box = process.p, process.sites, process.box
    state, has_motors = stationary(p), p.K_inf > 0
    filament, flux = _filament_time(p, state, sites, box), _binding_flux(p, state)
    search = capture_time(box, sites) / np.maximum(process.motors, 1) if box else 0
    return Pace(
        relaxation=(filament + _reservoir_time(p, state, sites, box)) * has_motors,
        wander=filament * has_motors,
        renewal=2 * (1 / np.maximum(flux, 1e-300) + search) * has_motors,
        flux=flux,
        hops=np.minimum(state.mean_density * (1 - state.mean_density), flux / 2),
        exchange=p.Omega_D / sites * (1 + state.K + p.kappa_inf),
    )


def _binding_flux(p: Parameters, state: State) -> Floats:
    """Attachments per unit time, as what leaves: that form cancels nothing on a full filament."""
    return state.end_current + p.Omega_D * (1 - p.excluded_volume * state.K) * state.mean_density


def _filament_time(p: Parameters, state: State, sites: int, box: Box | None) -> Floats:
    """The time of the filament's slowest mode, in units of 1/p."""
    room = 1 - p.excluded_volume * state.K
    omega_D, beta, J = p.Omega_D / sites, p.beta * room, state.end_current
    # Every disturbance decays at least at the Langmuir rate.
    langmuir = omega_D * (room + state.K)
    # Or it is carried off the end at the speed |1 − 2ρ|, which near ρ = ½ gives way to L^(3/2).
    transit = 0.5 * sites / (np.sqrt(np.maximum(1 - 4 * J, 0)) + sites**-0.5)
    shape_time = 1 / (langmuir + 1 / transit)

    # The bound count is slower, because a wall stores motors. With no jam a wall that wanders in
    # is pushed back, at the gap of a biased random walk. In a jam nothing pushes it.
    slow_exit = np.minimum(beta, 0.5)
    step = np.maximum(1 - slow_exit - state.left_end, 1e-12)
    gap = (np.sqrt(slow_exit * (1 - slow_exit)) - np.sqrt(J)) ** 2 / step
    drain = np.where(beta < 0.5, gap / (1 + gap * transit), 1 / transit)
    drain = np.where(state.jam_length > 0, 0, drain)
    # The pool restores the count too, but in a box only by diffusion.
    feedback = omega_D * p.kappa_inf * (1 - state.mean_density) if box is None else 0
    return np.maximum(shape_time, 1 / (langmuir + feedback + drain))


def _reservoir_time(p: Parameters, state: State, sites: int, box: Box | None) -> Floats | float:
    """What a box adds to that: mixing along its longest edge, and capture from the side."""
    if box is None:
        return 0.0
    mixing = box.hop_rate * max(box.size) ** 2 / (np.pi**2 * box.diffusion)
    bound_share = p.kappa_inf * state.mean_density / np.where(p.K_inf > 0, p.K_inf, 1)
    return mixing + capture_time(box, sites) * bound_share
