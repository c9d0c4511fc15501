"""The eroded and the deposited area, with their uncertainty, and the checks on them."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Flags, Notice
from ..signal.uncertainty import Z95, Measured, Uncertain, error_term
from .lines import gaps_of
from .noise import MIN_POINTS, misfit_to_neighbours, running_mean, stretches
from .surveys import Line
from .zones import EROSION, Zones, threshold

# Between two points the bed may have a corner or a step. This share of each point's misfit to its neighbours, times
# its width, is the standard error of the area that a step at a random place gives.
_SPACING_ERROR = 0.45
# The standard error of the level within a gap is this share of the range of the change around it.
_GAP_ERROR = 0.12
# The change that the noise hides outside the zones is taken as this share of the noise's own area there.
_HIDDEN_SHARE = 0.5
# Erosion and deposition do not balance if they differ by this share of the larger, beyond their uncertainty.
IMBALANCE = 0.25
# A zone is cut off if the change at the end of the survey is still this share of the largest.
_CUT_OFF_SHARE = 0.15


def _spacing_error(zones: Zones, sign: int) -> float:
    """Return the standard error (m²) that comes from not knowing the bed between the points."""
    change = zones.change
    inside = zones.sign == sign
    misfit, gain = misfit_to_neighbours(change._replace(z=change.z * inside))
    beyond_noise = misfit**2 - (gain * (zones.noise.deviation * inside)[1:-1]) ** 2
    steps = np.diff(change.x)
    widths = np.minimum(steps[1:], steps[:-1])
    variance = _SPACING_ERROR**2 * max(float(np.sum(beyond_noise * widths**2)), 0)
    for gap in np.flatnonzero(gaps_of(change)):
        around = (change.x > change.x[gap] - steps[gap]) & (change.x < change.x[gap + 1] + steps[gap])
        levels = running_mean(change.z * inside, 5)[around]
        variance += (_GAP_ERROR * steps[gap] * np.ptp(levels)) ** 2
    return float(np.sqrt(variance))


def _hidden_error(zones: Zones, sign: int) -> float:
    """Return the standard error (m²) from change that is too slight to stand clear of the noise."""
    if not (zones.sign == sign).any():
        # This is about the largest zone, over half of the length, that could have been missed.
        return threshold(zones.sign.size, zones.sign.size // 2) * zones.noise.of_sum(zones.widths) / np.sqrt(2) / Z95
    return _HIDDEN_SHARE * zones.noise.of_sum(zones.widths * (zones.clear == 0))


def _scatter_of_lines(zones: Zones, sign: int, lines: Sequence[Line], noise_error: float) -> Uncertain:
    """Return the error of taking a few lines for the whole width, if they differ by more than their noise."""
    if len(lines) < 2:
        return Uncertain(0.0)
    weights = zones.widths * (zones.sign == sign)
    areas = [weights @ np.interp(zones.change.x, line.x, line.z) for line in lines]
    error_of_mean = float(np.std(areas, ddof=1) / np.sqrt(len(lines)))
    if error_of_mean < (1 + 1.5 / np.sqrt(len(lines) - 1)) * noise_error:
        return Uncertain(0.0)
    return error_term("lines", np.sqrt(error_of_mean**2 - noise_error**2), freedom=len(lines) - 1)


def measure_area(zones: Zones, sign: int, datum_error: Uncertain, lines: Sequence[Line] = ()) -> Measured:
    """Return the area (m²) of the zones of one kind, by the trapezoidal rule.

    `datum_error` is the error (m) of the second survey's level. `lines` are those of which the change is the mean.
    """
    weights = zones.widths * (zones.sign == sign)
    noise_error = zones.noise.of_sum(weights)
    freedom = zones.noise.freedom
    area = zones.area(sign) + error_term("noise", noise_error, freedom=freedom)
    area += error_term("detection", _hidden_error(zones, sign), freedom=freedom)
    area += error_term("spacing", _spacing_error(zones, sign))
    area += datum_error * (sign * weights.sum())
    area += _scatter_of_lines(zones, sign, lines, noise_error)
    moved = "fell" if sign == EROSION else "rose"
    profile = f"the mean of {len(lines)} lines" if len(lines) > 1 else "the bed"
    if not weights.any():
        return area.measured("m²", f"{profile} nowhere {moved} by more than the noise of the surveys")
    return area.measured("m²", f"the change in level, integrated over the zones where {profile} {moved}")


def unseen_datum_error(zones: Zones) -> Uncertain:
    """Return the error (m) from a shift of the datum that is too small to be found."""
    is_level = zones.clear == 0
    if np.count_nonzero(is_level) < 4:
        return Uncertain(0.0)
    error = zones.noise.of_sum(is_level / is_level.sum())
    seen = float(zones.change.z[zones.unchanged].mean()) if zones.unchanged.sum() >= MIN_POINTS else 0.0
    return error_term("datum", max(error, 0.7 * abs(seen)))


def changed_ends(zones: Zones) -> list[int]:
    """Return the index of each end of the profile at which the change is still large."""
    size = np.abs(running_mean(zones.change.z, zones.sign.size // 60 * 2 + 1))
    return [end for end in (0, -1) if zones.clear[end] and size[end] > _CUT_OFF_SHARE * size.max()]


def check_areas(zones: Zones, eroded: Measured, deposited: Measured) -> list[Notice]:
    """Warn if erosion and deposition do not balance, or if the change goes on beyond the surveys."""
    notices = []
    net = deposited - eroded
    if abs(net.value) > max(IMBALANCE * max(eroded.value, deposited.value), 1.5 * net.half_width):
        if net.value < 0:
            causes = "Material has left the surveyed lines, or the bed has settled"
        else:
            causes = "Material has come from outside the surveyed lines, or lies more loosely"
        message = (
            f"Erosion and deposition do not balance: {eroded.value:.3g} m² was eroded, and {deposited.value:.3g} m² "
            f"was deposited. {causes}. Check that the surveys cover all that moved, and have the same datum and origin."
        )
        notices.append(Notice("areas_unbalanced", message))
    cut_off = [f"{zones.change.x[end]:.4g}" for end in changed_ends(zones)]
    if cut_off:
        message = (
            f"The bed has changed right up to the end of the surveys, at x = {' and '.join(cut_off)} m, so the areas "
            "are only those within them. Survey as far as the bed that stays still, and check the rail for tilt."
        )
        notices.append(Notice("survey_short", message))
    return notices


def largest_zone(zones: Zones, sign: int, allowed: Flags) -> slice | None:
    """Return the zone of this kind that has the largest area, among those whose highest point is `allowed`."""
    size = sign * zones.change.z
    found = [zone for zone in stretches(zones.sign == sign) if allowed[zone][size[zone].argmax()]]
    return max(found, key=lambda zone: size[zone] @ zones.widths[zone], default=None)
