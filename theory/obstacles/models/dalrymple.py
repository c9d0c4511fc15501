"""The decay along a canopy, H = H0/(1 + K H0 x) (Dalrymple and others, 1984; for a sea, Mendez and Losada, 2004)."""

import numpy as np

from ....plumbing import Values
from ...waves.regime import breaking_height
from ..obstacle import Canopy
from ..predictions import Case, Prediction

# Stems that fill more than this share of the bed shelter each other, and reflect.
DENSEST = 0.1
RANGE = f"waves of a known height that do not break, and stiff stems that fill under {DENSEST:.0%} of the bed"


def decay_coefficient(canopy: Canopy, k: float, depth: float, *, sea: bool) -> float:
    """K (1/m²). For a sea it goes with Hrms. What stands above the water does not count."""
    kz, kh = k * np.clip([canopy.base, canopy.top], 0, depth), k * depth
    own = (np.exp(kz - kh) - np.exp(-kz - kh)) / 2  # each hyperbolic function over exp(kh), so that none overflows
    whole, small = -np.expm1(-2 * kh) / 2, np.exp(-2 * kh)
    shape = np.diff(own**3 + 3 * own * small)[0] / ((-np.expm1(-4 * kh) / 2 + 2 * kh * small) * whole)
    factor = 1 / (3 * np.sqrt(np.pi)) if sea else 4 / (9 * np.pi)
    return float(factor * canopy.drag * canopy.stem_width * canopy.stems * k * shape)


def predict(case: Case) -> Prediction | None:
    """`elevation` has only the size of the waves."""
    if not isinstance(canopy := case.obstacle.coastal, Canopy):
        return None
    depth, sea, height = case.obstacle.depths[2], bool(case.seaway.sea), case.height or 0.0
    decay = decay_coefficient(canopy, case.k(depth), depth, sea=sea)
    if not height:
        return Prediction(place="behind", valid=False, range=RANGE, decay=decay)

    def left(x: Values) -> Values:
        return 1 / (1 + decay * height / np.sqrt(1 + sea) * np.clip(np.subtract(x, canopy.start), 0, canopy.length))

    valid = height < breaking_height(case.period, depth, gravity=case.gravity)
    valid = bool(valid) and canopy.stems * np.pi * canopy.stem_width**2 / 4 < DENSEST
    return Prediction(place="behind", valid=valid, range=RANGE, kt=float(left(np.inf)), decay=decay, elevation=left)
