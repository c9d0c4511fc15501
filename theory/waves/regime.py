"""Where a wave stands: depth regime, Ursell number, breaking, and the theory that applies."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Values, require_positive
from .dispersion import GRAVITY, angular_frequency, wavelength, wavenumber
from .linear import stokes_second_harmonic

# The usual limits on depth over wavelength.
DEEP, SHALLOW = 1 / 2, 1 / 20
LONG_WAVE = 2 * np.pi * SHALLOW  # as kh
# Miche's limit on H/L in deep water, and the limit on H/h of a long wave.
BREAKING_STEEPNESS, BREAKING_INDEX = 0.142, 0.8
# Linear theory holds until the second harmonic is this share of the first; Stokes' second order until this
# share of the breaking height, and any order until this Ursell number, where its trough grows a second crest.
LINEAR_FAILS, MAX_SECOND_ORDER_HEIGHT_RATIO, MAX_STOKES_URSELL = 0.01, 0.4, 26.0


def depth_regime(wavelength: float, depth: float) -> str:
    """`deep` (h/L over 1/2), `shallow` (under 1/20) or `intermediate`."""
    ratio = float(require_positive("depth", depth) / require_positive("wavelength", wavelength))
    return "deep" if ratio > DEEP else "shallow" if ratio < SHALLOW else "intermediate"


def ursell_number(height: ArrayLike, wavelength: ArrayLike, depth: ArrayLike) -> Values:
    """H L²/h³: nonlinearity against dispersion. Stokes' expansion fails above about 26."""
    height = require_positive("height", height, or_zero=True)
    return height * require_positive("wavelength", wavelength) ** 2 / require_positive("depth", depth) ** 3


def breaking_height(
    period: ArrayLike, depth: ArrayLike, *, current: ArrayLike = 0.0, gravity: float = GRAVITY
) -> Values:
    """Height (m) at which a wave breaks on a level bed: the less of 0.142 L tanh kh and 0.8 h.

    L is the linear length. A steep wave is longer, so in deep water this errs on the low side.
    """
    k = wavenumber(angular_frequency(period), depth, current=current, gravity=gravity)
    by_steepness = BREAKING_STEEPNESS * 2 * np.pi / k * np.tanh(k * depth)
    return np.minimum(by_steepness, BREAKING_INDEX * np.asarray(depth))


def applicable_theory(height: float, period: float, depth: float, *, gravity: float = GRAVITY) -> str:
    """The simplest theory that describes this wave: `linear`, `stokes2`, `stokes5`, `cnoidal`; or `breaking`."""
    nearness = require_positive("height", height, or_zero=True) / breaking_height(period, depth, gravity=gravity)
    if nearness >= 1:
        return "breaking"
    if ursell_number(height, wavelength(period, depth, gravity=gravity), depth) > MAX_STOKES_URSELL:
        return "cnoidal"
    if nearness > MAX_SECOND_ORDER_HEIGHT_RATIO:
        return "stokes5"
    second = stokes_second_harmonic(height, period, depth, gravity=gravity)
    return "stokes2" if second > LINEAR_FAILS * height / 2 else "linear"
