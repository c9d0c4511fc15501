"""Parametric seas: target spectra, their spreading over directions, and the sea that a steady wind raises."""

from dataclasses import dataclass
from math import exp, lgamma

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY

# The peak enhancement is integrated over these values of f/fp. Beyond them it is under 1e-13.
_PEAK_RANGE = np.linspace(0.4, 1.8, 701)
# A sea is fully developed at this dimensionless fetch, gF/U².
FULLY_DEVELOPED_FETCH = 23_000.0


def _jonswap_shape(relative_frequency: Floats, gamma: Floats) -> Floats:
    """Return the shape of the spectrum at f/fp. With a gamma of one, its integral is one."""
    # In floating point, the spectrum is already exactly zero well above this frequency.
    ratio = np.maximum(relative_frequency, 0.05)
    peak_width = np.where(ratio < 1, 0.07, 0.09)
    enhancement = gamma ** np.exp(-0.5 * ((ratio - 1) / peak_width) ** 2)
    return 5 * ratio**-5 * np.exp(-1.25 * ratio**-4) * enhancement


def jonswap(frequency: ArrayLike, hm0: ArrayLike, tp: ArrayLike, gamma: ArrayLike = 3.3) -> Values:
    """Return the JONSWAP spectrum.

    With fp = 1/Tp, the spectrum of Hasselmann and others (1973) is::

        S(f) = A f⁻⁵ exp(-1.25 (fp/f)⁴) γ^exp(-(f - fp)²/(2σ²fp²))

    σ is 0.07 below the peak and 0.09 above it. A is found by integration, so that 4√m0 is exactly Hm0.

    Parameters
    ----------
    frequency : array_like
        Frequency f (Hz).
    hm0 : array_like
        Significant wave height (m).
    tp : array_like
        Peak period (s).
    gamma : array_like, optional
        Peak enhancement factor γ, which is 1 or more.

    Returns
    -------
    float or ndarray
        One-sided variance density (m²/Hz).

    Notes
    -----
    The spectrum describes a growing wind sea in deep water. Measured values of γ are mostly from 1 to 7.

    Examples
    --------
    >>> import numpy as np
    >>> from wavetank.theory import jonswap
    >>> frequency = np.linspace(0.0, 10.0, 5001)
    >>> m0 = np.trapezoid(jonswap(frequency, 0.08, 1.5), frequency)
    >>> print(f"{4 * np.sqrt(m0):.4f}")
    0.0800
    """
    gamma = require_positive("peak enhancement gamma", gamma)
    tp = require_positive("peak period", tp)
    if (gamma < 1).any():
        raise InputError(f"The peak enhancement gamma is {gamma.min():g}. Give 1 or more; 3.3 is usual.")
    enhancement = _jonswap_shape(_PEAK_RANGE, gamma[..., None]) - _jonswap_shape(_PEAK_RANGE, np.ones(1))
    area = 1 + np.trapezoid(enhancement, _PEAK_RANGE)
    relative_frequency = require_positive("frequency", frequency, or_zero=True) * tp
    variance = require_positive("height", hm0, or_zero=True) ** 2 / 16
    return (variance * tp * _jonswap_shape(relative_frequency, gamma) / area)[()]


def pierson_moskowitz(frequency: ArrayLike, hm0: ArrayLike, tp: ArrayLike) -> Values:
    """Return the Pierson-Moskowitz spectrum, which describes a fully developed sea in deep water.

    S(f) = (5/16) Hm0² fp⁴ f⁻⁵ exp(-1.25 (fp/f)⁴), with fp = 1/Tp (Pierson and Moskowitz, 1964). This is `jonswap`
    with γ = 1.

    Parameters
    ----------
    frequency : array_like
        Frequency f (Hz).
    hm0 : array_like
        Significant wave height (m).
    tp : array_like
        Peak period (s).

    Returns
    -------
    float or ndarray
        One-sided variance density (m²/Hz).

    Examples
    --------
    At the peak, the density is (5/16) Hm0² Tp exp(-1.25).

    >>> from wavetank.theory import pierson_moskowitz
    >>> print(f"{pierson_moskowitz(0.1, 4.0, 10.0):.2f}")
    14.33
    """
    return jonswap(frequency, hm0, tp, 1.0)


