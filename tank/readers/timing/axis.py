"""The one step that puts samples on an even axis of time, for every format.

A reader hands over values with the times that its file states. Here the clock is found, its times are put in order
and in seconds, files are joined, and the samples are placed on a grid. `read_as` records each decision.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....plumbing import InputError
from ...records.run_log import SIMULATED
from ..column_names import UNSTATED, time_unit
from ..fill_values import mask_fill_values, without_wraps
from ..table import ReadOptions, SampleTable
from .grid import on_grid
from .joining import are_parts, end_to_end, of_each_probe, side_by_side
from .long_format import unstacked
from .order import after_restarts, in_order
from .sample_times import segment_times
from .split_clocks import with_fractions
from .time_columns import (
    SCALES,
    STATE_RATE,
    NoRateError,
    NoTimeError,
    by_own_clocks,
    find_clock,
    unstated_unit,
    with_one_clock,
)

# A stated rate further than this from the measured one is a mistake, not a clock's error.
RATE_TOLERANCE = 0.002
# LabVIEW writes this step (s) for a signal that has no times.
PLACEHOLDER = 1.0


def _with_lent_clock(tables: Sequence[SampleTable]) -> Sequence[SampleTable]:
    """A file that holds nothing but time gives it to the other files that have none."""
    clocks = [table for table in tables if len(table.channels) == 1 and time_unit(table.channels[0])]
    if len(clocks) != 1 or len(tables) == 1:
        return tables
    (clock,), found = clocks, []
    for table in (table for table in tables if table is not clock):
        if find_clock(table)[0] is None and table.rows != clock.rows and not table.rate:
            raise InputError(
                f"{clock.source} has {clock.rows} times, but {table.source} has {table.rows} samples. Check that both "
                "are from one run."
            )
        if find_clock(table)[0] is None and table.rows == clock.rows:
            both = {"channels": clock.channels + table.channels, "values": np.vstack([clock.values, table.values])}
            table = replace(table, time_of_day=clock.time_of_day, **both).with_notes(f"times from {clock.source}")
        found.append(table)
    return found


def _why_no_rate(table: SampleTable) -> str:
    """Empty if the rate that the file states can be used."""
    if table.rate_doubt:
        return table.rate_doubt
    if any(segment.step == PLACEHOLDER for segment in table.segments):
        return "its time step is exactly 1 s, which LabVIEW also writes when it does not know the step"
    if table.rate:
        return ""
    return "it has no column of time" if table.complete else "it is cut off before it states its rate"


def _at_stated_rate(table: SampleTable, rate: float) -> SampleTable:
    """The table with the user's rate wherever the file has none, or only a placeholder."""
    segments = tuple(each._replace(step=1 / rate) if each.step == PLACEHOLDER else each for each in table.segments)
    return replace(table, rate=rate, segments=segments).with_notes("rate as the user states it")


def _by_rate(table: SampleTable, spare: set[int], hints: ReadOptions) -> SampleTable:
    """For a table with no column of time. A column that counts the rows still shows any that are missing."""
    why = _why_no_rate(table)
    if hints.rate and (why or table.rate == 1):
        table = _at_stated_rate(table, hints.rate)
    elif not why:
        table = table.with_notes("rate as the file states it")
    elif hints.untimed:
        return replace(table.without(*spare), rate=1.0, start=0.0, segments=())
    else:
        raise NoRateError(f"{table.source}: {why}. {STATE_RATE}")
    rate = table.rate
    assert rate
    counts = table.values[0] if 0 in spare and np.isfinite(table.values[0]).any() else None
    table = replace(table.without(*spare), time_of_day=table.time_of_day and bool(table.start))
    if len(table.segments) > 1:
        table = replace(table, time=segment_times(table))
        return after_restarts(table.with_notes(f"{len(table.segments)} segments, each at its own time and rate"))
    if counts is not None and (table := in_order(replace(table, time=counts, segments=()))).time is not None:
        table = replace(table, time=table.start + (table.time - table.time[0]) / rate)
    return table


