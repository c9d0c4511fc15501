"""Times of day, with or without a date, as seconds.

Only the time of day is read, and the date is watched for a change. So 01/02 need never be told from 02/01.
"""

import re
from collections.abc import Sequence

import numpy as np

from ....plumbing import Floats, InputError

DAY, HOUR = 86_400, 3600
DATE = (
    r"(?:\d{1,4}[-/.](?:\d{1,2}|[A-Za-z]{3})[-/.]\d{1,4}|\d{4}年\d\d?月\d\d?日|"
    r"\d+ days?|\d\d?\.? [A-Za-z]{3,9}\.?,? \d{4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4})"
)
_ZONE = r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<part>\d\d))?"
_CLOCK = re.compile(
    rf"(?P<date>{DATE})?[ T_,]*(?P<h>\d{{1,2}}):(?P<m>\d\d):(?P<s>\d\d)(?:[.,](?P<f>\d+)|:(?P<ms>\d{{3}}))?{_ZONE}",
    re.ASCII | re.IGNORECASE,
)
# What a spreadsheet leaves of a time. Without the fraction it might be hours and minutes.
_MINUTES = re.compile(r"(\d{1,2}):(\d\d)[.,](\d+)", re.ASCII)


def is_clock(cell: str) -> bool:
    """Whether it is a time of day."""
    return ":" in cell and bool(_CLOCK.fullmatch(cell) or _MINUTES.fullmatch(cell))


def _read(cell: str) -> tuple[float, str, int]:
    """Seconds, the date as written, and the seconds after which this clock starts again."""
    if found := _CLOCK.fullmatch(cell):
        hours = int(found["h"]) % 12 + 12 * (found["half"].upper() == "PM") if found["half"] else int(found["h"])
        zone = int(found["sign"] + "1") * (HOUR * int(found["zone"]) + 60 * int(found["part"])) if found["sign"] else 0
        seconds = HOUR * hours + 60 * int(found["m"]) + float(f"{found['s']}.{found['f'] or found['ms'] or 0}")
        return seconds - zone, found["date"] or "", DAY
    if found := _MINUTES.fullmatch(cell):
        return 60 * int(found[1]) + float(f"{found[2]}.{found[3]}"), "", HOUR
    return np.nan, "", DAY


def seconds_of(cells: Sequence[str], source: str) -> Floats:
    """From the first day's midnight; NaN where a cell is no time."""
    read = [_read(cell) for cell in cells]
    seconds = np.array([each[0] for each in read])
    known = np.flatnonzero(~np.isnan(seconds))
    if known.size < 2:
        return seconds
    turn = read[known[0]][2]
    afternoon = np.abs(np.diff(seconds[known]) + DAY / 2) < 60  # from 12:59:59 to 01:00:00, with no PM
    seconds[known[1:]] += DAY / 2 * np.cumsum(afternoon)
    again = np.diff(seconds[known]) < -turn / 2
    dates = np.array([read[row][1] for row in known])
    if (other_day := (dates[1:] != dates[:-1]) & ~again).any():
        at = int(np.argmax(other_day))
        raise InputError(
            f"{source}, sample {known[at + 1] + 1}: the date jumps from {dates[at]} to {dates[at + 1]}. If the file "
            "holds several runs, save each in a file of its own."
        )
    seconds[known[1:]] += turn * np.cumsum(again)
    return seconds
