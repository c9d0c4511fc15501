"""Numbers that are not what they seem: fills such as -9999, and a converter's counts that wrap round."""

from dataclasses import replace

import numpy as np

from ...plumbing import Floats, join_names
from .table import SampleTable

_NINES = np.array(
    [float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 10) for part in range(5)]
    + [32767, 32768, 6999, 7999]
    + [10.0**power for power in range(6, 20)]
)
# SWASH and SWAN write this for a dry point.
_DRY = -9.0
# netCDF's own fill value is about 1e37, and no instrument reads this much.
HUGE = 1e20
# A value is a fill only if it is this many times the others' range away from them: 999 may well be a force.
FAR = 5.0
_BITS = (8, 10, 12, 14, 16, 18, 20, 24, 32)
# A trigger or a fill value also jumps across the range, but has fewer different values than this on one side.
_FEWEST_VALUES = 4


def _fills(values: Floats, lowest: float, highest: float) -> list[float]:
    ends = [
        end
        for end in (lowest, highest)
        if abs(end) >= HUGE or end == _DRY or np.isclose(abs(end), _NINES, rtol=1e-7, atol=0).any()
    ]
    if not ends:
        return []
    rest = values[(np.abs(values) < HUGE) & ~np.isin(values, ends)]
    if not rest.size:  # a whole column of one value is a fill only if nothing else would be written so
        return [end for end in ends if end <= -99 or end >= 1e10]
    low, high = float(rest.min()), float(rest.max())
    return [end for end in ends if max(low - end, end - high) > FAR * max(high - low, 0.01 * abs(end))]


def mask_fill_values(table: SampleTable, stated: tuple[float, ...]) -> SampleTable:
    """The table with NaN for infinities, for the `stated` values, and with a warning for any that are plainly fills."""
    values, found = table.values, {}
    for channel, row in zip(table.channels, values, strict=True):
        row[np.isin(row, stated) if stated else slice(0)] = np.nan
        lowest, highest = float(np.fmin.reduce(row)), float(np.fmax.reduce(row))
        if np.isinf([lowest, highest]).any():
            row[np.isinf(row)] = np.nan
            lowest, highest = float(np.fmin.reduce(row)), float(np.fmax.reduce(row))
        if max(-lowest, highest) >= -_DRY and (fills := _fills(row, lowest, highest)):
            row[np.isin(row, fills) | (np.abs(row) >= HUGE)] = np.nan
            found[channel.name or f"column {channel.column}"] = fills
    table = replace(table, values=values)
    if not found:
        return table
    numbers = join_names(dict.fromkeys(f"{fill:g}" for fills in found.values() for fill in fills))
    return table.warn(
        "fill_values", f"{numbers} in {join_names(found)} is taken to stand for a missing sample, or for a dry gauge."
    )


def _other_kind(counts: Floats) -> tuple[Floats, int] | None:
    """Return the counts as signed if they are unsigned, or the reverse, and their bits; None unless they wrap."""
    lowest = float(np.fmin.reduce(counts))
    highest = float(np.fmax.reduce(counts))
    if not (lowest.is_integer() and highest.is_integer()):
        return None
    needed = highest + 1 if lowest >= 0 else 2 * max(-lowest, highest + 1)
    bits = next((bits for bits in _BITS if needed <= 2**bits), None)
    if bits is None or highest - lowest < 0.75 * 2**bits:
        return None
    span = 2.0**bits
    other = np.where(counts >= span / 2, counts - span, counts) if lowest >= 0 else counts % span
    known = np.isfinite(counts)
    written = counts[known]
    meant = other[known]
    if (written % 1).any() or np.abs(np.diff(written)).max() <= span / 2:
        return None
    # The right kind leaves a smooth signal. A counter that rolls over, or noise, jumps in both kinds.
    steps = np.diff(meant)
    if np.abs(steps).max() >= span / 2 or steps.std() >= meant.std():
        return None
    moved = meant != written
    if min(np.unique(written[moved]).size, np.unique(written[~moved]).size) < _FEWEST_VALUES:
        return None
    return other, bits


def without_wraps(table: SampleTable) -> SampleTable:
    """Return the table with each channel that wraps round read as the kind of number that its converter gave."""
    for at, channel in enumerate(table.channels):
        found = _other_kind(table.values[at])
        if found is None:
            continue
        counts, bits = found
        written, meant = ("unsigned", "signed") if np.nanmin(counts) < 0 else ("signed", "unsigned")
        values = table.values.copy()
        values[at] = counts
        name = channel.name or f"column {channel.column}"
        message = (
            f"{name} wraps round, because its {bits}-bit counts were written as {written}. They are read as {meant}."
        )
        table = replace(table, values=values).warn("counts_wrapped", message)
    return table
