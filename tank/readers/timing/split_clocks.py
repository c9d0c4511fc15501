"""A clock of whole seconds, with the part of the second in another column."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import Floats
from ..column_names import UNSTATED, time_unit
from ..table import SampleTable
from .long_format import unstacked
from .time_columns import find_clock

_NAMES_FRACTION = re.compile(r"frac|sub.?sec|tenth|hundredth|centi|milli|tick", re.IGNORECASE)
# The first rows are enough to tell, and this share of them must keep to the pattern.
_ROWS, _MOSTLY = 5000, 0.95


def _parts_per_second(seconds: Floats, part: Floats) -> float | None:
    """Return how many of the column's units make a second, if it rises in each second and starts again at the next."""
    ticks = np.diff(seconds)
    steps = np.diff(part)
    within = steps[ticks == 0]
    across = steps[ticks == 1]
    if across.size < 3 or within.size < across.size / 2 or np.nanmin(part, initial=0) < 0:
        return None
    if np.mean(within > 0) < _MOSTLY or np.mean(across < 0) < _MOSTLY:
        return None
    # The step into the next second is as long as any other.
    parts = float(np.nanmedian(within) - np.nanmedian(across))
    decimal = 10.0 ** np.round(np.log10(parts))
    if abs(parts / decimal - 1) < 0.03 and np.nanmax(part) < decimal:
        parts = decimal
    elif (part[np.isfinite(part)] % 1).any():
        return None
    return parts if np.nanmax(part) - np.nanmin(part) < parts and np.nanmax(part) <= parts else None


def with_fractions(table: SampleTable) -> SampleTable:
    """Return the table with such a pair of columns as one clock. The pair is known by its values, not by its names."""
    clock = find_clock(table)[0] or 0
    if not table.channels or time_unit(table.channels[clock]) not in (None, UNSTATED, "s"):
        return table
    seconds = table.values[clock, :_ROWS]
    if (seconds[np.isfinite(seconds)] % 1).any():
        return table
    for at, channel in enumerate(table.channels):
        parts = _parts_per_second(seconds, table.values[at, :_ROWS])
        if not parts:
            continue
        # The numbers or places of gauges that each have a row also start again at each time.
        if not _NAMES_FRACTION.search(channel.name) and len(unstacked(table, clock)) > 1:
            return table
        ticks = np.diff(table.values[:, :_ROWS])
        twins = [i for i in range(len(ticks)) if i != clock and np.array_equal(ticks[i], ticks[clock], equal_nan=True)]
        values = table.values.copy()
        values[clock] += values[at] / parts
        channels = list(table.channels)
        channels[clock] = replace(channels[clock], name="time", unit="s")
        table = replace(table, channels=tuple(channels), values=values)
        return table.without(at, *twins).with_notes(
            f"column {channel.column} has the part of each second, in 1/{parts:g} s"
        )
    return table
