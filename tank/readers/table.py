"""What a reader is told about a file, and the table of samples that it returns."""

import json
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ...plumbing import Flags, Floats, Indices, Notice
from ..records.record import CONVERTED, Channel, Meter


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
    """

    rate: float | None = None
    group: str | None = None
    missing: tuple[float, ...] = ()
    wanted: frozenset[str] = frozenset()
    camera_delay: float = 0.0
    untimed: bool = False
    encoding: str | None = None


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


def export_notes(description: str | bytes | None) -> tuple[str, ...]:
    """Return the notes for `read_as` that follow from the JSON description in a file that wavetank exported."""
    try:
        export = json.loads(description or "{}")
    except ValueError:  # a variable of the user's own may have the same name
        return ()
    if not isinstance(export, dict):
        return ()
    # Where a stored description does not say, the export of a run is in metres, as `wavetank export` writes it.
    converted_by_default = bool(export.get("run")) or CONVERTED in export.get("read_as", ())
    return (CONVERTED,) if export.get("converted", converted_by_default) else ()
