"""A long wave over a block or a trench of length B (Xie, Liu and Lin, 2011).

The depths before, over and behind it are h1, h2 and h3. With p = √(h1/h2), q = √(h3/h2) and θ = ωB/√(g h2),

    D = (1 - p²)(1 - q²) sin² θ        Kr² = ((q - p)² + D)/((q + p)² + D)        Kt² = (1 - Kr²) √(h1/h3)
"""

from math import sin, sqrt

from ...waves.regime import MAX_SHALLOW_KH
from ..predictions import Case, Prediction

# The formula leaves out the flow round the corners, which is most of what a short block does.
RANGE = "a block at least twice as long as the water is deep, and long waves: h/L under 1/20"


def predict(case: Case) -> Prediction | None:
    """Predict Kr and Kt behind a block. The depth behind it may differ from that before it."""
    if case.obstacle.shape != "block":
        return None
    h1, h2, h3 = case.obstacle.depths
    front, back = case.obstacle.faces
    length = back.x - front.x
    p = sqrt(h1 / h2)
    q = sqrt(h3 / h2)
    theta = case.omega * length / sqrt(case.gravity * h2)
    d = (1 - p**2) * (1 - q**2) * sin(theta) ** 2
    kr_squared = max(((q - p) ** 2 + d) / ((q + p) ** 2 + d), 0.0)
    greatest_depth = max(h1, h2, h3)
    return Prediction(
        place="behind",
        valid=case.kh(greatest_depth) < MAX_SHALLOW_KH and length >= 2 * greatest_depth,
        range=RANGE,
        kr=sqrt(kr_squared),
        kt=sqrt((1 - kr_squared) * sqrt(h1 / h3)),
    )
