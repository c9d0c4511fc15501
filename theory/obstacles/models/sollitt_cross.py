"""A porous block with all its depth modes (Sollitt and Cross, 1972). `porous.py` has the equations."""

from ..obstacle import PorousBlock
from ..porous import solve_all_modes
from ..predictions import Case, Prediction

# The depth modes are resolved up to this kh.
MAX_KH = 15.0
# A block whose grains are larger than this fraction of its length is not a continuous medium.
MAX_GRAIN_OVER_LENGTH = 0.25
RANGE = f"waves of a known height that do not break, kh under {MAX_KH:g}, and a block at least four grains long"


def predict(case: Case) -> Prediction | None:
    """Predict Kr and Kt. A sea counts as a wave of height Hm0 and period Tp. With no height, the drag is laminar."""
    block = case.obstacle.coastal
    if not isinstance(block, PorousBlock):
        return None
    depth = case.obstacle.depths.behind
    solution = solve_all_modes(block, case.omega, depth, case.height or 0.0, case.gravity)
    valid = (
        bool(case.height)
        and not case.breaks_in(depth)
        and case.kh(depth) < MAX_KH
        and block.grain <= MAX_GRAIN_OVER_LENGTH * block.length
    )
    return Prediction(
        place="behind", valid=valid, range=RANGE, kr=abs(solution.reflection), kt=abs(solution.transmission)
    )
