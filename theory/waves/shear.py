"""Dispersion on a current that varies with depth, by the weighted mean current of Kirby and Chen (1989)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY, intrinsic_frequency, wavenumber

# The search for the smallest root raises k by this factor at each step.
_SEARCH_FACTOR = 1.005
_MAX_SEARCH_STEPS = 1200
# After these, the residual is straight to the last digit, and the root is found by interpolation.
_BISECTIONS = 18
# This angular frequency (rad/s) stands in for zero during the search.
_SLOW_OMEGA = 0.01


def weighted_current(k: Floats, depth: float, z: Floats, velocity: Floats) -> Floats:
    """Return the current (m/s) that a wave of wavenumber k feels: 2k/sinh 2kh ∫ U cosh 2k(h + z) dz.

    The levels `z` rise. The integral is taken by parts, which is exact where U is straight between the levels.
    """
    two_k = 2 * k[..., None]
    # This is (cosh 2k(h + z) - 1)/(2k sinh 2kh), in a form that is free of overflow and of cancellation.
    integral = np.exp(two_k * z) * np.expm1(-two_k * (depth + z)) ** 2 / (-two_k * np.expm1(-2 * two_k * depth))
    shear = np.diff(velocity) / np.diff(z)
    return velocity[-1] - (shear * np.diff(integral)).sum(axis=-1)


def _bracket_first_root(residual: Callable[[Floats], Floats], low: Floats) -> tuple[Floats, Floats]:
    """Climb from `low` to the first change of sign. The upper end is infinite where the sign never changes."""
    high = np.full(np.shape(low), np.inf)
    for _ in range(_MAX_SEARCH_STEPS):
        searching = np.isinf(high)
        if not searching.any():
            break
        trial = np.asarray(low * _SEARCH_FACTOR)
        is_beyond_root = residual(trial) >= 0
        low = np.where(searching & ~is_beyond_root, trial, low)
        high = np.where(searching & is_beyond_root, trial, high)
    return low, high


def sheared_wavenumber(
    omega: ArrayLike, depth: float, z: ArrayLike, velocity: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Return the wavenumber of a small wave on a current that varies with depth.

    k is the smallest root of ω = √(g k tanh kh) + kŨ, with the weighted mean current of Kirby and Chen (1989)::

        Ũ = 2k/sinh 2kh ∫ U(z) cosh 2k(h + z) dz

    Parameters
    ----------
    omega : array_like
        Angular frequency at a fixed probe (rad/s).
    depth : float
        Water depth (m).
    z : array_like
        Levels of the current profile (m), from -depth at the bed to 0 at still water, in any order.
    velocity : array_like
        Current at each level (m/s), positive in the direction of the waves. The profile is straight between the
        levels, and uniform beyond them.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Wavenumber (rad/m).

    Raises
    ------
    InputError
        If the current blocks the wave.

    Notes
    -----
    The method is valid while the current varies over the depth by much less than the celerity.

    Examples
    --------
    A uniform profile gives the same result as `wavenumber`.

    >>> from wavetank.theory import sheared_wavenumber
    >>> print(f"{sheared_wavenumber(1.0, 28.0, [-28.0, 0.0], [-2.0, -2.0]):.4f}")
    0.1995
    """
    omega = require_positive("angular frequency", omega, or_zero=True)
    z = require_finite("level z", z)
    velocity = require_finite("current", velocity)
    moving_omega = np.where(omega > 0, omega, _SLOW_OMEGA)
    depth = float(require_positive("depth", depth))
    is_profile = z.ndim == 1 and z.shape == velocity.shape and 0 < z.size == np.unique(z).size
    if not is_profile or z.max() > 0 or z.min() < -depth:
        raise InputError("Give one current velocity for each level z. The levels must all differ, from -depth to 0.")
    order = np.argsort(z)
    levels = z[order]
    profile = velocity[order]

    def residual(k: Floats) -> Floats:
        return intrinsic_frequency(k, depth, gravity) + k * weighted_current(k, depth, levels, profile) - moving_omega

    # The wave feels no more than the fastest current, so it is no longer than on that.
    least_k = wavenumber(moving_omega, depth, current=max(float(profile.max()), 0.0), gravity=gravity)
    low, high = _bracket_first_root(residual, np.asarray(least_k / _SEARCH_FACTOR))
    if np.isinf(high).any():
        period = 2 * np.pi / omega[np.isinf(high)].flat[0]
        raise InputError(
            f"A wave of period {period:.4g} s is blocked by this current. Use a longer period or a weaker current."
        )
    for _ in range(_BISECTIONS):
        middle = np.asarray((low + high) / 2)
        is_beyond_root = residual(middle) >= 0
        low = np.where(is_beyond_root, low, middle)
        high = np.where(is_beyond_root, middle, high)
    below, above = residual(low), residual(high)
    root = low + (high - low) * below / (below - above)
    return np.where(omega > 0, root, 0.0)[()]
