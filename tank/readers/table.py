"""Columns of numbers as a file holds them, with the times that it states.

What an export of ours says about itself.
"""

import json
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ...plumbing import Flags, Floats, Indices, Notice
from ..records.record import CONVERTED, Channel, Meter


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that can be read in more than one way. `wanted` are the names that the probes go by.

    `camera_delay` is how late (s) a camera's file is expected to be. With `untimed`, only the channels are wanted, so a
    file that does not give its rate is read all the same, at 1 Hz.
    """

    rate: float | None = None
    group: str | None = None
    missing: tuple[float, ...] = ()
    wanted: frozenset[str] = frozenset()
    camera_delay: float = 0.0
    untimed: bool = False
    encoding: str | None = None


class Segment(NamedTuple):
    """From this `row` on, samples are `step` seconds apart. `start` is the time (s) that is stated for it, if any."""

    row: int
    start: float | None
    step: float


@dataclass(frozen=True, eq=False)
class SampleTable:
    """A row of `values` per channel. `read_as` says how the file was understood.

    Time may be among the channels, or be stated as a `rate` and a `start`, or by `segments`. Once it has been found,
    `time` has it for each row. With `time_of_day`, times are seconds from midnight. `row_labels` is a column of text,
    which may name each row's gauge. The tables `beside` this one are from the same file, with other times. One
    from a `meter` is already on an even axis of time. `rate_doubt` says why the file's own rate cannot be used, if
    it cannot.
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
    beside: tuple["SampleTable", ...] = ()
    meter: Meter | None = None
    rate_doubt: str = ""

    @property
    def rows(self) -> int:
        """The number of samples in each channel."""
        return self.values.shape[1]

    def without(self, *indices: int) -> Self:
        """The table less these channels."""
        keep = [i for i in range(len(self.channels)) if i not in indices]
        together = keep and keep[-1] - keep[0] == len(keep) - 1
        values = self.values[keep[0] : keep[-1] + 1] if together else self.values[keep]
        return replace(self, channels=tuple(self.channels[i] for i in keep), values=values)

    def only(self, rows: slice | Flags | Indices) -> Self:
        """The table with these rows alone."""
        time = None if self.time is None else self.time[rows]
        return replace(self, values=self.values[:, rows], time=time, row_labels=())

    def warn(self, code: str, message: str) -> Self:
        """The table with one more warning."""
        return replace(self, warnings=(*self.warnings, Notice(code, f"{self.source}: {message}")))

    def cut_off(self, message: str) -> Self:
        """The table of a file that ends too soon."""
        return replace(self.warn("cut_off", message), complete=False)

    def with_notes(self, *how: str) -> Self:
        """The table with more said of how it was read."""
        return replace(self, read_as=(*self.read_as, *how))


def export_notes(description: str | bytes | None) -> tuple[str, ...]:
    """Return the lines for `read_as` that follow from an export's JSON description, if the file has one."""
    try:
        about = json.loads(description or "{}")
    except ValueError:  # a variable of the user's own may have the same name
        return ()
    if not isinstance(about, dict):
        return ()
    # Where a stored description does not say, the export of a run is in metres, as `wavetank export` writes it.
    by_its_origin = bool(about.get("run")) or CONVERTED in about.get("read_as", ())
    return (CONVERTED,) if about.get("converted", by_its_origin) else ()
