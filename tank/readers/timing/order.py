"""Making a column of times run forwards: rows that are no samples, a clock that rolls over, and restarts."""

from dataclasses import replace

import numpy as np

from ....plumbing import Floats, Indices, InputError, format_count
from ..table import SampleTable
from .sample_times import mean_step, plainly_even
from .smoothness import POINTS, roughness
from .time_of_day import DAY, HOUR

# A header may end in so many rows of numbers, such as gains or coordinates, that the time then runs back from.
_HEADER_ROWS = 6
# Counters start again at these, which may be written in thousands or millions.
_ROLLS_OVER = (*(2.0**bits / scale for bits in (32, 31) for scale in (1, 1e3, 1e6)), 2.0**24, 2.0**16, DAY)
# A step of more than this many usual ones is a jump.
_JUMP = 3.0
# Samples that go on across a step back in time, this many times more smoothly than a restart would, are no restart.
_SMOOTHER = 5.0
# Jitter makes no more than this share of the steps go back.
_MOST_BACK = 0.2
SEVERAL_RUNS = "If the file holds several runs, save each run in a separate file."


def _timed(table: SampleTable) -> tuple[Indices, Floats, float]:
    """The rows that have a time, their times, and the usual step."""
    assert table.time is not None
    rows = np.flatnonzero(np.isfinite(table.time))
    steps = np.diff(known := table.time[rows])
    if not (steps > 0).any():
        raise InputError(f"{table.source}: it has {table.rows} rows, and time does not advance. Check the file.")
    return rows, known, float(np.median(steps[steps > 0]))


def _without_padding(table: SampleTable) -> SampleTable:
    """A program that writes whole buffers fills the last one with one row, again and again, often of zeros."""
    rows, known, usual = _timed(table)
    values = np.nan_to_num(table.values[:, rows])
    first = np.flatnonzero((known != known[-1]) | (values != values[:, -1:]).any(axis=0))[-1] + 1
    blank, back = not values[:, -1].any(), known[-1] <= known[first - 1]
    # A coarse clock stands still all the time, and so may calm water.
    stands = known.size - first > max(_JUMP * usual / mean_step(known[: first + 1]), 1) / (_JUMP if blank else 1)
    if not (stands or (blank and back and known[-1] < known[first - 1])) or first < 2:
        return table
    end = int(rows[first]) + (not blank and not back)
    return table.only(slice(end)).with_notes(f"{format_count(table.rows - end, 'row')} of padding at the end left out")


def _unwrapped(table: SampleTable) -> SampleTable:
    rows, known, usual = _timed(table)
    steps = np.diff(known)
    for turn in _ROLLS_OVER if table.time is not None and (steps < 0).any() else ():
        slack = turn / 100 if turn >= DAY else _JUMP * usual  # the counter may roll over during a gap
        if (again := (steps < -turn / 2) & (np.abs(steps + turn) <= slack)).any():
            time = np.full(table.rows, np.nan)
            time[rows] = known + turn * np.append(0, np.cumsum(again))
            return replace(table, time=time).with_notes(f"the clock rolls over at {turn:.10g}, and is counted on")
    return table


