"""Reading times of day, with or without a date, as seconds.

Only the time of day is read, and the date is watched for a change. So 01/02 need never be told from 02/01, which a
parser of dates would have to guess.
"""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, InputError

DAY_S = 86_400
HOUR_S = 3600
DATE_PATTERN = (
    r"(?:\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4}|\d{4}年\d\d?月\d\d?日|"
    r"\d+ days?|\d\d?\.? [A-Za-z]{3,9}\.?,? \d{4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
)
# Both Python and polars use this pattern. A time may lack its hours, as a spreadsheet leaves it, but then it needs a
# fraction: 12:30 might be hours and minutes.
TIME_OF_DAY_PATTERN = (
    rf"(?i)^(?:(?P<date>{DATE_PATTERN})?[ T_,]*(?P<hours>[0-9]{{1,2}}):(?P<minutes>[0-9]{{2}}):"
    r"(?P<seconds>[0-9]{2}(?:[.,][0-9]+|:[0-9]{3})?)\s*(?P<half_day>[AP]M)?\s*"
    r"(?:Z|UTC|(?P<zone_sign>[-+])(?P<zone_hours>[0-9]{2}):?(?P<zone_minutes>[0-9]{2}))?"
    r"|(?P<bare_minutes>[0-9]{1,2}):(?P<bare_seconds>[0-9]{2}[.,][0-9]+))$"
)
_TIME_OF_DAY = re.compile(TIME_OF_DAY_PATTERN)


class _ClockReadings(NamedTuple):
    """Each cell's `seconds` from midnight, or NaN, and its date as written. The clock starts again after `period`."""

    seconds: Floats
    dates: np.ndarray
    period: int


def is_time_of_day(cell: object) -> bool:
    """Say whether a cell is a time of day, as text or as a workbook holds one."""
    if isinstance(cell, str):
        return ":" in cell and bool(_TIME_OF_DAY.match(cell))
    return isinstance(cell, datetime | time)


def _parse_text(cells: Sequence[str]) -> _ClockReadings:
    from ..polars_import import polars

    def number(part: str) -> polars.Expr:
        return polars.col(part).str.replace("[,:]", ".").cast(polars.Float64)

    half_day = polars.col("half_day").str.to_uppercase()
    hours = (
        polars.when(half_day.is_null()).then(number("hours")).otherwise(number("hours") % 12 + 12 * (half_day == "PM"))
    )
    zone_sign = polars.when(polars.col("zone_sign") == "-").then(-1).otherwise(1)
    zone = zone_sign * (HOUR_S * number("zone_hours") + 60 * number("zone_minutes")).fill_null(0)
    with_hours = HOUR_S * hours + 60 * number("minutes") + number("seconds") - zone
    without_hours = 60 * number("bare_minutes") + number("bare_seconds")

    parts = polars.Series(cells, dtype=polars.String).str.extract_groups(TIME_OF_DAY_PATTERN).struct.unnest()
    seconds = parts.select(polars.coalesce(with_hours, without_hours)).to_series()
    first_time = parts.filter(seconds.is_not_null()).head(1)
    period = HOUR_S if first_time["hours"].null_count() else DAY_S
    return _ClockReadings(seconds.to_numpy(writable=True), parts["date"].fill_null("").to_numpy(writable=True), period)


def _read_clock(cells: Sequence[object]) -> _ClockReadings:
    """Read cells of text, and take the dates and times of a workbook as they are."""
    readings = _parse_text([cell if isinstance(cell, str) else "" for cell in cells])
    for row in np.flatnonzero(np.isnan(readings.seconds)).tolist():
        cell = cells[row]
        if isinstance(cell, datetime | time):
            readings.seconds[row] = HOUR_S * cell.hour + 60 * cell.minute + (cell.second + cell.microsecond / 1e6)
        if isinstance(cell, datetime):
            readings.dates[row] = cell.date().isoformat()
    return readings


def parse_times_of_day(cells: Sequence[object], source: str) -> Floats:
    """Return the seconds from the first day's midnight, with NaN where a cell is no time of day."""
    seconds, dates, period = _read_clock(cells)
    rows = np.flatnonzero(~np.isnan(seconds))
    if rows.size < 2:
        return seconds
    # A 12-hour clock without AM and PM goes from 12:59:59 to 01:00:00.
    half_day_lost = np.abs(np.diff(seconds[rows]) + DAY_S / 2) < 60
    seconds[rows[1:]] += DAY_S / 2 * np.cumsum(half_day_lost)
    rolls_over = np.diff(seconds[rows]) < -period / 2
    dates = dates[rows]
    date_jumps = (dates[1:] != dates[:-1]) & ~rolls_over
    if date_jumps.any():
        jump = int(np.argmax(date_jumps))
        raise InputError(
            f"{source}, sample {rows[jump + 1] + 1}: the date jumps from {dates[jump]} to {dates[jump + 1]}. If the "
            "file holds several runs, save each in a file of its own."
        )
    seconds[rows[1:]] += period * np.cumsum(rolls_over)
    return seconds
