"""Several tables as one: side by side if they hold different channels, and end to end if they are parts of one run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from ....plumbing import Floats, Indices, InputError, join_names
from ...records.record import Channel
from ...setup.units import name_key
from ..guards import check_shape
from ..table import SampleTable
from .grid import interpolate_between_gaps
from .order import after_restarts
from .time_of_day import DAY

# Rates are the same if they put the last samples no further apart than this many steps.
SAME_RATE = 0.05
# Files of several channels whose rates differ by more than this share are not from one run.
ONE_RUN = 0.01
# The parts of a run are at most this share of the shorter one apart.
_BETWEEN_PARTS = 0.5
# The gauges of one run are at most this many times the longest of their spans apart.
_LONGEST_PAUSE = 5
# Where parts overlap, they differ by less than these shares of the signal: over a short overlap, and over a long one.
_SHORT_MISFIT, _LONG_MISFIT = 0.25, 0.02
_MANY_RUNS = "For many runs, use `wavetank batch`."


def _shared_start(names: Sequence[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    )


def _channels(tables: Sequence[SampleTable]) -> list[Channel]:
    """A file's only channel is also known by the file's name, and by the part of it that the others lack."""
    stems = [Path(table.source).stem for table in tables]
    before = len(re.sub(r"[^\W_]*$", "", _shared_start(stems)))
    after = len(re.sub(r"[^\W_]*$", "", _shared_start([stem[::-1] for stem in stems])))
    keys, channels = [name_key(channel.name) for table in tables for channel in table.channels], []
    for table, stem in zip(tables, stems, strict=True):
        for channel in table.channels:
            unique, alone = channel.name and keys.count(name_key(channel.name)) == 1, len(table.channels) == 1
            name = channel.name if unique else stem if alone else f"{stem} {channel.name or channel.column}"
            aliases = tuple(filter(None, [stem, stem[before : len(stem) - after]])) * alone
            channels.append(replace(channel, name=name, column=len(channels) + 1, aliases=aliases))
    return channels


def _probes_in_each(tables: Sequence[SampleTable], wanted: frozenset[str]) -> list[bool]:
    """Say for each file whether it has a probe that is known by the file's name, or by a name that no other has."""
    channels = iter(_channels(tables))
    found = []
    for table in tables:
        own = [next(channels) for _ in table.channels]
        found.append(any(name_key(name) in wanted for channel in own for name in (channel.name, *channel.aliases)))
    return found


def _shared_probes(tables: Sequence[SampleTable], wanted: frozenset[str]) -> frozenset[str]:
    return wanted.intersection(*({name_key(channel.name) for channel in table.channels} for table in tables))


def _starts(tables: Sequence[SampleTable]) -> Floats:
    """On the first one's clock, also across midnight."""
    starts = np.array([table.start if table.time is None else table.time[0] for table in tables])
    return starts[0] + (starts - starts[0] + DAY / 2) % DAY - DAY / 2 if tables[0].time_of_day else starts


def _times(tables: Sequence[SampleTable]) -> list[Floats]:
    return [
        start + (np.arange(table.rows) / (table.rate or 1) if table.time is None else table.time - table.time[0])
        for table, start in zip(tables, _starts(tables), strict=True)
    ]


