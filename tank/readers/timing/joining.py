"""Joining tables: end to end if they are parts of one run, and side by side if they hold different channels."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...records.record import Channel
from ...setup.units import name_key
from ..column_names import display_name, is_wanted
from ..guards import check_shape
from ..table import SampleTable
from .grid import interpolate_between_gaps
from .order import resolve_restarts
from .time_of_day import DAY_S

# Two rates, or two starts, are the same if they put the samples no further apart than this share of a step.
_SAME_TIME_STEPS = 0.05
# The pause between two parts of a run is at most this share of the shorter part.
_MAX_PART_PAUSE_SHARE = 0.5
# The pause between the gauges of one run is at most this many times the longest of their spans.
_MAX_GAUGE_PAUSE_SPANS = 5
# Where two parts of a run overlap, they differ by less than these shares of the signal.
_MAX_MISFIT_OF_SHORT_OVERLAP = 0.25
_MAX_MISFIT_OF_LONG_OVERLAP = 0.02
USE_BATCH = "For many runs, use `wavetank batch`."


class _Part(NamedTuple):
    """The `values` of one file, and their `time` in seconds on the clock that all files share."""

    time: Floats
    values: Floats


def _distinct_parts(stems: list[str]) -> list[str]:
    """Return each file name without the whole words with which all of them begin and end."""

    def shared_words_length(names: list[str]) -> int:
        shared = os.path.commonprefix(names)  # noqa: RUF071  # these are names, and not paths
        return len(re.sub(r"[^\W_]*$", "", shared))

    before = shared_words_length(stems)
    after = shared_words_length([stem[::-1] for stem in stems])
    return [stem[before : len(stem) - after] for stem in stems]


def name_after_files(files: Sequence[Sequence[SampleTable]]) -> list[list[SampleTable]]:
    """Give each channel a name that no other file has, and number the columns through the files in turn.

    Each file has one table or more. A file's only channel also answers to the file's name, and to the part of that name
    which the others lack.
    """
    stems = [Path(tables[0].source).stem for tables in files]
    name_counts = Counter(name_key(channel.name) for tables in files for channel in _channels_of(tables))
    renamed = []
    column = 0
    for tables, stem, short_stem in zip(files, stems, _distinct_parts(stems), strict=True):
        channels = _channels_of(tables)
        is_only_channel = len(channels) == 1
        aliases = tuple(filter(None, [stem, short_stem])) if is_only_channel else ()
        new_channels = {}
        for channel in channels:
            name = channel.name
            if not name or name_counts[name_key(name)] > 1:
                name = stem if is_only_channel else f"{stem} {name or channel.column}"
            column += 1
            new_channels[channel] = replace(channel, name=name, column=column, aliases=(*aliases, *channel.aliases))
        renamed.append(
            [replace(table, channels=tuple(new_channels[old] for old in table.channels)) for table in tables]
        )
    return renamed


def _channels_of(tables: Sequence[SampleTable]) -> list[Channel]:
    """Return the channels of one file's tables, in the order of their columns."""
    return sorted((channel for table in tables for channel in table.channels), key=lambda channel: channel.column)


def _have_own_probes(files: Sequence[Sequence[SampleTable]], wanted: frozenset[str]) -> list[bool]:
    """Say for each file whether it has a probe that is known by the file's name, or by a name that no other has."""
    return [any(is_wanted(channel, wanted) for channel in _channels_of(tables)) for tables in name_after_files(files)]


def shared_probes(files: Sequence[Sequence[SampleTable]], wanted: frozenset[str]) -> frozenset[str]:
    """Return the probes that have a column in every file."""
    for tables in files:
        wanted &= {name_key(channel.name) for channel in _channels_of(tables)}
    return wanted


def start_times(tables: Sequence[SampleTable]) -> Floats:
    """Return when each table starts, in seconds on the first table's clock, also across midnight."""
    starts = np.array([table.start if table.time is None else table.time[0] for table in tables])
    if tables[0].time_of_day:
        return starts[0] + (starts - starts[0] + DAY_S / 2) % DAY_S - DAY_S / 2
    return starts


def _parts_in_order(tables: Sequence[SampleTable]) -> list[_Part]:
    parts = []
    for table, start in zip(tables, start_times(tables), strict=True):
        elapsed = np.arange(table.rows) / (table.rate or 1) if table.time is None else table.time - table.time[0]
        parts.append(_Part(start + elapsed, table.values))
    return sorted(parts, key=lambda part: part.time[0])


