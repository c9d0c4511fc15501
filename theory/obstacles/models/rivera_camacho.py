"""Rivera Camacho's wavelength over a step, given a Kt: L2 = -4π h2 / (ln(1/Kt²) - 4π h2/L1)."""

from math import log, pi

from ...waves.regime import DEEP
from ..predictions import Case, Prediction

# It says that Kt = exp((k2 - k1) h2), which is how a wave dies away with depth only in deep water.
RANGE = "a step in deep water (h/L over 1/2); it uses the Kt measured over the step, or else the exact Kt"


def predict(case: Case) -> Prediction | None:
    """It takes Kt rather than predicting it. A Kt too small gives no positive length."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    (x, h1, h2), back = case.obstacle.faces[0], case.obstacle.faces[-1][0]
    exact = case.exact.kt if case.obstacle.shape == "step" else abs(case.exact.elevation((x + back) / 2))
    length, kt = 2 * pi / case.k(h1), case.kt_over or exact
    divisor = log(1 / kt**2) - 4 * pi * h2 / length
    if divisor >= 0:
        return Prediction(place="over", valid=False, range=RANGE)
    valid = case.obstacle.shape == "step" and h1 / length > DEEP
    return Prediction(place="over", valid=valid, range=RANGE, wavelength_over=-4 * pi * h2 / divisor)
