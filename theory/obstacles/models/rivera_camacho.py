"""The wavelength over a step, for a given Kt (Rivera Camacho, 2022).

L2 = -4π h2/(ln(1/Kt²) - 4π h2/L1)
"""

from math import log, pi

from ...waves.regime import MIN_DEEP_RELATIVE_DEPTH
from ..predictions import Case, Prediction

# The formula says that Kt = exp((k2 - k1) h2). A wave decays with depth in that way only in deep water.
RANGE = "a step in deep water (h/L over 1/2); it uses the Kt measured over the step, or else the exact Kt"


def _exact_kt_over(case: Case) -> float:
    """Return the exact Kt on the shelf of a step, or over the middle of a block."""
    if case.obstacle.shape == "step":
        return case.exact.kt
    faces = case.obstacle.faces
    return abs(case.exact.elevation((faces[0].x + faces[-1].x) / 2))


def predict(case: Case) -> Prediction | None:
    """Predict the wavelength over the step, but not Kt. A Kt that is too small gives no positive length."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    _, h1, h2 = case.obstacle.faces[0]
    incident_length = case.wavelength(h1)
    kt = case.kt_over or _exact_kt_over(case)
    divisor = log(1 / kt**2) - 4 * pi * h2 / incident_length
    if divisor >= 0:
        return Prediction(place="over", valid=False, range=RANGE)
    valid = case.obstacle.shape == "step" and h1 / incident_length > MIN_DEEP_RELATIVE_DEPTH
    return Prediction(place="over", valid=valid, range=RANGE, wavelength_over=-4 * pi * h2 / divisor)
