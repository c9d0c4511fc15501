"""The one step that puts samples on an even time axis, for every format.

A reader hands over values with the times that its file states. Here the time column is found, its times are put in
order and in seconds, files are joined, and the samples are placed on a grid. `read_as` records each decision.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...records.run_log import SIMULATED
from ...setup.sensors import Instrument
from ...setup.units import name_key
from ..column_names import UNSTATED_UNIT, display_name, time_unit
from ..fill_values import correct_wrapped_counts, mask_fill_values
from ..table import ReadOptions, SampleTable
from .grid import put_on_grid
from .joining import join_consecutive_files
from .long_format import split_long_format
from .order import put_in_order, resolve_restarts
from .rates import join_files
from .sample_times import segment_times
from .split_clocks import merge_split_clock
from .time_columns import (
    GIVE_THE_RATE,
    SECONDS_PER_UNIT,
    NoRateError,
    NoTimeError,
    TimeColumns,
    find_time_columns,
    infer_time_unit,
    split_by_time_columns,
)

# A stated rate that differs from the measured one by more than this share is a mistake, and not a clock's error.
_MAX_RATE_ERROR = 0.002
# LabVIEW writes this step for a signal that has no times.
_PLACEHOLDER_STEP_S = 1.0
_USERS_RATE_NOTE = "rate as the user states it"


@np.errstate(invalid="ignore")  # an infinite value counts as missing, once it is known which columns are samples
def merge_on_time_axes(files: Sequence[SampleTable], source: str, options: ReadOptions) -> list[SampleTable]:
    """Return the tables of one or more files as one table for each rate, with the probes in the first.

    Each has evenly spaced samples, a rate and a start. All the starts are on one clock.
    """
    files = _share_time_file(files)
    sets_by_file = [_timed_sets(file, options) for file in files]
    epochs = [file.epoch for file in files if file.epoch is not None]
    for file, sets in zip(files, sets_by_file, strict=True):
        if file.epoch is not None:
            sets[:] = [_delay(table, file.epoch - min(epochs)) for table in sets]
    sets_by_file = join_consecutive_files(sets_by_file, source, options.wanted)
    even_sets = [[_make_even(table, _options_for(table, options)) for table in sets] for sets in sets_by_file]
    main, *other_rates = join_files(even_sets, source, options)
    if options.rate and any(_agrees(table, options.rate) for table in (main, *other_rates)) and other_rates:
        # The user's rate is then right for some of the channels, and says nothing about the others.
        main = replace(main, warnings=tuple(notice for notice in main.warnings if notice.code != "rate_differs"))
    return [main, *other_rates]


def _delay(table: SampleTable, seconds: float) -> SampleTable:
    """Move a table whose times come from its segments' stamps."""
    if not (seconds and table.segments):
        return table
    return replace(table, start=table.start + seconds, time=None if table.time is None else table.time + seconds)


def _agrees(table: SampleTable, rate: float) -> bool:
    return abs(rate / (table.rate or 1) - 1) <= _MAX_RATE_ERROR


def _instruments_in(table: SampleTable, options: ReadOptions) -> list[Instrument]:
    """Return the tank's channels that a table has by name, or none if it also has a probe."""
    names = [name for channel in table.channels for name in (channel.name, *channel.aliases)]
    if any(name_key(name) in options.wanted for name in names):
        return []
    return options.instruments_named(names) or options.instruments_named([Path(table.source).stem])


def _options_for(table: SampleTable, options: ReadOptions) -> ReadOptions:
    """Return the options with the user's rate for this table. That under [record] is meant for the probes."""
    instruments = _instruments_in(table, options)
    rates = {instrument.rate for instrument in instruments if instrument.rate}
    if len(rates) == 1:
        return replace(options, rate=rates.pop())
    has_own_times = any(time_unit(channel) for channel in table.channels)
    is_beside_probes = bool(instruments and options.wanted)
    return replace(options, rate=None) if table.is_extra or (is_beside_probes and has_own_times) else options


def _share_time_file(files: Sequence[SampleTable]) -> Sequence[SampleTable]:
    """If one of several files holds nothing but time, give that time to the other files that have none."""
    time_files = [file for file in files if len(file.channels) == 1 and time_unit(file.channels[0])]
    if len(time_files) != 1 or len(files) == 1:
        return files
    return [_borrow_times(file, time_files[0]) for file in files if file is not time_files[0]]


