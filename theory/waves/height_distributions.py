"""The heights of single waves in a sea: Rayleigh's distribution, and that on a shallow foreshore."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, require_positive

# This is the exponent of the Weibull distribution of the waves that the depth limits. That of the others is 2.
_BREAKING_EXPONENT = 3.6
_BISECTIONS = 60


def _checked_probability(probability: ArrayLike) -> Values:
    probability = require_positive("probability", probability)
    if np.any(probability > 1):
        raise InputError("The probability is above 1. Give it as a fraction, such as 0.02 for 2 %.")
    return probability


def rayleigh_height(hm0: ArrayLike, probability: ArrayLike) -> Values:
    """Return the height (m) that waves exceed with this probability, Hm0 √(-ln p / 2) (Longuet-Higgins, 1952)."""
    return require_positive("hm0", hm0, or_zero=True) * np.sqrt(-np.log(_checked_probability(probability)) / 2)


def _exponent_at_transition(rms_over_transition: Values) -> Values:
    """Return u = -ln P(H > Htr), for which the two distributions together have this Hrms / Htr.

    Their scales are then H1 = Htr u^(-1/2) and H2 = Htr u^(-1/3.6), and the mean square is a sum of two incomplete
    gamma functions. It falls as u rises, so u is found by bisection of its logarithm.
    """
    from scipy.special import gamma, gammainc, gammaincc  # It is slow to import.

    order = 1 + 2 / _BREAKING_EXPONENT
    low = np.full(np.shape(rms_over_transition), -30.0)
    high = -low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        u = np.exp(middle)
        mean_square = gammainc(2, u) / u + u ** (1 - order) * gamma(order) * gammaincc(order, u)
        too_high = mean_square > rms_over_transition**2
        low = np.where(too_high, middle, low)
        high = np.where(too_high, high, middle)
    return np.exp((low + high) / 2)


def battjes_groenendijk(hm0: ArrayLike, depth: ArrayLike, slope: ArrayLike, probability: ArrayLike) -> Values:
    """Return the height that waves on a shallow foreshore exceed with a given probability.

    Battjes and Groenendijk (2000) join two Weibull distributions at the height Htr = (0.35 + 5.8 tan α) h. Below it,
    P = exp(-(H/H1)²), as in deep water. Above it, breaking makes high waves rarer: P = exp(-(H/H2)^3.6). Together they
    have Hrms = (2.69 + 3.24 √m0 / h) √m0, where √m0 = Hm0 / 4.

    The model was fitted to plane slopes from 1:20 to 1:250. It gives heights that are too low on a level bed, and
    behind a bar.

    Parameters
    ----------
    hm0 : array_like
        The spectral significant wave height at the place (m).
    depth : array_like
        The water depth h at the place (m).
    slope : array_like
        The slope tan α of the foreshore, such as 0.02 for 1:50.
    probability : array_like
        The probability of exceedance, such as 0.02 for H2%.

    Returns
    -------
    float or ndarray
        The wave height (m).

    Examples
    --------
    >>> print(f"{battjes_groenendijk(0.12, 0.30, 1 / 50, 0.02):.4f}")
    0.1628
    """
    sigma = require_positive("hm0", hm0) / 4
    depth = require_positive("depth", depth)
    slope = require_positive("slope", slope, or_zero=True)
    if np.any(slope > 1):
        raise InputError("The slope is steeper than 45°. Give it as tan α, such as 0.02 for 1:50.")
    transition = (0.35 + 5.8 * slope) * depth
    rms = (2.69 + 3.24 * sigma / depth) * sigma
    ratio = -np.log(_checked_probability(probability)) / _exponent_at_transition(rms / transition)
    return (transition * ratio ** np.where(ratio <= 1, 1 / 2, 1 / _BREAKING_EXPONENT))[()]
