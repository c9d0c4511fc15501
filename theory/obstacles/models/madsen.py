"""Long waves in a porous block with upright faces (Madsen, 1983). `porous.py` has the equations."""

from ..obstacle import PorousBlock
from ..porous import solve_long_waves
from ..predictions import Case, Prediction

MAX_KH = 0.6
RANGE = f"long waves (kh under {MAX_KH:g}) of a known height"


def predict(case: Case) -> Prediction | None:
    """Predict Kr and Kt. A sea counts as a wave of height Hm0 and period Tp. With no height, the drag is laminar."""
    block = case.obstacle.coastal
    if not isinstance(block, PorousBlock):
        return None
    depth = case.obstacle.depths.behind
    solution = solve_long_waves(block, case.omega, depth, case.height or 0.0, case.gravity)
    return Prediction(
        place="behind",
        valid=bool(case.height) and case.kh(depth) < MAX_KH,
        range=RANGE,
        kr=float(abs(solution.reflection)),
        kt=float(abs(solution.transmission)),
    )
