"""Kt of a low crest in a sea: -0.4 Rc/Hs + c (B/Hs)^-0.31 (1 - exp(-0.5 ξ)) (d'Angremond and others, 1996)."""

from math import exp, pi

from ..obstacle import Mound
from ..overtopping import WIDE, iribarren
from ..predictions import Case, Prediction

RANGE = f"an irregular sea with B/Hs under {WIDE:g}, |Rc/Hs| up to 2.5, Hs/h up to 0.54 and a steepness up to 0.06"


def predict(case: Case) -> Prediction | None:
    """The height is Hs, and the period Tp."""
    if not isinstance(mound := case.obstacle.coastal, Mound):
        return None
    if not (height := case.height):
        return Prediction(place="behind", valid=False, range=RANGE)
    width, xi = max(mound.length / height, 1e-9), float(iribarren(mound.slope, height, case.period, case.gravity))
    kt = -0.4 * mound.freeboard / height + (0.64 if mound.permeable else 0.80) * width**-0.31 * (1 - exp(-0.5 * xi))
    steepness = 2 * pi * height / (case.gravity * case.period**2)
    valid = abs(mound.freeboard / height) <= 2.5 and height / case.obstacle.depths[2] <= 0.54 and steepness <= 0.06
    valid = valid and width < WIDE and case.seaway.sea is not False
    return Prediction(place="behind", valid=valid, range=RANGE, kt=min(max(kt, 0.075), 0.8))