def _from_digits(table: SampleTable) -> SampleTable:
    """Times written as hhmmss.sss, as SWASH does, go from 59 to 100 at each minute."""
    rows, known, usual = _timed(table)
    minutes, digits = np.diff(known // 100) != 0, np.array([known % 100, known // 100 % 100])
    if not minutes.any() or usual > 1 or known.min() < 0 or digits.max() >= 60:
        return table
    seconds = HOUR * (known // 10_000 % 100) + 60 * digits[1] + digits[0]
    if (np.diff(seconds)[minutes] % DAY > _JUMP * usual).any():
        return table
    time = np.full(table.rows, np.nan)
    time[rows] = seconds
    return replace(table, time=time).with_notes("times read as hhmmss")


def _without_ends(table: SampleTable) -> SampleTable:
    """Less the rows at either end that have no place in time: coordinates or a cut line above, or means below."""
    rows, known, usual = _timed(table)
    steps, first = np.diff(known[: _HEADER_ROWS + 3]), 0
    if rows.size > 5 * _HEADER_ROWS:
        jumps = steps > _JUMP * max(usual, np.median(np.diff(known[: 4 * _HEADER_ROWS])))
        back = np.flatnonzero(steps[:_HEADER_ROWS] < -usual / 2)
        first = back[-1] + 1 if back.size else 0
        first += bool(jumps[first] and not jumps[first + 1])
    if not (left_out := rows[first] + table.rows - rows[-1] - 1):
        return table
    message = (
        f"{format_count(left_out, 'row')} before the first sample or after the last one had no time that fits the others, "
        "and so did not count as samples."
    )
    return table.only(slice(rows[first], rows[-1] + 1)).warn("untimed_rows", message)


def _without_strays(table: SampleTable) -> SampleTable:
    """A single time that is far from both its neighbours is damaged, and its row may be too."""
    rows, known, usual = _timed(table)
    steps, across = np.diff(known), known[2:] - known[:-2]
    if (steps < 0).any() and rows.size == table.rows and plainly_even(np.sort(known)):
        return table.only(np.argsort(known)).with_notes("rows sorted by their times")
    strays = rows[1:-1][(np.minimum(steps[1:], steps[:-1]) < -1.5 * usual) & (across >= 0) & (across < _JUMP * usual)]
    if table.time is None or not strays.size:
        return table
    time, values = table.time.copy(), table.values.copy()
    time[strays] = values[:, strays] = np.nan
    message = (
        f"the time is damaged in {format_count(strays.size, 'row')}, first in sample {strays[0] + 1}. These rows count as "
        "missing."
    )
    return replace(table, time=time, values=values).warn("unreadable_lines", message)


def _goes_on(values: Floats, resumed: int, at: int) -> bool:
    """Whether the samples from `at` follow on from the last ones before, and not from those before `resumed`."""
    half = POINTS // 2
    if resumed < half or at + half >= values.shape[1]:
        return False
    windows = np.array([[*range(end - half, end), *range(at, at + half + 1)] for end in (at, resumed)])
    joined, restarted = roughness(np.tile(np.arange(float(POINTS)), (2, 1)), values[:, windows]).T
    size = np.maximum(np.ptp(np.nan_to_num(values), axis=1), 1e-300)
    return bool(_SMOOTHER * np.nansum(np.abs(joined) / size) + 0.01 < np.nansum(np.abs(restarted) / size))


def after_restarts(table: SampleTable) -> SampleTable:
    """Where a computation was restarted from an earlier time, the later rows replace those that it wrote before."""
    rows, known, usual = _timed(table)
    steps = np.diff(known)
    jittery = np.median(np.abs(np.diff(steps))) > 0.15 * usual if steps.size > 1 else False
    if not (restarts := np.flatnonzero(steps < -1.5 * usual * jittery) + 1).size:
        return table
    keep, values = np.ones(table.rows, dtype=bool), table.values[:, rows]
    for at, end in zip(restarts.tolist(), [*restarts[1:], known.size], strict=True):
        resumed = int(np.argmax(keep[rows[:at]] & (known[:at] > known[at] - usual / 100)))
        place = f"{table.source}, sample {rows[at] + 1}: time goes back from {known[at - 1]:.10g} to {known[at]:.10g}"
        if known[at] < known[0] + _JUMP * usual:
            raise InputError(f"{place}. {SEVERAL_RUNS}")
        if _goes_on(values, resumed, at):
            raise InputError(
                f"{place}, but the samples go on without a break, so the clock may have been set back. Correct the "
                "times, or remove the time column and give --rate."
            )
        written_twice = known[end - 1] <= known[at - 1] and np.array_equal(values[:, at], values[:, resumed])
        keep[rows[at] if written_twice else rows[resumed] : rows[end - 1] + 1 if written_twice else rows[at]] = False
    message = (
        f"time goes back from {known[restarts[0] - 1]:.10g} to {known[restarts[0]]:.10g}, as after a restart. Where "
        f"times overlap, the later rows are used, and {format_count(int((~keep).sum()), 'row')} left out."
    )
    return (
        table.only(keep)
        .warn("restarted", message)
        .with_notes(f"{format_count(restarts.size, 'restart')}: later rows kept")
    )


def in_order(table: SampleTable) -> SampleTable:
    """The table with only rows that are samples, and times that do not go back, in whatever unit they have."""
    assert table.time is not None
    if plainly_even(table.time):
        return table
    table = replace(table, time=np.where(np.abs(table.time) < 1e20, table.time, np.nan))
    table = after_restarts(_without_strays(_without_ends(_unwrapped(_from_digits(_without_padding(table))))))
    _, known, _ = _timed(table)
    if (known[-1] - known[0]) < 0.5 * np.ptp(known) or np.mean(np.diff(known) < 0) > _MOST_BACK:
        raise InputError(f"{table.source}: its times go back and forth. Check that the right column is time.")
    return table
