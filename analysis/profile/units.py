"""Bringing two surveys to metres, and noticing when their units cannot be what they seem."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ...plumbing import InputError, Notice, WithNotices
from ...tank.setup.units import METRES_PER
from ..signal.uncertainty import Unmeasured
from .surveys import Survey

# Levels that state no unit are not taken as metres if they span more than any flume's depth. With rock of full size,
# they may span as much as a real breakwater.
_MAX_FLUME_RELIEF_M = 12.0
_MAX_BREAKWATER_RELIEF_M = 40.0
_MIN_FULL_SIZE_STONE_M = 0.3
# A longer survey that states no unit may well be in centimetres.
_LONG_SURVEY_M = 100.0
# No bed is this many times as high as it is long.
_MAX_STEEPNESS = 3.0
# A survey is not suspected of a wrong unit of z alone unless it is this many times as high as it is long.
_MIN_STEEPNESS = 0.1
# Two surveys show the same shape if their levels have at least this correlation.
_MIN_CORRELATION = 0.8
_REMEDY = "Put the unit in each header, as in x [mm], or give it with --unit."

_Units = tuple[str, str]


def _scaled(survey: Survey, x_factor: float, z_factor: float) -> Survey:
    lines = (line._replace(x=line.x * x_factor, z=line.z * z_factor) for line in survey.lines)
    return replace(survey, lines=tuple(lines))


def _in_metres(survey: Survey, units: _Units) -> Survey:
    scaled = _scaled(survey, METRES_PER[units[0]], METRES_PER[units[1]])
    notes = [
        f"{axis} in {unit}" if stated else f"{axis} states no unit, and is taken in {unit}"
        for axis, unit, stated in zip("xz", units, survey.units, strict=True)
    ]
    return replace(scaled, read_as=(*survey.read_as, *notes))


def _coarse_levels(survey: Survey, start: float, end: float) -> np.ndarray:
    """Return the median level in each of twenty stretches, which no spike can change."""
    x = np.linspace(start, end, 20 * 9)
    longest = max(survey.lines, key=lambda line: np.ptp(line.x))
    return np.median(np.interp(x, longest.x, longest.z).reshape(20, 9), axis=1)


def _relief(survey: Survey) -> float:
    return float(np.ptp(_coarse_levels(survey, *survey.extent)))


def _shapes(before: Survey, after: Survey) -> tuple[float, float]:
    """Return the correlation of the levels where both surveys have them, and the ratio of their spreads."""
    start = max(before.extent[0], after.extent[0])
    end = min(before.extent[1], after.extent[1])
    first, second = (_coarse_levels(survey, start, end) for survey in (before, after))
    if start >= end or min(np.ptp(first), np.ptp(second)) < 1e-9:
        return 0.0, 1.0
    return float(np.corrcoef(first, second)[0, 1]), float(second.std() / first.std())


def _size_ratios(before: Survey, after: Survey) -> tuple[int, int]:
    """Return the powers of ten by which the second survey's x and z seem to be too large."""
    x_power = round(np.log10(np.ptp(after.extent) / np.ptp(before.extent)))
    ends = np.array([before.extent, np.divide(after.extent, 10.0**x_power)])
    shared = (ends[:, 1].min() - ends[:, 0].max()) / np.ptp(ends)
    if abs(x_power) < 2 and shared < 0.7:  # One survey may simply cover a small part of the other.
        x_power = 0
    correlation, ratio = _shapes(before, _scaled(after, 10.0**-x_power, 1))
    z_power = round(np.log10(ratio))
    is_clear = correlation > _MIN_CORRELATION and abs(np.log10(ratio) - z_power) < 0.15
    if not x_power:  # On a level bed, a hole may really grow to ten times its depth.
        is_clear &= max(_relief(survey) / np.ptp(survey.extent) for survey in (before, after)) > _MIN_STEEPNESS
    return x_power, z_power if is_clear else x_power


def _choices(survey: Survey) -> list[_Units]:
    """Return the units that a survey may be in, the likeliest first. That is the same for x and z, and metres."""
    x_units, z_units = ([unit] if unit else ["m", "mm", "cm"] for unit in survey.units)
    return sorted(product(x_units, z_units), key=lambda units: units[0] != units[1])


