"""Linear dispersion, w² = g k tanh kh, in still water or on a uniform current.

SI units. Every function takes scalars or arrays, broadcasts them, and returns a scalar for scalars.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive

GRAVITY = 9.81


# Blocks of this many values stay in the processor's cache through all the Newton steps.
_BLOCK = 16384
# Below this w²h/g, kh = sqrt(w²h/g) to the last digit, and Newton's step would be 0/0 at zero.
_SHALLOWEST = 1e-30


def _newton(y: Values, tanh: Callable[[Values], Values]) -> Values:
    """Solve kh tanh kh = y by Newton's method from Eckart's guess."""
    kh = y / tanh(y) ** 0.5
    for _ in range(3):
        t = tanh(kh)
        kh -= (kh * t - y) / (t + kh * (1 - t * t))
    return kh


def _relative_depth(y: Floats) -> Values:
    if y.ndim == 0:  # plain floats are many times quicker than arrays of one
        return _newton(float(y), math.tanh) if y >= _SHALLOWEST else math.sqrt(y)
    kh = np.ravel(y).copy()
    for start in range(0, kh.size, _BLOCK):
        some = kh[start : start + _BLOCK]
        if some.min() >= _SHALLOWEST:
            some[:] = _newton(some, np.tanh)
        else:
            some[:] = np.where(some < _SHALLOWEST, np.sqrt(some), _newton(np.maximum(some, _SHALLOWEST), np.tanh))
    return kh.reshape(y.shape)


def intrinsic_frequency(k: ArrayLike, depth: ArrayLike, gravity: float = GRAVITY) -> Values:
    """Angular frequency of wavenumber k as seen from the moving water."""
    k = np.asarray(k)
    return np.sqrt(gravity * k * np.tanh(k * depth))


def intrinsic_group_velocity(k: ArrayLike, depth: ArrayLike, gravity: float = GRAVITY) -> Values:
    """cg = (c/2)(1 + 2kh / sinh 2kh) relative to the water, in a form that cannot overflow."""
    kh = np.maximum(np.asarray(k) * depth, _SHALLOWEST)
    t = np.tanh(kh)
    return 0.5 * np.sqrt(gravity * np.asarray(depth) * t / kh) * (1 + kh * (1 - t * t) / t)


def wavenumber_or_nan(omega: ArrayLike, depth: ArrayLike, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """`wavenumber` without its checks: NaN where the current blocks the wave."""
    omega, depth = np.asarray(omega, dtype=float), np.asarray(depth, dtype=float)
    k, current = _relative_depth(omega * omega * (depth / gravity)) / depth, np.asarray(current, dtype=float)
    if current.ndim == 0 and current == 0:
        return k
    return _on_current(k, omega, depth, current, gravity)[()]


def _on_current(still: Floats, omega: Floats, depth: Floats, current: Floats, gravity: float) -> Floats:
    """The smaller root of s(k) + kU = w.

    s is concave, so Newton's method started below the root climbs to it and never passes it. If the
    slope cg + U reaches zero first, there is no root.
    """
    k = np.where(current <= 0, still, 0.0)
    if not current.any():
        return k
    for _ in range(200):
        slope = intrinsic_group_velocity(k, depth, gravity) + current
        shortfall = omega - intrinsic_frequency(k, depth, gravity) - k * current
        step = shortfall / np.where(slope > 0, slope, np.nan)
        k = k + step
        if not np.any(step > 1e-15 * k):
            break
    return k


def wavenumber(omega: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Wavenumber (rad/m) of the angular frequency `omega` (rad/s): (w - kU)² = g k tanh kh.

    `current` (m/s) is uniform and positive with the waves. Raises InputError if it blocks them.
    """
    omega = require_positive("angular frequency", omega, or_zero=True)
    depth = require_positive("depth", depth)
    current = require_finite("current", current)
    k = wavenumber_or_nan(omega, depth, current, float(require_positive("gravity", gravity)))
    if (current.ndim or current != 0) and np.isnan(k).any():
        w, h, u = (np.broadcast_to(a, np.shape(k))[np.isnan(k)].flat[0] for a in (omega, depth, current))
        wave = f"A wave of period {2 * np.pi / w:.4g} s" if w else "Even the longest wave"
        raise InputError(
            f"{wave} is blocked by a current of {u:g} m/s in {h:g} m of water: "
            "its energy cannot travel against the current. Use a longer period or a weaker current."
        )
    return k


def angular_frequency(period: ArrayLike) -> Floats:
    """2π/T, for a period that is checked first."""
    return 2 * np.pi / require_positive("period", period)


def wavelength(period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Length (m) of a small wave of `period` (s) in `depth` (m)."""
    return 2 * np.pi / wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)


def celerity(period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Speed (m/s) of a small wave's crests past a fixed probe, L/T."""
    return wavelength(period, depth, current=current, gravity=gravity) / np.asarray(period)


def group_velocity(
    period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY
) -> Values:
    """Speed (m/s) of a small wave's energy, and of a train's front, past a fixed probe."""
    k = wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)
    return intrinsic_group_velocity(k, depth, gravity) + np.asarray(current)


def action_flux(omega: ArrayLike, depth: float, current: float = 0.0, gravity: float = GRAVITY) -> Values:
    """What a wave of unit amplitude carries, (cg + U) w/s. It is cg in still water; NaN where blocked."""
    k = wavenumber_or_nan(omega, depth, current, gravity)
    speed = intrinsic_group_velocity(k, depth, gravity) + current
    return speed * omega / intrinsic_frequency(k, depth, gravity) if current else speed
