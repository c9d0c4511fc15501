"""Finding which columns of a table are time, and in what unit."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.units import SECONDS_PER, unit_symbol
from ..column_names import UNSTATED_UNIT, time_unit
from ..table import SampleTable
from .sample_times import NEGLIGIBLE_STEPS, mean_step
from .time_of_day import DAY_S

SECONDS_PER_UNIT = SECONDS_PER | {"days": float(DAY_S)}
GIVE_THE_RATE = "Give the sampling rate in Hz, with --rate or as rate under [record] in the tank file."
# Spreadsheets and MATLAB count dates in days, and were past this by 1960.
_MIN_DATE_DAYS = 20_000
# A column of large numbers is read as days if its rows are then less than this apart. As seconds, the same step would
# mean a rate of over 40 kHz, which no wave record has.
_MAX_STEP_OF_DATES_S = 2.0
# These are the seconds from 1970 to the years 2001 and 2096.
_UNIX_TIME_RANGE_S = (1e9, 4e9)
# A column's behaviour is judged from this many rows.
_MAX_TESTED_ROWS = 50_000
# A coarse clock may stand still in most rows, but it rises in more than this share of them.
_MIN_RISING_SHARE = 0.05
# A clock that was restarted goes back in less than this share of the rows. That can be judged only from so many rows.
_MAX_FALLING_SHARE = 0.2
_MIN_STEPS_TO_JUDGE = 30
# A logger's clock may go back in this many of its first steps.
_START_UP_STEPS = 6


class NoTimeError(InputError):
    """The file does not say how quickly it was sampled."""


class NoRateError(NoTimeError):
    """Only the rate is lacking, so the file's channels can still be described."""


class TimeColumns(NamedTuple):
    """The index of the channel that is the `clock`, if any. The `spare` channels are other times, or count the rows."""

    clock: int | None
    spare: set[int]


