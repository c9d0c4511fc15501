"""Which column is time, and the rate and missing stretches that it shows."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import Floats, InputError, listed
from ...records.record import Channel
from ...setup.units import SECONDS_PER, known_unit
from ..table import Table
from .clock import DAY
from .grid import on_grid, ticks_of

_TIME_NAME = re.compile(
    r"(elapsed|rel|relative)?[ _.]*"
    r"(t|time|timestamp|elapsed|x_value|tiempo|tempo|temps|zeit|tid|tijd|時間|時刻|时间)"
    r"(?:[ _/,]+(?:in )?(\w+))?",
    re.IGNORECASE,
)
# A stated rate further than this from the measured one is a mistake, not a clock's error.
RATE_TOLERANCE = 0.002
_SCALES = SECONDS_PER | {"days": float(DAY)}
# Spreadsheets and MATLAB count dates in days, and were past this by 1960. As seconds, such steps would be over 40 kHz.
_FIRST_DATE = 20_000
_STATE_RATE = "Give the sampling rate in Hz, with --rate or as rate under [record] in the tank file."


class NoTimeError(InputError):
    """The file does not say how quickly it was sampled."""


def names_time(label: str) -> bool:
    """Whether a header's cell says that its column is time."""
    return bool(_TIME_NAME.match(label) and _TIME_NAME.fullmatch(re.split(r"\s*[\[(]|\s+\W*\d", label)[0]))


def _named_time_unit(channel: Channel) -> str | None:
    """The unit of a column that is labelled as time, `?` if it gives none; None for any other column."""
    if channel.unit in SECONDS_PER:
        return channel.unit
    if known_unit(channel.name) in SECONDS_PER and len(channel.name) > 1 and channel.name.lower() != "min":
        return known_unit(channel.name)
    match = _TIME_NAME.fullmatch(channel.name)
    if not match or (channel.unit and known_unit(channel.unit)):
        return None
    if match[3]:
        return unit if (unit := known_unit(match[3])) in SECONDS_PER else None
    return "?"


