"""Whether two surveys have the same datum. The bed that the waves did not reach shows this."""

import numpy as np

from ..signal.uncertainty import Measured, Unmeasured, error_term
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
    error = share = 0.0
    zones = find_zones(lowered(change, level), least_noise)
    for _ in range(2):
        is_level = zones.unchanged if zones.share(zones.unchanged) > _LEAST_SHARE else zones.clear == 0
        if np.count_nonzero(is_level) < 4:
            return None
        level = float(change.z[is_level].mean())
        share = zones.share(is_level)
        error = zones.noise.of_sum(is_level / is_level.sum())
        zones = find_zones(lowered(change, level), least_noise)
    method = f"the mean of the second survey minus the first, over the {share:.0%} that did not change"
    return (level + error_term("datum", error, freedom=zones.noise.freedom)).measured("m", method), zones


def _find_tilt(zones: Zones, ends: tuple[slice, slice], least_noise: float) -> Unmeasured | None:
    """Return why nothing can be measured, if the bed that kept its shape lies on a sloping line from end to end."""
    x, rise = zones.change.x, zones.change.z
    at_ends = np.r_[np.arange(x.size)[ends[0]], np.arange(x.size)[ends[1]]]
    trend = np.polynomial.Polynomial.fit(x[at_ends], rise[at_ends], 1)(x)
    tilt = trend[-1] - trend[0]
    tilt_error = 2 * zones.noise.of_sum(np.isin(np.arange(x.size), at_ends) / at_ends.size)
    if abs(tilt) < max(2 * _SIGNIFICANT * tilt_error, _MATERIAL_SHARE * np.ptp(rise)):
        return None
    level = find_zones(zones.change._replace(z=rise - trend), least_noise)
    is_level = level.clear == 0
    runs_on = all(is_level[end].mean() > 0.8 for end in (slice(2 * ends[0].stop), slice(2 * ends[1].start, None)))
    if not runs_on or level.share(is_level) < _CERTAIN_SHARE:
        return None
    return Unmeasured(
        "survey_datum",
        f"The datum of the second survey is tilted: it rises by {1000 * tilt:.3g} mm from x = {x[0]:.4g} to "
        f"{x[-1]:.4g} m. Correct the survey for the tilt of its rail, or give --datum-shift 0 if the change is real.",
    )


def find_moved_origin(zones: Zones, before: Line, after: Line, least_noise: float) -> Unmeasured | None:
    """Return why nothing can be measured, if the surveys agree far better when one is moved along x.

    To move a profile by a distance changes its area by that distance times the rise from one end to the other.
    """
    x = zones.change.x
    rise = float(np.diff(np.interp(x[[0, -1]], before.x, before.z))[0])
    if x.size < MIN_POINTS or _imbalance(zones) < IMBALANCE or abs(rise) < np.ptp(before.z) / 2:
        return None
    distance = (zones.area(EROSION) - zones.area(DEPOSITION)) / rise
    change = np.interp(x + distance, after.x, after.z) - np.interp(x, before.x, before.z)
    moved = find_zones(Line(x, change), least_noise)
    if moved.share(moved.clear == 0) < zones.share(zones.clear == 0) + _CERTAIN_SHARE / 2:
        return None
    return Unmeasured(
        "survey_datum",
        f"The surveys seem to have different origins of x: the second lies about {abs(distance):.2g} m further "
        f"{'on' if distance > 0 else 'back'}. Correct its x, or give --datum-shift 0 if the change is real.",
    )


def find_datum_shift(zones: Zones, least_noise: float) -> Measured | Unmeasured | None:
    """Return how much higher the second survey reads, None if it does not, or the reason why that cannot be known.

    A shift is a level of the change that an end of the profile has, and that holds over a good part of its length. If
    the other end has not moved at all, that level is real erosion or deposition.
    """
    change = zones.change
    count = max(3, round(_END_SHARE * change.x.size))
    ends = (slice(count), slice(-count, None))
    levels = [float(np.median(change.z[end])) for end in ends]
    if change.x.size >= MIN_POINTS and (tilted := _find_tilt(zones, ends, least_noise)):
        return tilted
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
