"""Macagno's fixed barrier of draft d and length B: Kt = 1/sqrt(1 + (kB sinh kh / (2 cosh k(h - d)))²)."""

from math import exp, expm1, hypot, sqrt

from ..predictions import Case, Prediction

# Within these its Kt is at most 0.1 above the exact one; beyond them it can be several times too large.
RANGE = "a small barrier: kd under 0.25, kB under 0.4, and a draft of at most half the depth"


def predict(case: Case) -> Prediction | None:
    """Kr follows from the energy, none of which is lost."""
    if case.obstacle.shape != "barrier" or not case.obstacle.lid:
        return None
    (front, back, draft), depth = case.obstacle.lid, case.obstacle.depths[0]
    k = case.k(depth)
    sinh_over_cosh = exp(min(k * draft, 300)) * -expm1(-2 * k * depth) / (1 + exp(-2 * k * (depth - draft)))
    kt = 1 / hypot(1, k * (back - front) * sinh_over_cosh / 2)
    valid = k * draft < 0.25 and k * (back - front) < 0.4 and draft <= depth / 2
    return Prediction(place="behind", valid=valid, range=RANGE, kr=sqrt(1 - kt**2), kt=kt)
