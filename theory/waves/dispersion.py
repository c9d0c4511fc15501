"""The linear dispersion relation, in still water or on a uniform current (Dean and Dalrymple, 1991).

    (ω - kU)² = g k tanh kh

ω is the angular frequency at a fixed probe, k the wavenumber, h the water depth and U the current. Every function takes
scalars or arrays in SI units, broadcasts them, and returns a scalar for scalars.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive

GRAVITY = 9.81

# Blocks of this many values stay in the processor's cache through all the Newton steps.
_BLOCK_SIZE = 16384
# Below this ω²h/g, kh = √(ω²h/g) to the last digit. Newton's step would be 0/0 at zero.
_MIN_DEEP_KH = 1e-30


def _newton_kh(deep_kh: Values, tanh: Callable[[Values], Values]) -> Values:
    """Solve kh tanh kh = ω²h/g. From the guess of Eckart (1952), three Newton steps reach the last digit."""
    kh = deep_kh / tanh(deep_kh) ** 0.5
    for _ in range(3):
        tanh_kh = tanh(kh)
        kh -= (kh * tanh_kh - deep_kh) / (tanh_kh + kh * (1 - tanh_kh * tanh_kh))
    return kh


def _solve_kh(deep_kh: Floats) -> Values:
    """Return kh in still water, for `deep_kh` = ω²h/g of any shape."""
    if deep_kh.ndim == 0:
        # Plain floats are many times quicker than arrays of one value.
        return _newton_kh(float(deep_kh), math.tanh) if deep_kh >= _MIN_DEEP_KH else math.sqrt(deep_kh)
    kh = np.ravel(deep_kh).copy()
    for start in range(0, kh.size, _BLOCK_SIZE):
        block = kh[start : start + _BLOCK_SIZE]
        if block.min() >= _MIN_DEEP_KH:
            block[:] = _newton_kh(block, np.tanh)
        else:
            by_newton = _newton_kh(np.maximum(block, _MIN_DEEP_KH), np.tanh)
            block[:] = np.where(block < _MIN_DEEP_KH, np.sqrt(block), by_newton)
    return kh.reshape(deep_kh.shape)


def evanescent_kh(deep_kh: Values, count: int) -> Floats:
    """Return the first `count` roots κh of κh tan κh = -ω²h/g, along the last axis.

    They belong to the evanescent modes cos κ(z + h), which decay along x as exp(-κx). Newton's method solves the
    equation in the form κh = nπ - arctan(ω²h/g / κh).
    """
    n_pi = np.pi * np.arange(1, count + 1)
    root = n_pi - np.arctan(deep_kh / n_pi)
    for _ in range(4):
        root -= (root - n_pi + np.arctan(deep_kh / root)) / (1 - deep_kh / (root**2 + deep_kh**2))
    return root


def intrinsic_frequency(k: ArrayLike, depth: ArrayLike, gravity: float = GRAVITY) -> Values:
    """Return σ = √(g k tanh kh), the angular frequency (rad/s) as seen from the moving water."""
    k = np.asarray(k)
    return np.sqrt(gravity * k * np.tanh(k * depth))


def intrinsic_group_velocity(k: ArrayLike, depth: ArrayLike, gravity: float = GRAVITY) -> Values:
    """Return cg = (c/2)(1 + 2kh/sinh 2kh), relative to the water (m/s). This form cannot overflow."""
    kh = np.maximum(np.asarray(k) * depth, _MIN_DEEP_KH)
    tanh_kh = np.tanh(kh)
    phase_speed = np.sqrt(gravity * np.asarray(depth) * tanh_kh / kh)
    return 0.5 * phase_speed * (1 + kh * (1 - tanh_kh * tanh_kh) / tanh_kh)


def _wavenumber_on_current(still_k: Floats, omega: Floats, depth: Floats, current: Floats, gravity: float) -> Floats:
    """Return the smaller root of σ(k) + kU = ω, or NaN if there is none.

    σ is concave, so Newton's method, when started below the root, climbs to it and never passes it. If the slope
    cg + U reaches zero first, the current blocks the wave.
    """
    k = np.where(current <= 0, still_k, 0.0)
    if not current.any():
        return k
    for _ in range(200):
        slope = intrinsic_group_velocity(k, depth, gravity) + current
        residual = omega - intrinsic_frequency(k, depth, gravity) - k * current
        step = residual / np.where(slope > 0, slope, np.nan)
        k = k + step
        if not np.any(step > 1e-15 * k):
            break
    return k


def wavenumber_or_nan(omega: ArrayLike, depth: ArrayLike, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Return what `wavenumber` does, without checking the arguments. The result is NaN where the wave is blocked."""
    omega = np.asarray(omega, dtype=float)
    depth = np.asarray(depth, dtype=float)
    current = np.asarray(current, dtype=float)
    still_k = _solve_kh(omega * omega * (depth / gravity)) / depth
    if current.ndim == 0 and current == 0:
        return still_k
    return _wavenumber_on_current(still_k, omega, depth, current, gravity)[()]


