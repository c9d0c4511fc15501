"""The mean overtopping discharge of a slope or an upright wall (EurOtop, 2018)."""

from ..coastal import Mound, Wall
from ..crests import iribarren, overtopping_discharge
from ..predictions import Case, Prediction

RANGE = (
    "an irregular sea, head on, at a crest above still water; slopes of 1:2 or gentler with ξ under 5, or a wall whose "
    "toe is over twice Hm0 deep"
)


def predict(case: Case) -> Prediction | None:
    """A submerged crest has no overtopping to speak of."""
    if not isinstance(crest := case.obstacle.coastal, Mound | Wall) or crest.freeboard < 0:
        return None
    if not (height := case.height):
        return Prediction(place="behind", valid=False, range=RANGE)
    period, slope = case.seaway.energy_period or case.period / 1.1, crest.slope if isinstance(crest, Mound) else None
    own = {"slope": slope, "roughness": crest.roughness if isinstance(crest, Mound) else 1.0, "gravity": case.gravity}
    mean, design = (
        float(overtopping_discharge(height, period, crest.freeboard, design=d, **own)) for d in (False, True)
    )
    fits = (
        slope >= 2 and iribarren(slope, height, period, case.gravity) < 5
        if slope
        else case.obstacle.depths[2] > 2 * height
    )
    valid = bool(fits) and case.seaway.sea is not False and abs(case.seaway.direction) < 10
    return Prediction(place="behind", valid=valid, range=RANGE, discharge=mean, design_discharge=design)
