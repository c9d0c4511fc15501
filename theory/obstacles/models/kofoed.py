"""The discharge over the ramp of a floating overtopping converter (after Kofoed, 2002).

    q = 0.4 λ exp(-3.2 Rc/Hs) √(g Hs³)

Rc is the freeboard. λ is the fraction of the energy that does not pass under the draft, at the peak period.
"""

from math import exp, sqrt

from ..obstacle import ConverterRamp
from ..predictions import Case, Prediction
from . import energy_flux

RANGE = "an irregular sea at a fixed ramp like that of the Wave Dragon, with Rc/Hs from 0.2 to 2"


def predict(case: Case) -> Prediction | None:
    """Predict the discharge, and the power ρ g Rc q that lifts it to the crest."""
    ramp = case.obstacle.coastal
    if not isinstance(ramp, ConverterRamp):
        return None
    under_the_draft = energy_flux.predict(case)
    if under_the_draft is None:
        return None
    hs = case.height
    if not hs:
        return Prediction(place="behind", valid=False, range=RANGE)
    captured_fraction = 1 - (under_the_draft.kt or 0) ** 2
    discharge = 0.4 * captured_fraction * exp(-3.2 * ramp.freeboard / hs) * sqrt(case.gravity * hs**3)
    return Prediction(
        place="behind",
        valid=case.waves.may_be_sea and 0.2 <= ramp.freeboard / hs <= 2,
        range=RANGE,
        discharge=discharge,
        power=ramp.density * case.gravity * ramp.freeboard * discharge,
    )