def _borrow_times(table: SampleTable, times: SampleTable) -> SampleTable:
    if find_time_columns(table).clock is not None:
        return table
    if table.rows == times.rows:
        channels = times.channels + table.channels
        values = np.vstack([times.values, table.values])
        table = replace(table, channels=channels, values=values, time_of_day=times.time_of_day)
        return table.with_notes(f"times from {times.source}")
    if table.rate:
        return table
    raise InputError(
        f"{times.source} has {times.rows} times, but {table.source} has {table.rows} samples. Check that both are "
        "from one run."
    )


def _timed_sets(file: SampleTable, options: ReadOptions) -> list[SampleTable]:
    """Return each set of a file's channels that has its own times, with those in seconds and out of the channels."""
    sets = []
    for table in (replace(file, other_sets=()), *file.other_sets):
        try:
            sets += [_time_set(part, columns, options) for part, columns in _split_into_sets(table)]
        except InputError as error:
            if not table.is_extra:
                raise
            names = join_names(map(display_name, table.channels))
            sets[0] = sets[0].with_notes(f"left out, as their times are not known: {names}")
            if _instruments_in(table, options):
                message = (
                    f"{names} cannot be read, because their times are not known. Give each its `rate` in the tank file."
                )
                is_about_rate = isinstance(error, NoTimeError)
                sets[0] = sets[0].with_warning(
                    "no_rate", message if is_about_rate else f"{names} are left out. {error}"
                )
    return sets


def _time_set(table: SampleTable, columns: TimeColumns, options: ReadOptions) -> SampleTable:
    """Return one set with its times, and with its fill values as missing samples."""
    own_options = _options_for(table, options)
    if columns.clock is None:
        timed = _time_from_rate(table, columns.spare, own_options)
    else:
        try:
            timed = _time_from_column(table, columns.clock, columns.spare, own_options.rate)
        except NoTimeError:  # the probes' rate is a last resort for finding the unit of another channel's times
            if table.is_extra or own_options.rate == options.rate:
                raise
            timed = _time_from_column(table, columns.clock, columns.spare, options.rate)
    if not timed.channels:
        raise InputError(f"{table.source}: it has no column of numbers besides time. Check that it is the right file.")
    return correct_wrapped_counts(mask_fill_values(timed, options.missing))


def _split_into_sets(table: SampleTable) -> list[tuple[SampleTable, TimeColumns]]:
    """Split a table whose gauges have rows or time columns of their own. Return each part with its time columns."""
    if table.rows < 2:
        raise InputError(f"{table.source}: it has fewer than two rows of numbers. Check that it is the right file.")
    table = merge_split_clock(_take_simulation_mark(table))
    columns = find_time_columns(table)
    parts = split_long_format(table, columns.clock)
    if len(parts) == 1 and columns.clock is not None:
        parts = split_by_time_columns(table, columns.clock)
    return [(part, columns if part is table else find_time_columns(part)) for part in parts]


def _take_simulation_mark(table: SampleTable) -> SampleTable:
    """Turn the column with which an export marks a simulated run into a warning."""
    named = [index for index, channel in enumerate(table.channels) if channel.name == SIMULATED.code]
    marks = [index for index in named if (table.values[index] == 1).any()]
    if not marks:
        return table
    return replace(table.drop_channels(*marks), warnings=(SIMULATED, *table.warnings))


def _rate_problem(table: SampleTable) -> str:
    """Say why the file's own rate cannot be used. Return an empty string if it can."""
    if table.rate_problem:
        return table.rate_problem
    if any(segment.step == _PLACEHOLDER_STEP_S for segment in table.segments):
        return "its time step is exactly 1 s, which LabVIEW also writes when it does not know the step"
    if table.rate:
        return ""
    return "it has no column of time" if table.complete else "it is cut off before it states its rate"


def _apply_users_rate(table: SampleTable, rate: float) -> SampleTable:
    """Use this rate (Hz) wherever the file has none, or only a placeholder."""
    segments = tuple(
        segment._replace(step=1 / rate) if segment.step == _PLACEHOLDER_STEP_S else segment
        for segment in table.segments
    )
    return replace(table, rate=rate, segments=segments).with_notes(_USERS_RATE_NOTE)


