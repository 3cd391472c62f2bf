"""How each point is run: for how long, and on which engine.

A point's plan depends on that point alone, never on those beside it.
"""

import secrets
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from motorjam._engine import BLOCKS
from motorjam.model.box import Box, require_finite_pool, require_fit
from motorjam.model.model import Parameters
from motorjam.model.process import realise
from motorjam.simulation.timescales import binding_flux, filament_time, renewal_time, reservoir_time
from motorjam.support import checks
from motorjam.support.checks import Floats
from motorjam.support.limits import MAX_SEED, MAX_TIME
from motorjam.theory import well_mixed

STREAM_VERSION = 1
"""Raise it with any change, here or in Rust, that gives a seed other numbers."""

MAX_LANE_SITES = 2**17
"""Beyond this a word of lanes and its statistics take too much memory."""

# In slowest times: the least that counts as converged, and the default.
NEEDED_BURN_IN, DEFAULT_BURN_IN = 4, 12
NEEDED_DURATION, DEFAULT_DURATION = 32, 128

# Rough costs in seconds, which size the tasks and weigh the progress. No result depends on them.
HOP, EXCHANGE, RING, LANE_ATTEMPT, LANE_TRY, SETUP = 20e-9, 80e-9, 10e-9, 8e-9, 600e-9, 2e-4


class Plan(NamedTuple):
    """Arrays over points that share their sites and box."""

    point: Floats
    """Rows of K∞ (realised), κ∞, Ω_D, β, v and N, as the engines take them."""
    burn_in: Floats
    duration: Floats
    needed_burn_in: Floats
    needed_duration: Floats
    tries: Floats
    """The lane engine's attachment tries per unit time, or 0 for a point that runs alone."""
    cost: Floats
    """In seconds; for lanes, that of the whole word."""

    @property
    def parameters(self) -> Parameters:
        return Parameters(*self.point.T[:5].copy())

    @property
    def motors(self) -> Floats:
        return self.point[:, 5]

    def take(self, which: ArrayLike) -> "Plan":
        return Plan(*(column[np.asarray(which)] for column in self))


def checked_seed(seed: object) -> int:
    """The given seed, or a fresh one."""
    if seed is None:
        return secrets.randbits(48)  # exact in a double, so it survives any JSON reader
    return checks.integer("seed", seed, least=0, most=MAX_SEED)


def checked_time(name: str, value: object) -> float | None:
    """A burn-in, which may be 0, or a duration. None stands for the default."""
    if value is None:
        return None
    return checks.number(name, value, positive=name == "duration", most=MAX_TIME)


def engine_points(nominal: Parameters, sites: int, box: Box | None) -> Floats:
    """Check that the points can be simulated, and give them as `Plan.point`."""
    if box is not None:
        checks.instance("box", box, Box)
        require_fit(box, sites)
        require_finite_pool(nominal)
    realised, motors = realise(nominal, sites, in_box=box is not None)
    return np.column_stack([*realised, motors])


def make_plan(
    nominal: Parameters,
    sites: int,
    box: Box | None,
    burn_in: float | None,
    duration: float | None,
    *,
    allow_lanes: bool,
) -> Plan:
    """Plan the points. The times that are None get their defaults."""
    point = engine_points(nominal, sites, box)
    p, motors = Parameters(*point.T[:5].copy()), point[:, 5]
    state = well_mixed.stationary(p)
    has_motors = p.K_inf > 0
    filament = filament_time(p, state, sites, box) * has_motors
    relaxation = filament + reservoir_time(p, state, sites, box) * has_motors
    renewal = 2 * renewal_time(p, state, motors, sites, box) * has_motors

    # The floor gives a short filament, which is cheap, small errors too.
    flux = binding_flux(p, state)
    floor = 512 / (1 + np.maximum(p.Omega_D, flux))
    burn_ins = _given_or_default(burn_in, DEFAULT_BURN_IN, np.maximum(relaxation, floor))
    durations = _given_or_default(
        duration, DEFAULT_DURATION, np.maximum(np.maximum(relaxation, renewal), floor)
    )

    hops_per_site = np.minimum(state.mean_density * (1 - state.mean_density), flux / 2)
    alone = HOP * hops_per_site * sites + EXCHANGE * 2 * flux
    if box is not None:
        alone += RING * motors  # about one step of each free motor per hop time, with skips
    # Powers of four let many points share their tries, and so a word of lanes.
    tries = 4 ** np.ceil(np.log2(np.maximum(np.maximum(p.K_inf, 4) * p.Omega_D, 4)) / 2)
    in_lanes = (
        (allow_lanes and box is None and sites <= MAX_LANE_SITES)
        # A word costs the same however few lanes are in use. It is kept from points whose hops
        # would be few among its attempts and tries.
        & (hops_per_site > 0.01)
        & (tries <= max(sites / 4, 4))
        # Lanes are observed once per unit time, which would add noise to anything faster.
        & (p.Omega_D / sites * (1 + state.K + p.kappa_inf) <= 0.5)
        & (p.beta <= 2)
        & (durations >= BLOCKS**2)
    )
    burn_ins = np.where(in_lanes, np.ceil(burn_ins), burn_ins)
    durations = np.where(in_lanes, np.ceil(durations / BLOCKS) * BLOCKS, durations)
    word = LANE_ATTEMPT * sites + LANE_TRY * tries
    cost = np.where(in_lanes, word, alone) * (burn_ins + durations) + SETUP * (1 + sites / 1000)
    # The filament's time counts twice: a wall's rare excursions skew the density that they reach.
    sampling = np.maximum(relaxation + filament, renewal)
    needed = NEEDED_BURN_IN * relaxation, NEEDED_DURATION * sampling
    return Plan(point, burn_ins, durations, *needed, np.where(in_lanes, tries, 0), cost)


def _given_or_default(given: float | None, factor: float, time: Floats) -> Floats:
    if given is not None:
        return np.full(time.shape, given)
    # Powers of two let many points share their times, and so a word of lanes.
    return np.minimum(factor * 2 ** np.ceil(np.log2(time)), MAX_TIME)
