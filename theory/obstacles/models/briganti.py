"""Transmission of an irregular sea over a wide, low crest of rubble (Briganti and others, 2003).

    Kt = -0.35 Rc/Hs + 0.51 (B/Hs)^-0.65 (1 - exp(-0.41 ξ)),   kept between 0.05 and 0.93 - 0.006 B/Hs

Rc is the freeboard, B the width of the crest, and ξ the Iribarren number with Hs and Tp.
"""

from math import exp

from ...waves.regime import iribarren_number
from ..obstacle import Mound
from ..predictions import Case, Prediction
from .dangremond import MAX_RELATIVE_FREEBOARD, WIDE_CREST_RATIO

RANGE = f"an irregular sea on rubble, with B/Hs of {WIDE_CREST_RATIO:g} or more and |Rc/Hs| up to 2.5"


def predict(case: Case) -> Prediction | None:
    """Predict Kt behind a mound. The height of the case is Hs, and its period is Tp."""
    mound = case.obstacle.coastal
    if not isinstance(mound, Mound):
        return None
    hs = case.height
    if not hs:
        return Prediction(place="behind", valid=False, range=RANGE)
    relative_width = max(mound.length / hs, 1e-9)
    xi = iribarren_number(1 / mound.slope, hs, case.period, case.gravity)
    kt = -0.35 * mound.freeboard / hs + 0.51 * relative_width**-0.65 * (1 - exp(-0.41 * xi))
    max_kt = 0.93 - 0.006 * relative_width
    valid = (
        case.waves.may_be_sea
        and mound.permeable
        and relative_width >= WIDE_CREST_RATIO
        and abs(mound.freeboard / hs) <= MAX_RELATIVE_FREEBOARD
    )
    return Prediction(place="behind", valid=valid, range=RANGE, kt=max(min(kt, max_kt), 0.05))
