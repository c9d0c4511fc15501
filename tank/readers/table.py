"""What a reader is told about a file, and the table of samples that it returns."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ...plumbing import Flags, Floats, Indices, Notice
from ..records.columns import sensor_keys
from ..records.record import CONVERTED, Channel, Meter
from ..setup.model import Tank
from ..setup.sensors import Instrument
from ..setup.units import name_key

# An export's file for another rate has such a tag in its name, as in run.1000Hz.csv.
_RATE_TAG = re.compile(r"[\w+-]+")


@dataclass(frozen=True)
class ReadOptions:
    """The user's settings for a file that can be read in more than one way.

    Attributes
    ----------
    rate
        The sampling rate in Hz, for a file that does not give it.
    group
        The sheet, group or matrix to read, where there are several.
    missing
        The values that stand for a missing sample.
    wanted
        The names of the probes, as `name_key` gives them.
    camera_delay
        How late a camera's file is expected to be, in seconds.
    untimed
        Only the channels are needed, so a file that does not give its rate is read at 1 Hz.
    encoding
        The encoding of a text file. It is detected if it is not given.
    tank
        The tank, whose probes must share one rate, and whose other channels may state their own.
    """

    rate: float | None = None
    group: str | None = None
    missing: tuple[float, ...] = ()
    wanted: frozenset[str] = frozenset()
    camera_delay: float = 0.0
    untimed: bool = False
    encoding: str | None = None
    tank: Tank | None = None

    def instruments_named(self, names: Iterable[str]) -> list[Instrument]:
        """Return those of the tank's channels, other than its probes, that may be known by one of these names."""
        keys = set(map(name_key, names))
        return [channel for channel in (self.tank.channels if self.tank else ()) if keys & sensor_keys(channel)]


class Segment(NamedTuple):
    """A part of a file that begins at `row`, with samples `step` seconds apart.

    `start` is the time stamp of that row in seconds, or None if the file gives none.
    """

    row: int
    start: float | None
    step: float


@dataclass(frozen=True, eq=False)
class SampleTable:
    """Columns of numbers as a file holds them, with what the file says about their times.

    The times may be one of the channels, or be given by `rate` and `start`, or by `segments`. In this package a "row"
    is a row of the file, which is one sample of every channel.

    Attributes
    ----------
    source
        The name of the file, for messages.
    values
        The samples, with the shape (channel, row).
    read_as
        Notes on how the file was understood, which `wavetank info` shows.
    rate, start
        The sampling rate in Hz, and the time of the first row in seconds.
    time_of_day
        The times are counted from midnight.
    complete
        It is False if the file was cut off.
    time
        The time of each row, once the time column has been taken out of the channels.
    row_labels
        A column of text, which may name the gauge of each row.
    other_sets
        The tables from the same file that have other times.
    meter
        The velocimeter or profiler that wrote the file. Its table is already on an even time axis.
    rate_problem
        Why the file's own rate cannot be used. It is empty if the rate can be used.
    is_extra
        The file is of use without this table, so a fault in its times is no reason to refuse the file.
    epoch
        The date and time from which the file's times count, in seconds, if its format states that.
    main_rate, rate_tags
        For an export of several rates: that of its main part in Hz, and the tags of the files that hold the others.
    """

    source: str
    channels: tuple[Channel, ...]
    values: Floats = field(repr=False)
    warnings: tuple[Notice, ...] = ()
    read_as: tuple[str, ...] = ()
    rate: float | None = None
    start: float = 0.0
    time_of_day: bool = False
    complete: bool = True
    segments: tuple[Segment, ...] = ()
    time: Floats | None = field(default=None, repr=False)
    row_labels: tuple[str, ...] = field(default=(), repr=False)
    other_sets: tuple["SampleTable", ...] = ()
    meter: Meter | None = None
    rate_problem: str = ""
    is_extra: bool = False
    epoch: float | None = None
    main_rate: float | None = None
    rate_tags: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        """The number of samples in each channel."""
        return self.values.shape[1]

    def drop_channels(self, *indices: int) -> Self:
        """Return the table without the channels at these indices."""
        kept = [index for index in range(len(self.channels)) if index not in indices]
        adjacent = kept and kept[-1] - kept[0] == len(kept) - 1
        values = self.values[kept[0] : kept[-1] + 1] if adjacent else self.values[kept]  # a slice is not copied
        return replace(self, channels=tuple(self.channels[index] for index in kept), values=values)

    def select_rows(self, rows: slice | Flags | Indices) -> Self:
        """Return the table with only these rows."""
        time = None if self.time is None else self.time[rows]
        return replace(self, values=self.values[:, rows], time=time, row_labels=())

    def with_warning(self, code: str, message: str) -> Self:
        """Return the table with one more warning, which names the file."""
        return replace(self, warnings=(*self.warnings, Notice(code, f"{self.source}: {message}")))

    def mark_cut_off(self, message: str) -> Self:
        """Return the table marked as incomplete, with a warning."""
        return replace(self.with_warning("cut_off", message), complete=False)

    def with_notes(self, *notes: str) -> Self:
        """Return the table with more notes on how it was read."""
        return replace(self, read_as=(*self.read_as, *notes))


def with_export_description(table: SampleTable, description: str | bytes | None) -> SampleTable:
    """Return the table with what follows from the JSON description in a file that wavetank exported."""
    try:
        export = json.loads(description or "{}")
    except ValueError:  # a variable of the user's own may have the same name
        return table
    if not isinstance(export, dict):
        return table
    tags = [str(tag) for tag in export.get("rate_tags", ())]
    table = replace(table, rate_tags=tuple(filter(_RATE_TAG.fullmatch, tags)))
    if export.get("other_rates") and isinstance(export.get("rate"), float):
        table = replace(table, main_rate=export["rate"])
    # Where a stored description does not say, the export of a run is in metres, as `wavetank export` writes it.
    converted_by_default = bool(export.get("run")) or CONVERTED in export.get("read_as", ())
    return table.with_notes(CONVERTED) if export.get("converted", converted_by_default) else table
