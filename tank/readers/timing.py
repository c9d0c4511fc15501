"""Which column is time, and the rate and missing stretches that it shows."""

import re
from dataclasses import replace

import numpy as np

from ...theory.arrays import Floats
from ...theory.errors import InputError
from ..names import SECONDS_PER, known_unit
from ..record import Channel
from .table import Table

_TIME_NAME = re.compile(
    r"(elapsed|rel|relative)?[ _.]*"
    r"(t|time|timestamp|elapsed|x_value|tiempo|tempo|temps|zeit|tid|tijd|時間|時刻|时间)"
    r"(?:[ _/,]+(?:in )?(\w+))?",
    re.IGNORECASE,
)
# A stated rate further than this from the measured one is a mistake, not a clock's error.
RATE_TOLERANCE = 0.002
# Filling missing stretches may lengthen a record by at most this factor; more is a clock that was reset.
MOST_MISSING = 10
_STATE_RATE = "Give the sampling rate in Hz, with --rate or as rate under [record] in the tank file."


def _named_time_unit(channel: Channel) -> str | None:
    """The unit of a column that is labelled as time, `?` if it gives none; None for any other column."""
    if channel.unit in SECONDS_PER:
        return channel.unit
    if known_unit(channel.name) in ("s", "ms") and len(channel.name) > 1:
        return known_unit(channel.name)
    match = _TIME_NAME.fullmatch(channel.name)
    if not match or (channel.unit and known_unit(channel.unit)):
        return None
    if match[3]:
        return unit if (unit := known_unit(match[3])) in SECONDS_PER else None
    return "?"


def _only_rises(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    steps = np.diff(known)
    return bool(steps.size > 1 and (steps >= 0).all() and np.count_nonzero(steps) > steps.size / 20)


def _counts_rows(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return bool(_only_rises(known) and (known == np.round(known)).all() and np.median(np.diff(known)) == 1)


def timed(table: Table, stated: float | None) -> tuple[Table, float, float]:
    """The table on an even grid and without its time and index columns, its rate and its first time."""
    units = [_named_time_unit(channel) for channel in table.channels]
    named = [i for i, unit in enumerate(units) if unit]
    clock = next((i for i in named if _only_rises(table.values[i])), named[0] if named else None)
    counter = bool(table.channels) and clock != 0 and _counts_rows(table.values[0])
    if clock is None and len(units) > counter + 1 and _only_rises(table.values[int(counter)]):
        clock = int(counter)
    if clock is None or np.isnan(table.values[clock]).all():
        if stated is None:
            raise InputError(f"{table.source}: it has no column of time in numbers. {_STATE_RATE}")
        if counter:
            table = _on_grid(table, table.values[0])[0].without(0)
        return table, stated, 0.0

    unit = units[clock] or "?"
    table, step, start = _on_grid(table, table.values[clock])
    scale = SECONDS_PER.get(unit) or _unstated_unit(table, clock, step, stated)
    table, rate = table.without(clock), 1 / (step * scale)
    if stated is not None and abs(stated / rate - 1) > RATE_TOLERANCE:
        table = table.warn(
            "rate_differs",
            f"its time column gives {rate:.6g} Hz, which is used, but the stated rate is {stated:g} Hz. "
            "Correct whichever is wrong.",
        )
    return table.without(0) if counter else table, rate, start * scale


def _unstated_unit(table: Table, clock: int, step: float, stated: float | None) -> float:
    """Seconds per unit of a time column that names none. Steps of one or more may as well be milliseconds."""
    if step < 0.999:
        return 1.0
    for scale in SECONDS_PER.values():
        if stated is not None and abs(stated * step * scale - 1) < 0.05:
            return scale
    if stated is not None and abs(step - 1) < 1e-9:
        return 1 / stated
    raise InputError(
        f"{table.source}, column {table.channels[clock].column}: time rises by {step:g} a row, which may be "
        f"seconds, milliseconds or a count. Name its unit, as in `time [ms]`. Or: {_STATE_RATE}"
    )


def _on_grid(table: Table, time: Floats) -> tuple[Table, float, float]:
    """Rows placed at their times with NaN between, the step, and the time of the first row."""
    rows = np.flatnonzero(~np.isnan(time))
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
        jumps = steps > 2.5 * usual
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
    centred = slots[rows] - slots[rows].mean()
    step = float(centred @ (known - known[0]) / (centred @ centred))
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