def rises_like_time(values: Floats) -> bool:
    """Say whether a column could be a clock, which may stand still, and may go back now and then."""
    sample = values[:: 1 + values.size // _MAX_TESTED_ROWS]
    steps = np.diff(sample[np.isfinite(sample)])
    if steps.size < 2 or np.count_nonzero(steps > 0) <= _MIN_RISING_SHARE * steps.size:
        return False
    falls = steps < 0
    if not falls.any():
        return True
    # Waves fall as smoothly as they rise. A clock that goes back does so in one step, or within its first rows.
    later_falls = falls[_START_UP_STEPS:]
    falls_twice_running = (later_falls[1:] & later_falls[:-1]).any()
    return bool(falls.mean() < _MAX_FALLING_SHARE and steps.size > _MIN_STEPS_TO_JUDGE and not falls_twice_running)


def _counts_rows(values: Floats) -> bool:
    sample = values[:_MAX_TESTED_ROWS]
    sample = sample[np.isfinite(sample)]
    return bool(rises_like_time(sample) and (sample == np.round(sample)).all() and np.median(np.diff(sample)) == 1)


def find_time_columns(table: SampleTable) -> TimeColumns:
    """Find the time column by its name or its unit. Failing that, take the first column if it rises."""
    values = table.values
    units = [time_unit(channel) for channel in table.channels]
    named = [index for index, unit in enumerate(units) if unit]
    rising = [index for index in named if rises_like_time(values[index])]
    empty = [index for index in named if index not in rising and np.isnan(values[index]).all()]
    # LabVIEW counts the rows as seconds where it knows no step.
    labview_counts = [index for index in rising if table.rate == 1 and _counts_rows(values[index])]

    clock = None
    candidates = [index for index in rising if index not in labview_counts]
    if candidates:  # beside a time of day there may be a finer time, which changes more often
        clock = max(candidates, key=lambda index: np.count_nonzero(np.diff(values[index, :2000])))
    else:
        for index in named:
            may_be_temperature = table.channels[index].name == "T" and units[index] == UNSTATED_UNIT
            if index not in rising + empty and not may_be_temperature:
                clock = index
                break

    has_index = bool(table.channels) and clock != 0 and _counts_rows(values[0])
    first = 1 if has_index else 0
    needs_clock = clock is None and table.rate in (None, 1) and not labview_counts
    if needs_clock and len(units) > first + 1 and rises_like_time(values[first]):
        has_other_unit = unit_symbol(table.channels[first].unit or "")
        clock = None if has_other_unit else first
    spare = {*rising, *empty, *range(first)}
    return TimeColumns(clock, spare - {clock})


def _first_word(name: str) -> str:
    return re.split(r"[\W_\d]", name)[0]


def _sibling_clocks(table: SampleTable, clock: int) -> list[int]:
    """Return the columns that are named like the time column and behave like it. That column is one of them."""
    main = table.channels[clock]
    word = _first_word(main.name)
    siblings = []
    for index, channel in enumerate(table.channels):
        if not word or channel.unit != main.unit or _first_word(channel.name) != word:
            continue
        values = table.values[index]
        if (channel.name == main.name and np.isfinite(values).any()) or rises_like_time(values):
            siblings.append(index)
    return siblings


def _split_before_each_clock(table: SampleTable, clocks: list[int]) -> list[SampleTable] | None:
    """Give each time column the channels that follow it. Return None if one of them has no channel after it."""
    ends = [*clocks[1:], len(table.channels)]
    if any(end - clock < 2 for clock, end in zip(clocks, ends, strict=True)):
        return None
    channels = [
        replace(channel, name="time") if index in clocks else channel for index, channel in enumerate(table.channels)
    ]
    return [
        replace(table, channels=tuple(channels[start:end]), values=table.values[start:end])
        for start, end in pairwise([0, *ends])
    ]


def _pair_with_clocks(table: SampleTable, clocks: list[int]) -> list[SampleTable] | None:
    """Pair each channel with its own time column: in order if those have one name, and otherwise by name."""
    signals = [index for index in range(len(table.channels)) if index not in clocks]
    if len(signals) != len(clocks):
        return None
    have_one_name = len({table.channels[clock].name for clock in clocks}) == 1
    parts = []
    for signal, clock_in_order in zip(signals, clocks, strict=True):
        channel = table.channels[signal]
        ends_with_name = re.compile(rf".*[\W_]{re.escape(channel.name)}")
        by_name = [clock for clock in clocks if ends_with_name.fullmatch(table.channels[clock].name)]
        matching = [clock_in_order] if have_one_name else by_name
        if len(matching) != 1:
            return None
        time = replace(table.channels[matching[0]], name="time")
        parts.append(replace(table, channels=(time, channel), values=table.values[[matching[0], signal]]))
    return parts


def _without_empty_end(table: SampleTable) -> SampleTable:
    """Leave out the empty rows with which slower channels end, where faster ones stand beside them."""
    filled = np.flatnonzero(np.isfinite(table.values).any(axis=0))
    return table.select_rows(slice(filled[-1] + 1)) if filled.size > 1 else table


def split_by_time_columns(table: SampleTable, clock: int) -> list[SampleTable]:
    """Split a table in which the channels have time columns of their own, such as `Time A` and `Time B`."""
    time = table.values[clock]
    clocks = _sibling_clocks(table, clock)
    if len(clocks) < 2 or np.isfinite(time).sum() < 2:
        return [table]
    step = mean_step(time)
    offset_steps = {index: np.nanmax(np.abs(table.values[index] - time), initial=0) / step for index in clocks}
    lengths_differ = any(np.isnan(table.values[index, -1]) != np.isnan(time[-1]) for index in clocks)
    if max(offset_steps.values()) > NEGLIGIBLE_STEPS or lengths_differ:
        parts = _split_before_each_clock(table, clocks) or _pair_with_clocks(table, clocks)
        if parts:
            return [_without_empty_end(part) for part in parts]
    differing = [table.channels[index].column for index in clocks if offset_steps[index] > 0.3]
    if not differing:
        return [table]
    message = (
        f"the times in column {join_names(differing)} differ from those in column {table.channels[clock].column}, "
        "which are used for all channels. If some channels belong to the other times, put each time column directly "
        "before its channels."
    )
    return [table.with_warning("starts_differ", message)]


def _step_within_bursts(time: Floats) -> float:
    """Return the usual step. The pauses between bursts say nothing about the unit, so they are left out."""
    steps = np.diff(time[: 2 * _MAX_TESTED_ROWS])
    median = float(np.nanmedian(steps))
    is_mostly_even = median > 0 and np.mean(np.abs(steps / median - 1) < 0.1) > 0.95
    return median if is_mostly_even else mean_step(time)


def infer_time_unit(time: Floats, rate: float | None, place: str) -> str:
    """Return the unit of a time column that names none: a key of SECONDS_PER_UNIT, or "samples".

    `rate` is the stated rate in Hz. Without it, steps of one or more are refused, since they may be milliseconds.
    """
    step = _step_within_bursts(time)
    for unit, seconds in SECONDS_PER_UNIT.items():
        if rate is not None and 1 / 1.5 < rate * step * seconds < 1.5:
            return unit
    for unit in ("s", "ms", "us", "ns"):
        is_unix_time = _UNIX_TIME_RANGE_S[0] < time[0] * SECONDS_PER[unit] < _UNIX_TIME_RANGE_S[1]
        if is_unix_time and step * SECONDS_PER[unit] < 0.999:
            return unit
    observation = f"{place}: time rises by {step:g} from row to row"
    if step * DAY_S < _MAX_STEP_OF_DATES_S:
        if time[0] > _MIN_DATE_DAYS:
            return "days"
        raise NoTimeError(f"{observation}, which is too little for seconds, and may be days. {GIVE_THE_RATE}")
    if step < 0.999:
        return "s"
    if rate is not None and np.median(np.diff(time[np.isfinite(time)])) == 1:
        return "samples"
    raise NoTimeError(
        f"{observation}, which may be seconds, milliseconds or a count. Name the unit in the header, as in "
        f"`time [ms]`. Or: {GIVE_THE_RATE}"
    )
