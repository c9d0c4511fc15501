"""The pressure and the velocity under a small wave, and the wavenumber on a measured current profile.

These functions serve the analysis of sensors under water. They do not check their arguments, and NaN stays NaN.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats
from .dispersion import GRAVITY, intrinsic_frequency, wavenumber_or_nan
from .shear import weighted_current


class TransferFactors(NamedTuple):
    """What a surface elevation of unit amplitude causes at a height y above the bed (Dean and Dalrymple, 1991).

    Attributes
    ----------
    pressure
        The pressure over ρg, cosh ky/cosh kh. It is in phase with the surface.
    along
        The velocity along the waves, σ cosh ky/sinh kh (1/s). It is in phase with the surface.
    up
        The upward velocity, σ sinh ky/sinh kh (1/s). It leads the surface by 90°.
    """

    pressure: Floats
    along: Floats
    up: Floats


def transfer_factors(k: ArrayLike, depth: ArrayLike, height: ArrayLike, gravity: float = GRAVITY) -> TransferFactors:
    """Return the factors at a `height` (m) above the bed. They are written with exponentials that cannot overflow."""
    k = np.maximum(np.asarray(k), 1e-9)
    depth = np.asarray(depth)
    height = np.asarray(height)
    deep_water_decay = np.exp(k * (height - depth))
    bed_term = np.exp(-2 * k * height)
    depth_term = np.exp(-2 * k * depth)
    velocity = intrinsic_frequency(k, depth, gravity) * deep_water_decay / (1 - depth_term)
    return TransferFactors(
        pressure=deep_water_decay * (1 + bed_term) / (1 + depth_term),
        along=velocity * (1 + bed_term),
        up=velocity * (1 - bed_term),
    )


def wavenumber_on_profile(omega: Floats, depth: float, heights: Floats, current: Floats, gravity: float) -> Floats:
    """Return k (rad/m) on a `current` (m/s) that is measured at rising `heights` (m) above the bed.

    It solves the equation of `sheared_wavenumber` by fixed-point iteration, and gives NaN where the wave is blocked.
    Below the lowest height, the current falls in a straight line to zero at the bed.
    """
    z = np.append(0, heights) - depth
    velocity = np.append(0, current)
    still_k = np.asarray(wavenumber_or_nan(omega, depth, 0.0, gravity))
    k = still_k
    for _ in range(4):
        # In deep water, a wave that is just blocked has four times its wavenumber in still water.
        trial_k = np.where(np.isnan(k), 4 * still_k, k)
        mean_current = weighted_current(trial_k, depth, z, velocity)
        k = np.asarray(wavenumber_or_nan(omega, depth, mean_current, gravity))
    return k