def _blocking_error(omega: Floats, depth: Floats, current: Floats, blocked: Values) -> InputError:
    """Describe the first of the waves that the current blocks."""

    def first(values: Floats) -> float:
        return float(np.broadcast_to(values, np.shape(blocked))[blocked].flat[0])

    wave = f"A wave of period {2 * np.pi / first(omega):.4g} s" if first(omega) else "Even the longest wave"
    return InputError(
        f"{wave} is blocked by a current of {first(current):g} m/s in {first(depth):g} m of water: "
        "its energy cannot travel against the current. Use a longer period or a weaker current."
    )


def wavenumber(omega: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Return the wavenumber of a small wave, from the linear dispersion relation.

    k is the smaller root of (ω - kU)² = g k tanh kh (Dean and Dalrymple, 1991).

    Parameters
    ----------
    omega : array_like
        Angular frequency at a fixed probe (rad/s). It may be zero.
    depth : array_like
        Water depth (m).
    current : array_like, optional
        Uniform current (m/s), positive in the direction of the waves.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Wavenumber (rad/m).

    Raises
    ------
    InputError
        If the current blocks the wave, which happens once cg = -U.

    Notes
    -----
    The relation holds at any depth, for waves that are low beside their length and the depth. Surface tension is left
    out, so the waves must be longer than about 0.1 m. For higher waves, use `steep_wavelength`.

    Examples
    --------
    An opposing current of 2 m/s doubles the wavenumber of this wave.

    >>> from wavetank.theory import wavenumber
    >>> print(f"{wavenumber(1.0, 28.0, current=-2.0):.4f}")
    0.1995
    """
    omega = require_positive("angular frequency", omega, or_zero=True)
    depth = require_positive("depth", depth)
    current = require_finite("current", current)
    k = wavenumber_or_nan(omega, depth, current, float(require_positive("gravity", gravity)))
    has_current = current.ndim or current != 0
    if has_current and np.isnan(k).any():
        raise _blocking_error(omega, depth, current, np.isnan(k))
    return k


def angular_frequency(period: ArrayLike) -> Floats:
    """Check a period (s), and return 2π/T (rad/s)."""
    return 2 * np.pi / require_positive("period", period)


def wavelength(period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Return the length of a small wave, L = 2π/k.

    k comes from the linear dispersion relation. See `wavenumber` for the equation and its range of validity.

    Parameters
    ----------
    period : array_like
        Wave period at a fixed probe (s).
    depth : array_like
        Water depth (m).
    current : array_like, optional
        Uniform current (m/s), positive in the direction of the waves.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Wavelength (m).

    Examples
    --------
    >>> from wavetank.theory import wavelength
    >>> wavelength([1.25, 1.7], 0.6).round(3).tolist()
    [2.27, 3.549]
    """
    return 2 * np.pi / wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)


def celerity(period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY) -> Values:
    """Return the speed at which the crests of a small wave pass a fixed probe, c = L/T.

    L comes from the linear dispersion relation. See `wavenumber` for the equation and its range of validity.

    Parameters
    ----------
    period : array_like
        Wave period at a fixed probe (s).
    depth : array_like
        Water depth (m).
    current : array_like, optional
        Uniform current (m/s), positive in the direction of the waves.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Celerity (m/s), which includes the current.

    Examples
    --------
    >>> from wavetank.theory import celerity
    >>> print(f"{celerity(1.25, 0.6):.4f}")
    1.8157
    """
    return wavelength(period, depth, current=current, gravity=gravity) / np.asarray(period)


def group_velocity(
    period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY
) -> Values:
    """Return the speed at which the energy of a small wave, and the front of a wave train, pass a fixed probe.

    cg = (c/2)(1 + 2kh/sinh 2kh) + U, where c is the celerity relative to the water (Dean and Dalrymple, 1991). It is
    valid where `wavenumber` is.

    Parameters
    ----------
    period : array_like
        Wave period at a fixed probe (s).
    depth : array_like
        Water depth (m).
    current : array_like, optional
        Uniform current U (m/s), positive in the direction of the waves.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Group velocity (m/s).

    Examples
    --------
    >>> from wavetank.theory import group_velocity
    >>> print(f"{group_velocity(1.25, 0.6):.4f}")
    1.1258
    """
    k = wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)
    return intrinsic_group_velocity(k, depth, gravity) + np.asarray(current)


def action_flux(omega: ArrayLike, depth: float, current: float = 0.0, gravity: float = GRAVITY) -> Values:
    """Return (cg + U) ω/σ (m/s), which is proportional to the flux of wave action for a wave of unit amplitude.

    It is the group velocity in still water, and NaN where the current blocks the wave.
    """
    k = wavenumber_or_nan(omega, depth, current, gravity)
    speed = intrinsic_group_velocity(k, depth, gravity) + current
    return speed * omega / intrinsic_frequency(k, depth, gravity) if current else speed
