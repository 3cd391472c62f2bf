"""How slowly a filament forgets its state, estimated from mean-field theory.

The estimates err on the long side. They set the default times and decide `converged`.
"""

from typing import NamedTuple

import numpy as np

from motorjam.model.box import Box, capture_time
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.support.checks import Floats
from motorjam.theory.filament import HD, State
from motorjam.theory.well_mixed import stationary

_TINY = 1e-280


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
    variance: Floats
    """Of the mean density at one time, as if sites were independent."""


def pace(process: Process) -> Pace:
    p, sites, box = process.p, process.sites, process.box
    state, has_motors = stationary(p), (p.K_inf > 0) | (p.alpha_inf > 0)
    # Motors that cannot leave pack against the tip, and then nothing is left to average.
    packs = (p.Omega_D == 0) & (p.beta == 0)
    filament = np.where(packs, _packing_time(process), _filament_time(process, state))
    flux = _binding_flux(p, state)
    search = capture_time(box, sites) / np.maximum(process.motors, 1) if box else 0
    exchange = (p.Omega_D + p.Omega_A_inf * state.free_share) / sites
    return Pace(
        relaxation=(filament + _reservoir_time(p, state, sites, box)) * has_motors,
        wander=filament * has_motors,
        renewal=2 * (1 / np.maximum(flux, _TINY) + search) * (has_motors & ~packs),
        flux=flux,
        hops=np.minimum(
            state.mean_density * (1 - state.mean_density), flux / np.where(p.alpha_inf > 0, 1, 2)
        ),
        exchange=exchange + (p.Omega_A_inf + p.alpha_inf) / np.maximum(process.motors, 1),
        variance=state.mean_density * (1 - state.mean_density) / sites,
    )


def _binding_flux(p: Parameters, state: State) -> Floats:
    """Bindings per unit time, as what leaves: that form cancels nothing on a full filament."""
    return state.end_current + p.Omega_D * p.room(state.K) * state.mean_density


def _filament_time(process: Process, state: State) -> Floats:
    """The time of the filament's slowest mode, in units of 1/p."""
    p, sites, J = process.p, process.sites, state.end_current
    alpha = np.minimum(p.alpha_inf * state.free_share, 0.5)
    beta = np.minimum(p.beta * p.room(state.K), 0.5)
    # Every disturbance decays at least at the Langmuir rate.
    langmuir = (p.Omega_D * p.room(state.K) + p.Omega_A_inf * state.free_share) / sites
    # The balance of the bulk gives the current at the minus end, which a jam may limit.
    inflow = np.clip(
        _binding_flux(p, state) - p.Omega_A_inf * state.free_share * (1 - state.mean_density),
        0,
        0.25,
    )
    # Or it is carried off at the speed |1 − 2ρ|, which near ρ = ½ gives way to L^(3/2).
    transit = 0.5 * sites / (np.sqrt(np.maximum(1 - 4 * np.maximum(J, inflow), 0)) + sites**-0.5)
    shape_time = 1 / (langmuir + 1 / transit)

    # The bound count is slower, because a wall stores motors. One that wanders in from an end is
    # pushed back, at the gap of a biased random walk. Inside the filament nothing pushes it.
    full = state.phase >= HD
    gate, current = np.where(full, alpha, beta), np.where(full, inflow, J)
    step = np.maximum(1 - gate - np.where(full, beta, state.left_end), 1e-12)
    gap = (np.sqrt(gate * (1 - gate)) - np.sqrt(current)) ** 2 / step
    drain = np.where(gate < 0.5, gap / (1 + gap * transit), 1 / transit)
    drain = np.where((state.jam_length > 0) & ~full, 0, drain)
    # Without Langmuir kinetics only the ends stop it: it diffuses across in L²/(π²D), D = J/step.
    spread = np.pi**2 * J / np.maximum(step, sites**-0.5) / (sites + 2) ** 2
    drain += np.where(p.as_in_paper, 0, spread)
    # The pool restores the count too, but in a box only by diffusion.
    binding = p.Omega_A_inf * (1 - state.mean_density) + p.alpha_inf * (1 - 2 * alpha) * ~full
    feedback = 0 if process.box else binding / np.maximum(process.motors, 1)
    return np.maximum(shape_time, 1 / np.maximum(langmuir + feedback + drain, _TINY))


def _packing_time(process: Process) -> Floats:
    """A few waits of the last motor that binds, and its walk to the jam."""
    p, sites, motors = process.p, process.sites, np.clip(process.motors, 1, 1e18)
    empty, free = np.maximum(sites - motors, 0) + 1, np.maximum(motors - sites, 0) + 1
    last = free / motors * (p.Omega_A_inf * empty / sites + p.alpha_inf)
    # Entry fills the filament one motor at a time.
    filling = np.minimum(motors, sites) / np.maximum(p.Omega_A_inf + p.alpha_inf, _TINY)
    return 4 / np.maximum(last, _TINY) + filling + sites


def _reservoir_time(p: Parameters, state: State, sites: int, box: Box | None) -> Floats | float:
    """What a box adds to that: mixing along its longest edge, and capture from the side."""
    if box is None:
        return 0.0
    mixing = box.hop_rate * max(box.size) ** 2 / (np.pi**2 * box.diffusion)
    bound_share = p.kappa_inf * state.mean_density / np.where(p.K_inf > 0, p.K_inf, 1)
    return mixing + capture_time(box, sites) * bound_share