def _only_rises(values: Floats) -> bool:
    some = values[:: 1 + values.size // 50_000]  # if time goes back between these, that is found later
    steps = np.diff(some[np.isfinite(some)])
    return bool(steps.size > 1 and (steps >= 0).all() and np.count_nonzero(steps) > steps.size / 20)


def _counts_rows(values: Floats) -> bool:
    known = values[:50_000][np.isfinite(values[:50_000])]
    return bool(
        _only_rises(values)
        and _only_rises(known)
        and (known == np.round(known)).all()
        and np.median(np.diff(known)) == 1
    )


def _time_column(table: Table) -> tuple[int | None, list[str | None], bool]:
    """Which column is time, if any; each one's unit of time; and whether the first only counts the rows."""
    units = [_named_time_unit(channel) for channel in table.channels]
    for i, channel in enumerate(table.channels):
        if channel.name == "T" and units[i] == "?" and not _only_rises(table.values[i]):  # a temperature
            units[i] = None
    named = [i for i, unit in enumerate(units) if unit and not np.isnan(table.values[i]).all()]
    rising = [i for i in named if _only_rises(table.values[i])]
    # Beside a time of day there may be a finer time; the one that changes most often is the better.
    clock = max(
        rising, key=lambda i: np.count_nonzero(np.diff(table.values[i][:2000])), default=next(iter(named), None)
    )
    counter = bool(table.channels) and clock != 0 and _counts_rows(table.values[0])
    if clock is None and not table.rate and len(units) > counter + 1 and _only_rises(table.values[int(counter)]):
        clock = None if known_unit(table.channels[counter].unit or "") else int(counter)
    return clock, units, counter


def timed(table: Table, stated: float | None) -> Table:
    """The table on an even grid, with its rate and its first time, and without its time and index columns."""
    clock, units, counter = _time_column(table)
    spare = {0} if counter else set[int]()
    spare |= {
        i for i, unit in enumerate(units) if unit and (np.isnan(table.values[i]).all() or _only_rises(table.values[i]))
    }
    if clock is None:
        if not (rate := table.rate or stated):
            lacks = "it has no column of time" if table.complete else "it is cut off before it states its rate"
            raise NoTimeError(f"{table.source}: {lacks}. {_STATE_RATE}")
        table = (on_grid(table, table.values[0])[0] if counter else table).noting(
            f"rate as the {'file' if table.rate else 'user'} states it"
        )
        table = replace(table, rate=rate, time_of_day=False)
    else:
        table, step, start = on_grid(_with_twins_checked(table, clock), table.values[clock])
        unit, own = units[clock] or "?", table.channels[clock]
        unit = unit if unit in SECONDS_PER else _unstated_unit(table, clock, (step, start), table.rate or stated)
        scale = _SCALES.get(unit) or 1 / (table.rate or stated or 1)
        of_day = (table.time_of_day and own.unit == "s" and start > 0) or unit == "days"
        table = table.noting(
            f"time from column {own.column}, in {unit}" + (", counted from the first row" if of_day else "")
        )
        table = replace(table, rate=1 / (step * scale), start=start * scale, time_of_day=of_day)
        table = _with_coarse_clock(table, clock, stated)
    if stated is not None and table.rate and abs(stated / table.rate - 1) > RATE_TOLERANCE:
        message = (
            f"it gives {table.rate:.6g} Hz, which is used, but the stated rate is {stated:g} Hz. Correct whichever is "
            "wrong."
        )
        table = table.warn("rate_differs", message)
    return table.without(*spare | {clock} if clock is not None else spare)


def _with_coarse_clock(table: Table, clock: int, stated: float | None) -> Table:
    """A clock that stands for many rows gives the rate to one row in all those between its first tick and its last."""
    if (ticks := ticks_of(table.values[clock])) is None or not table.rate:
        return table
    doubt = 1 / np.ptp(ticks) if ticks.size > 1 else np.inf
    if stated and abs(stated / table.rate - 1) <= doubt:
        return replace(table, rate=stated).noting("rate as the user states it")
    if ticks.size < 2:
        raise NoTimeError(f"{table.source}: its time moves on only once. {_STATE_RATE}")
    message = f"its time is so coarse that its rate, {table.rate:.5g} Hz, may be off by {doubt:.1%}. {_STATE_RATE}"
    return table.warn("coarse_time", message) if doubt > RATE_TOLERANCE else table


def _with_twins_checked(table: Table, clock: int) -> Table:
    """Some programs give each channel a time column of its own: all of one name, or `Time A` and `Time B`."""
    time, own = table.values[clock], table.channels[clock]
    word = re.split(r"[\W_\d]", own.name)[0]
    twins = [
        i
        for i, channel in enumerate(table.channels)
        if i != clock and channel.unit == own.unit and word and re.split(r"[\W_\d]", channel.name)[0] == word
        if channel.name == own.name or _only_rises(table.values[i])
    ]
    step = (np.nanmax(time) - np.nanmin(time)) / time.size if twins else 0
    if odd := [
        table.channels[i].column for i in twins if np.nanmax(np.abs(table.values[i] - time), initial=0) > 0.3 * step
    ]:
        message = f"the times in column {listed(odd)} differ from the first channel's, which are used for all. "
        return table.warn(
            "starts_differ", message + "Phases between the channels are then wrong: save each in a file of its own."
        )
    return table


def _unstated_unit(table: Table, clock: int, grid: tuple[float, float], stated: float | None) -> str:
    """The unit of a time column that names none. Steps of one or more may as well be milliseconds."""
    step, start = grid
    for unit, scale in _SCALES.items():
        if stated is not None and abs(stated * step * scale - 1) < 0.05:
            return unit
    if start > _FIRST_DATE and step * DAY < 2:
        return "days"
    if step * DAY < 2:
        raise NoTimeError(
            f"{table.source}, column {table.channels[clock].column}: time rises by {step:g} a row, which is too little "
            f"for seconds, and may be days. {_STATE_RATE}"
        )
    if step < 0.999:
        return "s"
    if stated is not None and abs(step - 1) < 1e-9:
        return "samples"
    raise NoTimeError(
        f"{table.source}, column {table.channels[clock].column}: time rises by {step:g} a row, which may be "
        f"seconds, milliseconds or a count. Name its unit, as in `time [ms]`. Or: {_STATE_RATE}"
    )
