"""How the paper's model shares its motors between the pool and the filament.

K is the single root of K + κ∞ρ̄(K) = K∞. A jam fixes the end current, which makes that a
quadratic. Without one, the root is found numerically. This takes a fraction of the time that the
general root does.
"""

import numpy as np
from numpy.typing import NDArray

from motorjam.model.parameters import Parameters
from motorjam.support.checks import Floats
from motorjam.theory import branches
from motorjam.theory.branches import Langmuir
from motorjam.theory.filament import Rates, State, state_of
from motorjam.theory.roots import Indices, rising_root


def stationary(p: Parameters) -> State:
    """Solve points that are `as_in_paper`."""
    room = _room(p)
    q = _without_excluded_volume(p, room) if p.excluded_volume.any() else p
    K, mean_density, jammed = _share_motors(q)
    filament = Rates(Langmuir.at(K, q.Omega_D), q.alpha_inf, q.beta)
    K = np.where(p.kappa_inf > 0, np.minimum(K * room, p.K_inf), p.K_inf)
    free_share = np.divide(K, p.K_inf, out=np.ones_like(K), where=p.K_inf > 0)
    return state_of(filament, K, free_share, mean_density, jammed, np.zeros_like(jammed))


def _share_motors(p: Parameters) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """K, ρ̄ and whether there is a jam, for points with no excluded volume."""
    beta = np.minimum(p.beta, 0.5)
    K, mean_density = _share_with_jam(p, beta * (1 - beta))
    # If the K that a jam implies does give a jam, it is the single root. The bounds on ρ̄ follow
    # from that, but still decide when Ω_D is so small that K rounds to J/Ω_D.
    jammed = branches.jams(Langmuir.at(K, p.Omega_D), beta)
    jammed = (jammed & (mean_density > 0)) | (mean_density > beta)
    if (free := np.flatnonzero(~jammed)).size:
        K[free], mean_density[free] = _share_without_jam(p.take(free), most=K[free])
    return K, mean_density, jammed


def _share_with_jam(p: Parameters, current: Floats) -> tuple[Floats, Floats]:
    """K and ρ̄ at a known end current, each from the form of its quadratic that cancels least."""
    drain = current / p.Omega_D
    b, c = p.kappa_inf - p.K_inf + 1, p.K_inf + p.kappa_inf * drain
    root = np.sqrt(b * b + 4 * c)
    half_sum = (root + np.abs(b)) / 2
    K = np.minimum(np.where(b > 0, c / half_sum, half_sum), p.K_inf)
    return K, np.minimum(2 * (p.K_inf - drain) / (1 + p.K_inf + p.kappa_inf + root), 1)


def _share_without_jam(p: Parameters, most: Floats) -> tuple[Floats, Floats]:
    """K and ρ̄ when the left branch spans the filament, as it does for every K up to `most`."""

    def density_over_K(K: Floats, Omega_D: Floats) -> Floats:
        return branches.left_filling(Langmuir.at(K, Omega_D), 0.0) / (1 + K)

    # The unknown is the free share K/K∞, which stays of order 1 as the supply vanishes.
    def surplus(free: Floats, which: Indices) -> Floats:
        per_K = density_over_K(free * p.K_inf[which], p.Omega_D[which])
        return free * (1 + p.kappa_inf[which] * per_K) - 1

    high = most / np.where(p.K_inf > 0, p.K_inf, 1)
    K = p.K_inf * rising_root(surplus, np.zeros_like(high), high)
    return K, K * density_over_K(K, p.Omega_D)


def _without_excluded_volume(p: Parameters, room: Floats) -> Parameters:
    """The points with v = 0 that have the same profile as `p`, given its `room` = 1 − vK."""
    pool = {"K_inf": p.K_inf / room, "kappa_inf": p.kappa_inf / room}
    return p.replace(**pool, Omega_D=p.Omega_D * room, beta=p.beta * room, excluded_volume=0.0)


def _room(p: Parameters) -> Floats:
    """1 − vK, the share of the reservoir that a leaving motor finds empty."""
    room = 1 - p.excluded_volume * p.K_inf
    if (crowded := np.flatnonzero((room < 1) & (p.kappa_inf > 0))).size:

        def overfill(trial: Floats, which: Indices) -> Floats:
            points = p.take(crowded[which])
            K, _, _ = _share_motors(_without_excluded_volume(points, trial))
            return trial * (1 + points.excluded_volume * K) - 1

        room[crowded] = rising_root(overfill, room[crowded], np.ones(crowded.size))
    return room
