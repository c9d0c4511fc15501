"""Dispersion on a current that varies with depth, by Kirby and Chen's weighted mean."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY, intrinsic_frequency, wavenumber


def weighted_current(k: Floats, depth: float, z: Floats, velocity: Floats) -> Floats:
    """2k/sinh 2kh times the integral of U cosh 2k(h + z), taken by parts: exact for straight pieces of U."""
    twice = 2 * k[..., None]
    # (cosh 2k(h + z) - 1) / (2k sinh 2kh), free of overflow and of cancellation.
    integral = np.exp(twice * z) * np.expm1(-twice * (depth + z)) ** 2 / (-twice * np.expm1(-2 * twice * depth))
    return velocity[-1] - (np.diff(velocity) / np.diff(z) * np.diff(integral)).sum(axis=-1)


def sheared_wavenumber(
    omega: ArrayLike, depth: float, z: ArrayLike, velocity: ArrayLike, *, gravity: float = GRAVITY
) -> Values:
    """Wavenumber (rad/m) on a current of `velocity` (m/s, positive with the waves) at levels `z` (m, up to zero).

    The profile is straight between the levels and uniform beyond them. Valid while the current varies by much
    less than the celerity. Raises InputError if it blocks the wave.
    """
    omega = require_positive("angular frequency", omega, or_zero=True)
    z = require_finite("level z", z)
    velocity = require_finite("current", velocity)
    still = wavenumber(np.where(omega > 0, omega, 1.0), depth, gravity=gravity)
    one_for_each = z.ndim == 1 and z.shape == velocity.shape and 0 < z.size == np.unique(z).size
    if not one_for_each or z.max() > 0 or z.min() < -depth:
        raise InputError("Give one current velocity for each level z. The levels must all differ, from -depth to 0.")
    z, velocity = np.sort(z), velocity[np.argsort(z)]

    def excess(k: Floats) -> Floats:
        return intrinsic_frequency(k, depth, gravity) + k * weighted_current(k, depth, z, velocity) - omega

    # Climb from far below the still-water root to the first change of sign, then halve the bracket.
    low, high = still / 100, np.full(omega.shape, np.inf)
    for _ in range(2000):
        climbing = np.isinf(high)
        if not climbing.any():
            break
        passed = excess(np.asarray(low * 1.005)) >= 0
        low, high = np.where(climbing & ~passed, low * 1.005, low), np.where(climbing & passed, low * 1.005, high)
    if np.isinf(high).any():
        period = 2 * np.pi / omega[np.isinf(high)].flat[0]
        cause = f"A wave of period {period:.4g} s is blocked by this current."
        raise InputError(f"{cause} Use a longer period or a weaker current.")
    for _ in range(48):
        middle = np.asarray((low + high) / 2)
        passed = excess(middle) >= 0
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.where(omega > 0, high, 0.0)[()]
