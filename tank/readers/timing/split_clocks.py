"""Joining a clock that is spread over several columns into one column of seconds.

Hours, minutes, seconds and milliseconds are recognised by their names. Any other part of a second is recognised by
its values, which rise within each second and start again at the next.
"""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import Floats, join_names
from ..column_names import UNSTATED_UNIT, time_unit
from ..table import SampleTable
from .long_format import split_long_format
from .time_columns import find_time_columns, rises_like_time
from .time_of_day import HOUR_S

_HOURS_NAME = r"h|hh|hr|hrs|hours?|heures?|stunden?|horas?"
_MINUTES_NAME = r"m|mm|mi|mn|mins?|minut\w*"
_SECONDS_NAME = r"s|ss|secs?|se[ckg][ou]nd\w*"
_DATE_PART_NAME = r"y+|yr|year|mo|mm|month|d+|day|doy|date|jahr|monat|tag"
# These are the names of the parts of a second, each with its size in seconds.
_FRACTION_SIZES = {r"ms|msecs?|milli\w*": 1e-3, r"[uμ]s|[uμ]secs?|micro\w*": 1e-6, r"ns|nsecs?|nano\w*": 1e-9}
_FRACTION_NAME = re.compile(r"frac|sub.?sec|tenth|hundredth|centi|milli|tick|^cs$", re.IGNORECASE)
# The seconds are among the first columns. A clock is recognised from its first rows, and from its first seconds.
_MAX_SECONDS_COLUMN = 8
_TESTED_ROWS = 5000
_TESTED_SECONDS = 5
_MIN_SHARE_IN_PATTERN = 0.95


def merge_split_clock(table: SampleTable) -> SampleTable:
    """Return the table with the columns of a split clock as one column, which is named `time`."""
    return _merge_loose_fraction(_merge_named_parts(table))


def _with_clock(table: SampleTable, index: int, seconds: Floats) -> SampleTable:
    """Return the table with one of its columns replaced by a time column."""
    values = table.values.copy()
    values[index] = seconds
    channels = list(table.channels)
    channels[index] = replace(channels[index], name="time", unit="s")
    return replace(table, channels=tuple(channels), values=values)


def _has_decimals(values: Floats) -> bool:
    return bool((values[np.isfinite(values)] % 1).any())


def _is_part(table: SampleTable, index: int, name_pattern: str, limit: float, *, whole: bool = True) -> bool:
    """Say whether a column has this name, or no column has a name, and its values are from zero to below `limit`."""
    if not 0 <= index < len(table.channels):
        return False
    name = re.sub(r"^(time|stamp|header)[\W_]*", "", table.channels[index].name.casefold())
    if not re.fullmatch(name_pattern, name) and any(channel.name for channel in table.channels):
        return False
    values = table.values[index, :_TESTED_ROWS]
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() >= 0 and values.max() < limit and not (whole and _has_decimals(values)))


def _fraction_sizes(table: SampleTable, seconds_column: int) -> dict[int, float]:
    """Return the size in seconds of each column after the seconds that is a part of them, as `ms` and `us` are."""
    first = seconds_column + 1
    if not table.channels[first].name:
        parts = parts_per_second(table.values[seconds_column], table.values[first])
        return {first: 1 / parts} if parts else {}
    sizes: dict[int, float] = {}
    previous_size = 1.0
    for name_pattern, size in _FRACTION_SIZES.items():
        index = first + len(sizes)
        if _is_part(table, index, name_pattern, round(previous_size / size)):
            sizes[index] = size
            previous_size = size
    return sizes


def _possible_seconds_columns(table: SampleTable) -> range:
    """Return the columns that may be the seconds. Without names, only a year tells them from the minutes."""
    columns = range(min(len(table.channels) - 1, _MAX_SECONDS_COLUMN))
    if not any(channel.name for channel in table.channels):
        for index in columns[:3]:
            is_year = _is_part(table, index, "", 2100) and np.nanmin(table.values[index, :_TESTED_ROWS]) >= 1970
            if is_year:  # it is the first or the last part of the date
                return columns[5:6] if index == 2 else columns[index + 5 : index + 6]
    return columns


