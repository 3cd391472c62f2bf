"""The two branches of the profile at a given K, and the wall between them.

Along a characteristic of the mean-field equation, ρ relaxes to the Langmuir density
ρ_l = K/(1+K) as e^(−t), where t counts Langmuir times. It travels inwards from its own end of the
filament at the speed w = |1 − 2ρ|, which relaxes from w₀ to a limit a. So it covers the distance

    s = a t + (w₀ − a)(1 − e^(−t)),    in units where the filament is Ω_D (1+K) long.

The left branch has w₀ = 1 and a = 1 − 2ρ_l, and the right one w₀ = 1 − 2β and a = 2ρ_l − 1.
The paper's Lambert W inverts this. In t, nothing is singular at K = 1 and nothing overflows.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from motorjam.support.checks import Floats

UNIT_K_WIDTH = 1e-12
"""A K this close to 1 counts as 1: round inputs land there, and the jam length jumps there."""

_TINY = 1e-100
_BELOW_ONE = 1 - 2.0**-53


class Langmuir(NamedTuple):
    """What the branches need to know of K and Ω_D."""

    density: Floats
    """ρ_l = K/(1+K)."""
    speed: Floats
    """1 − 2ρ_l, which is exactly 0 at K = 1."""
    length: Floats
    """Ω_D (1+K)."""

    @classmethod
    def at(cls, K: Floats, Omega_D: Floats) -> Self:
        K = np.where(np.abs(K - 1) < UNIT_K_WIDTH, 1.0, K)
        total = 1 + K
        return cls(K / total, (1 - K) / total, Omega_D * total)

    def take(self, which: ArrayLike) -> "Langmuir":
        return Langmuir(*(column[np.asarray(which)] for column in self))


def left_density(bulk: Langmuir, x: Floats | float) -> Floats:
    """The branch from ρ(0) = 0."""
    t = _travel_time(bulk.length * x, np.ones_like(bulk.speed), bulk.speed)
    return np.minimum(-bulk.density * np.expm1(-t), 0.5)


def right_density(bulk: Langmuir, beta: Floats, x: Floats) -> Floats:
    """The branch from ρ(1) = 1 − β, for β ≤ ½."""
    t = _travel_time(bulk.length * (1 - x), 1 - 2 * beta, -bulk.speed)
    return np.maximum(1 - beta + (1 - beta - bulk.density) * np.expm1(-t), 0.5)


def left_filling(bulk: Langmuir) -> Floats:
    """The mean of ρ/ρ_l over a left branch that spans the filament.

    It is integrated along the branch, because the balance of currents cancels at small Ω_D.
    """
    t = _travel_time(bulk.length, np.ones_like(bulk.speed), bulk.speed)
    rise = -np.expm1(-t)
    small = np.minimum(t, 0.25)
    series = np.zeros_like(t)
    for order in range(13, 1, -1):
        series = 1 / math.factorial(order) - small * series
    lag = np.where(t < 0.25, small * small * series, t - rise)
    return (bulk.speed * lag + bulk.density * rise * rise) / bulk.length


def jams(bulk: Langmuir, beta: Floats) -> NDArray[np.bool_]:
    """Whether the left branch ends above β, or at ½ when β = ½."""
    rise = np.minimum(beta, bulk.density) / np.where(bulk.density > 0, bulk.density, 1)
    distance = 2 * beta - bulk.speed * np.log1p(-np.minimum(rise, _BELOW_ONE))
    passes = (beta < bulk.density) & (distance < bulk.length)
    return passes | ((beta == 0.5) & (bulk.speed <= 0) & (distance <= bulk.length))


def wall(bulk: Langmuir, beta: Floats) -> tuple[Floats, Floats]:
    """The jam length and the wall height, where `jams` holds.

    At the wall both branches have the same speed w, which is also its height, and their distances
    add up to the filament. With a = |1 − 2ρ_l|, that is h − w/a = c for a constant c, where
    w = a tanh h if the right branch starts slower than a, and w = a coth h otherwise.
    """
    start, a = 1 - 2 * beta, np.maximum(np.abs(bulk.speed), _TINY)
    excess = start + bulk.speed
    spread = np.log(2 * bulk.density / np.maximum(np.abs(excess), _TINY))
    overlap = bulk.length - 1 - start - bulk.speed * spread
    c, height = overlap / (2 * a), np.empty_like(a)
    slow, fast = np.flatnonzero(excess < 0), np.flatnonzero(excess >= 0)
    height[slow] = a[slow] * _tanh_root(c[slow])
    height[fast] = a[fast] * _coth_root(c[fast])
    height = np.where(bulk.speed == 0, np.maximum(-overlap / 2, 0), np.minimum(height, 1))

    # One branch may have all but reached ρ_l, and then says little of x. Follow the other.
    from_right = bulk.speed > 0
    w0 = np.where(from_right, start, 1)
    share = (w0 - height - a * np.log((w0 + a) / (height + a))) / bulk.length
    return np.clip(np.where(from_right, share, 1 - share), 0, 1), height


def _coth_root(c: Floats) -> Floats:
    """coth h at the root of h − coth h = c, by Newton's method from that of h − 1/h = c."""
    c = np.minimum(c, 40)  # coth 40 is 1 in a double
    h = np.exp(np.arcsinh(c / 2))
    for _ in range(4):
        tanh = np.tanh(h)
        h = h + tanh * (1 + (c - h) * tanh)
    return 1 / np.tanh(h)