def _by_clock(table: SampleTable, clock: int, spare: set[int], stated: float | None) -> SampleTable:
    own, rate = table.channels[clock], (stated if table.rate == 1 else table.rate) or stated
    table = in_order(replace(table.without(clock, *spare), time=table.values[clock], segments=()))
    assert table.time is not None
    if (unit := time_unit(own) or UNSTATED) == UNSTATED:
        unit = unstated_unit(table.time, rate, f"{table.source}, column {own.column}")
    of_day = (table.time_of_day and own.unit == "s") or unit == "days"
    scale = SCALES.get(unit) or 1 / (rate or 1)
    table = replace(table, time=table.time if scale == 1 else table.time * scale, time_of_day=of_day)
    return table.with_notes(f"time from column {own.column}, in {unit}" + ", counted from the first row" * of_day)


def _stamped(table: SampleTable, hints: ReadOptions) -> list[SampleTable]:
    """Each set of channels that has its own times, with those in seconds, and with only samples as its channels."""
    if table.rows < 2:
        raise InputError(f"{table.source}: it has fewer than two rows of numbers. Check that it is the right file.")
    if marks := [i for i, c in enumerate(table.channels) if c.name == SIMULATED.code and (table.values[i] == 1).any()]:
        table = replace(table.without(*marks), warnings=(SIMULATED, *table.warnings))
    table, found = with_fractions(with_one_clock(table)), []
    clock, spare = find_clock(table)
    parts = unstacked(table, clock)
    for part in by_own_clocks(table, clock) if len(parts) == 1 and clock is not None else parts:
        clock, spare = (clock, spare) if part is table else find_clock(part)
        part = _by_rate(part, spare, hints) if clock is None else _by_clock(part, clock, spare, hints.rate)
        if not part.channels:
            raise InputError(
                f"{table.source}: it has no column of numbers besides time. Check that it is the right file."
            )
        found.append(without_wraps(mask_fill_values(part, hints.missing)))
    return found


def _even(table: SampleTable, hints: ReadOptions) -> SampleTable:
    """A clock that stands for many rows gives the rate to one row in all those between its first tick and its last."""
    stated = hints.rate
    ticks = np.empty(0) if table.time is None else np.flatnonzero(np.diff(table.time) > 0)
    coarse = table.time is not None and 3 * ticks.size < int(np.isfinite(table.time).sum())
    doubt = (1 / np.ptp(ticks) if ticks.size > 1 else np.inf) if coarse else 0
    if doubt == np.inf and not stated:
        raise NoTimeError(f"{table.source}: its time advances only once. {STATE_RATE}")
    rate = (table := on_grid(table)).rate or 1.0
    if stated and abs(stated / rate - 1) <= doubt:
        return replace(table, rate=stated).with_notes(*["rate as the user states it"] * coarse)
    if doubt > RATE_TOLERANCE:
        message = f"its times are so coarse that its rate, {rate:.5g} Hz, may be wrong by {doubt:.1%}. "
        whole_rate = ticks.size > 2 and np.ptp(np.diff(ticks)) == 0  # every tick has the same number of rows
        if not (stated or whole_rate or hints.untimed):
            raise NoRateError(f"{table.source}: {message}{STATE_RATE}")
        table = table.warn("coarse_time", message + STATE_RATE)
    if stated and abs(stated / rate - 1) > RATE_TOLERANCE:
        message = f"its times give {rate:.6g} Hz, which is used, but the stated rate is {stated:g} Hz. "
        table = table.warn("rate_differs", message + "Correct whichever is wrong.")
    return table


@np.errstate(invalid="ignore")  # an infinite value counts as missing, once it is known which columns are samples
def merge_on_time_axis(files: Sequence[SampleTable], source: str, hints: ReadOptions) -> SampleTable:
    """The tables of one or more files as one, with evenly spaced samples, a rate and a start."""
    stamped = [
        [each for own in (file, *file.beside) for each in _stamped(replace(own, beside=()), hints)]
        for file in _with_lent_clock(files)
    ]
    alike = len(stamped) > 1 and len({len(sets) for sets in stamped}) == 1
    if alike and are_parts([sets[0] for sets in stamped], hints.wanted):
        stamped = [[end_to_end(parts, source) for parts in zip(*stamped, strict=True)]]
    tables = [side_by_side([_even(each, hints) for each in sets], sets[0].source) for sets in stamped]
    return of_each_probe(tables, source, hints.wanted) if len(tables) > 1 else tables[0]
