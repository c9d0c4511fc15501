"""Transmission under a thin barrier, if all the energy that flows below its draft d passes (Wiegel, 1960).

Kt² = (sinh 2k(h - d) + 2k(h - d))/(sinh 2kh + 2kh)
"""

from math import exp, expm1, sqrt

from ...waves.regime import MIN_DEEP_KH
from ..predictions import Case, Prediction

RANGE = "a thin barrier (kB under 0.1) in deep water; even there it is only a rough estimate"


def predict(case: Case) -> Prediction | None:
    """Predict Kt behind a barrier. No energy is lost, which gives Kr."""
    if case.obstacle.shape != "barrier" or not case.obstacle.lid:
        return None
    front, back, draft = case.obstacle.lid
    depth = case.obstacle.depths.before
    k = case.k(depth)

    def flux_below(y: float) -> float:
        """Return sinh 2ky + 2ky for a height y above the bed, divided by exp(2kh) so that it cannot overflow."""
        return -expm1(-4 * k * y) / 2 * exp(2 * k * (y - depth)) + 2 * k * y * exp(-2 * k * depth)

    kt_squared = flux_below(depth - draft) / flux_below(depth)
    valid = k * (back - front) < 0.1 and k * depth > MIN_DEEP_KH
    return Prediction(place="behind", valid=valid, range=RANGE, kr=sqrt(1 - kt_squared), kt=sqrt(kt_squared))
