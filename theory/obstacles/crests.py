"""Empirical formulas for what passes over a crest."""

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import InputError, Values, positive
from ..waves.dispersion import GRAVITY

# EurOtop's formulas hold about five tests in six within this factor (the CLASH database, for smooth slopes).
SCATTER = 3.0
# The two formulas for low crests meet where the crest is this many Hs wide, and disagree there.
WIDE = 10.0
_MEAN, _DESIGN = (0.023, 2.7, 0.09, 1.5, 0.047, 2.35), (0.026, 2.5, 0.1035, 1.35, 0.054, 2.12)


def iribarren(slope: float, height: ArrayLike, period: ArrayLike, gravity: float = GRAVITY) -> Values:
    """For a `slope` of 1 in so many."""
    return np.asarray(period) * np.sqrt(gravity / (2 * np.pi * np.asarray(height))) / slope


def overtopping_discharge(
    hm0: ArrayLike,
    energy_period: ArrayLike,
    freeboard: ArrayLike,
    *,
    slope: float | None = None,
    roughness: float = 1.0,
    design: bool = False,
    gravity: float = GRAVITY,
) -> Values:
    """The mean discharge (m³/s per metre) by EurOtop (2018), for head-on waves with this Hm0 and Tm-1,0 at the toe.

    A `slope` of 2 is 1:2; with None it is an upright wall in deep water. `design` gives the design values.
    """
    hm0, period = positive("Hm0", hm0), positive("energy period", energy_period)
    relative = positive("freeboard", freeboard, or_zero=True) / hm0
    if not 0 < roughness <= 1:
        raise InputError(f"The roughness is {roughness:g}. Give a factor above 0, and 1 for a smooth slope.")
    a, b, most, c, on_a_wall, d = _DESIGN if design else _MEAN
    if not slope:
        return on_a_wall * np.exp(-((d * relative) ** 1.3)) * np.sqrt(gravity * hm0**3)
    xi = iribarren(float(positive("slope", slope)), hm0, period, gravity)
    breaking = a * xi * np.sqrt(slope) * np.exp(-((b * relative / (xi * roughness)) ** 1.3))
    return np.minimum(breaking, most * np.exp(-((c * relative / roughness) ** 1.3))) * np.sqrt(gravity * hm0**3)
