"""A long wave at a step from the depth h1 to h2 (Lamb, 1932).

Kr = |1 - r|/(1 + r) and Kt = 2/(1 + r), with r = √(h2/h1).
"""

from math import sqrt

from ...waves.regime import MAX_SHALLOW_KH
from ..predictions import Case, Prediction

RANGE = "a step, and long waves: h/L under 1/20 on both sides"


def predict(case: Case) -> Prediction | None:
    """Predict the wave on the shelf. A block is out of range, because the reflection from its back is left out."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    h1, h2, _ = case.obstacle.depths
    r = sqrt(h2 / h1)
    return Prediction(
        place="over",
        valid=case.obstacle.shape == "step" and case.kh(max(h1, h2)) < MAX_SHALLOW_KH,
        range=RANGE,
        kr=abs(1 - r) / (1 + r),
        kt=2 / (1 + r),
        wavelength_over=case.period * sqrt(case.gravity * h2),
    )
