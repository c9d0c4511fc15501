"""Transmission under a fixed barrier of draft d and length B (Macagno, 1954).

Kt = 1/√(1 + (kB sinh kh/(2 cosh k(h - d)))²)
"""

from math import exp, expm1, hypot, sqrt

from ..predictions import Case, Prediction

# Within this range, its Kt is at most 0.1 above the exact one. Beyond it, Kt can be several times too large.
RANGE = "a small barrier: kd under 0.25, kB under 0.4, and a draft of at most half the depth"


def predict(case: Case) -> Prediction | None:
    """Predict Kt behind a barrier. No energy is lost, which gives Kr."""
    if case.obstacle.shape != "barrier" or not case.obstacle.lid:
        return None
    front, back, draft = case.obstacle.lid
    length = back - front
    depth = case.obstacle.depths.before
    k = case.k(depth)
    # This is sinh kh/cosh k(h - d), in a form that cannot overflow.
    sinh_over_cosh = exp(min(k * draft, 300)) * -expm1(-2 * k * depth) / (1 + exp(-2 * k * (depth - draft)))
    kt = 1 / hypot(1, k * length * sinh_over_cosh / 2)
    valid = k * draft < 0.25 and k * length < 0.4 and draft <= depth / 2
    return Prediction(place="behind", valid=valid, range=RANGE, kr=sqrt(1 - kt**2), kt=kt)