def merge_descriptions(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """Return the first table, with the warnings and the notes of all of them."""
    return replace(
        tables[0],
        source=source,
        warnings=tuple(dict.fromkeys(notice for table in tables for notice in table.warnings)),
        read_as=tuple(dict.fromkeys(note for table in tables for note in table.read_as)),
        complete=all(table.complete for table in tables),
        meter=next((table.meter for table in tables if table.meter), None),
    )


def _continues(earlier: _Part, later: _Part, *, same_probes: bool) -> bool:
    """Say whether the later file continues the earlier one.

    The files of two probes differ where they overlap. Parts of a run agree there, or are known to have the same probes.
    """
    shorter_span = min(part.time[-1] - part.time[0] for part in (earlier, later))
    overlap = earlier.time[-1] - later.time[0]
    start_together = later.time[0] <= earlier.time[min(3, earlier.time.size - 1)]
    if start_together or -overlap > _MAX_PART_PAUSE_SHARE * shorter_span:
        return False
    is_short_overlap = overlap < 0.5 * shorter_span
    if overlap <= 0 or (is_short_overlap and same_probes):
        return True
    compared = np.flatnonzero(later.time <= earlier.time[-1])[:50]
    known = np.isfinite(earlier.time)
    expected = np.array([np.interp(later.time[compared], earlier.time[known], row[known]) for row in earlier.values])
    misfit = np.nansum(np.abs(expected - later.values[:, compared])) / compared.size
    signal = np.nansum(np.abs(earlier.values - np.nanmedian(earlier.values))) / earlier.time.size
    max_misfit = _MAX_MISFIT_OF_SHORT_OVERLAP if is_short_overlap else _MAX_MISFIT_OF_LONG_OVERLAP
    return bool(misfit < max_misfit * signal)


def _are_consecutive_parts(files: Sequence[Sequence[SampleTable]], wanted: frozenset[str]) -> bool:
    """Say whether files with the same columns follow one another in time, and are not named after the sensors."""
    same_probes = bool(shared_probes(files, wanted))
    if len(files) == 1 or (not same_probes and sum(_have_own_probes(files, wanted)) > 1):
        return False
    neighbours = pairwise(_parts_in_order([tables[0] for tables in files]))
    return all(_continues(earlier, later, same_probes=same_probes) for earlier, later in neighbours)


def join_consecutive_files(
    files: list[list[SampleTable]], source: str, wanted: frozenset[str]
) -> list[list[SampleTable]]:
    """Return the tables of each file. Files that are parts of one recording become one, in the place of the first."""

    def layout(tables: list[SampleTable]) -> tuple[object, ...]:
        columns = tuple((name_key(channel.name), channel.unit) for channel in tables[0].channels)
        return columns, tables[0].time_of_day, len(tables)

    joined = list(files)
    for each_layout in dict.fromkeys(map(layout, files)):
        alike = [tables for tables in files if layout(tables) == each_layout]
        if _are_consecutive_parts(alike, wanted):
            name = source if len(alike) == len(files) else alike[0][0].source
            joined[joined.index(alike[0])] = [_join_end_to_end(parts, name) for parts in zip(*alike, strict=True)]
            joined = [tables for tables in joined if tables not in alike]
    return joined


def _join_end_to_end(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """Join the parts of one run in the order of their times. Where they overlap, the later part is used."""
    parts = _parts_in_order(tables)
    time = np.concatenate([part.time for part in parts])
    values = np.hstack([part.values for part in parts])
    joined = replace(merge_descriptions(tables, source), time=time, values=values)
    message = (
        f"its {len(tables)} files have the same columns and follow one another in time, so they are read as one run."
    )
    joined = joined.with_warning("parts_joined", message).with_notes(f"{len(tables)} files joined end to end")
    return resolve_restarts(joined)


def has_rate(table: SampleTable, rate: float) -> bool:
    """Say whether the table's samples, up to its last, keep their times if they are taken to have this rate (Hz)."""
    return not table.rate or abs(table.rate / rate - 1) * table.rows <= _SAME_TIME_STEPS


def _resample_to(table: SampleTable, rate: float) -> SampleTable:
    if not table.rate or has_rate(table, rate):
        return table
    time = np.arange(table.rows) / table.rate
    length = int(time[-1] * rate + _SAME_TIME_STEPS) + 1
    check_shape(0, len(table.channels) * length, table.source)
    values = interpolate_between_gaps(time, table.values, np.arange(length) / rate)
    names = join_names(map(display_name, table.channels))
    return replace(table, values=values).with_notes(f"{names} interpolated from {table.rate:.6g} to {rate:.6g} Hz")


def check_overlap(tables: Sequence[SampleTable], source: str, *, may_pause: bool) -> None:
    """Refuse evenly spaced tables with a pause between them, or with a long one if they `may_pause`."""
    in_order = sorted(tables, key=lambda table: table.start)
    starts = np.array([table.start for table in in_order])
    steps = np.array([1 / (table.rate or 1) for table in in_order])
    spans = steps * [table.rows for table in in_order]
    covered_until = np.maximum.accumulate(starts + spans - _SAME_TIME_STEPS * steps)
    max_pause = _MAX_GAUGE_PAUSE_SPANS * spans.max() if may_pause else 0
    if (starts[1:] - covered_until[:-1] >= max_pause).any():
        raise InputError(f"{source}: its channels do not overlap in time, so they are not of one run. {USE_BATCH}")


def join_side_by_side(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """Join evenly spaced tables, each at its own start, at the rate of the first.

    What is left of a start after whole steps becomes the `lag` of its channels.
    """
    if len(tables) == 1:
        return tables[0]
    rate = tables[0].rate or 1.0
    starts = np.array([table.start for table in tables])
    delays = starts - starts.min()
    tables = [_resample_to(table, rate) for table in tables]
    offsets = np.floor(delays * rate + _SAME_TIME_STEPS).astype(int)
    lags = delays - offsets / rate
    lags[np.abs(lags * rate) <= 1e-3] = 0

    columns = [channel.column for table in tables for channel in table.channels]
    length = int((offsets + [table.rows for table in tables]).max())
    check_shape(len(columns), len(columns) * length, source)
    rows = iter(np.argsort(np.argsort(columns, kind="stable")))  # the channels go in the order of their columns
    values = np.full((len(columns), length), np.nan)
    channels = []
    for table, offset, lag in zip(tables, offsets, lags.tolist(), strict=True):
        for channel, samples in zip(table.channels, table.values, strict=True):
            values[next(rows), offset : offset + table.rows] = samples
            channels.append(replace(channel, lag=channel.lag + lag))
    joined = replace(
        merge_descriptions(tables, source),
        channels=tuple(sorted(channels, key=lambda channel: channel.column)),
        values=values,
        start=float(starts.min()),
    )
    if offsets.any():
        return joined.with_notes(f"channels that start up to {delays.max():.4g} s apart put at their own times")
    return joined
