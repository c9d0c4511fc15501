"""A porous block with all its depth modes (Sollitt and Cross, 1972). For a sea, it takes Hm0 and Tp."""

from ...waves.regime import breaking_height
from ..obstacle import PorousBlock
from ..porous import solve_all_modes
from ..predictions import Case, Prediction

# The modes are resolved up to this kh. Grains beyond this share of the block's length are no continuous medium.
SHORTEST, COARSEST = 15.0, 0.25
RANGE = f"waves of a known height that do not break, kh under {SHORTEST:g}, and a block at least four grains long"


def predict(case: Case) -> Prediction | None:
    """Without a height there is only the laminar drag."""
    if not isinstance(block := case.obstacle.coastal, PorousBlock):
        return None
    depth, height = case.obstacle.depths[2], case.height or 0.0
    r, t = solve_all_modes(block, case.omega, depth, height, case.gravity)
    valid = 0 < height < breaking_height(case.period, depth, gravity=case.gravity) and case.k(depth) * depth < SHORTEST
    valid = bool(valid) and block.grain <= COARSEST * block.length
    return Prediction(place="behind", valid=valid, range=RANGE, kr=abs(r), kt=abs(t))