def _merge_named_parts(table: SampleTable) -> SampleTable:
    """Join hours, minutes and seconds in columns of their own, or seconds and their named parts."""
    for index in _possible_seconds_columns(table):
        channel = table.channels[index]
        follows_minutes = _is_part(table, index - 2, _HOURS_NAME, 24) and _is_part(table, index - 1, _MINUTES_NAME, 60)
        is_time_of_day = table.time_of_day and channel.unit == "s" and table.channels[index + 1].name
        limit = 61 if follows_minutes else np.inf
        if not (is_time_of_day or _is_part(table, index, _SECONDS_NAME, limit, whole=False)):
            continue
        sizes = {index - 2: HOUR_S, index - 1: 60.0, index: 1.0} if follows_minutes else {index: 1.0}
        if (follows_minutes or channel.name) and not _has_decimals(table.values[index, :_TESTED_ROWS]):
            sizes |= _fraction_sizes(table, index)
        if len(sizes) == 1:
            continue
        seconds = np.sum([table.values[part] * size for part, size in sizes.items()], axis=0)
        if not (rises_like_time(seconds) or (follows_minutes and channel.name)):
            continue
        before_hours = range(index - 5, index - 2) if follows_minutes else ()
        date_parts = [part for part in before_hours if _is_part(table, part, _DATE_PART_NAME, 1e9)]
        note = f"columns {join_names(table.channels[part].column for part in sizes)} are one clock"
        merged = replace(_with_clock(table, index, seconds), time_of_day=follows_minutes or table.time_of_day)
        return merged.drop_channels(*date_parts, *sizes.keys() - {index}).with_notes(note)
    return table


def _tested_rows(seconds: Floats) -> slice:
    """Return the first rows of a table, which are enough to recognise the parts of its clock."""
    has_passed = seconds > seconds[0] + _TESTED_SECONDS
    return slice(max(int(np.argmax(has_passed)) if has_passed.any() else seconds.size, _TESTED_ROWS))


def parts_per_second(seconds: Floats, part: Floats, *, is_named: bool = False) -> float | None:
    """Return how many of a column's units make a second, if it rises in each second and starts again at the next.

    Less evidence is needed for a column that `is_named` as a part of a second.
    """
    rows = _tested_rows(seconds)
    part = part[rows]
    ticks = np.diff(seconds[rows])
    steps = np.diff(part)
    within = steps[ticks == 0]
    across = steps[ticks == 1]
    has_many_steps = across.size >= 3 and within.size >= across.size / 2
    if not (has_many_steps or (is_named and across.size and within.size)) or np.nanmin(part, initial=0) < 0:
        return None
    if np.mean(within > 0) < _MIN_SHARE_IN_PATTERN or np.mean(across < 0) < _MIN_SHARE_IN_PATTERN:
        return None
    # The step into the next second is as long as any other.
    usual_step = np.nanmedian(within)
    parts = float(usual_step - np.nanmedian(across))
    power_of_ten = 10.0 ** np.round(np.log10(parts))
    # A clock may count in 1/1024 s. Its steps are then all equal, while rounded milliseconds are not.
    is_binary = parts == 1024 and np.mean(within == usual_step) >= _MIN_SHARE_IN_PATTERN
    if abs(parts / power_of_ten - 1) < 0.03 and np.nanmax(part) < power_of_ten and not is_binary:
        parts = power_of_ten
    elif _has_decimals(part):
        return None
    elif abs(parts / 1024 - 1) < 0.01:
        parts = 1024.0
    return parts if np.nanmax(part) - np.nanmin(part) < parts and np.nanmax(part) <= parts else None


def _merge_loose_fraction(table: SampleTable) -> SampleTable:
    """Join a clock of whole seconds with the column, wherever it stands, that has the part of each second."""
    units = [time_unit(channel) for channel in table.channels]
    # A column that is named `ms` may pass for the time column, so each column in seconds is tried too.
    in_seconds = [index for index, unit in enumerate(units) if unit in (UNSTATED_UNIT, "s")]
    likeliest = find_time_columns(table).clock or 0
    if units and units[likeliest] is None:
        in_seconds.insert(0, likeliest)
    for clock in in_seconds:
        merged = _merge_fraction_into(table, clock)
        if merged:
            return merged
    return table


def _merge_fraction_into(table: SampleTable, clock: int) -> SampleTable | None:
    """Add the part of each second to this column. Return None if it has decimals, or no column is such a part."""
    if _has_decimals(table.values[clock, :_TESTED_ROWS]):
        return None
    first_rows = table.values[:, _tested_rows(table.values[clock])]
    for index, channel in enumerate(table.channels):
        is_named = bool(_FRACTION_NAME.search(channel.name))
        parts = parts_per_second(first_rows[clock], first_rows[index], is_named=is_named)
        if not parts:
            continue
        # The numbers or positions of gauges that each have a row also start again at each time.
        if not is_named and len(split_long_format(table, clock)) > 1:
            return None
        steps = np.diff(first_rows)
        same_clock = {other for other, own in enumerate(steps) if np.array_equal(own, steps[clock], equal_nan=True)}
        merged = _with_clock(table, clock, table.values[clock] + table.values[index] / parts)
        note = f"column {channel.column} has the part of each second, in 1/{parts:g} s"
        return merged.drop_channels(index, *same_clock - {clock}).with_notes(note)
    return None
