"""The change of a beach: its shoreline, its bar, and Dean's equilibrium profile."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, Indices
from ..signal.uncertainty import Measured, Outcome, Uncertain, Unmeasured, error_term, first_missing
from .areas import largest_zone
from .noise import Noise, find_noise, rounding_noise, running_mean, stretches
from .surveys import Line
from .zones import DEPOSITION, Zones

# A beach bends at its shoreline. The standard error from this is this share of the length that is taken as straight.
_BEND_ERROR = 0.1
_DEAN_POWER = 2 / 3
# Dean's profile is fitted out to where the bed first has this share of its greatest depth, which omits a level floor.
_TOE_SHARE = 0.97
_DEAN_STRETCHES = 6
# A parabola is fitted to the part of a bar that is above each of these shares of its height.
_BAR_TOPS = (0.8, 0.55)


class _Shore(NamedTuple):
    """The height (m) of a profile above still water, with its noise. `seaward` is 1 if x runs to sea, or else -1."""

    profile: Line
    noise: Noise
    seaward: int


def _fit_weights(x: Floats, inside: Indices, centre: float, degree: int) -> Floats:
    """Return the weights that turn levels into the coefficients of a polynomial about `centre`, the lowest first."""
    weights = np.zeros((degree + 1, x.size))
    weights[:, inside] = np.linalg.pinv(np.vander(x[inside] - centre, degree + 1, increasing=True))
    return weights


def _nearest(x: Floats, centre: float, count: int) -> Indices:
    """Return the indices of up to `count` points on each side of a place."""
    after = int(np.searchsorted(x, centre))
    return np.arange(max(after - count, 0), min(after + count, x.size))


def _shoreline(shore: _Shore, which: str) -> Outcome:
    """Return the x at which the profile, coming from the sea, first rises through still water."""
    x, z = shore.profile.x, shore.profile.z
    smooth = running_mean(z, x.size // 100 * 2 + 1)
    crossings = np.flatnonzero((smooth[:-1] < 0) != (smooth[1:] < 0))
    if not crossings.size or smooth[-1 if shore.seaward > 0 else 0] >= 0:
        cause = f"The survey {which} does not cross the still-water level."
        return Unmeasured("no_shoreline", f"{cause} Give --water-level in metres, on the datum of the first survey.")
    crossing = crossings[-1 if shore.seaward > 0 else 0]
    centre = float(x[crossing : crossing + 2].mean())

    def fit(count: int) -> tuple[float, float, bool]:
        """Return where a straight line through the nearest points crosses, its error, and whether its slope is sure."""
        level_weights, slope_weights = _fit_weights(x, _nearest(x, centre, count), centre, 1)
        slope = float(slope_weights @ z) or 1e-12
        offset = -float(level_weights @ z) / slope
        error = shore.noise.of_sum(level_weights + offset * slope_weights) / abs(slope)
        is_near = abs(offset) <= float(np.ptp(x[_nearest(x, centre, count)])) / 2
        return centre + offset, error, is_near and abs(slope) > 8 * shore.noise.of_sum(slope_weights)

    count = 1
    while count < x.size and not fit(count)[2]:
        count *= 2
    place, error, is_sure = fit(count)
    if not is_sure:
        cause = f"Near still water, the survey {which} is too level or too rough to show a shoreline."
        return Unmeasured("no_shoreline", f"{cause} Check --water-level.")
    fitted_length = np.ptp(x[_nearest(x, centre, count)])
    shape_error = error_term("shape", np.hypot(fit(2 * count)[0] - place, _BEND_ERROR * fitted_length))
    shoreline = place + error_term("noise", error, freedom=shore.noise.freedom) + shape_error
    return shoreline.measured("m", "where a straight line through the nearest points crosses still water")


def _dean(shore: _Shore, shoreline: Outcome) -> Outcome:
    """Return A in h = A y^(2/3) (Dean, 1977) by least squares, where h is the depth at a distance y from the shore."""
    if isinstance(shoreline, Unmeasured):
        return shoreline
    distance = (shore.seaward * (shore.profile.x - shoreline.value))[:: shore.seaward]
    depth = -shore.profile.z[:: shore.seaward]
    smooth = running_mean(depth, depth.size // 100 * 2 + 1)
    toe = np.argmax(smooth >= _TOE_SHARE * smooth.max())
    used = (distance > 0) & (distance <= distance[toe])
    if np.count_nonzero(used) < _DEAN_STRETCHES:
        return Unmeasured("", "The survey has too few points under water to fit Dean's profile.")
    distance, depth = distance[used], depth[used]
    widths = np.gradient(distance)

    def weights(moved: float = 0.0) -> Floats:
        shape = np.maximum(distance + moved, 0) ** _DEAN_POWER
        return widths * shape / np.sum(widths * shape**2)

    scale = float(weights() @ depth)
    misfit = depth - scale * distance**_DEAN_POWER
    # A real beach leaves the curve over long stretches, so the error comes from stretches and not from single points.
    parts = [part.sum() for part in np.array_split(weights() * misfit, _DEAN_STRETCHES)]
    noise_error = shore.noise.correlation * np.median(shore.noise.deviation) * np.linalg.norm(weights())
    fitted = scale + error_term("misfit", max(1.1 * np.linalg.norm(parts), noise_error), freedom=_DEAN_STRETCHES - 1)
    fitted += error_term("shoreline", weights(shoreline.standard) @ depth - scale)
    rms = 1000 * np.sqrt(np.average(misfit**2, weights=widths))
    method = f"h = A y^(2/3), fitted from the shoreline to y = {distance[-1]:.3g} m, with an rms misfit of {rms:.2g} mm"
    return fitted.measured("m^(1/3)", method)


def _top(zones: Zones, zone: slice, share: float) -> tuple[Uncertain, Uncertain]:
    """Return the x and the height of a zone's top, from a parabola through the part above a share of its height."""
    x, rise = zones.change.x, zones.change.z
    smooth = running_mean(rise, (zone.stop - zone.start) // 24 * 2 + 1)
    peak = zone.start + int(smooth[zone].argmax())
    top = next(part for part in stretches(smooth >= share * smooth[peak]) if part.start <= peak < part.stop)
    inside = np.union1d(np.arange(top.start, top.stop), np.clip(peak + np.arange(-1, 2), 0, x.size - 1))
    weights = _fit_weights(x, inside, float(x[peak]), 2)
    _, slope, curvature = weights @ rise
    offset = -slope / (2 * curvature) if curvature < 0 else np.inf
    if x[inside[0]] <= x[peak] + offset <= x[inside[-1]]:
        place_error = zones.noise.of_sum(weights[1] + 2 * offset * weights[2]) / abs(2 * curvature)
    else:  # The top is level, so its highest point may be anywhere on it.
        offset = x[inside].mean() - x[peak]
        place_error = np.ptp(x[inside]) / np.sqrt(12)
    height_weights = offset ** np.arange(3) @ weights
    height = height_weights @ rise + error_term("noise", zones.noise.of_sum(height_weights))
    return x[peak] + offset + error_term("noise", place_error), height


def _bar(zones: Zones, shore: _Shore) -> dict[str, Outcome]:
    """Return the largest deposit under water. It is measured from the first profile, as by Larson and Kraus (1989)."""
    x, z = shore.profile.x, shore.profile.z
    zone = largest_zone(zones, DEPOSITION, np.interp(zones.change.x, x, z) < 0)
    if zone is None or not zones.area(DEPOSITION):
        why = Unmeasured("", "No deposit under water stands clear of the noise of the surveys, so there is no new bar.")
        return dict.fromkeys(("bar_x", "bar_height", "bar_depth"), why)
    (place, height), (wider_place, wider_height) = (_top(zones, zone, share) for share in _BAR_TOPS)
    place += error_term("shape", wider_place.value - place.value)
    height += error_term("shape", wider_height.value - height.value)
    nearest = _nearest(x, place.value, max(2, (zone.stop - zone.start) // 24))
    level_weights, slope_weights, _ = _fit_weights(x, nearest, place.value, 2)
    level = level_weights @ z + (place - place.value) * (slope_weights @ z)
    level += error_term("noise", shore.noise.of_sum(level_weights), freedom=shore.noise.freedom)
    return {
        "bar_x": place.measured("m", "where the largest deposit under water is thickest"),
        "bar_height": height.measured("m", "the greatest thickness of that deposit, above the first survey"),
        "bar_depth": (-level).measured("m", "the depth of still water where that deposit is thickest"),
    }


def measure_beach(
    before: Line, after: Line, zones: Zones | None, water_level: float, datum: Uncertain
) -> dict[str, Outcome]:
    """Return the values of a beach from its mean profiles. The second survey reads higher by `datum` (m).

    There are no `zones` if the surveys could not be compared. Only the first survey's values are then returned.
    """
    third = max(before.x.size // 3, 1)
    seaward = 1 if before.z[:third].mean() > before.z[-third:].mean() + 0.1 * np.ptp(before.z) else -1

    def shore_of(profile: Line, level: float) -> _Shore:
        noise = find_noise(profile, rounding_noise(profile.z))
        return _Shore(profile._replace(z=profile.z - level), noise, seaward)

    first = shore_of(before, water_level)
    old = _shoreline(first, "before")
    values = {"shoreline_before": old, "dean_a_before": _dean(first, old)}
    if not zones:
        return values
    second = shore_of(after, water_level + datum.value)
    new = _shoreline(second, "after")
    if isinstance(new, Measured) and datum.standard:
        moved = _shoreline(shore_of(after, water_level + datum.value + datum.standard), "after")
        if isinstance(moved, Measured):
            new = (new + error_term("datum", moved.value - new.value)).measured("m", new.method)
    values |= {"shoreline_after": new, "dean_a_after": _dean(second, new)}
    if isinstance(old, Measured) and isinstance(new, Measured):
        method = "the shoreline's advance towards the sea; a retreat is negative"
        values["shoreline_shift"] = ((new - old) * seaward).measured("m", method)
    elif why := first_missing((old, new)):
        values["shoreline_shift"] = why
    return values | _bar(zones, second)
