"""The run-up of a sea on a straight slope, by the equations of EurOtop (2018)."""

from typing import NamedTuple

import numpy as np

from .overtopping import MAX_RUBBLE_ROUGHNESS

# This is the standard deviation of the tests about the mean value, as a share of it.
RUNUP_SCATTER = 0.07
# The equations were fitted to these Iribarren numbers, and to slopes no steeper than this cotangent.
RUNUP_IRIBARREN_RANGE = (0.5, 10.0)
MIN_RUNUP_SLOPE = 1.33
# On rubble, Ru2%/Hm0 is at most the first of these if the core is permeable, and the second if it is not.
_MAX_ON_PERMEABLE_RUBBLE = 2.0
_MAX_ON_IMPERMEABLE_RUBBLE = 3.0


class RelativeRunup(NamedTuple):
    """Ru2%/Hm0 as the `mean` of the tests, and for a `design`, which is about one standard deviation higher."""

    mean: float
    design: float


def eurotop_runup(iribarren: float, roughness: float = 1.0, *, permeable: bool = True) -> RelativeRunup:
    """Return the run-up that 2 % of the waves exceed, over Hm0, for waves that arrive head on.

    With the Iribarren number ξ from Tm-1,0 and the roughness factor γf, the mean value is::

        Ru2%/Hm0 = 1.65 γf ξ,  and at most  γf (4 - 1.5/√ξ)

    For a design, the factors in front are 1.75 and 1.07. Surging waves feel less of a rubble slope's armour, so the γf
    of its upper limit rises in a straight line from ξ = 1.8, and is 1 at ξ = 10.
    """
    surging_roughness = roughness
    highest = np.inf
    if roughness <= MAX_RUBBLE_ROUGHNESS:
        surging_roughness = float(np.interp(iribarren, [1.8, 10.0], [roughness, 1.0]))
        highest = _MAX_ON_PERMEABLE_RUBBLE if permeable else _MAX_ON_IMPERMEABLE_RUBBLE
    breaking = roughness * iribarren
    surging = min(surging_roughness * (4 - 1.5 / iribarren**0.5), highest)
    return RelativeRunup(mean=min(1.65 * breaking, surging), design=min(1.75 * breaking, 1.07 * surging))