def _seems_imperial(before: Survey, after: Survey) -> bool:
    """Say whether one survey is as much longer than the other as inches or feet would make it."""
    factor = abs(np.log10(np.ptp(after.extent) / np.ptp(before.extent)))
    sizes = np.abs(np.log10([METRES_PER["ft"], METRES_PER["in"] / METRES_PER["cm"]]))
    return not (before.units[0] and after.units[0]) and bool((np.abs(factor - sizes) < 0.004).any())


def _check_size(survey: Survey, is_stated: bool, stone: float | None) -> list[Notice]:
    """Refuse a survey that cannot be a bed in the units that it was taken in, and warn if it is hardly one."""
    length = float(np.ptp(survey.extent))
    relief = _relief(survey)
    size = f"{survey.source} would be {length:.4g} m long and {relief:.3g} m high"
    if relief > _MAX_STEEPNESS * length:
        raise InputError(f"{size}, so its x and z are swapped or have different units. {_REMEDY}")
    if is_stated:
        return []
    is_full_size = stone is not None and stone >= _MIN_FULL_SIZE_STONE_M
    is_too_long = length > _LONG_SURVEY_M and stone is not None and not is_full_size
    if is_too_long or relief > (_MAX_BREAKWATER_RELIEF_M if is_full_size else _MAX_FLUME_RELIEF_M):
        raise InputError(f"The survey states no unit, and in metres {size}. {_REMEDY}")
    if length > _LONG_SURVEY_M:
        return [Notice("survey_units", f"The survey states no unit, and in metres {size}. {_REMEDY}")]
    return []


def to_metres(
    before: Survey, after: Survey, unit: Sequence[str] | None, stone: float | None
) -> WithNotices[tuple[Survey, Survey, Unmeasured | None]]:
    """Return both surveys in metres, and the reason why they cannot be compared, if there is one.

    A column that states no unit has the given `unit`, or else that of the other column, or else metres. If the surveys
    then differ in size by a power of ten, the units that make them agree are taken.
    """
    if unit:
        before, after = (
            replace(survey, units=(survey.units[0] or unit[0], survey.units[1] or unit[-1]))
            for survey in (before, after)
        )
    pairs = list(product(_choices(before), _choices(after)))
    ratios = _size_ratios(_in_metres(before, pairs[0][0]), _in_metres(after, pairs[0][1]))

    def corrects(pair: tuple[_Units, _Units]) -> bool:
        powers = np.log10([[METRES_PER[each] for each in units] for units in (*pair, *pairs[0])])
        return np.allclose((powers[0] - powers[1]) - (powers[2] - powers[3]), ratios)

    fitting = [pair for pair in pairs if corrects(pair)]
    is_stated = any(before.units) or any(after.units)
    chosen = fitting[0] if fitting else pairs[0]
    first, second = _in_metres(before, chosen[0]), _in_metres(after, chosen[1])
    sizes = " and ".join(f"its {axis} is {10.0**power:g}" for axis, power in zip("xz", ratios, strict=True) if power)
    cause = f"{after.source} and {before.source} have different units: {sizes} times as large."
    # If neither states its unit, a factor of ten may be millimetres and centimetres, or a survey of a part.
    if not fitting or (not is_stated and 1 in np.abs(ratios)):
        return (first, second, Unmeasured("survey_units", f"{cause} Check the headers. {_REMEDY}")), []

    if _seems_imperial(first, second):
        cause = f"The lengths of {before.source} and {after.source} differ as if one were in inches or feet."
        return (first, second, Unmeasured("survey_units", f"{cause} {_REMEDY}")), []

    notices = _check_size(first, is_stated, stone)
    _check_size(second, True, stone)
    for survey, units, usual in zip((before, after), chosen, pairs[0], strict=True):
        if units != usual:
            taken = f"{survey.source} is taken to have x in {units[0]} and z in {units[1]}"
            message = f"The surveys have different units. So that they agree, {taken}. {_REMEDY}"
            notices.append(Notice("survey_units", message))
    correlation, ratio = _shapes(first, second)
    if correlation < -_MIN_CORRELATION and 0.5 < ratio < 2:
        cause = f"{after.source} falls where {before.source} rises, so their x or their z run opposite ways."
        return (first, second, Unmeasured("surveys_unlike", f"{cause} Give both the same axes, with z up.")), notices
    return (first, second, None), notices
