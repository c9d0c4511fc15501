"""Where a wave stands: depth regime, Ursell number and breaking."""

import numpy as np
from numpy.typing import ArrayLike

from .dispersion import GRAVITY, Values, angular_frequency, wavenumber
from .errors import positive

# The usual limits on depth over wavelength.
DEEP, SHALLOW = 1 / 2, 1 / 20
# Miche's limit on H/L in deep water, and the limit on H/h of a long wave.
BREAKING_STEEPNESS, BREAKING_INDEX = 0.142, 0.8


def depth_regime(wavelength: float, depth: float) -> str:
    """`deep` (h/L over 1/2), `shallow` (under 1/20) or `intermediate`."""
    ratio = float(positive("depth", depth) / positive("wavelength", wavelength))
    return "deep" if ratio > DEEP else "shallow" if ratio < SHALLOW else "intermediate"


def ursell_number(height: ArrayLike, wavelength: ArrayLike, depth: ArrayLike) -> Values:
    """H L²/h³: nonlinearity against dispersion. Stokes' expansion fails above about 26."""
    height = positive("height", height, or_zero=True)
    return height * positive("wavelength", wavelength) ** 2 / positive("depth", depth) ** 3


def breaking_height(
    period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY
) -> Values:
    """Height (m) at which a wave breaks on a level bed: the less of 0.142 L tanh kh and 0.8 h.

    L is the linear length. A steep wave is longer, so in deep water this errs on the low side.
    """
    k = wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)
    by_steepness = BREAKING_STEEPNESS * 2 * np.pi / k * np.tanh(k * depth)
    return np.minimum(by_steepness, BREAKING_INDEX * np.asarray(depth))