def spreading(direction: ArrayLike, mean: float, s: float) -> Values:
    """Return the cos-2s function, which spreads the variance of a sea over directions.

    The function of Longuet-Higgins, Cartwright and Smith (1963) is::

        D(θ) = √π Γ(s + 1)/(360 Γ(s + 1/2)) |cos((θ - θ0)/2)|^2s

    Its integral over 360° is one.

    Parameters
    ----------
    direction : array_like
        Direction θ (degrees).
    mean : float
        Mean direction θ0 (degrees).
    s : float
        Spreading parameter, which is zero or more. About 10 describes a wind sea, and 25 to 75 a swell.

    Returns
    -------
    float or ndarray
        Fraction of the variance for each degree.

    Examples
    --------
    With s = 1, the mean direction has twice the average of 1/360.

    >>> from wavetank.theory import spreading
    >>> print(f"{360 * spreading(30.0, 30.0, 1):.3f}")
    2.000
    """
    s = float(require_positive("spreading s", s, or_zero=True))
    area = 360 * exp(lgamma(s + 0.5) - lgamma(s + 1)) / np.sqrt(np.pi)
    half_angle = np.radians(require_finite("direction", direction) - mean) / 2
    return np.abs(np.cos(half_angle)) ** (2 * s) / area


@dataclass(frozen=True)
class Hindcast:
    """The sea that a steady wind raises.

    Attributes
    ----------
    hm0
        Significant wave height (m).
    tp
        Peak period (s).
    limit
        What stops the sea from growing: ``fetch``, ``duration`` or ``fully developed``.
    """

    hm0: float
    tp: float
    limit: str


def hindcast(
    wind: float, fetch: float | None = None, duration: float | None = None, *, gravity: float = GRAVITY
) -> Hindcast:
    """Return the height and the period of the sea that a steady wind raises.

    With the dimensionless fetch X = gF/U², the growth laws of JONSWAP (Hasselmann and others, 1973) are::

        g Hm0/U² = 0.0016 X^(1/2)        g Tp/U = 0.286 X^(1/3)

    A duration t counts as the fetch X = (gt/(68.8 U))^(3/2). The sea is fully developed at X = 23 000. The smallest of
    these three values of X is used.

    Parameters
    ----------
    wind : float
        Wind speed U at 10 m above the sea (m/s).
    fetch : float, optional
        Length F of open water upwind (m). Without it, the fetch sets no limit.
    duration : float, optional
        Time t for which the wind has blown (s). Without it, the duration sets no limit.
    gravity : float, optional
        Acceleration of gravity (m/s²).

    Returns
    -------
    Hindcast
        `hm0` (m), `tp` (s), and the `limit` that stops the sea from growing.

    Notes
    -----
    The laws are valid in deep water, for a wind of constant speed and direction, and with no swell.

    Examples
    --------
    Here X = 981, so Hm0 = 0.0016 √981 × 100/9.81.

    >>> from wavetank.theory import hindcast
    >>> sea = hindcast(10.0, fetch=10_000.0)
    >>> print(f"{sea.hm0:.2f} m, {sea.tp:.1f} s, {sea.limit}")
    0.51 m, 2.9 s, fetch
    """
    wind = float(require_positive("wind speed", wind))
    limits = {"fully developed": FULLY_DEVELOPED_FETCH}
    if fetch is not None:
        limits["fetch"] = gravity * float(require_positive("fetch", fetch)) / wind**2
    if duration is not None:
        limits["duration"] = (gravity * float(require_positive("duration", duration)) / (68.8 * wind)) ** 1.5
    scaled_fetch, limit = min((value, name) for name, value in limits.items())
    hm0 = 0.0016 * scaled_fetch**0.5 * wind**2 / gravity
    tp = 0.286 * scaled_fetch ** (1 / 3) * wind / gravity
    return Hindcast(hm0, tp, limit)
