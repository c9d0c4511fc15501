"""Sorting the evenly spaced tables of one run by their rates.

The probes are put on one time axis, because they are analysed together. Every other channel keeps its own samples.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ....plumbing import InputError, join_names
from ...records.columns import find_probe_channels, may_be_probe
from ...records.record import Channel
from ...setup.units import METRES_PER
from ..column_names import display_name, is_wanted
from ..table import ReadOptions, SampleTable
from .joining import (
    USE_BATCH,
    check_overlap,
    has_rate,
    join_side_by_side,
    merge_descriptions,
    name_after_files,
    shared_probes,
    start_times,
)

# The clocks of two loggers that were set to one rate differ by less than this share.
_MAX_CLOCK_DIFFERENCE = 0.01
# A slower channel, such as a temperature, is unlikely to be a wave probe.
_MIN_PROBE_RATE_HZ = 4.0
# A channel that is this many times as fast as another was made faster on purpose.
_MAX_TWIN_RATE_RATIO = 2.1


def _rate(table: SampleTable) -> float:
    return table.rate or 1.0


def _end(table: SampleTable) -> float:
    return table.start + table.rows / _rate(table)


def _names(table: SampleTable) -> str:
    return join_names(map(display_name, table.channels), most=8)


def _is_adaptive(table: SampleTable) -> bool:
    """Say whether the table had uneven steps, so that its rate is only that of our interpolation."""
    return any(notice.code == "uneven_time" for notice in table.warnings)


def _is_near(table: SampleTable, rate: float) -> bool:
    return abs(_rate(table) / rate - 1) <= _MAX_CLOCK_DIFFERENCE


def _overlaps(table: SampleTable, others: Sequence[SampleTable]) -> bool:
    return table.start < max(map(_end, others)) and min(other.start for other in others) < _end(table)


def _likeness_to_probes(table: SampleTable) -> tuple[bool, bool, bool, float]:
    """Return the key by which the main table is chosen where no probe is known. Of tables alike, the slowest wins."""
    units = [channel.unit for channel in table.channels if may_be_probe(channel)]
    has_levels = any(unit in METRES_PER for unit in units)
    return _rate(table) >= _MIN_PROBE_RATE_HZ, has_levels, bool(units), -_rate(table)


def _are_twin_gauges(one: SampleTable, other: SampleTable) -> bool:
    """Say whether two tables are single channels with the same unit, and with steps of a similar length."""
    units = [channel.unit for channel in (*one.channels, *other.channels)]
    slower, faster = sorted([_rate(one), _rate(other)])
    return len(units) == 2 and units[0] == units[1] and faster < _MAX_TWIN_RATE_RATIO * slower


def _likely_gauges(tables: Sequence[SampleTable]) -> list[SampleTable]:
    """Return the tables that share the main time axis where no probe is known.

    They look like probes. They have nearly one rate, or are the gauges of a model, each with steps of its own.
    """
    likeliest = next((table for table in tables if table.meter), None) or max(tables, key=_likeness_to_probes)
    alike = [table for table in tables if table is likeliest or any(map(may_be_probe, table.channels))]
    if any(map(_is_adaptive, alike)):
        return alike
    return [table for table in alike if _is_near(table, _rate(likeliest)) or _are_twin_gauges(table, likeliest)]


def _separate_gauges(
    tables: Sequence[SampleTable], probes: Collection[Channel]
) -> tuple[list[SampleTable], list[SampleTable]]:
    """Return the tables for the probes' time axis, and the others.

    Where probes must be interpolated to the rate of faster ones, the other channels of their table stay behind.
    """
    with_probes = [table for table in tables if any(channel in probes for channel in table.channels)]
    gauges = with_probes or _likely_gauges(tables)
    others = [table for table in tables if table not in gauges]
    rate = max(map(_rate, gauges))
    for place, table in enumerate(with_probes):
        of_probes = [index for index, channel in enumerate(table.channels) if channel in probes]
        of_others = [index for index, channel in enumerate(table.channels) if channel not in probes]
        if of_others and not (_is_near(table, rate) or _is_adaptive(table)):
            gauges[place] = table.drop_channels(*of_others)
            others.append(table.drop_channels(*of_probes))
    return gauges, others


def _on_one_clock(
    gauges: Sequence[SampleTable], others: Sequence[SampleTable]
) -> tuple[list[SampleTable], list[SampleTable]]:
    """Return the tables with their starts on the gauges' clock. Times of day count from the gauges' first row."""
    first = gauges[0]
    like_gauges = [
        table for table in others if _is_near(table, _rate(first)) and all(map(may_be_probe, table.channels))
    ]
    for table in (*gauges, *like_gauges):
        if table.time_of_day != first.time_of_day:
            raise InputError(
                f"Only one of {table.source} and {first.source} has times of day. Probes are joined only if they are "
                f"of one run, on one clock. {USE_BATCH}"
            )
    starts = start_times([*gauges, *others])
    gauges_start = starts[: len(gauges)].min()
    origin = gauges_start if first.time_of_day else 0.0
    moved = []
    for table, start in zip([*gauges, *others], starts, strict=True):
        if table.time_of_day != first.time_of_day:
            message = (
                f"only one of it and {first.source} has times of day, so they are taken to start together. If they did "
                f"not, the phases and times of {_names(table)} are wrong. Give both the same kind of time."
            )
            table = table.with_warning("starts_differ", message)
            start = gauges_start
        moved.append(replace(table, start=float(start - origin), time_of_day=False))
    return moved[: len(gauges)], moved[len(gauges) :]


def _warn_of_no_overlap(table: SampleTable, gauges: Sequence[SampleTable]) -> SampleTable:
    start = min(gauge.start for gauge in gauges)
    end = max(map(_end, gauges))
    message = (
        f"the samples of {_names(table)} are from {table.start:.10g} to {_end(table):.10g} s, and those of "
        f"{_names(gauges[0])} from {start:.10g} to {end:.10g} s. They do not overlap in time, so they cannot be "
        "compared. Check that they are of one run, and that their times count from the same moment."
    )
    return table.with_warning("no_overlap", message)


def _group_by_rate(gauges: Sequence[SampleTable], others: Sequence[SampleTable]) -> list[list[SampleTable]]:
    """Return the tables that can share a time axis, with the gauges first. A table from another time stays alone."""
    fastest_gauge = max(gauges, key=_rate)
    groups = [[fastest_gauge, *(gauge for gauge in gauges if gauge is not fastest_gauge)]]
    apart = []
    for table in others:
        if not _overlaps(table, gauges):
            apart.append([_warn_of_no_overlap(table, gauges)])
        elif group := next((group for group in groups if has_rate(table, _rate(group[0]))), None):
            group.append(table)
        else:
            groups.append([table])
    return [groups[0], *sorted(groups[1:] + apart, key=lambda group: _rate(group[0]))]


def _warn_of_different_lengths(joined: SampleTable, tables: Sequence[SampleTable]) -> SampleTable:
    """Warn of files on one time axis that start together and end apart, since one may lack its first rows."""
    durations = [(table.rows - 1) / _rate(table) for table in tables]
    longest_step = 1 / min(map(_rate, tables))
    start_together = np.ptp([table.start for table in tables]) * _rate(joined) < 1
    is_one_file = len({table.source for table in tables}) == 1
    if is_one_file or not start_together or np.ptp(durations) <= 1.5 * longest_step or any(map(_is_adaptive, tables)):
        return joined
    lengths = [table.rows for table in tables]
    message = (
        f"its files have {min(lengths)} to {max(lengths)} samples, and are taken to start together. If they did "
        "not, phases, Kr and celerity are wrong."
    )
    return joined.with_warning("lengths_differ", message)


def join_by_rate(
    tables: Sequence[SampleTable], source: str, probes: Collection[Channel], *, may_pause: bool = False
) -> list[SampleTable]:
    """Return a table for each rate. The first has the `probes`, and the warnings and the notes of all.

    With `may_pause`, there may be times that no probe covers, as when each gauge has only the passing of one wave.
    """
    gauges, others = _on_one_clock(*_separate_gauges(tables, probes))
    check_overlap(gauges, source, may_pause=may_pause)
    groups = _group_by_rate(gauges, others)
    main, *other_rates = [join_side_by_side(group, source) for group in groups]
    main = _warn_of_different_lengths(main, groups[0])
    if not other_rates:
        return [main]
    notes = [f"{_names(table)} kept at {_rate(table):.7g} Hz" for table in other_rates]
    main = replace(merge_descriptions([main, *other_rates], source), meter=main.meter)
    return [main.with_notes(*notes), *other_rates]


def _find_probes(tables: Sequence[SampleTable], options: ReadOptions) -> set[Channel]:
    """Return the channels that are known to be probes. Failing that, an export's main channels stay the main ones."""
    channels = sorted((channel for table in tables for channel in table.channels), key=lambda channel: channel.column)
    if options.tank:
        probes = find_probe_channels(channels, options.tank)
    else:
        probes = {channel for channel in channels if is_wanted(channel, options.wanted)}
    main_rate = next((table.main_rate for table in tables if table.main_rate), None)
    if probes or not main_rate:
        return probes
    return set(min(tables, key=lambda table: abs(_rate(table) - main_rate)).channels)


def join_files(files: Sequence[Sequence[SampleTable]], source: str, options: ReadOptions) -> list[SampleTable]:
    """Act like `join_by_rate` for the tables of each file of a run, where each file holds other channels."""
    if len(files) == 1:
        return join_by_rate(files[0], source, _find_probes(files[0], options))
    if len(shared_probes(files, options.wanted)) > 1:
        raise InputError(
            f"{source}: each file has the same probes, and their times do not follow one another, so each is a run. "
            f"{USE_BATCH}"
        )
    tables = [table for file in name_after_files(files) for table in file]
    probes = _find_probes(tables, options)
    named_after_probes = bool(probes) and all(is_wanted(probe, options.wanted) for probe in probes)
    main, *other_rates = join_by_rate(tables, source, probes, may_pause=named_after_probes)
    return [main.with_notes(f"{len(files)} files joined"), *other_rates]
