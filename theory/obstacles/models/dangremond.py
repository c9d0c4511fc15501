"""Transmission of an irregular sea over a low crest (d'Angremond, van der Meer and de Jong, 1996).

    Kt = -0.4 Rc/Hs + c (B/Hs)^-0.31 (1 - exp(-0.5 ξ)),   kept between 0.075 and 0.8

Rc is the freeboard, B the width of the crest, and ξ the Iribarren number with Hs and Tp. c is 0.64 for a permeable
mound, and 0.80 for an impermeable one.
"""

from math import exp, pi

from ...waves.regime import iribarren_number
from ..obstacle import Mound
from ..predictions import Case, Prediction

# From this B/Hs on, the formula of Briganti and others takes over. The two disagree where they meet.
WIDE_CREST_RATIO = 10.0
MAX_RELATIVE_FREEBOARD = 2.5
RANGE = (
    f"an irregular sea with B/Hs under {WIDE_CREST_RATIO:g}, |Rc/Hs| up to 2.5, Hs/h up to 0.54 and a steepness up to "
    "0.06"
)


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
    c = 0.64 if mound.permeable else 0.80
    kt = -0.4 * mound.freeboard / hs + c * relative_width**-0.31 * (1 - exp(-0.5 * xi))
    steepness = 2 * pi * hs / (case.gravity * case.period**2)
    valid = (
        case.waves.may_be_sea
        and relative_width < WIDE_CREST_RATIO
        and abs(mound.freeboard / hs) <= MAX_RELATIVE_FREEBOARD
        and hs / case.obstacle.depths.behind <= 0.54
        and steepness <= 0.06
    )
    return Prediction(place="behind", valid=valid, range=RANGE, kt=min(max(kt, 0.075), 0.8))
