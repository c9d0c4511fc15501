"""The decay of waves along a canopy of stiff stems (Dalrymple, Kirby and Hwang, 1984).

    H = H0/(1 + K H0 x)
    K = (4/9π) Cd b N k (p(top) - p(base))/((sinh 2kh + 2kh) sinh kh),   p(y) = sinh³ ky + 3 sinh ky

There are N stems of width b in a square metre, with the drag coefficient Cd. y is the height above the bed. For a sea,
1/(3√π) takes the place of 4/9π, and H is Hrms (Mendez and Losada, 2004).
"""

from functools import partial

import numpy as np

from ....plumbing import Values
from ..obstacle import Canopy
from ..predictions import Case, Prediction

# Stems that fill more than this fraction of the bed shelter each other, and reflect the waves.
MAX_SOLID_FRACTION = 0.1
RANGE = (
    f"waves of a known height that do not break, and stiff stems that fill under {MAX_SOLID_FRACTION:.0%} of the bed"
)


def decay_coefficient(canopy: Canopy, k: float, depth: float, *, sea: bool) -> float:
    """Return K (1/m²) for the wavenumber `k` (rad/m). What stands above the water does not count."""
    ky = k * np.clip([canopy.base, canopy.top], 0, depth)
    kh = k * depth
    # Each hyperbolic function is divided by a power of exp(kh), so that none overflows.
    exp_minus_2kh = np.exp(-2 * kh)
    sinh_ky = (np.exp(ky - kh) - np.exp(-ky - kh)) / 2
    sinh_kh = -np.expm1(-2 * kh) / 2
    sinh_2kh = -np.expm1(-4 * kh) / 2
    p_base, p_top = sinh_ky**3 + 3 * sinh_ky * exp_minus_2kh
    depth_factor = (p_top - p_base) / ((sinh_2kh + 2 * kh * exp_minus_2kh) * sinh_kh)
    constant = 1 / (3 * np.sqrt(np.pi)) if sea else 4 / (9 * np.pi)
    return float(constant * canopy.drag * canopy.stem_width * canopy.stems * k * depth_factor)


def _relative_height(canopy: Canopy, decay_per_metre: float, x: Values) -> Values:
    distance = np.clip(np.subtract(x, canopy.start), 0, canopy.length)
    return 1 / (1 + decay_per_metre * distance)


def predict(case: Case) -> Prediction | None:
    """Predict the decay along a canopy. The `elevation` has only the height of the waves, and no phase."""
    canopy = case.obstacle.coastal
    if not isinstance(canopy, Canopy):
        return None
    depth = case.obstacle.depths.behind
    is_sea = bool(case.waves.sea)
    decay = decay_coefficient(canopy, case.k(depth), depth, sea=is_sea)
    if not case.height:
        return Prediction(place="behind", valid=False, range=RANGE, decay=decay)
    rms_height = case.height / np.sqrt(2) if is_sea else case.height
    relative_height = partial(_relative_height, canopy, decay * rms_height)
    solid_fraction = canopy.stems * np.pi * canopy.stem_width**2 / 4
    return Prediction(
        place="behind",
        valid=not case.breaks_in(depth) and solid_fraction < MAX_SOLID_FRACTION,
        range=RANGE,
        kt=float(relative_height(np.inf)),
        decay=decay,
        elevation=relative_height,
    )