def _tanh_root(c: Floats) -> Floats:
    """tanh h at the root of h − tanh h = c, by Newton's method from its series."""
    c = np.clip(c, 0, 40)
    h = c + np.tanh(np.cbrt(3 * c) + 0.4 * c)
    for _ in range(3):
        tanh = np.tanh(h)
        h = h - (h - tanh - c) / np.maximum(tanh * tanh, _TINY)
    return np.tanh(h)


def _travel_time(s: Floats, w0: Floats, a: Floats) -> Floats:
    """The t at which a branch has covered s, or has come to rest at ρ = ½."""
    t = np.empty_like(s)
    for chosen, invert in (
        (a < 0, _time_to_stall),
        (a == 0, _time_at_unit_K),
        ((a > 0) & (w0 >= a), _time_slowing),
        ((a > 0) & (w0 < a), _time_quickening),
    ):
        if chosen.all():
            return invert(s, w0, a)
        if (which := np.flatnonzero(chosen)).size:
            t[which] = invert(s[which], w0[which], a[which])
    return t


def _time_at_unit_K(s: Floats, w0: Floats, _: Floats) -> Floats:
    return -np.log1p(-np.minimum(s / np.maximum(w0, _TINY), _BELOW_ONE))


def _time_to_stall(s: Floats, w0: Floats, a: Floats) -> Floats:
    """The branch W₋₁: z = w/|a| obeys z − ln(1+z) = gap, and reaches 0 in a finite time."""
    stall = np.log1p(-w0 / a)
    gap = np.maximum((s - w0) / a - stall, 0)
    z = gap + np.log1p(np.sqrt(2 * gap) + gap * (2 / 3))
    return _refine(stall - np.log1p(z), s, w0, a, latest=stall)


def _time_slowing(s: Floats, w0: Floats, a: Floats) -> Floats:
    """The branch W₀ of a positive argument: σ = w/a − 1 obeys σ + ln σ = level."""
    sigma0 = np.maximum(w0 / a - 1, _TINY)
    level = sigma0 + np.log(sigma0) - s / a
    soft = np.maximum(level, np.log1p(np.exp(np.clip(level, -40, 40))))
    sigma = soft * (1 - np.log1p(soft) / (2 + soft))  # Winitzki's form, good to 2%
    return _refine(np.where(level < 0, s / a - sigma0 + sigma, np.log(sigma0 / sigma)), s, w0, a)


def _time_quickening(s: Floats, w0: Floats, a: Floats) -> Floats:
    """The branch W₀ of a negative argument: z = w/a obeys −z − ln(1−z) = gap."""
    gap = np.maximum((s - w0) / a - np.log1p(-w0 / a), 0)
    z = -np.expm1(-np.sqrt(2 * gap) - gap / 3)
    return _refine((s - w0) / a + z, s, w0, a)


def _refine(t: Floats, s: Floats, w0: Floats, a: Floats, latest: Floats | float = np.inf) -> Floats:
    """Take a t that is good to 0.03 to full precision.

    Each step solves the quadratic Taylor model. That triples the digits, as Halley's method does,
    and still works where w = 0.
    """
    t = np.where(s < 0.01 * w0 * w0, 0, t)  # from 0, a short time keeps its relative precision
    drop = w0 - a
    for _ in range(2):
        change = drop * np.expm1(-t)
        w, twice_missing = w0 + change, 2 * (s - a * t + change)
        w_there = np.sqrt(np.maximum(w * w + twice_missing * (a - w), 0))
        t = np.minimum(t + twice_missing / np.maximum(w + w_there, _TINY), latest)
    return t
