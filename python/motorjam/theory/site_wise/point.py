"""One point of a process in site-wise theory: its sites and bonds, and its result."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from motorjam.model.box import Box
from motorjam.model.junctions import FREE
from motorjam.model.lattice import Lattice
from motorjam.model.model import model_of
from motorjam.model.placement import centers
from motorjam.model.process import Process
from motorjam.model.routes import routes
from motorjam.model.variables import Values
from motorjam.support.arrays import stacked
from motorjam.support.checks import Floats
from motorjam.support.errors import ConvergenceError
from motorjam.theory.jams import jam_lengths
from motorjam.theory.motion import mean_runs
from motorjam.theory.site_wise import green
from motorjam.theory.site_wise.pool import Pool
from motorjam.theory.site_wise.profiles import Profile
from motorjam.theory.site_wise.steady import Bonds, Sites, State, steady

MOST_REBINDING = 3
"""At a typical site. A motor that keeps returning ties the site to its neighbours."""


class _Point(NamedTuple):
    """All that the steady state depends on."""

    rates: tuple[tuple[float, ...], ...]
    """For each filament: Ω_A∞, Ω_D, α∞ and β."""
    back: float
    motors: float
    lattice: Lattice
    sites: tuple[int, ...]
    box: Box | None


def _point(process: Process) -> _Point:
    p = process.by_filament()[0]
    rates = tuple(zip(p.Omega_A_inf, p.Omega_D, p.alpha_inf, p.beta, strict=True))
    sites, back = tuple(process.site_counts.tolist()), process.p.back.item()
    return _Point(rates, back, process.motors.item(), process.lattice, sites, process.box)


def _pool(point: _Point) -> Pool:
    if not (box := point.box):
        return Pool(point.motors)
    a, all_sites = box.site_length, sum(point.sites)
    edges, places = tuple(edge / a for edge in box.size), centers(box, point.lattice) / a
    lines = tuple(
        green.Line(sites, tuple(place), filament.reverse, green.first_nodes(sites, all_sites))
        for sites, place, filament in zip(point.sites, places, point.lattice.filaments, strict=True)
    )
    diffusion = box.diffusion / (box.hop_rate * a**2)
    return Pool(point.motors, math.prod(edges) / (diffusion * max(point.motors, 1)), edges, lines)


@lru_cache(maxsize=32)  # replicas, and the pictures of a result, share their theory
def _steady(point: _Point) -> State:
    """The junctions follow the filaments' sites, and their bonds follow the filaments' own."""
    sites, (attach, detach, alpha, beta) = np.array(point.sites), np.transpose(point.rates)
    (names, start, end, share), last = point.lattice.junctions, sites.cumsum() - 1
    first, joints = last + 1 - sites, sites.sum() + np.arange(len(names))
    gain, loss = (
        np.full(sites.sum() + len(names), rate[0] / sites[0]) for rate in (attach, detach)
    )
    gain[first] += alpha
    loss[last] += beta
    copies = np.append(point.lattice.counts.repeat(sites), [1] * len(names)).astype(float)

    inner, leaves, joins = np.delete(np.arange(sites.sum()), last), start != FREE, end != FREE
    hops = [f.hop or np.ones(n - 1) for f, n in zip(point.lattice.filaments, sites, strict=True)]
    source = np.concatenate([inner, last[joins], joints[start[leaves]]])
    target = np.concatenate([inner + 1, joints[end[joins]], first[leaves]])
    rate = np.concatenate([*hops, np.ones(joins.sum()), share[leaves]])
    return steady(Sites(gain, loss, copies), Bonds(source, target, rate, point.back), _pool(point))


def _profiles(process: Process, state: State) -> list[Profile]:
    p, lattice, ends = process.by_filament()[0], process.lattice, process.site_counts.cumsum()
    *densities, joints = np.split(state.density, ends)
    shares = np.split(state.local_share, ends)
    currents = np.split(state.current, ends - np.arange(1, len(ends) + 1))
    # A junction gives its filaments their rates of entry and exit. A free end is none of them.
    _, start, end, share = lattice.junctions
    entry = p.alpha_inf * state.local_share[ends - process.site_counts]
    entry += share * np.append(joints, 0)[start]
    exit = p.beta + 1 - np.append(joints, 1)[end]
    # One filament's wall is held in place by the pool that it has to itself.
    motors = process.motors.item()
    free = motors * state.free_share if lattice.copies == 1 and motors else np.inf
    jams = jam_lengths(stacked(densities, np.nan), process).ravel()
    return [
        Profile(
            density=densities[k],
            local_share=shares[k],
            current=np.append(currents[k], exit[k] * densities[k][-1]),
            jam_length=jams[k],
            is_even=filament.hop is None,
            drift=1 - p.back[k],
            free_motors=free,
            exchange=(p.Omega_A_inf[k] * max(shares[k].mean(), 0), p.Omega_D[k]),
            gates=(entry[k], exit[k]),
        )
        for k, filament in enumerate(lattice.filaments)
    ]


def _doubt(process: Process, state: State) -> str:
    if routes(process).sinks.item() > 1 and state.free_share < 1e-6:
        return "dead ends"
    return "rebinding" if np.median(state.rebinding) > MOST_REBINDING else ""


def variables(process: Process, x: Floats) -> Values:
    """Of a process of one point. Each has a first axis over the filaments."""
    try:
        state = _steady(_point(process))
    except ConvergenceError as error:
        raise ConvergenceError(
            f"site-wise theory does not converge for {model_of(process.nominal)}: {error}. "
            "Simulate it instead"
        ) from None
    profiles, supply = _profiles(process, state), process.p.K_inf.item()

    def K(share: Floats) -> Floats:
        """Without detachment it is infinite while there are motors, however few are free."""
        return supply * share.clip(min=0) if supply < np.inf else np.full(share.shape, supply)

    def at_x(name: str) -> Floats:
        rows = (getattr(profile, name) for profile in profiles)
        return np.array([np.interp(x * len(v), np.arange(1, len(v) + 1), v) for v in rows])

    each = [profile.scalars() for profile in profiles]
    values = {name: np.array([own[name] for own in each]) for name in each[0]}
    doubt = _doubt(process, state) or max(map(Profile.doubt, profiles))
    share = np.full(len(each), state.free_share).clip(0, 1)
    values |= {"free_share": share, "K": K(share), "doubt": np.full(len(each), doubt)}
    if process.lattice.junctions.names:
        values["junction_density"] = state.density[None, process.site_counts.sum() :]
    along = {"density": at_x("density")}
    if process.box:
        along["K_local"] = K(at_x("local_share"))
    if process.motion:
        steps = [profile.current[:-1].sum() for profile in profiles]
        values |= mean_runs(process, values, np.array(steps))
        current, density = at_x("current"), along["density"]
        velocity = np.divide(current, density, out=density * np.nan, where=density > 0)
        along |= {"current": current, "velocity": velocity}
    return values | (along if x.size else {})


def concentration(process: Process, across: int, bins: int) -> Floats:
    """Free motors per µm² or µm³ over the first edge and another, averaged along any third."""
    assert process.box is not None
    point, plane = _point(process), [0, across]
    state, pool = _steady(point), _pool(point)
    places = [np.c_[line.along, np.full(line.sites, line.center[across])] for line in pool.lines]
    edges = np.array(pool.edges)
    excess = green.excess(edges[plane], np.vstack(places), state.inflow, bins)
    share = state.free_share + pool.slowness * excess * edges[plane].prod() / edges.prod()
    return share.clip(min=0) * point.motors / math.prod(process.box.size)
