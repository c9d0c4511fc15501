"""Which columns of a table are its clock, and in what unit."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.units import SECONDS_PER, unit_symbol
from ..column_names import UNSTATED, time_unit
from ..table import SampleTable
from .sample_times import mean_step
from .time_of_day import DAY, HOUR

SCALES = SECONDS_PER | {"days": float(DAY)}
STATE_RATE = "Give the sampling rate in Hz, with --rate or as rate under [record] in the tank file."
# Spreadsheets and MATLAB count dates in days, and were past this by 1960. As seconds, such steps would be over 40 kHz.
_FIRST_DATE = 20_000
# Seconds from 1970 to the years 2001 and 2096.
_UNIX = (1e9, 4e9)
_HOURS, _MINUTES = r"h|hh|hr|hrs|hours?|heures?|stunden?|horas?", r"m|mm|mi|mn|mins?|minut\w*"
_SECONDS = r"s|ss|secs?|se[ckg][ou]nd\w*"
_FRACTIONS = {r"ms|msecs?|milli\w*": 1e-3, r"us|usecs?|micro\w*": 1e-6, r"ns|nsecs?|nano\w*": 1e-9}
_DATE_PART = r"y+|yr|year|mo|mm|month|d+|day|doy|date|jahr|monat|tag"


class NoTimeError(InputError):
    """The file does not say how quickly it was sampled."""


class NoRateError(NoTimeError):
    """Only the rate is lacking, so the file's channels can still be described."""


