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

from ....plumbing import Floats, Indices, InputError, join_names
from ...setup.units import name_key
from ..column_names import display_name, is_wanted
from ..guards import check_shape
from ..table import SampleTable
from .grid import interpolate_between_gaps
from .order import resolve_restarts
from .time_of_day import DAY_S

# Two rates, or two starts, are the same if they put the samples no further apart than this share of a step.
_SAME_TIME_STEPS = 0.05
# Files of several channels are not from one run if their rates differ by more than this share.
_MAX_RATE_DIFFERENCE = 0.01
# The pause between two parts of a run is at most this share of the shorter part.
_MAX_PART_PAUSE_SHARE = 0.5
# The pause between the gauges of one run is at most this many times the longest of their spans.
_MAX_GAUGE_PAUSE_SPANS = 5
# Where two parts of a run overlap, they differ by less than these shares of the signal.
_MAX_MISFIT_OF_SHORT_OVERLAP = 0.25
_MAX_MISFIT_OF_LONG_OVERLAP = 0.02
_USE_BATCH = "For many runs, use `wavetank batch`."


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


def _name_after_files(tables: Sequence[SampleTable]) -> list[SampleTable]:
    """Give each channel a name that no other file has, and number the columns through the files in turn.

    A file's only channel also answers to the file's name, and to the part of that name which the others lack.
    """
    stems = [Path(table.source).stem for table in tables]
    name_counts = Counter(name_key(channel.name) for table in tables for channel in table.channels)
    renamed = []
    column = 0
    for table, stem, short_stem in zip(tables, stems, _distinct_parts(stems), strict=True):
        is_only_channel = len(table.channels) == 1
        aliases = tuple(filter(None, [stem, short_stem])) if is_only_channel else ()
        channels = []
        for channel in table.channels:
            name = channel.name
            if not name or name_counts[name_key(name)] > 1:
                name = stem if is_only_channel else f"{stem} {name or channel.column}"
            column += 1
            channels.append(replace(channel, name=name, column=column, aliases=aliases))
        renamed.append(replace(table, channels=tuple(channels)))
    return renamed


def _have_own_probes(tables: Sequence[SampleTable], wanted: frozenset[str]) -> list[bool]:
    """Say for each file whether it has a probe that is known by the file's name, or by a name that no other has."""
    return [any(is_wanted(channel, wanted) for channel in table.channels) for table in _name_after_files(tables)]


def _shared_probes(tables: Sequence[SampleTable], wanted: frozenset[str]) -> frozenset[str]:
    """Return the probes that have a column in every file."""
    for table in tables:
        wanted &= {name_key(channel.name) for channel in table.channels}
    return wanted


def _start_times(tables: Sequence[SampleTable]) -> Floats:
    """Return when each table starts, in seconds on the first table's clock, also across midnight."""
    starts = np.array([table.start if table.time is None else table.time[0] for table in tables])
    if tables[0].time_of_day:
        return starts[0] + (starts - starts[0] + DAY_S / 2) % DAY_S - DAY_S / 2
    return starts


def _parts_in_order(tables: Sequence[SampleTable]) -> list[_Part]:
    parts = []
    for table, start in zip(tables, _start_times(tables), strict=True):
        elapsed = np.arange(table.rows) / (table.rate or 1) if table.time is None else table.time - table.time[0]
        parts.append(_Part(start + elapsed, table.values))
    return sorted(parts, key=lambda part: part.time[0])


