"""Rows placed evenly in time: the step that a column of times shows, and the stretches that it lacks."""

from dataclasses import replace

import numpy as np

from ....plumbing import Floats, Indices, InputError
from ..table import Table

# Filling missing stretches may lengthen a record by at most this factor; more is a clock that was reset.
MOST_MISSING = 10
# A header may end in so many rows of numbers, such as gains or counts, that the time then runs back from.
_HEADER_ROWS = 3


def _plainly_even(time: Floats) -> tuple[float, float] | None:
    """The step and the start, for a clock that keeps to them within a thousandth of a step: the usual case."""
    step = (time[-1] - time[0]) / (time.size - 1)
    if not 0 < step < np.inf:
        return None
    return (float(step), float(time[0])) if np.ptp(time - step * np.arange(time.size)) < 1e-3 * step else None


def _timed_rows(table: Table, time: Floats) -> tuple[Table, Floats]:
    """Less the rows at either end that have no place in time: probes' positions above, or means below."""
    if (rows := np.flatnonzero(np.isfinite(time))).size < 2:
        return table, time
    back = np.flatnonzero(np.diff(time[rows[: _HEADER_ROWS + 1]]) < 0)
    first, end = rows[back[-1] + 1 if back.size and rows.size > 10 * _HEADER_ROWS else 0], rows[-1] + 1
    if not (left_out := first + time.size - end):
        return table, time
    message = f"{left_out} rows before the first time or after the last are taken to be no samples, and are left out."
    return replace(table, values=table.values[:, first:end]).warn("untimed_rows", message), time[first:end]


def _slope(slots: Indices, times: Floats) -> float:
    centred = slots - slots.mean()
    return float(centred @ (times - times[0]) / (centred @ centred))


def ticks_of(time: Floats) -> Indices | None:
    """The rows at which a clock moves on, if it stands for several rows each time; else None."""
    ticks = np.flatnonzero(np.diff(time) > 0) + 1
    return ticks if 3 * ticks.size < np.isfinite(time).sum() else None


def on_grid(table: Table, time: Floats) -> tuple[Table, float, float]:
    """Rows placed at their times with NaN between, the step, and the time of the first row."""
    if even := _plainly_even(time):
        return table, *even
    table, time = _timed_rows(table, time)
    rows = np.flatnonzero(np.isfinite(time) & (np.abs(time) < 1e20))
    known, steps = time[rows], np.diff(time[rows])
    if not (steps > 0).any():
        raise InputError(f"{table.source}: it has {time.size} rows, and time does not advance. Check the file.")
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise InputError(
            f"{table.source}, sample {rows[at + 1] + 1}: time goes back from {known[at]:g} to {known[at + 1]:g}. "
            "If the file holds several runs, save each in a file of its own."
        )
    steps = steps / np.diff(rows)
    # Rounding or jitter makes steps short as well as long; a missing row only ever makes one long.
    usual = np.median(steps[steps > 0])
    blur = usual - np.percentile(steps, 0.5)
    jumps = steps > usual + max(0.5 * usual, 2 * blur)
    if np.mean(jumps) > 0.05:  # too many for lost rows: the clock is coarser than the step
        # A clock that is uneven throughout cannot show where rows are missing.
        jumps = (steps > 2.5 * usual) & (blur < 0.3 * usual or np.mean(steps > 2.5 * usual) <= 0.05)
    step = float(np.mean(steps[~jumps]))
    skipped = np.zeros(time.size)
    skipped[rows[1:][jumps]] = np.round((steps[jumps] / step - 1) * np.diff(rows)[jumps])
    if skipped.sum() > MOST_MISSING * time.size:
        at = int(np.argmax(steps))
        raise InputError(
            f"{table.source}, sample {rows[at + 1] + 1}: time jumps from {known[at]:g} to {known[at + 1]:g}. "
            "If the file holds several runs, save each in a file of its own."
        )
    slots = np.arange(time.size) + np.cumsum(skipped).astype(int)
    ticks = ticks_of(time)  # the part seconds at either end of a clock in whole seconds would tilt the line
    fitted = rows if ticks is None or ticks.size < 2 else ticks
    step = _slope(slots[fitted], time[fitted])
    start = float(known[0] - step * slots[rows[0]])
    wander = np.abs(known - start - step * slots[rows]).max()
    if wander > max(1.01 * blur, 0.3 * step) + 0.3 * step:
        table = table.warn(
            "uneven_time",
            f"time departs by up to {wander / step:.1f} steps from an even rate. The samples are taken as "
            "evenly spaced; if they were not, periods and phases are wrong.",
        )
    if skipped.any():
        values = np.full((len(table.channels), slots[-1] + 1), np.nan)
        values[:, slots] = table.values
        table = replace(table, values=values).warn(
            "missing_rows",
            f"{skipped.sum():.0f} rows are missing, the first after time {known[np.argmax(jumps)]:g}. "
            "They count as a gap, so that later samples keep their times.",
        )
    return table, step, start
