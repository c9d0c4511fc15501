"""Target spectra, as one-sided variance densities in m²/Hz, and their spreading over directions.

The sea that a steady wind raises in deep water, by the growth laws of JONSWAP (Hasselmann and others, 1973).
"""

from dataclasses import dataclass
from math import exp, lgamma

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Values, require_finite, require_positive
from .dispersion import GRAVITY

# Enough of the peak, in f/fp, for its integral: the enhancement is under 1e-13 beyond.
_PEAK = np.linspace(0.4, 1.8, 701)


def _shape(ratio: Floats, gamma: Floats) -> Floats:
    """At f/fp. With gamma of one its integral is one."""
    ratio = np.maximum(ratio, 0.05)  # it is exactly zero, in floating point, well above this
    enhancement = gamma ** np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
    return 5 * ratio**-5 * np.exp(-1.25 * ratio**-4) * enhancement


def jonswap(frequency: ArrayLike, hm0: ArrayLike, tp: ArrayLike, gamma: ArrayLike = 3.3) -> Values:
    """The JONSWAP spectrum at `frequency` (Hz), scaled so that 4 sqrt(m0) is exactly `hm0` (m). `tp` is in s."""
    gamma, tp = require_positive("peak enhancement gamma", gamma), require_positive("peak period", tp)
    if (gamma < 1).any():
        raise InputError(f"The peak enhancement gamma is {gamma.min():g}. Give 1 or more; 3.3 is usual.")
    area = 1 + np.trapezoid(_shape(_PEAK, gamma[..., None]) - _shape(_PEAK, np.ones(1)), _PEAK)
    ratio = require_positive("frequency", frequency, or_zero=True) * tp
    return (require_positive("height", hm0, or_zero=True) ** 2 / 16 * tp * _shape(ratio, gamma) / area)[()]


def pierson_moskowitz(frequency: ArrayLike, hm0: ArrayLike, tp: ArrayLike) -> Values:
    """The Pierson-Moskowitz spectrum: JONSWAP with gamma of one."""
    return jonswap(frequency, hm0, tp, 1.0)


def spreading(direction: ArrayLike, mean: float, s: float) -> Values:
    """The share of the variance in a degree: cos^2s of half the angle from the `mean`. Angles are in degrees."""
    s = float(require_positive("spreading s", s, or_zero=True))
    area = 360 * exp(lgamma(s + 0.5) - lgamma(s + 1)) / np.sqrt(np.pi)
    return np.abs(np.cos(np.radians(require_finite("direction", direction) - mean) / 2)) ** (2 * s) / area


# gF/W² of a fully developed sea.
FULLY_DEVELOPED = 23_000.0


@dataclass(frozen=True)
class Hindcast:
    """`limit` is what stops the sea from growing: `fetch`, `duration` or `fully developed`."""

    hm0: float
    tp: float
    limit: str


def hindcast(
    wind: float, fetch: float | None = None, duration: float | None = None, *, gravity: float = GRAVITY
) -> Hindcast:
    """For a `wind` (m/s, at 10 m) over a `fetch` (m) for a `duration` (s). One that is None sets no limit."""
    wind, limits = float(require_positive("wind speed", wind)), {"fully developed": FULLY_DEVELOPED}
    if fetch is not None:
        limits["fetch"] = gravity * float(require_positive("fetch", fetch)) / wind**2
    if duration is not None:
        limits["duration"] = (gravity * float(require_positive("duration", duration)) / (68.8 * wind)) ** 1.5
    reach, limit = min((reach, name) for name, reach in limits.items())
    return Hindcast(0.0016 * reach**0.5 * wind**2 / gravity, 0.286 * reach ** (1 / 3) * wind / gravity, limit)