def _merge_descriptions(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """Return the first table, with the warnings and the notes of all of them."""
    return replace(
        tables[0],
        source=source,
        warnings=tuple(dict.fromkeys(notice for table in tables for notice in table.warnings)),
        read_as=tuple(dict.fromkeys(note for table in tables for note in table.read_as)),
        complete=all(table.complete for table in tables),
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


def are_consecutive_parts(tables: Sequence[SampleTable], wanted: frozenset[str]) -> bool:
    """Say whether files with the same columns follow one another in time, and are not named after the probes."""

    def columns_of(table: SampleTable) -> list[tuple[str, str | None]]:
        return [(name_key(channel.name), channel.unit) for channel in table.channels]

    first = tables[0]
    if any(columns_of(table) != columns_of(first) or table.time_of_day != first.time_of_day for table in tables):
        return False
    same_probes = bool(_shared_probes(tables, wanted))
    if not same_probes and sum(_have_own_probes(tables, wanted)) > 1:
        return False
    neighbours = pairwise(_parts_in_order(tables))
    return all(_continues(earlier, later, same_probes=same_probes) for earlier, later in neighbours)


def join_end_to_end(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """Join the parts of one run in the order of their times. Where they overlap, the later part is used."""
    parts = _parts_in_order(tables)
    time = np.concatenate([part.time for part in parts])
    values = np.hstack([part.values for part in parts])
    joined = replace(_merge_descriptions(tables, source), time=time, values=values)
    message = (
        f"its {len(tables)} files have the same columns and follow one another in time, so they are read as one run."
    )
    joined = joined.with_warning("parts_joined", message).with_notes(f"{len(tables)} files joined end to end")
    return resolve_restarts(joined)


def _resample_to(table: SampleTable, rate: float) -> SampleTable:
    if not table.rate or abs(table.rate / rate - 1) * table.rows <= _SAME_TIME_STEPS:
        return table
    time = np.arange(table.rows) / table.rate
    length = int(time[-1] * rate + _SAME_TIME_STEPS) + 1
    check_shape(0, len(table.channels) * length, table.source)
    values = interpolate_between_gaps(time, table.values, np.arange(length) / rate)
    names = join_names(map(display_name, table.channels))
    return replace(table, values=values).with_notes(f"{names} interpolated from {table.rate:.6g} to {rate:.6g} Hz")


def _longest_pause(offsets: Indices, lengths: Indices) -> int:
    """Return the most samples between a table and all that start before it. It is negative if all tables overlap."""
    order = np.argsort(offsets)
    covered_until = np.maximum.accumulate((offsets + lengths)[order])
    return int((offsets[order][1:] - covered_until[:-1]).max())


def join_side_by_side(tables: Sequence[SampleTable], source: str, *, may_pause: bool = False) -> SampleTable:
    """Join evenly spaced tables, each at its own start, at the highest of their rates.

    What is left of a start after whole steps becomes the `lag` of its channels. With `may_pause`, there may be times
    that no table covers, as when each gauge has only the passing of one wave.
    """
    if len(tables) == 1:
        return tables[0]
    rate = max(table.rate or 0 for table in tables)
    starts = _start_times(tables)
    delays = starts - starts.min()
    tables = [_resample_to(table, rate) for table in tables]
    offsets = np.floor(delays * rate + _SAME_TIME_STEPS).astype(int)
    lags = delays - offsets / rate
    lags[np.abs(lags * rate) <= 1e-3] = 0
    lengths = np.array([table.rows for table in tables])
    max_pause = _MAX_GAUGE_PAUSE_SPANS * lengths.max() if may_pause else 0
    if _longest_pause(offsets, lengths) >= max_pause:
        raise InputError(f"{source}: its channels do not overlap in time, so they are not of one run. {_USE_BATCH}")

    channel_count = sum(len(table.channels) for table in tables)
    length = int((offsets + lengths).max())
    check_shape(channel_count, channel_count * length, source)
    values = np.full((channel_count, length), np.nan)
    channels = []
    for table, offset, lag in zip(tables, offsets, lags.tolist(), strict=True):
        first = len(channels)
        values[first : first + len(table.channels), offset : offset + table.rows] = table.values
        channels += [replace(channel, lag=channel.lag + lag) for channel in table.channels]
    order = np.argsort([channel.column for channel in channels], kind="stable")
    joined = replace(
        _merge_descriptions(tables, source),
        channels=tuple(channels[index] for index in order),
        values=values[order],
        rate=rate,
        start=float(starts.min()),
    )
    if offsets.any():
        return joined.with_notes(f"channels that start up to {delays.max():.4g} s apart put at their own times")
    return joined


def _check_one_clock(tables: Sequence[SampleTable], *, rates_may_differ: bool) -> None:
    first = tables[0]
    for table in tables:
        rates_differ = abs((table.rate or 0) / (first.rate or 1) - 1) > _MAX_RATE_DIFFERENCE
        if (rates_differ and not rates_may_differ) or table.time_of_day != first.time_of_day:
            raise InputError(
                f"{table.source} is at {table.rate:.7g} Hz and {first.source} at {first.rate:.7g} Hz, or only one has "
                f"times of day. Files are joined only if they are of one run, on one clock. {_USE_BATCH}"
            )


def join_probe_files(tables: Sequence[SampleTable], source: str, wanted: frozenset[str]) -> SampleTable:
    """Join the files of one run that each hold other probes. `wanted` are the names of the probes."""
    if len(_shared_probes(tables, wanted)) > 1:
        raise InputError(
            f"{source}: each file has the same probes, and their times do not follow one another, so each is a run. "
            f"{_USE_BATCH}"
        )
    # Where a model refines its mesh, each gauge has its own steps, and the rate is only that of our interpolation.
    is_adaptive = any(notice.code == "uneven_time" for table in tables for notice in table.warnings)
    named_after_probes = all(_have_own_probes(tables, wanted))
    single_channels = all(len(table.channels) == 1 for table in tables)
    _check_one_clock(tables, rates_may_differ=is_adaptive or named_after_probes or single_channels)
    joined = join_side_by_side(_name_after_files(tables), source, may_pause=named_after_probes)
    joined = joined.with_notes(f"{len(tables)} files joined")

    durations = [(table.rows - 1) / (table.rate or 1) for table in tables]
    longest_step = max(1 / (table.rate or 1) for table in tables)
    start_together = np.ptp(_start_times(tables)) * (joined.rate or 0) < 1
    if start_together and np.ptp(durations) > 1.5 * longest_step and not is_adaptive:
        lengths = [table.rows for table in tables]
        message = (
            f"its files have {min(lengths)} to {max(lengths)} samples, and are taken to start together. If they did "
            "not, phases, Kr and celerity are wrong."
        )
        return joined.with_warning("lengths_differ", message)
    return joined
