"""What a metre of surface elevation does at a height above the bed, on a current. There are no checks here."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats
from .dispersion import GRAVITY, intrinsic_frequency, wavenumber_or_nan
from .shear import weighted_current


class TransferFactors(NamedTuple):
    """`pressure` is over ρg, and in phase. The velocity `along` the waves is in phase, and that `up` leads by 90°."""

    pressure: Floats
    along: Floats
    up: Floats


def transfer_factors(k: ArrayLike, depth: ArrayLike, height: ArrayLike, gravity: float = GRAVITY) -> TransferFactors:
    """cosh kz/cosh kh, σ cosh kz/sinh kh and σ sinh kz/sinh kh, in a form that cannot overflow. NaN stays NaN."""
    k, depth, height = np.maximum(np.asarray(k), 1e-9), np.asarray(depth), np.asarray(height)
    falling, own, whole = np.exp(k * (height - depth)), np.exp(-2 * k * height), np.exp(-2 * k * depth)
    speed = intrinsic_frequency(k, depth, gravity) * falling / (1 - whole)
    return TransferFactors(falling * (1 + own) / (1 + whole), speed * (1 + own), speed * (1 - own))


def wavenumber_on_profile(omega: Floats, depth: float, heights: Floats, current: Floats, gravity: float) -> Floats:
    """As `sheared_wavenumber`, with NaN where the wave is blocked. The current runs straight to zero at the bed."""
    z, velocity = np.append(0, heights) - depth, np.append(0, current)
    still = k = np.asarray(wavenumber_or_nan(omega, depth, 0.0, gravity))
    for _ in range(4):
        felt = weighted_current(np.where(np.isnan(k), 4 * still, k), depth, z, velocity)
        k = np.asarray(wavenumber_or_nan(omega, depth, felt, gravity))
    return k
