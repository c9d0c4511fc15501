"""Named arrays from a file that may hold many, and what it states of their times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...plumbing import Floats
from ..records.record import Channel
from ..setup.units import split_unit, unit_symbol
from .column_names import with_suffix_unit
from .guards import check_shape
from .table import Segment


@dataclass(frozen=True, eq=False)
class NamedArray:
    """`step` and `start` are in seconds, where the file states them. A clock `of_day` counts from midnight."""

    name: str
    values: Floats = field(repr=False)
    unit: str | None = None
    group: str = ""
    step: float | None = None
    start: float = 0.0
    segments: tuple[Segment, ...] = ()
    of_day: bool = False

    @property
    def path(self) -> str:
        """Its group and its name."""
        return f"{self.group}/{self.name}".strip("/")

    def channel(self, column: int = 0) -> Channel:
        """Its name and unit."""
        name, bracketed = split_unit(self.name)
        unit = self.unit and (unit_symbol(self.unit) or self.unit)
        if unit and bracketed != unit:  # what is in brackets is then a part of the name
            name = self.name
        return with_suffix_unit(Channel(name, unit or bracketed, column, aliases=(self.path,) if self.group else ()))


def from_array(path: str, array: Any, unit: str | None = None, names: Sequence[str] = ()) -> Iterator[NamedArray]:
    """A series for a vector, or one for each column of a matrix, whose longer side is time. Others give none."""
    array, (group, _, name) = np.squeeze(array), path.rpartition("/")
    if array.dtype.names:
        for each in array.dtype.names:
            yield from from_array(f"{path}/{each}".lstrip("/"), array[each])
    elif array.dtype.kind == "M" and array.ndim == 1 and array.size > 1:
        midnight = array[np.argmin(np.isnat(array))].astype("M8[D]")
        yield NamedArray(name, (array - midnight) / np.timedelta64(1, "s"), "s", group, of_day=True)
    elif array.dtype.kind == "m" and array.ndim == 1 and array.size > 1:
        yield NamedArray(name, array / np.timedelta64(1, "s"), "s", group)
    elif array.dtype.kind in "fiu" and array.ndim in (1, 2) and array.size > 1:
        rows = np.ma.filled(
            np.ma.atleast_2d(array if array.shape[0] <= array.shape[-1] else array.T).astype(float), np.nan
        )
        check_shape(len(rows), rows.size, path)
        numbered = [name] if array.ndim == 1 else [(f"{name} {n}" if name else "") for n in range(1, len(rows) + 1)]
        for own, values in zip(names if len(names) == len(rows) else numbered, rows, strict=True):
            yield NamedArray(own, values, unit, group)


def as_rows(series: Sequence[NamedArray]) -> Floats:
    """Their values as one matrix. If they are all the rows of one already, that is not copied."""
    whole, rows = series[0].values.base, [each.values for each in series]
    if not (isinstance(whole, np.ndarray) and whole.shape == (len(rows), rows[0].size) and whole.flags.writeable):
        return np.array(rows)
    same = (own.__array_interface__ == row.__array_interface__ for own, row in zip(whole, rows, strict=True))
    return whole if all(same) else np.array(rows)


def evened(series: list[NamedArray], *, cut: bool) -> list[NamedArray]:
    """Channels that were written together end together, where the shortest does."""
    sizes: dict[tuple[str, float | None, float], list[int]] = {}

    def alike(each: NamedArray) -> tuple[str, float | None, float]:
        return each.group, each.step, round(each.start / (each.step or 1))

    for each in series:
        sizes.setdefault(alike(each), []).append(each.values.size)
    ends = {key: min(own) if cut or 2 * min(own) > max(own) else None for key, own in sizes.items()}
    series = [replace(each, values=each.values[: ends[alike(each)]]) for each in series]
    return [replace(each, segments=tuple(s for s in each.segments if s.row < each.values.size)) for each in series]
