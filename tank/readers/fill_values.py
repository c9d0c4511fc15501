"""Numbers that are not what they seem: fill values such as -9999, and a converter's counts that wrap round."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, join_names
from ...plumbing.arrays import extremes
from .column_names import display_name
from .table import SampleTable

# These are the usual sizes of fill values. Each may have either sign.
_USUAL_FILLS = np.array(
    [float(f"{'9' * digits}.{'9' * decimals}") for digits in range(2, 10) for decimals in range(5)]
    + [32767, 32768, 6999, 7999]
    + [10.0**power for power in range(6, 20)]
)
# SWASH and SWAN write this for a dry point.
_DRY_POINT = -9.0
# No instrument reads this much. The fill value of netCDF is about 1e37.
MAX_READING = 1e20
# A fill value is at least this many times the range of the other values away from them. 999 may well be a force.
_MIN_FILL_DISTANCE_RANGES = 5.0

_CONVERTER_BITS = (8, 10, 12, 14, 16, 18, 20, 24, 32)
# A logger may write its counts in hundredths, so that -1 appears as 655.35. This many decimals are tried.
_MAX_COUNT_DECIMALS = 4
# A trigger or a fill value also jumps across the range, but it has fewer different values than this on one side.
_MIN_DISTINCT_COUNTS = 4


def _looks_like_fill(value: float) -> bool:
    is_usual = np.isclose(abs(value), _USUAL_FILLS, rtol=1e-7, atol=0).any()
    return bool(is_usual or abs(value) >= MAX_READING or value == _DRY_POINT)


def _find_fills(values: Floats, lowest: float, highest: float) -> list[float]:
    """Return those of a channel's two extremes that are fill values."""
    if max(-lowest, highest) < abs(_DRY_POINT):
        return []
    candidates = [extreme for extreme in (lowest, highest) if _looks_like_fill(extreme)]
    if not candidates:
        return []
    others = values[(np.abs(values) < MAX_READING) & ~np.isin(values, candidates)]
    if not others.size:  # a whole column of one value is a fill only if no measurement would be written so
        return [value for value in candidates if value <= -99 or value >= 1e10]
    low, high = extremes(others)
    fills = []
    for value in candidates:
        distance = max(low - value, value - high)
        if distance > _MIN_FILL_DISTANCE_RANGES * max(high - low, 0.01 * abs(value)):
            fills.append(value)
    return fills


def mask_fill_values(table: SampleTable, stated: tuple[float, ...]) -> SampleTable:
    """Replace infinities, the `stated` values and plain fill values by NaN, in place. Warn of the fill values."""
    fills_by_channel = {}
    for channel, values in zip(table.channels, table.values, strict=True):
        if stated:
            values[np.isin(values, stated)] = np.nan
        limits = extremes(values)
        if np.isinf(limits).any():
            values[np.isinf(values)] = np.nan
            limits = extremes(values)
        fills = _find_fills(values, *limits)
        if fills:
            values[np.isin(values, fills) | (np.abs(values) >= MAX_READING)] = np.nan
            fills_by_channel[display_name(channel)] = fills
    if not fills_by_channel:
        return table
    numbers = join_names(dict.fromkeys(f"{fill:g}" for fills in fills_by_channel.values() for fill in fills))
    message = f"{numbers} in {join_names(fills_by_channel)} is taken to stand for a missing sample, or for a dry gauge."
    return table.with_warning("fill_values", message)


class _UnwrappedCounts(NamedTuple):
    """The corrected `values` of a channel, and the number of `bits` of its converter."""

    values: Floats
    bits: int


def _is_whole(values: Floats) -> bool:
    """Say whether all values are whole numbers or NaN, apart from the error of multiplying by a power of ten."""
    return not (np.abs(values - np.round(values)) > 1e-5).any()


def _converter_bits(lowest: float, highest: float) -> int | None:
    """Return the number of bits whose range these extreme counts nearly fill, or None if there is no such number."""
    needed = highest + 1 if lowest >= 0 else 2 * max(-lowest, highest + 1)
    bits = next((bits for bits in _CONVERTER_BITS if needed <= 2**bits), None)
    return bits if bits and highest - lowest >= 0.75 * 2**bits else None


def _crosses_like_a_signal(corrected: Floats, changed: Flags) -> bool:
    """Say whether the corrected counts belong to the same signal as the others, and are no trigger or fill value."""
    distinct = [np.unique(corrected[side]).size for side in (changed, ~changed)]
    if min(distinct) >= _MIN_DISTINCT_COUNTS:
        return True
    if max(distinct) < _MIN_DISTINCT_COUNTS:
        return False
    # The signal may only just cross the boundary. Its steps across the boundary are then no larger than the others.
    steps = np.abs(np.diff(corrected))
    crossing = np.diff(changed)
    return bool(steps[crossing].max() <= steps[~crossing].max(initial=0))


def _swap_signedness(counts: Floats, bits: int) -> Floats | None:
    """Return unsigned counts as signed ones, or the reverse. Return None unless that removes their jumps."""
    span = 2.0**bits
    is_unsigned = np.nanmin(counts) >= 0
    swapped = (counts + span / 2) % span - span / 2 if is_unsigned else counts % span
    known = np.isfinite(counts)
    written = counts[known]
    corrected = swapped[known]
    if np.abs(np.diff(written)).max() <= span / 2:
        return None
    # The right reading leaves a smooth signal. A counter that rolls over, or noise, jumps in both readings.
    steps = np.diff(corrected)
    if np.abs(steps).max() >= span / 2 or steps.std() >= corrected.std():
        return None
    return swapped if _crosses_like_a_signal(corrected, corrected != written) else None


def _unwrap_counts(values: Floats) -> _UnwrappedCounts | None:
    """Return a channel's values as its converter meant them, or None if they do not wrap round."""
    # The first values rule out most channels, which spares a search of the whole record.
    first_values = values[:1000]
    possible_decimals = [count for count in range(_MAX_COUNT_DECIMALS + 1) if _is_whole(first_values * 10**count)]
    if not possible_decimals:
        return None
    limits = np.array(extremes(values))
    if not np.isfinite(limits).all():
        return None
    for decimals in possible_decimals:
        scale = 10**decimals
        if not _is_whole(limits * scale):
            continue
        bits = _converter_bits(*np.round(limits * scale))
        if bits is None or not _is_whole(values * scale):
            continue
        # A measurement with decimals fills some range of bits by chance, so only the usual registers are considered.
        if decimals and bits not in (16, 24, 32):
            return None
        swapped = _swap_signedness(np.round(values * scale), bits)
        return None if swapped is None else _UnwrappedCounts(swapped / scale, bits)
    return None


def correct_wrapped_counts(table: SampleTable) -> SampleTable:
    """Correct each channel whose signed counts were written as unsigned, or the reverse, and warn of it."""
    for index, channel in enumerate(table.channels):
        unwrapped = _unwrap_counts(table.values[index])
        if unwrapped is None:
            continue
        written, meant = ("unsigned", "signed") if np.nanmin(unwrapped.values) < 0 else ("signed", "unsigned")
        values = table.values.copy()
        values[index] = unwrapped.values
        message = (
            f"{display_name(channel)} wraps round, because its {unwrapped.bits}-bit counts were written as {written}. "
            f"They are read as {meant}."
        )
        table = replace(table, values=values).with_warning("counts_wrapped", message)
    return table
