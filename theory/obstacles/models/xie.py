"""Xie's long wave over a block or a trench of length B.

With p = sqrt(h1/h2), q = sqrt(h3/h2), θ = wB/sqrt(g h2) and D = (1 - p²)(1 - q²) sin² θ:
Kr² = ((q - p)² + D)/((q + p)² + D) and Kt² = (1 - Kr²) sqrt(h1/h3).
"""

from math import sin, sqrt

from ...waves.regime import LONG_WAVE
from ..predictions import Case, Prediction

# It leaves out the flow round the corners, which is most of what a short block does.
RANGE = "a block at least twice as long as the water is deep, and long waves: h/L under 1/20"


def predict(case: Case) -> Prediction | None:
    """The depth behind may differ from that before."""
    if case.obstacle.shape != "block":
        return None
    h1, h2, h3 = case.obstacle.depths
    length, deepest = case.obstacle.faces[1][0] - case.obstacle.faces[0][0], max(h1, h2, h3)
    p = sqrt(h1 / h2)
    q = sqrt(h3 / h2)
    theta = case.omega * length / sqrt(case.gravity * h2)
    d = (1 - p**2) * (1 - q**2) * sin(theta) ** 2
    reflected = max(((q - p) ** 2 + d) / ((q + p) ** 2 + d), 0.0)
    return Prediction(
        place="behind",
        valid=case.k(deepest) * deepest < LONG_WAVE and length >= 2 * deepest,
        range=RANGE,
        kr=sqrt(reflected),
        kt=sqrt((1 - reflected) * sqrt(h1 / h3)),
    )
