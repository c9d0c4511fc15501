"""Long waves in a porous block with upright faces (Madsen, 1983). For a sea, it takes Hm0 and Tp."""

from ..obstacle import PorousBlock
from ..porous import long_waves
from ..predictions import Case, Prediction

LONG = 0.6
RANGE = f"long waves (kh under {LONG:g}) of a known height"


def predict(case: Case) -> Prediction | None:
    """Without a height there is only the laminar drag."""
    if not isinstance(block := case.obstacle.coastal, PorousBlock):
        return None
    depth = case.obstacle.depths[2]
    r, t = long_waves(block, case.omega, depth, case.height or 0.0, case.gravity)
    valid = bool(case.height) and case.k(depth) * depth < LONG
    return Prediction(place="behind", valid=valid, range=RANGE, kr=float(abs(r)), kt=float(abs(t)))
