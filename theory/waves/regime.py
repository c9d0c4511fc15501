"""The numbers that classify a wave: relative depth, Ursell and Iribarren numbers, and the breaking height."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Values, require_positive
from .dispersion import GRAVITY, angular_frequency, wavelength, wavenumber
from .linear import stokes_second_harmonic

# These are the usual limits on the depth over the wavelength, and the same limits as kh.
MIN_DEEP_RELATIVE_DEPTH = 1 / 2
MAX_SHALLOW_RELATIVE_DEPTH = 1 / 20
MIN_DEEP_KH = 2 * np.pi * MIN_DEEP_RELATIVE_DEPTH
MAX_SHALLOW_KH = 2 * np.pi * MAX_SHALLOW_RELATIVE_DEPTH
# A wave breaks at this H/L in deep water (Miche, 1944), and at this H/h in shallow water.
BREAKING_STEEPNESS = 0.142
BREAKER_INDEX = 0.8
# Linear theory holds until the second harmonic is this fraction of the first.
MAX_LINEAR_HARMONIC_RATIO = 0.01
# Stokes' second order holds up to this fraction of the breaking height.
MAX_SECOND_ORDER_HEIGHT_RATIO = 0.4
# Above this Ursell number, the trough of a Stokes wave grows a second crest, and no order of that theory holds.
MAX_STOKES_URSELL = 26.0


def depth_regime(wavelength: float, depth: float) -> str:
    """Return whether the water is deep, intermediate or shallow for a wave.

    The limits on h/L are the usual ones (Dean and Dalrymple, 1991), and apply to any wave.

    Parameters
    ----------
    wavelength : float
        Wavelength L (m).
    depth : float
        Water depth h (m).

    Returns
    -------
    str
        ``deep`` for h/L above 1/2, ``shallow`` for h/L below 1/20, and otherwise ``intermediate``.

    Examples
    --------
    >>> from wavetank.theory import depth_regime
    >>> depth_regime(2.27, 0.6)
    'intermediate'
    """
    relative_depth = float(require_positive("depth", depth) / require_positive("wavelength", wavelength))
    if relative_depth > MIN_DEEP_RELATIVE_DEPTH:
        return "deep"
    if relative_depth < MAX_SHALLOW_RELATIVE_DEPTH:
        return "shallow"
    return "intermediate"


def ursell_number(height: ArrayLike, wavelength: ArrayLike, depth: ArrayLike) -> Values:
    """Return the Ursell number, which weighs the nonlinearity of a wave against its dispersion.

    Ur = HL²/h³ (Ursell, 1953). Stokes' theory is valid below about 26, and cnoidal theory above that.

    Parameters
    ----------
    height : array_like
        Wave height H (m).
    wavelength : array_like
        Wavelength L (m).
    depth : array_like
        Water depth h (m).

    Returns
    -------
    float or ndarray
        Ursell number, which has no unit.

    Examples
    --------
    >>> from wavetank.theory import ursell_number
    >>> print(f"{ursell_number(0.1, 4.0, 0.5):.1f}")
    12.8
    """
    height = require_positive("height", height, or_zero=True)
    return height * require_positive("wavelength", wavelength) ** 2 / require_positive("depth", depth) ** 3


def iribarren_number(slope: float, height: Values, period: Values, gravity: float = GRAVITY) -> Values:
    """Return ξ = tan α/√(H/L0), where L0 = gT²/2π is the wavelength in deep water (Battjes, 1974).

    The `slope` is tan α. The `height` (m) and the `period` (s) may be numbers, arrays or values with an uncertainty.
    """
    return slope * period * (2 * np.pi * height / gravity) ** -0.5


def breaking_height(
    period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY
) -> Values:
    """Return the height at which a regular wave breaks on a level bed.

    It is the smaller of 0.142 L tanh kh (Miche, 1944) and 0.8 h.

    Parameters
    ----------
    period : array_like
        Wave period at a fixed probe (s).
    depth : array_like
        Water depth h (m).
    current : array_like, optional
        Uniform current (m/s), positive in the direction of the waves.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    float or ndarray
        Breaking height (m).

    Notes
    -----
    It is valid for a progressive wave on a level or gently sloping bed. L is the linear wavelength. A steep wave is
    longer than that, so in deep water the result errs on the low side.

    Examples
    --------
    A long wave is limited by the depth.

    >>> from wavetank.theory import breaking_height
    >>> print(f"{breaking_height(20.0, 0.5):.2f}")
    0.40
    """
    k = wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)
    by_steepness = BREAKING_STEEPNESS * 2 * np.pi / k * np.tanh(k * depth)
    return np.minimum(by_steepness, BREAKER_INDEX * np.asarray(depth))


def applicable_theory(height: float, period: float, depth: float, *, gravity: float = GRAVITY) -> str:
    """Return the name of the simplest theory that describes a regular wave on a level bed, with no current.

    The regions are like those in the diagram of Le Méhauté (1976). The first line that holds gives the result.

    ============  ===================================================
    ``breaking``  The wave is at least as high as `breaking_height`.
    ``cnoidal``   The Ursell number is above 26.
    ``stokes5``   The wave has more than 40 % of the breaking height.
    ``stokes2``   The second harmonic is more than 1 % of the first.
    ``linear``    None of these holds.
    ============  ===================================================

    Parameters
    ----------
    height : float
        Wave height (m).
    period : float
        Wave period (s).
    depth : float
        Water depth (m).
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    str
        One of the five names above.

    Examples
    --------
    The second harmonic of this wave is ka/2 = 4 % of the first.

    >>> from wavetank.theory import applicable_theory
    >>> applicable_theory(0.04, 1.0, 1.0)
    'stokes2'
    """
    height_ratio = require_positive("height", height, or_zero=True) / breaking_height(period, depth, gravity=gravity)
    if height_ratio >= 1:
        return "breaking"
    if ursell_number(height, wavelength(period, depth, gravity=gravity), depth) > MAX_STOKES_URSELL:
        return "cnoidal"
    if height_ratio > MAX_SECOND_ORDER_HEIGHT_RATIO:
        return "stokes5"
    second_harmonic = stokes_second_harmonic(height, period, depth, gravity=gravity)
    return "stokes2" if second_harmonic > MAX_LINEAR_HARMONIC_RATIO * height / 2 else "linear"
