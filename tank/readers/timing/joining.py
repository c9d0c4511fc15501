"""One file for each probe, as one table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from ....plumbing import InputError
from ...records.record import Channel
from ...setup.units import name_key
from ..limits import check_shape
from ..table import Table
from .clock import DAY

# Rates are the same if they put the last samples no further apart than this many steps.
SAME_RATE = 0.5


def _shared_start(names: Sequence[str]) -> str:
    return "".join(
        letters[0] for letters in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    )


def _channels(tables: Sequence[Table]) -> list[Channel]:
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


def joined(tables: Sequence[Table], source: str, wanted: frozenset[str]) -> Table:
    """Each is put at its own start. Columns are counted through the files in turn, without their times.

    `wanted` are the names that the probes go by.
    """
    if len(wanted.intersection(*({name_key(c.name) for c in table.channels} for table in tables))) > 1:
        raise InputError(f"{source}: each file has the same probes, so each is a run. For many, use `wavetank batch`.")
    first, sizes = tables[0], np.array([table.values.shape[1] for table in tables])
    rate = first.rate or 0.0
    for table in tables:
        if abs((table.rate or 0) / rate - 1) * sizes.max() > SAME_RATE or table.time_of_day != first.time_of_day:
            raise InputError(
                f"{table.source} is at {table.rate:.7g} Hz and {first.source} at {rate:.7g} Hz, or only one has times "
                "of day. Files are joined only if they are of one run, on one clock. For many runs, use "
                "`wavetank batch`."
            )
    starts = np.array([table.start - first.start for table in tables])
    starts = (starts + DAY / 2) % DAY - DAY / 2 if first.time_of_day else starts
    offsets = np.floor((starts - starts.min()) * rate + 0.05)
    if offsets.max() >= (offsets + sizes).min():
        raise InputError(
            f"{source}: its files do not overlap in time, so they are not of one run. For many runs, use "
            "`wavetank batch`."
        )
    channels, length = _channels(tables), int((offsets + sizes).max())
    check_shape(len(channels), len(channels) * length, source)
    values, lags = np.full((len(channels), length), np.nan), []
    for table, offset, start in zip(tables, offsets.astype(int), starts - starts.min(), strict=True):
        values[len(lags) : len(lags) + len(table.channels), offset : offset + table.values.shape[1]] = table.values
        lags += [float(start - offset / rate) * (start * rate - offset > 0.05)] * len(table.channels)
    whole = replace(
        first,
        source=source,
        channels=tuple(replace(channel, lag=channel.lag + lag) for channel, lag in zip(channels, lags, strict=True)),
        values=values,
        warnings=tuple(dict.fromkeys(notice for table in tables for notice in table.warnings)),
        start=first.start + float(starts.min()),
        complete=all(table.complete for table in tables),
    ).noting(f"{len(tables)} files joined")
    if np.ptp(sizes) > 1 and not offsets.any():
        return whole.warn(
            "lengths_differ",
            f"its files have {sizes.min()} to {sizes.max()} samples, and are taken to start together. If they did "
            "not, phases, Kr and celerity are wrong.",
        )
    return whole