def _time_from_rate(table: SampleTable, spare: set[int], options: ReadOptions) -> SampleTable:
    """Time a table that has no time column. A column that counts the rows still shows any that are missing."""
    problem = _rate_problem(table)
    if options.rate and (problem or table.rate == 1):
        table = _apply_users_rate(table, options.rate)
    elif not problem:
        table = table.with_notes("rate as the file states it")
    elif options.untimed:
        return replace(table.drop_channels(*spare), rate=1.0, start=0.0, segments=())
    else:
        raise NoRateError(f"{table.source}: {problem}. {GIVE_THE_RATE}")
    row_counts = table.values[0] if 0 in spare and np.isfinite(table.values[0]).any() else None
    table = replace(table.drop_channels(*spare), time_of_day=table.time_of_day and bool(table.start))
    if len(table.segments) > 1:
        table = replace(table, time=segment_times(table))
        return resolve_restarts(table.with_notes(f"{len(table.segments)} segments, each at its own time and rate"))
    if row_counts is None:
        return table
    table = put_in_order(replace(table, time=row_counts, segments=()))
    assert table.time is not None
    assert table.rate
    return replace(table, time=table.start + (table.time - table.time[0]) / table.rate)


def _time_from_column(table: SampleTable, clock: int, spare: set[int], users_rate: float | None) -> SampleTable:
    """Take the time column out of the channels, and put its times in order and in seconds."""
    channel = table.channels[clock]
    rate = table.rate if table.rate and table.rate != 1 else users_rate
    table = put_in_order(replace(table.drop_channels(clock, *spare), time=table.values[clock], segments=()))
    assert table.time is not None
    unit = time_unit(channel) or UNSTATED_UNIT
    if unit == UNSTATED_UNIT:
        unit = infer_time_unit(table.time, rate, f"{table.source}, column {channel.column}")
    scale = SECONDS_PER_UNIT.get(unit) or 1 / (rate or 1)  # the unit may be "samples"
    time_of_day = (table.time_of_day and channel.unit == "s") or unit == "days"
    note = f"time from column {channel.column}, in {unit}"
    if time_of_day:
        note += ", counted from the first row"
    time = table.time if scale == 1 else table.time * scale
    return replace(table, time=time, time_of_day=time_of_day).with_notes(note)


def _coarse_ticks(time: Floats | None) -> np.ndarray | None:
    """Return the rows after which the clock advances, if it gives over three rows the same time. Otherwise None."""
    if time is None:
        return None
    advances = time[1:] > time[:-1]
    is_coarse = 3 * np.count_nonzero(advances) < np.count_nonzero(np.isfinite(time))
    return np.flatnonzero(advances) if is_coarse else None


def _make_even(table: SampleTable, options: ReadOptions) -> SampleTable:
    """Put the samples on an even grid, and compare its rate with the user's.

    A coarse clock gives the rate only to one row in all those between its first tick and its last.
    """
    users_rate = options.rate
    ticks = _coarse_ticks(table.time)
    rate_uncertainty = 0.0
    if ticks is not None:
        rate_uncertainty = 1 / np.ptp(ticks) if ticks.size > 1 else np.inf
    if rate_uncertainty == np.inf and not users_rate:
        raise NoTimeError(f"{table.source}: its time advances only once. {GIVE_THE_RATE}")

    table = put_on_grid(table)
    rate = table.rate or 1.0
    if users_rate and abs(users_rate / rate - 1) <= rate_uncertainty:
        table = replace(table, rate=users_rate)
        return table if ticks is None else table.with_notes(_USERS_RATE_NOTE)
    if ticks is not None and rate_uncertainty > _MAX_RATE_ERROR:
        message = (
            f"its times are so coarse that its rate, {rate:.5g} Hz, may be wrong by {rate_uncertainty:.1%}. "
            f"{GIVE_THE_RATE}"
        )
        same_rows_per_tick = ticks.size > 2 and np.ptp(np.diff(ticks)) == 0
        if not (users_rate or same_rows_per_tick or options.untimed):
            raise NoRateError(f"{table.source}: {message}")
        table = table.with_warning("coarse_time", message)
    if users_rate and not _agrees(table, users_rate):
        message = (
            f"its times give {rate:.6g} Hz, which is used, but the stated rate is {users_rate:g} Hz. Correct "
            "whichever is wrong."
        )
        table = table.with_warning("rate_differs", message)
    return table
