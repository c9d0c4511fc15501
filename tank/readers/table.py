"""Columns of numbers as a file holds them, before time is made sense of."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

from ...plumbing import Floats, Notice
from ..records.record import Channel
from ..setup.units import known_unit


@dataclass(frozen=True)
class Hints:
    """What settles a file that can be read in more than one way. `wanted` are the names that the probes go by."""

    rate: float | None = None
    group: str | None = None
    missing: tuple[float, ...] = ()
    wanted: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Table:
    """A row of `values` per channel. `rate` and `start` are the file's own, if it states them.

    With `time_of_day`, times are seconds from midnight. `read_as` says how the file was understood.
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

    def without(self, *indices: int) -> Self:
        """The table less these channels."""
        keep = [i for i in range(len(self.channels)) if i not in indices]
        values = self.values[len(indices) :] if keep[:1] == [len(indices)] else self.values[keep]
        return replace(self, channels=tuple(self.channels[i] for i in keep), values=values)

    def warn(self, code: str, message: str) -> Self:
        """The table with one more warning."""
        return replace(self, warnings=(*self.warnings, Notice(code, f"{self.source}: {message}")))

    def cut_off(self, message: str) -> Self:
        """The table of a file that ends too soon."""
        return replace(self.warn("cut_off", message), complete=False)

    def noting(self, *how: str) -> Self:
        """The table with more said of how it was read."""
        return replace(self, read_as=(*self.read_as, *how))


def with_suffix_unit(channel: Channel) -> Channel:
    """`A_mm` keeps its name, but is in millimetres and answers to `A` too."""
    found = re.fullmatch(r"(.*?\w)(?: in |[ _/,.]+)(mm|cm|m|mV|V|volts?)", channel.name)
    if not found or channel.unit not in (None, known_unit(found[2])):
        return channel
    return replace(channel, unit=known_unit(found[2]), aliases=(*channel.aliases, found[1]))
