"""A floating overtopping converter: q = 0.4 λ exp(-3.2 Rc/Hs) √(g Hs³) (after Kofoed, 2002).

λ is the share of the energy that does not pass under the draft, at the peak period.
"""

from math import exp, sqrt

from ..obstacle import ConverterRamp
from ..predictions import Case, Prediction
from . import energy_flux

RANGE = "an irregular sea at a fixed ramp like that of the Wave Dragon, with Rc/Hs from 0.2 to 2"


def predict(case: Case) -> Prediction | None:
    """The power is that of lifting the discharge to the crest."""
    if not (isinstance(ramp := case.obstacle.coastal, ConverterRamp) and (under := energy_flux.predict(case))):
        return None
    if not (height := case.height):
        return Prediction(place="behind", valid=False, range=RANGE)
    q = 0.4 * (1 - (under.kt or 0) ** 2) * exp(-3.2 * ramp.freeboard / height) * sqrt(case.gravity * height**3)
    valid, power = (
        case.seaway.sea is not False and 0.2 <= ramp.freeboard / height <= 2,
        ramp.density * case.gravity * ramp.freeboard * q,
    )
    return Prediction(place="behind", valid=valid, range=RANGE, discharge=q, power=power)
