"""Kt of a wide, low crest of rubble: -0.35 Rc/Hs + 0.51 (B/Hs)^-0.65 (1 - exp(-0.41 ξ)) (Briganti and others, 2003)."""

from math import exp

from ..obstacle import Mound
from ..overtopping import WIDE, iribarren
from ..predictions import Case, Prediction

RANGE = f"an irregular sea on rubble, with B/Hs of {WIDE:g} or more and |Rc/Hs| up to 2.5"


def predict(case: Case) -> Prediction | None:
    """The height is Hs, and the period Tp."""
    if not isinstance(mound := case.obstacle.coastal, Mound):
        return None
    if not (height := case.height):
        return Prediction(place="behind", valid=False, range=RANGE)
    width, xi = max(mound.length / height, 1e-9), float(iribarren(mound.slope, height, case.period, case.gravity))
    kt = -0.35 * mound.freeboard / height + 0.51 * width**-0.65 * (1 - exp(-0.41 * xi))
    valid = mound.permeable and width >= WIDE and abs(mound.freeboard / height) <= 2.5
    return Prediction(
        place="behind",
        valid=valid and case.seaway.sea is not False,
        range=RANGE,
        kt=max(min(kt, 0.93 - 0.006 * width), 0.05),
    )