def only_rises(values: Floats) -> bool:
    """Whether it could be a clock, which may stand still, and may go back now and then."""
    some = values[:: 1 + values.size // 50_000]
    steps = np.diff(some[np.isfinite(some)])
    if steps.size < 2 or np.count_nonzero(steps > 0) <= steps.size / 20:
        return False
    back = steps < 0
    # Waves fall as smoothly as they rise. A clock that goes back does so in one step, or within its header.
    return not back.any() or bool(back.mean() < 0.2 and steps.size > 30 and not (back[7:] & back[6:-1]).any())


def _counts_rows(values: Floats) -> bool:
    known = values[:50_000][np.isfinite(values[:50_000])]
    return bool(only_rises(known) and (known == np.round(known)).all() and np.median(np.diff(known)) == 1)


def _is_part(table: SampleTable, at: int, pattern: str, below: float, *, whole: bool = True) -> bool:
    """Whether a column has this name or none at all, and values from zero to `below`."""
    if not 0 <= at < len(table.channels):
        return False
    name = re.sub(r"^(time|stamp|header)[\W_]*", "", table.channels[at].name.casefold())
    if not re.fullmatch(pattern, name) and any(channel.name for channel in table.channels):
        return False
    some = table.values[at, :2000][np.isfinite(table.values[at, :2000])]
    return bool(some.size and some.min() >= 0 and some.max() < below and not (whole and (some % 1).any()))


def with_one_clock(table: SampleTable) -> SampleTable:
    """Hours, minutes and seconds in columns of their own, or seconds and their fraction, as one column of seconds."""
    for at in range(min(len(table.channels) - 1, 8)):
        of_day = _is_part(table, at - 2, _HOURS, 24) and _is_part(table, at - 1, _MINUTES, 60)
        stamped = table.time_of_day and table.channels[at].unit == "s" and table.channels[at + 1].name
        if not (stamped or _is_part(table, at, _SECONDS, 61 if of_day else np.inf, whole=False)):
            continue
        parts = {at - 2: HOUR, at - 1: 60.0, at: 1.0} if of_day else {at: 1.0}
        if not (table.values[at, :2000] % 1).any() and (of_day or table.channels[at].name):
            fraction = (size for name, size in _FRACTIONS.items() if _is_part(table, at + 1, name, 1 / size))
            parts |= {at + 1: size} if (size := next(fraction, None)) else {}
        time = np.sum([table.values[i] * size for i, size in parts.items()], axis=0)
        if len(parts) > 1 and (only_rises(time) or (of_day and table.channels[at].name)):
            first = min(parts)
            dates = [i for i in range(max(first - 3, 0), first) if of_day and _is_part(table, i, _DATE_PART, 1e9)]
            values, channels = table.values.copy(), list(table.channels)
            values[at], channels[at] = time, replace(channels[at], name="time", unit="s")
            table = table.with_notes(f"columns {join_names(table.channels[i].column for i in parts)} are one clock")
            whole = replace(table, channels=tuple(channels), values=values, time_of_day=of_day or table.time_of_day)
            return whole.without(*dates, *(i for i in parts if i != at))
    return table


def find_clock(table: SampleTable) -> tuple[int | None, set[int]]:
    """Which column is time, if any; and the others that hold no samples, since they are times or count the rows."""
    units = [time_unit(channel) for channel in table.channels]
    rising = [i for i, unit in enumerate(units) if unit and only_rises(table.values[i])]
    empty = {i for i, unit in enumerate(units) if unit and i not in rising and np.isnan(table.values[i]).all()}
    # T may be a temperature.
    named = [i for i, unit in enumerate(units) if unit and i not in empty]
    named = [i for i in named if i in rising or (table.channels[i].name, units[i]) != ("T", UNSTATED)]
    # LabVIEW counts the rows as seconds where it knows no step.
    counts = {i for i in rising if table.rate == 1 and _counts_rows(table.values[i])}
    # Beside a time of day there may be a finer time; the one that changes most often is the better.
    changes = {i: np.count_nonzero(np.diff(table.values[i][:2000])) for i in rising if i not in counts}
    clock = max(changes, key=lambda i: changes[i], default=next((i for i in named if i not in counts), None))
    counter = bool(table.channels) and clock != 0 and _counts_rows(table.values[0])
    unstated = table.rate in (None, 1) and len(units) > counter + 1 and not counts
    if clock is None and unstated and only_rises(table.values[int(counter)]):
        clock = None if unit_symbol(table.channels[counter].unit or "") else int(counter)
    return clock, ({*rising, *empty} | ({0} if counter else set())) - {clock}


def _paired(table: SampleTable, clocks: list[int]) -> list[SampleTable] | None:
    """Each channel with its own time, if there is one for each: all of one name, or each named after its channel."""
    others = [i for i in range(len(table.channels)) if i not in clocks]
    if len(others) != len(clocks):
        return None
    one_name = len({table.channels[i].name for i in clocks}) == 1
    parts = []
    for place, other in enumerate(others):
        channel = table.channels[other]
        ending = re.compile(rf".*[\W_]{re.escape(channel.name)}")
        named = [clocks[place]] if one_name else [i for i in clocks if ending.fullmatch(table.channels[i].name)]
        if len(named) != 1:
            return None
        time = replace(table.channels[named[0]], name="time")
        parts.append(replace(table, channels=(time, channel), values=table.values[[named[0], other]]))
    return parts


def by_own_clocks(table: SampleTable, clock: int) -> list[SampleTable]:
    """Some programs give each channel a time column of its own: all of one name, or `Time A` and `Time B`."""
    time, own = table.values[clock], table.channels[clock]
    word = re.split(r"[\W_\d]", own.name)[0]
    twins = [
        i
        for i, channel in enumerate(table.channels)
        if channel.unit == own.unit and word and re.split(r"[\W_\d]", channel.name)[0] == word
        if (channel.name == own.name and np.isfinite(table.values[i]).any()) or only_rises(table.values[i])
    ]
    if len(twins) < 2 or np.isfinite(time).sum() < 2:
        return [table]
    off = {i: np.nanmax(np.abs(table.values[i] - time), initial=0) / mean_step(time) for i in twins}
    shorter = any(np.isnan(table.values[i, -1]) != np.isnan(time[-1]) for i in twins)
    edges = [0, *twins[1:], len(table.channels)]
    differ = max(off.values()) > 0.02 or shorter
    if differ and all(b - a > 1 for a, b in pairwise([*twins, edges[-1]])):
        own_columns = [
            replace(table, channels=table.channels[a:b], values=table.values[a:b]) for a, b in pairwise(edges)
        ]
        marked = [replace(table.channels[i], name="time") for i in twins]
        return [
            replace(each, channels=tuple(time if c.column == time.column else c for c in each.channels))
            for each, time in zip(own_columns, marked, strict=True)
        ]
    if differ and (pairs := _paired(table, twins)):
        return pairs
    if odd := [table.channels[i].column for i in twins if off[i] > 0.3]:
        message = (
            f"the times in column {join_names(odd)} differ from those in column {own.column}, which are used for all "
            "channels. If some channels belong to the other times, put each time column directly before its channels."
        )
        return [table.warn("starts_differ", message)]
    return [table]


def unstated_unit(time: Floats, stated: float | None, place: str) -> str:
    """The unit of a time column that names none. Steps of one or more may as well be milliseconds."""
    step, start, steps = mean_step(time), time[0], np.diff(time[:100_000])
    if (usual := float(np.nanmedian(steps))) > 0 and np.mean(np.abs(steps / usual - 1) < 0.1) > 0.95:
        step = usual  # the pauses between bursts say nothing of the unit
    for unit, scale in SCALES.items():
        if stated is not None and 1 / 1.5 < stated * step * scale < 1.5:
            return unit
    for unit in ("s", "ms", "us", "ns"):
        if _UNIX[0] < start * SCALES[unit] < _UNIX[1] and step * SCALES[unit] < 0.999:
            return unit
    if start > _FIRST_DATE and step * DAY < 2:
        return "days"
    rises = f"{place}: time rises by {step:g} from row to row"
    if step * DAY < 2:
        raise NoTimeError(f"{rises}, which is too little for seconds, and may be days. {STATE_RATE}")
    if step < 0.999:
        return "s"
    if stated is not None and np.median(np.diff(time[np.isfinite(time)])) == 1:
        return "samples"
    raise NoTimeError(
        f"{rises}, which may be seconds, milliseconds or a count. Name the unit in the header, as in `time [ms]`. Or: "
        f"{STATE_RATE}"
    )
