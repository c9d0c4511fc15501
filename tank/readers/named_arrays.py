"""The arrays of a binary file, each with its name, its group, and what the file says about its times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...plumbing import Floats
from ..records.record import Channel
from ..setup.units import split_unit, unit_symbol
from .column_names import apply_unit_suffix, time_unit
from .guards import check_shape
from .table import Segment

ONE_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True, eq=False)
class NamedArray:
    """A vector of samples, or of their times.

    `step` and `start` are in seconds, where the file states them. With `time_of_day`, the values are seconds from
    midnight.
    """

    name: str
    values: Floats = field(repr=False)
    unit: str | None = None
    group: str = ""
    step: float | None = None
    start: float = 0.0
    segments: tuple[Segment, ...] = ()
    time_of_day: bool = False

    @property
    def path(self) -> str:
        """The group and the name, joined by a slash."""
        return f"{self.group}/{self.name}".strip("/")

    @property
    def size(self) -> int:
        """The number of values."""
        return self.values.size

    @property
    def is_time(self) -> bool:
        """Whether the name or the unit says that the values are times."""
        return bool(time_unit(self.channel()))

    def channel(self, column: int = 0) -> Channel:
        """Return the channel that this array becomes."""
        name, unit_in_brackets = split_unit(self.name)
        unit = self.unit and (unit_symbol(self.unit) or self.unit)
        if unit and unit_in_brackets != unit:  # what is in brackets is then a part of the name
            name = self.name
        aliases = (self.path,) if self.group else ()
        return apply_unit_suffix(Channel(name, unit or unit_in_brackets, column, aliases=aliases))


def split_array(path: str, array: Any, unit: str | None = None, names: Sequence[str] = ()) -> Iterator[NamedArray]:
    """Yield a vector, each field of a structured array, or each column of a matrix, whose longer side is time.

    Dates and durations become seconds. Single numbers, text and arrays of more dimensions yield nothing.
    """
    array = np.squeeze(array)
    group, _, name = path.rpartition("/")
    is_vector = array.ndim == 1 and array.size > 1
    if array.dtype.names:
        for field_name in array.dtype.names:
            yield from split_array(f"{path}/{field_name}".lstrip("/"), array[field_name])
    elif array.dtype.kind == "M" and is_vector:
        first_known = array[np.argmin(np.isnat(array))]
        midnight = first_known.astype("M8[D]")
        yield NamedArray(name, (array - midnight) / ONE_SECOND, "s", group, time_of_day=True)
    elif array.dtype.kind == "m" and is_vector:
        yield NamedArray(name, array / ONE_SECOND, "s", group)
    elif array.dtype.kind in "fiu" and array.ndim in (1, 2) and array.size > 1:
        time_last = array if array.shape[0] <= array.shape[-1] else array.T
        columns = np.ma.filled(np.ma.atleast_2d(time_last).astype(float, copy=False), np.nan)
        check_shape(len(columns), columns.size, path)
        if len(names) != len(columns):
            names = [name] if is_vector else _numbered_names(name, len(columns))
        for column_name, values in zip(names, columns, strict=True):
            yield NamedArray(column_name, values, unit, group)


def _numbered_names(name: str, count: int) -> list[str]:
    """Return the names of the columns of a matrix. They are empty if the matrix has no name."""
    return [f"{name} {number}" if name else "" for number in range(1, count + 1)]


def reserve_rows(kinds: Sequence[tuple[int, object]]) -> list[Floats]:
    """Return an empty row for each pair of a length and a key. Equal pairs get the rows of one matrix, in order.

    `stack_values` need not copy the channels that were moved into such rows. A row takes no memory until it is filled.
    """
    matrices = {kind: iter(np.empty((count, kind[0]))) for kind, count in Counter(kinds).items()}
    return [next(matrices[kind]) for kind in kinds]


def move_into(row: Floats, arrays: Iterable[NamedArray]) -> list[NamedArray]:
    """Return the arrays. If there is only one, and it fits the reserved row, it is moved there."""
    arrays = list(arrays)
    if len(arrays) != 1 or arrays[0].size != row.size:
        return arrays
    row[:] = arrays[0].values
    return [replace(arrays[0], values=row)]


def stack_values(arrays: Sequence[NamedArray]) -> Floats:
    """Return the values as one matrix. If they are already the rows of one matrix, that is not copied."""
    rows = [array.values for array in arrays]
    if len(rows) == 1 and rows[0].flags.writeable and rows[0].flags.c_contiguous:
        return rows[0][None]
    base = rows[0].base
    if isinstance(base, np.ndarray) and base.shape == (len(rows), rows[0].size) and base.flags.writeable:
        pairs = zip(base, rows, strict=True)
        if all(base_row.__array_interface__ == row.__array_interface__ for base_row, row in pairs):
            return base
    return np.array(rows)


def trim_to_shortest(arrays: list[NamedArray], *, cut_off: bool, by_group: bool = True) -> list[NamedArray]:
    """End the channels that were written together where the shortest of them ends.

    Unless the file was `cut_off`, channels whose lengths differ by a factor of two or more are left as they are.
    Without `by_group`, the channels of all groups that have one step and one start count as written together.
    """

    def recording(array: NamedArray) -> tuple[str, float | None, int]:
        return array.group if by_group else "", array.step, round(array.start / (array.step or 1))

    sizes = defaultdict(list)
    for array in arrays:
        sizes[recording(array)].append(array.size)
    trimmed = []
    for array in arrays:
        shortest = min(sizes[recording(array)])
        longest = max(sizes[recording(array)])
        end = shortest if cut_off or 2 * shortest > longest else array.size
        segments = tuple(segment for segment in array.segments if segment.row < end)
        trimmed.append(replace(array, values=array.values[:end], segments=segments))
    return trimmed
