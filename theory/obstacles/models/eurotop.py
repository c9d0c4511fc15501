"""The mean overtopping discharge of a slope or an upright wall (EurOtop, 2018). `overtopping.py` has the equations."""

from functools import partial
from itertools import pairwise

from ...waves.regime import iribarren_number
from ..obstacle import Mound, Obstacle, VerticalWall
from ..overtopping import MAX_RUBBLE_ROUGHNESS, eurotop_discharge, is_impulsive
from ..predictions import Case, Prediction

_WAVES = "an irregular sea at a crest above still water"
SLOPE_RANGE = f"{_WAVES}; slopes of 1:2 or gentler with ξ under 5, or rubble up to 3:4 with ξ under 10"
WALL_RANGE = (
    f"{_WAVES}; a wall on a foreshore of 1:5 or gentler whose toe is over Hm0 deep, or on a level bed that is over "
    "twice Hm0 deep, and over four times if the waves are impulsive"
)
# A bed that rises to the wall more steeply than 1:5 is a mound, for which EurOtop has other equations.
_MAX_FORESHORE_SLOPE = 0.201
# This is the usual Tp over Tm-1,0 for a spectrum with one peak.
_PEAK_OVER_ENERGY_PERIOD = 1.1


def _has_foreshore(obstacle: Obstacle) -> bool:
    """Say whether the bed rises on its way to the toe."""
    depths = [depth for _, depth in obstacle.points]
    return depths[-1] < max(depths)


def _wall_is_in_range(case: Case, hm0: float, energy_period: float) -> bool:
    toe_depth = case.obstacle.depths.behind
    if not _has_foreshore(case.obstacle):
        impulsive = is_impulsive(hm0, energy_period, toe_depth, case.gravity)
        return toe_depth > (4 if impulsive else 2) * hm0
    rises = [(h1 - h2, x2 - x1) for (x1, h1), (x2, h2) in pairwise(case.obstacle.points) if h1 > h2]
    last_height, last_length = rises[-1]
    return toe_depth > hm0 and last_height <= _MAX_FORESHORE_SLOPE * last_length


def _slope_is_in_range(mound: Mound, xi: float) -> bool:
    if mound.roughness <= MAX_RUBBLE_ROUGHNESS:
        return mound.slope >= 1.33 and xi < 10
    return mound.slope >= 2 and xi < 5


def predict(case: Case) -> Prediction | None:
    """Predict the mean and the design discharge. A submerged crest has no overtopping, and gets no prediction."""
    crest = case.obstacle.coastal
    if not isinstance(crest, Mound | VerticalWall) or crest.freeboard < 0:
        return None
    valid_range = SLOPE_RANGE if isinstance(crest, Mound) else WALL_RANGE
    hm0 = case.height
    if not hm0:
        return Prediction(place="behind", valid=False, range=valid_range)
    energy_period = case.waves.energy_period or case.period / _PEAK_OVER_ENERGY_PERIOD
    discharge = partial(eurotop_discharge, hm0, energy_period, crest.freeboard, gravity=case.gravity)
    if isinstance(crest, Mound):
        discharge = partial(discharge, slope=crest.slope, roughness=crest.roughness, permeable=crest.permeable)
        xi = float(iribarren_number(1 / crest.slope, hm0, energy_period, case.gravity))
        is_in_range = _slope_is_in_range(crest, xi)
    else:
        toe_depth = case.obstacle.depths.behind if _has_foreshore(case.obstacle) else None
        discharge = partial(discharge, toe_depth=toe_depth)
        is_in_range = _wall_is_in_range(case, hm0, energy_period)
    mean = discharge(design=False)
    design = discharge(design=True)
    return Prediction(
        place="behind",
        valid=is_in_range and case.waves.may_be_sea,
        range=valid_range,
        discharge=float(mean.discharge),
        design_discharge=float(design.discharge),
        equation=str(mean.equation),
        design_equation=str(design.equation),
    )
