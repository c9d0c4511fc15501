"""Columns of numbers as a file holds them, before time is made sense of."""

from dataclasses import dataclass, replace
from typing import Self

from ...theory.arrays import Floats
from ..notice import Notice
from ..record import Channel


@dataclass(frozen=True, eq=False)
class Table:
    """A row of `values` per channel."""

    source: str
    channels: tuple[Channel, ...]
    values: Floats
    warnings: tuple[Notice, ...] = ()

    def without(self, index: int) -> Self:
        """The table less one channel."""
        keep = [i for i in range(len(self.channels)) if i != index]
        values = self.values[1:] if index == 0 else self.values[keep]
        return replace(self, channels=tuple(self.channels[i] for i in keep), values=values)

    def warn(self, code: str, message: str) -> Self:
        """The table with one more warning."""
        return replace(self, warnings=(*self.warnings, Notice(code, f"{self.source}: {message}")))
