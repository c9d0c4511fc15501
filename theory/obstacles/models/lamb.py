"""Lamb's long wave at a step: with r = sqrt(h2/h1), Kr = |1 - r|/(1 + r) and Kt = 2/(1 + r)."""

from math import sqrt

from ...waves.regime import LONG_WAVE
from ..predictions import Case, Prediction

RANGE = "a step, and long waves: h/L under 1/20 on both sides"


def predict(case: Case) -> Prediction | None:
    """Over a block it leaves out the reflection from the back, so is out of range."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    h1, h2, _ = case.obstacle.depths
    r, deeper = sqrt(h2 / h1), max(h1, h2)
    return Prediction(
        place="over",
        valid=case.obstacle.shape == "step" and case.k(deeper) * deeper < LONG_WAVE,
        range=RANGE,
        kr=abs(1 - r) / (1 + r),
        kt=2 / (1 + r),
        wavelength_over=case.period * sqrt(case.gravity * h2),
    )
