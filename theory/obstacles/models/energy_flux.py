"""The energy that flows below a barrier's draft d passes: Kt² = (sinh 2k(h-d) + 2k(h-d))/(sinh 2kh + 2kh)."""

from math import exp, expm1, pi, sqrt

from ...waves.regime import DEEP
from ..predictions import Case, Prediction

RANGE = "a thin barrier (kB under 0.1) in deep water; even there it is only a rough estimate"


def predict(case: Case) -> Prediction | None:
    """Kr follows from the energy, none of which is lost."""
    if case.obstacle.shape != "barrier" or not case.obstacle.lid:
        return None
    (front, back, draft), depth = case.obstacle.lid, case.obstacle.depths[0]
    k = case.k(depth)

    def flux_in(layer: float) -> float:
        """sinh 2k layer + 2k layer, over exp(2kh) so that it cannot overflow."""
        return -expm1(-4 * k * layer) / 2 * exp(2 * k * (layer - depth)) + 2 * k * layer * exp(-2 * k * depth)

    passed = flux_in(depth - draft) / flux_in(depth)
    valid = k * (back - front) < 0.1 and k * depth > 2 * pi * DEEP
    return Prediction(place="behind", valid=valid, range=RANGE, kr=sqrt(1 - passed), kt=sqrt(passed))
