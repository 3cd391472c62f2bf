"""A first guess, from mean-field theory, at how slowly a process relaxes and what it costs.

Without a theory it is that of an even filament of the same speed. It sizes default times and tasks,
and never decides `converged`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motorjam.model.box import Box, capture_time
from motorjam.model.junctions import FREE
from motorjam.model.parameters import Parameters
from motorjam.model.process import Process
from motorjam.model.routes import routes
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_AVERAGED_LENGTH
from motorjam.theory.filament import HD, State
from motorjam.theory.lengths import drift, stationary_lengths
from motorjam.theory.well_mixed import stationary

_TINY = 1e-250
_RATES = ("Omega_A_inf", "Omega_D", "alpha_inf", "beta")


class Pace(NamedTuple):
    """Times in units of 1/p, and rates in units of p, over points."""

    relaxation: Floats
    """Of the slowest mode."""
    renewal: Floats
    """Twice the time between two attachments. An error bar needs many, however fast all else is."""
    flux: Floats
    """Of motors onto all filaments."""
    hops: Floats
    """On all filaments, for each site of the reference."""
    exchange: Floats
    """The rate at which one site, or the pool, responds."""
    variance: Floats
    """Of the mean density at one time, as if sites were independent."""
    flows: NDArray[np.bool_]
    """By kind of filament too: motors come and go for ever."""
    traps: NDArray[np.bool_]
    """Motors get stuck for good, and chance decides where."""


def pace(process: Process) -> Pace:
    """Each kind of filament is judged as a point of its own, and the slowest decides."""
    lattice, box, points = process.lattice, process.box, len(process.motors)
    p, weights = process.by_filament()
    kinds = process.site_counts, lattice.counts, lattice.closed_bonds, *lattice.junctions[2:]
    sites, counts, closed, end, share = np.tile(np.array(kinds, float), points)
    has_motors, drains, dead_ends, sinks = routes(process)
    has_motors, dead_ends, speed = has_motors.ravel(), dead_ends.ravel(), speeds(process).ravel()
    motors = process.motors.repeat(len(weights))
    if process.tips:
        sites = stationary_lengths(process).length.clip(max=MAX_AVERAGED_LENGTH)
        p = process.at_length(sites, np.arange(points))
    # Junctions are taken to be half full, and back-steps only to slow the motors down.
    p = p.replace(alpha_inf=p.alpha_inf + has_motors * share / 2, beta=p.beta + (end != FREE) / 2)
    steps = np.tile(lattice.speeds(), points) * (1 + p.back)
    p = p.replace(**{name: getattr(p, name) / speed for name in _RATES}, back=0.0)

    state = stationary(p, weights)
    # The pool restores one filament's count. In a box it does so only by diffusion, and it
    # hardly minds how several filaments divide theirs.
    restoring = motors if lattice.copies == 1 and not box else np.inf
    filament = np.where(dead_ends > 0, sites, _filament_time(p, state, sites, restoring))
    flux, spread = _binding_flux(p, state), state.mean_density * (1 - state.mean_density)
    # Motors that only enter must find the first disk.
    target = int(process.site_counts.max())
    capture = (
        np.where(p.Omega_A_inf > 0, *(capture_time(box, n) for n in (target, 1))) if box else 0
    )
    search = capture / np.maximum(motors, 1)
    renewal = 2 * (1 / np.maximum(flux * counts, _TINY) + search)
    hops = np.minimum(spread, flux / np.where(p.alpha_inf > 0, 1, 2))
    exchange = (p.Omega_D + p.Omega_A_inf * state.free_share) / sites

    def slowest(values: NDArray[Any]) -> Floats:
        return values.reshape(points, -1).max(axis=1)

    def total(values: Floats) -> Floats:
        return (values * counts).reshape(points, -1).sum(axis=1)

    # Dead ends and closed loops drain a finite pool that they have room for.
    stays = (p.Omega_D == 0) & has_motors & ~drains.ravel()
    places = total(stays * (np.ceil(sites / process.footprint) + share)).round()  # with junctions
    drained = (sinks > 0) & (process.motors < places)
    flows = has_motors & ~stays & ~drained.repeat(len(weights))
    in_pieces = slowest(dead_ends * closed * p.Omega_A_inf * (process.footprint - 1)) > 0
    relaxation = slowest(filament / speed * has_motors) + _length_time(process, sites)
    return Pace(
        relaxation=relaxation + slowest(_reservoir_time(state, capture, box) * has_motors),
        renewal=slowest(renewal / speed * (flows & (state.free_share > 0))),
        flux=total(flux * speed),
        hops=total(hops * steps * (sites / process.sites)),
        exchange=slowest(exchange + (p.Omega_A_inf + p.alpha_inf) / np.maximum(motors, 1)),
        variance=slowest(spread / (sites * counts)),
        flows=flows.reshape(points, -1),
        traps=in_pieces | (drained & (sinks > 1)),
    )


def speeds(process: Process) -> Floats:
    """Of a lone motor, over points and kinds. Near `back` = 1, diffusion stands in for drift."""
    back = process.p.back[:, None]
    diffusing = np.minimum(back, 1) / np.sqrt(1 + process.site_counts / 16)
    return process.lattice.speeds() * np.maximum(np.abs(1 - back), diffusing)


def _length_time(process: Process, length: Floats) -> Floats | float:
    """What a tip adds. Where the drift is too weak to restore it, the length diffuses."""
    if process.tips is None:
        return 0.0
    here, further = (drift(process, k * length, np.arange(len(length))) for k in (1, 1.001))
    steps = np.maximum(2 * process.tips.speed(length) - here, 0)
    restoring = np.abs(further - here) / (0.001 * length) + steps / length**2
    return np.divide(1, restoring, out=0 * length, where=restoring > _TINY)


def _binding_flux(p: Parameters, state: State) -> Floats:
    """Bindings per unit time, as what leaves: that form cancels nothing on a full filament."""
    return state.end_current + p.Omega_D * p.room(state.K) * state.mean_density


def _filament_time(p: Parameters, state: State, sites: Floats, motors: Floats | float) -> Floats:
    """The time of the filament's slowest mode, in units of 1/p."""
    J = state.end_current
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
    # A finite pool restores the count too.
    binding = p.Omega_A_inf * (1 - state.mean_density) + p.alpha_inf * (1 - 2 * alpha) * ~full
    feedback = binding / np.maximum(motors, 1)
    return np.maximum(shape_time, 1 / np.maximum(langmuir + feedback + drain, _TINY))


def _reservoir_time(state: State, capture: Floats | float, box: Box | None) -> Floats | float:
    """What a box adds to that: mixing along its longest edge, and capture from the side."""
    if box is None:
        return 0.0
    mixing = box.hop_rate * max(box.size) ** 2 / (np.pi**2 * box.diffusion)
    return mixing + capture * (1 - state.free_share)
