"""Making a time column run forwards, despite rows that are no samples, a clock that rolls over, and restarts."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, Indices, InputError, format_count
from ..fill_values import MAX_READING
from ..table import SampleTable
from .sample_times import is_evenly_spaced, mean_step
from .smoothness import WINDOW_POINTS, roughness
from .time_of_day import DAY_S, HOUR_S

SPLIT_THE_RUNS = "If the file holds several runs, save each run in a separate file."
# A header may end in this many rows of numbers, such as gains or coordinates, from which the time then runs back.
_MAX_HEADER_ROWS = 6
# Counters start again at these values. A counter of 31 or 32 bits may be written in thousands or in millions.
_ROLLOVER_VALUES = (*(2.0**bits / scale for bits in (32, 31) for scale in (1, 1e3, 1e6)), 2.0**24, 2.0**16, DAY_S)
# A step of more than this many usual steps is a jump.
_MIN_JUMP_STEPS = 3.0
# If the samples run on across a step back in time this many times more smoothly than after a restart, it is none.
_MIN_SMOOTHNESS_RATIO = 5.0
# Jitter makes no more than this share of the steps go back.
_MAX_BACKWARD_SHARE = 0.2


class _KnownTimes(NamedTuple):
    """The `rows` that have a time, their `time`, and the usual `step` between them."""

    rows: Indices
    time: Floats
    step: float


def put_in_order(table: SampleTable) -> SampleTable:
    """Return the table with only the rows that are samples, and with times that do not go back, in their own unit."""
    assert table.time is not None
    if is_evenly_spaced(table.time):
        return table
    table = replace(table, time=np.where(np.abs(table.time) < MAX_READING, table.time, np.nan))
    table = _drop_padding(table)
    table = _decode_hhmmss(table)
    table = _unwrap_rollover(table)
    table = _drop_untimed_ends(table)
    table = _mend_stray_times(table)
    table = resolve_restarts(table)
    time = _known_times(table).time
    if time[-1] - time[0] < 0.5 * np.ptp(time) or np.mean(np.diff(time) < 0) > _MAX_BACKWARD_SHARE:
        raise InputError(f"{table.source}: its times go back and forth. Check that the right column is time.")
    return table


def _known_times(table: SampleTable) -> _KnownTimes:
    assert table.time is not None
    rows = np.flatnonzero(np.isfinite(table.time))
    time = table.time[rows]
    steps = np.diff(time)
    if not (steps > 0).any():
        raise InputError(f"{table.source}: it has {table.rows} rows, and time does not advance. Check the file.")
    return _KnownTimes(rows, time, float(np.median(steps[steps > 0])))


def _with_times(table: SampleTable, rows: Indices, new_times: Floats) -> SampleTable:
    time = np.full(table.rows, np.nan)
    time[rows] = new_times
    return replace(table, time=time)


def _drop_padding(table: SampleTable) -> SampleTable:
    """Drop the repeated row, often of zeros, with which a program that writes whole buffers fills the last one."""
    rows, time, step = _known_times(table)
    values = np.nan_to_num(table.values[:, rows])
    differs_from_last = (time != time[-1]) | (values != values[:, -1:]).any(axis=0)
    first_repeat = np.flatnonzero(differs_from_last)[-1] + 1
    is_zeros = not values[:, -1].any()
    goes_back = time[-1] < time[first_repeat - 1]
    # A coarse clock stands still all the time, and so may calm water.
    max_repeats = max(_MIN_JUMP_STEPS * step / mean_step(time[: first_repeat + 1]), 1)
    if is_zeros:
        max_repeats /= _MIN_JUMP_STEPS
    is_padding = time.size - first_repeat > max_repeats or (is_zeros and goes_back)
    if not is_padding or first_repeat < 2:
        return table
    end = int(rows[first_repeat])
    if not is_zeros and time[-1] > time[first_repeat - 1]:  # the first of the repeated rows is a sample
        end += 1
    note = f"{format_count(table.rows - end, 'row')} of padding at the end left out"
    return table.select_rows(slice(end)).with_notes(note)


def _decode_hhmmss(table: SampleTable) -> SampleTable:
    """Read times that are written as hhmmss.sss, as SWASH does. They go from 59 to 100 at each minute."""
    rows, time, step = _known_times(table)
    seconds = time % 100
    minutes = time // 100 % 100
    new_minute = np.diff(time // 100) != 0
    if not new_minute.any() or step > 1 or time.min() < 0 or max(seconds.max(), minutes.max()) >= 60:
        return table
    decoded = HOUR_S * (time // 10_000 % 100) + 60 * minutes + seconds
    if (np.diff(decoded)[new_minute] % DAY_S > _MIN_JUMP_STEPS * step).any():
        return table
    return _with_times(table, rows, decoded).with_notes("times read as hhmmss")


def _unwrap_rollover(table: SampleTable) -> SampleTable:
    """Count on where the clock reaches its highest value and starts again."""
    rows, time, step = _known_times(table)
    steps = np.diff(time)
    if not (steps < 0).any():
        return table
    for period in _ROLLOVER_VALUES:
        tolerance = period / 100 if period >= DAY_S else _MIN_JUMP_STEPS * step  # it may roll over during a gap
        rolls_over = (steps < -period / 2) & (np.abs(steps + period) <= tolerance)
        if rolls_over.any():
            unwrapped = time + period * np.append(0, np.cumsum(rolls_over))
            note = f"the clock rolls over at {period:.10g}, and is counted on"
            return _with_times(table, rows, unwrapped).with_notes(note)
    return table


def _drop_untimed_ends(table: SampleTable) -> SampleTable:
    """Drop the rows at either end that have no place in time: coordinates or a cut line above, or means below."""
    rows, time, step = _known_times(table)
    first = 0
    if rows.size > 5 * _MAX_HEADER_ROWS:
        first_steps = np.diff(time[: _MAX_HEADER_ROWS + 3])
        backward = np.flatnonzero(first_steps[:_MAX_HEADER_ROWS] < -step / 2)
        if backward.size:
            first = backward[-1] + 1
        early_step = np.median(np.diff(time[: 4 * _MAX_HEADER_ROWS]))
        jumps = first_steps > _MIN_JUMP_STEPS * max(step, early_step)
        if jumps[first] and not jumps[first + 1]:
            first += 1
    dropped = rows[first] + table.rows - rows[-1] - 1
    if not dropped:
        return table
    message = (
        f"{format_count(dropped, 'row')} before the first sample or after the last one had no time that fits the "
        "others, and so did not count as samples."
    )
    return table.select_rows(slice(rows[first], rows[-1] + 1)).with_warning("untimed_rows", message)


def _mend_stray_times(table: SampleTable) -> SampleTable:
    """Sort rows that are only out of order. A time far from both its neighbours is damaged, and its row may be too."""
    rows, time, step = _known_times(table)
    steps = np.diff(time)
    if (steps < 0).any() and rows.size == table.rows and is_evenly_spaced(np.sort(time)):
        return table.select_rows(np.argsort(time)).with_notes("rows sorted by their times")
    beside_step_back = np.minimum(steps[1:], steps[:-1]) < -1.5 * step
    between_neighbours = time[2:] - time[:-2]
    neighbours_agree = (between_neighbours >= 0) & (between_neighbours < _MIN_JUMP_STEPS * step)
    strays = rows[1:-1][beside_step_back & neighbours_agree]
    if not strays.size:
        return table
    is_stray = np.isin(np.arange(table.rows), strays)
    table = _with_times(table, rows, np.where(is_stray[rows], np.nan, time))
    message = (
        f"the time is damaged in {format_count(strays.size, 'row')}, first in sample {strays[0] + 1}. These rows "
        "count as missing."
    )
    return replace(table, values=np.where(is_stray, np.nan, table.values)).with_warning("unreadable_lines", message)


def _runs_on_unbroken(values: Floats, resumed: int, restart: int) -> bool:
    """Say whether the samples from `restart` follow on from those just before it, and not from before `resumed`."""
    half = WINDOW_POINTS // 2
    if resumed < half or restart + half >= values.shape[1]:
        return False
    after = range(restart, restart + half + 1)
    windows = np.array([[*range(end - half, end), *after] for end in (restart, resumed)])
    even_times = np.tile(np.arange(float(WINDOW_POINTS)), (2, 1))
    ranges = np.maximum(np.ptp(np.nan_to_num(values), axis=1, keepdims=True), 1e-300)
    if_unbroken, if_restarted = np.nansum(np.abs(roughness(even_times, values[:, windows])) / ranges, axis=0)
    return bool(_MIN_SMOOTHNESS_RATIO * if_unbroken + 0.01 < if_restarted)


def resolve_restarts(table: SampleTable) -> SampleTable:
    """Where a computation was restarted from an earlier time, let its later rows replace those that it wrote before."""
    rows, time, step = _known_times(table)
    steps = np.diff(time)
    has_jitter = steps.size > 1 and np.median(np.abs(np.diff(steps))) > 0.15 * step
    restarts = np.flatnonzero(steps < (-1.5 * step if has_jitter else 0)) + 1
    if not restarts.size:
        return table
    kept = np.ones(table.rows, dtype=bool)
    values = table.values[:, rows]
    for restart, stop in pairwise([*restarts.tolist(), time.size]):
        # The computation resumed at the time of this earlier row.
        resumed = int(np.argmax(kept[rows[:restart]] & (time[:restart] > time[restart] - step / 100)))
        place = f"{table.source}, sample {rows[restart] + 1}"
        fault = f"{place}: time goes back from {time[restart - 1]:.10g} to {time[restart]:.10g}"
        if time[restart] < time[0] + _MIN_JUMP_STEPS * step:
            raise InputError(f"{fault}. {SPLIT_THE_RUNS}")
        if _runs_on_unbroken(values, resumed, restart):
            raise InputError(
                f"{fault}, but the samples go on without a break, so the clock may have been set back. Correct the "
                "times, or remove the time column and give --rate."
            )
        is_written_twice = time[stop - 1] <= time[restart - 1] and np.array_equal(
            values[:, restart], values[:, resumed]
        )
        if is_written_twice:  # old rows that were left in a buffer replace nothing
            kept[rows[restart] : rows[stop - 1] + 1] = False
        else:
            kept[rows[resumed] : rows[restart]] = False
    message = (
        f"time goes back from {time[restarts[0] - 1]:.10g} to {time[restarts[0]]:.10g}, as after a restart. Where "
        f"times overlap, the later rows are used, and {format_count(int((~kept).sum()), 'row')} left out."
    )
    note = f"{format_count(restarts.size, 'restart')}: later rows kept"
    return table.select_rows(kept).with_warning("restarted", message).with_notes(note)
