"""The two branches of the profile at given rates, and the wall between them.

Along a characteristic of the mean-field equation, ρ relaxes to the Langmuir density
ρ_l = K/(1+K) as e^(−t), where t counts Langmuir times. It travels inwards from its own end of the
filament at the speed w = |1 − 2ρ|, which relaxes from w₀ to a limit a. So it covers the distance

    s = a t + (w₀ − a)(1 − e^(−t)),    in units where the filament is Ω_A + Ω_D long.

The left branch has w₀ = 1 − 2α and a = 1 − 2ρ_l. The right one is the left branch of the holes,
with w₀ = 1 − 2β and a = 2ρ_l − 1. Here α and β are the rates as they are now, but at most ½.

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
    """What the branches need to know of attachment and detachment."""

    density: Floats
    """ρ_l = K/(1+K)."""
    speed: Floats
    """1 − 2ρ_l, which is exactly 0 at K = 1."""
    length: Floats
    """Ω_A + Ω_D."""

    @classmethod
    def at(cls, K: Floats, Omega_D: Floats) -> Self:
        K = np.where(np.abs(K - 1) < UNIT_K_WIDTH, 1.0, K)
        total = 1 + K
        return cls(K / total, (1 - K) / total, Omega_D * total)

    @classmethod
    def of(cls, Omega_A: Floats, Omega_D: Floats) -> Self:
        """Either rate may be 0. With neither, the branches are flat, and K counts as 1."""
        total = Omega_A + Omega_D
        even = np.abs(Omega_A - Omega_D) <= UNIT_K_WIDTH * Omega_D
        scale = np.where(even, 1, total)
        speed = np.where(even, 0, (Omega_D - Omega_A) / scale)
        return cls(np.where(even, 0.5, Omega_A / scale), speed, total)

    @property
    def holes(self) -> "Langmuir":
        return Langmuir(1 - self.density, -self.speed, self.length)

    def take(self, which: ArrayLike) -> "Langmuir":
        return Langmuir(*(column[np.asarray(which)] for column in self))


def left_density(bulk: Langmuir, alpha: Floats | float, x: Floats | float) -> Floats:
    """The branch from ρ(0) = α."""
    t = _travel_time(bulk.length * x, np.ones_like(bulk.speed) - 2 * alpha, bulk.speed)
    return np.minimum(alpha - (bulk.density - alpha) * np.expm1(-t), 0.5)


def right_density(bulk: Langmuir, beta: Floats, x: Floats) -> Floats:
    """The branch from ρ(1) = 1 − β, for β ≤ ½."""
    t = _travel_time(bulk.length * (1 - x), 1 - 2 * beta, -bulk.speed)
    return np.maximum(1 - beta + (1 - beta - bulk.density) * np.expm1(-t), 0.5)


def left_filling(bulk: Langmuir, alpha: Floats | float) -> Floats:
    """The mean of (ρ − α)/(ρ_l − α) over a left branch that spans the filament.

    It is integrated along the branch, because the balance of currents cancels at small Ω_D.
    """
    w0 = np.ones_like(bulk.speed) - 2 * alpha
    t = _travel_time(bulk.length, w0, bulk.speed)
    rise = -np.expm1(-t)
    small = np.minimum(t, 0.25)
    series = np.full_like(t, 1 / math.factorial(13))
    for order in range(12, 1, -1):  # in place, since a sweep spends much of its time here
        series *= small
        np.subtract(1 / math.factorial(order), series, out=series)
    lag = np.where(t < 0.25, small * small * series, t - rise)
    plateau = (bulk.speed == 0) * np.maximum(bulk.length - w0, 0)
    filled = bulk.speed * lag + (bulk.density - alpha) * rise * rise + plateau
    return filled / np.where(bulk.length > 0, bulk.length, 1)


def left_mean(bulk: Langmuir, alpha: Floats) -> Floats:
    """The mean of a left branch over the filament. Where it reaches ½, it stays there."""
    w0, a = 1 - 2 * alpha, np.minimum(bulk.speed, -_TINY)
    reach = w0 + a * np.log1p(-w0 / a)
    stalled = (bulk.speed < 0) * np.maximum(bulk.length - reach, 0) / np.maximum(bulk.length, _TINY)
    return alpha + (bulk.density - alpha) * left_filling(bulk, alpha) + (0.5 - alpha) * stalled


def jams(bulk: Langmuir, beta: Floats, alpha: Floats | float = 0.0) -> NDArray[np.bool_]:
    """Whether the left branch ends above β, or at ½ when β = ½. A flat one at α = β > 0 does."""
    gap, span = beta - alpha, bulk.density - alpha
    with np.errstate(over="ignore"):
        rise = np.clip(gap / np.where(span != 0, span, 1), 0, _BELOW_ONE)
    distance = 2 * gap - bulk.speed * np.log1p(-rise)  # to where the branch passes β
    stays_above = (gap <= 0) & (bulk.length + alpha > 0)
    rising = (beta < bulk.density) & (stays_above | (distance < bulk.length))
    falling = (gap < 0) & ((beta == bulk.density) | (distance > bulk.length))
    return rising | falling | ((beta == 0.5) & (bulk.speed <= 0) & (distance <= bulk.length))


def fills(bulk: Langmuir, beta: Floats, alpha: Floats) -> NDArray[np.bool_]:
    """Whether a jam reaches the minus end, as it does unless the holes jam too.

    A plateau at ½ counts as part of the jam.
    """
    return ~jams(bulk.holes, alpha, beta) | ((alpha == 0.5) & (bulk.speed == 0))


def wall(bulk: Langmuir, beta: Floats, alpha: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The jam length and the wall height, where `jams` holds and `fills` does not.

    At the wall both branches have the same speed w, which is also its height, and their distances
    add up to the filament. With a = |1 − 2ρ_l|, that is h − w/a = c for a constant c, where
    w = a tanh h if a branch starts slower than a, and w = a coth h otherwise.
    """
    start, a = 1 - 2 * beta, np.maximum(np.abs(bulk.speed), _TINY)
    entry, lead, excess = 1 - 2 * alpha, 2 * (bulk.density - alpha), start + bulk.speed
    spread = np.log(np.maximum(np.abs(lead), _TINY) / np.maximum(np.abs(excess), _TINY))
    overlap = bulk.length - entry - start - bulk.speed * spread
    c, height = overlap / (2 * a), np.empty_like(a)
    is_slow = (excess < 0) | (lead < 0)
    slow, fast = np.flatnonzero(is_slow), np.flatnonzero(~is_slow)
    height[slow] = a[slow] * _tanh_root(c[slow])
    height[fast] = a[fast] * _coth_root(c[fast])
    height = np.where(bulk.speed == 0, np.maximum(-overlap / 2, 0), np.minimum(height, 1))

    # One branch may have all but reached ρ_l, and then says little of x. Follow the other.
    from_right = bulk.speed > 0
    w0 = np.where(from_right, start, entry)
    share = (w0 - height - a * np.log((w0 + a) / (height + a))) / np.maximum(bulk.length, _TINY)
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