def _merged(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """The first, with all that is said of any of them."""
    return replace(
        tables[0],
        source=source,
        warnings=tuple(dict.fromkeys(notice for table in tables for notice in table.warnings)),
        read_as=tuple(dict.fromkeys(how for table in tables for how in table.read_as)),
        complete=all(table.complete for table in tables),
    )


def _follows(earlier: tuple[Floats, SampleTable], later: tuple[Floats, SampleTable], *, same_probes: bool) -> bool:
    """Two probes' files differ where they overlap. Parts of a run agree there, or are known to have the same probes."""
    (time, table), (next_time, following) = earlier, later
    shorter, overlap = min(time[-1] - time[0], next_time[-1] - next_time[0]), time[-1] - next_time[0]
    if next_time[0] <= time[min(3, time.size - 1)] or -overlap > _BETWEEN_PARTS * shorter:
        return False
    short = overlap < 0.5 * shorter
    if overlap <= 0 or (short and same_probes):
        return True
    first, known = np.flatnonzero(next_time <= time[-1])[:50], np.isfinite(time)
    before = np.array([np.interp(next_time[first], time[known], row[known]) for row in table.values])
    misfit = np.nansum(np.abs(before - following.values[:, first]))
    signal = np.nansum(np.abs(table.values - np.nanmedian(table.values))) / table.rows
    return bool(misfit < (_SHORT_MISFIT if short else _LONG_MISFIT) * first.size * signal)


def are_parts(tables: Sequence[SampleTable], wanted: frozenset[str]) -> bool:
    """Whether files with the same columns follow one another in time, and are not named after the `wanted` probes."""
    if len({(tuple((name_key(c.name), c.unit) for c in t.channels), t.time_of_day) for t in tables}) > 1:
        return False
    same_probes = bool(_shared_probes(tables, wanted))
    if not same_probes and sum(_probes_in_each(tables, wanted)) > 1:
        return False
    in_turn = sorted(zip(_times(tables), tables, strict=True), key=lambda pair: pair[0][0])
    return all(_follows(*pair, same_probes=same_probes) for pair in pairwise(in_turn))


def end_to_end(tables: Sequence[SampleTable], source: str) -> SampleTable:
    """The parts of one run, in the order of their times. Where they overlap, the later part is used."""
    times, order = _times(tables), np.argsort(_starts(tables))
    time, values = np.concatenate([times[i] for i in order]), np.hstack([tables[i].values for i in order])
    whole = replace(_merged(tables, source), time=time, values=values)
    message = (
        f"its {len(tables)} files have the same columns and follow one another in time, so they are read as one run."
    )
    return after_restarts(whole.warn("parts_joined", message).with_notes(f"{len(tables)} files joined end to end"))


def _at_rate(table: SampleTable, rate: float) -> SampleTable:
    if not table.rate or abs(table.rate / rate - 1) * table.rows <= SAME_RATE:
        return table
    time = np.arange(table.rows) / table.rate
    check_shape(0, len(table.channels) * time[-1] * rate, table.source)
    values = interpolate_between_gaps(time, table.values, np.arange(int(time[-1] * rate + SAME_RATE) + 1) / rate)
    names = join_names(channel.name or f"column {channel.column}" for channel in table.channels)
    return replace(table, values=values).with_notes(f"{names} interpolated from {table.rate:.6g} to {rate:.6g} Hz")


def _pauses(offsets: Indices, sizes: Indices) -> Indices:
    """Count the samples between each table and all that start before it. The count is negative where they overlap."""
    order = np.argsort(offsets)
    reached = np.maximum.accumulate((offsets + sizes)[order])
    return offsets[order][1:] - reached[:-1]


def side_by_side(tables: Sequence[SampleTable], source: str, *, may_pause: bool = False) -> SampleTable:
    """Evenly spaced tables, each at its own start, and at the highest of their rates.

    With `may_pause`, there may be times that no table covers, as when each gauge has only the passing of one wave.
    """
    if len(tables) == 1:
        return tables[0]
    rate, starts = max(table.rate or 0 for table in tables), _starts(tables)
    tables, late = [_at_rate(table, rate) for table in tables], starts - starts.min()
    offsets, sizes = np.floor(late * rate + 0.05).astype(int), np.array([table.rows for table in tables])
    longest_pause = _LONGEST_PAUSE * sizes.max() if may_pause else 0
    if _pauses(offsets, sizes).max() >= longest_pause:
        raise InputError(f"{source}: its channels do not overlap in time, so they are not of one run. {_MANY_RUNS}")
    count, length = sum(len(table.channels) for table in tables), int((offsets + sizes).max())
    check_shape(count, count * length, source)
    values, channels = np.full((count, length), np.nan), []
    for table, offset, lag in zip(tables, offsets, late - offsets / rate, strict=True):
        values[len(channels) : len(channels) + len(table.channels), offset : offset + table.rows] = table.values
        channels += [replace(c, lag=c.lag + float(lag) * (abs(lag * rate) > 1e-3)) for c in table.channels]
    order = np.argsort([channel.column for channel in channels], kind="stable")
    whole = replace(_merged(tables, source), channels=tuple(channels[i] for i in order), values=values[order])
    whole = replace(whole, rate=rate, start=float(starts.min()))
    return whole.with_notes(
        *[f"channels that start up to {late.max():.4g} s apart put at their own times"] * bool(offsets.any())
    )


def of_each_probe(tables: Sequence[SampleTable], source: str, wanted: frozenset[str]) -> SampleTable:
    """A file for each probe. Columns are counted through the files in turn, without their times.

    `wanted` are the names that the probes go by.
    """
    if len(_shared_probes(tables, wanted)) > 1:
        raise InputError(
            f"{source}: each file has the same probes, and their times do not follow one another, so each is a run. "
            + _MANY_RUNS
        )
    first, sizes = tables[0], [table.rows for table in tables]
    # Where a model refines its mesh, each gauge has its own steps, and the rate is only that of our interpolation.
    adaptive = any(notice.code == "uneven_time" for table in tables for notice in table.warnings)
    of_probes = all(_probes_in_each(tables, wanted))
    own_rates = adaptive or of_probes or all(len(table.channels) == 1 for table in tables)
    for table in tables:
        other_rate = abs((table.rate or 0) / (first.rate or 1) - 1) > ONE_RUN and not own_rates
        if other_rate or table.time_of_day != first.time_of_day:
            raise InputError(
                f"{table.source} is at {table.rate:.7g} Hz and {first.source} at {first.rate:.7g} Hz, or only one has "
                f"times of day. Files are joined only if they are of one run, on one clock. {_MANY_RUNS}"
            )
    named = iter(_channels(tables))
    tables = [replace(table, channels=tuple(next(named) for _ in table.channels)) for table in tables]
    whole = side_by_side(tables, source, may_pause=of_probes).with_notes(f"{len(tables)} files joined")
    durations = [(table.rows - 1) / (table.rate or 1) for table in tables]
    longest_step = max(1 / (table.rate or 1) for table in tables)
    if np.ptp(durations) > 1.5 * longest_step and not adaptive and np.ptp(_starts(tables)) * (whole.rate or 0) < 1:
        message = f"its files have {min(sizes)} to {max(sizes)} samples, and are taken to start together. If they did "
        return whole.warn("lengths_differ", message + "not, phases, Kr and celerity are wrong.")
    return whole
