"""Whether two surveys have the same datum. The bed that the waves did not reach shows this."""

import numpy as np

from ..signal.uncertainty import Measured, Unmeasured, measured_with_errors
from .areas import IMBALANCE, changed_ends
from .noise import MIN_POINTS
from .surveys import Line
from .zones import DEPOSITION, EROSION, Zones, find_zones

# The level at each end is that of this share of the points.
_END_SHARE = 0.06
# A level is a datum if this share of the length has it. Less is enough if erosion and deposition then balance.
_CERTAIN_SHARE = 0.3
_LEAST_SHARE = 0.08
# A shift counts if it is this many times its standard uncertainty, and if it makes up this share of the areas.
_SIGNIFICANT = 4.0
_MATERIAL_SHARE = 0.01


def lowered(change: Line, shift: float) -> Line:
    """Return the change without a shift of the datum."""
    return change._replace(z=change.z - shift)


def _imbalance(zones: Zones) -> float:
    """Return the difference between erosion and deposition, as a share of the larger."""
    smaller, larger = sorted((zones.area(DEPOSITION), zones.area(EROSION)))
    return 1 - smaller / larger if larger else 0.0


def _level_around(change: Line, guess: float, least_noise: float) -> tuple[Measured, Zones] | None:
    """Return the mean change of the bed that is level with a first guess, and the zones about that mean."""
    level = guess
    error = 0.0
    zones = find_zones(lowered(change, level), least_noise)
    for _ in range(2):
        is_level = zones.unchanged if zones.share(zones.unchanged) > _LEAST_SHARE else zones.clear == 0
        if np.count_nonzero(is_level) < 4:
            return None
        level = float(change.z[is_level].mean())
        error = zones.noise.of_sum(is_level / is_level.sum())
        zones = find_zones(lowered(change, level), least_noise)
    method = f"the mean of the second survey minus the first, over the {zones.share(is_level):.0%} that did not change"
    return measured_with_errors(level, "m", method, {"scatter": error}, zones.noise.freedom), zones


def find_datum_shift(zones: Zones, least_noise: float) -> Measured | Unmeasured | None:
    """Return how much higher the second survey reads, None if it does not, or the reason why that cannot be known.

    A shift is a level of the change that an end of the profile has, and that holds over a good part of its length. If
    the other end has not moved at all, that level is real erosion or deposition.
    """
    change = zones.change
    count = max(3, round(_END_SHARE * change.x.size))
    ends = (slice(count), slice(-count, None))
    levels = [float(np.median(change.z[end])) for end in ends]
    found = [_level_around(change, level, least_noise) for level in levels] if change.x.size >= MIN_POINTS else []
    candidates = [each for each in found if each]
    if candidates:
        shift, shifted = max(candidates, key=lambda each: each[1].share(each[1].clear == 0))
        share = shifted.share(shifted.clear == 0)
        errors = [shifted.noise.of_sum(np.isin(change.x, change.x[end]) * 1.25 / count) for end in ends]
        has_fixed_end = any(
            abs(level) < 3 * error < abs(level - shift.value) for level, error in zip(levels, errors, strict=True)
        )
        areas = shifted.area(EROSION) + shifted.area(DEPOSITION)
        is_material = abs(shift.value) * np.ptp(change.x) > _MATERIAL_SHARE * areas
        is_significant = abs(shift.value) > max(_SIGNIFICANT * shift.standard, least_noise)
        balances = _imbalance(shifted) < min(IMBALANCE, _imbalance(zones)) / 2
        is_level = share > _CERTAIN_SHARE or (share > _LEAST_SHARE and balances)
        is_at_an_end = any(np.mean(shifted.clear[end] == 0) > 0.5 for end in ends)
        if is_level and is_at_an_end and is_material and is_significant and not has_fixed_end:
            return shift
    if len(changed_ends(zones)) == 2 and zones.clear[0] == zones.clear[-1] and _imbalance(zones) > IMBALANCE:
        word = "higher" if zones.clear[0] == DEPOSITION else "lower"
        sizes = " and ".join(f"{1000 * abs(level):.4g}" for level in levels)
        return Unmeasured(
            "survey_datum",
            f"The second survey is {word} at both ends, by {sizes} mm, and no unchanged bed shows its datum. The "
            "datums probably differ. Give the difference with --datum-shift, or 0 if the change is real.",
        )
    return None
