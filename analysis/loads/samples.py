"""A channel's samples at its own rate, and their summary in short blocks.

A fast channel may have tens of millions of samples. They stay in the record, and are calibrated piece by piece as they
are read. One pass gives the lowest, the highest and the mean sample of each block. All else is done on the blocks, and
on the samples near the events.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil, floor
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Flags, Floats, Indices, Values
from ...plumbing.arrays import CHUNK_SAMPLES
from ..probes.traces import Window

# There are at least this many blocks in a second, and in a record.
MIN_BLOCK_RATE = 100.0
MIN_BLOCKS = 4000
# From this rate (Hz) up, the channels of a sum are matched to the nearest sample. Interpolation would blunt a peak.
MIN_RATE_TO_ROUND = 1000.0


class Column(NamedTuple):
    """Recorded `values`, of which the first is at the time `start` (s), and the `scale` that makes them SI units."""

    values: Floats
    scale: float
    start: float
    rate: float

    def unscaled(self, index: slice | Indices, start: float, rate: float) -> Floats:
        """Return its values at these samples of a clock with this start (s) and this rate (Hz)."""
        shift = (start - self.start) * self.rate
        whole_shift = round(shift)
        if rate == self.rate and (rate >= MIN_RATE_TO_ROUND or abs(shift - whole_shift) < 0.02):
            if isinstance(index, slice):
                return self.values[index.start + whole_shift : index.stop + whole_shift]
            return self.values[index + whole_shift]
        numbers = np.arange(index.start, index.stop) if isinstance(index, slice) else index
        position = shift + numbers * (self.rate / rate)
        before = np.clip(position.astype(np.intp), 0, self.values.size - 2)
        return self.values[before] + (position - before) * (self.values[before + 1] - self.values[before])


@dataclass(frozen=True, eq=False)
class Samples:
    """The sum of an `offset` and some `columns`, at `size` times that begin at `start` (s). A missing one is NaN."""

    columns: tuple[Column, ...] = field(repr=False)
    offset: float
    start: float
    rate: float
    size: int

    @classmethod
    def of(cls, values: Floats, start: float, rate: float, scale: float = 1.0, offset: float = 0.0) -> Self:
        """Return the samples `scale * values + offset`. The values are not copied."""
        return cls((Column(values, scale, start, rate),), offset, start, rate, values.size)

    @classmethod
    def sum_of(cls, parts: Sequence[tuple["Samples", float]]) -> Self:
        """Return the sum of some samples times their factors, at the fastest one's times and while all have values."""
        fastest = max((samples for samples, _ in parts), key=lambda samples: samples.rate)
        first = ceil(fastest.position(max(samples.start for samples, _ in parts)) - 1e-3)
        last = floor(fastest.position(min(samples.span[1] for samples, _ in parts)) + 1e-3)
        columns = [each._replace(scale=each.scale * factor) for samples, factor in parts for each in samples.columns]
        offset = sum(samples.offset * factor for samples, factor in parts)
        return cls(tuple(columns), offset, fastest.time(first), fastest.rate, max(last + 1 - first, 0))

    @property
    def span(self) -> Window:
        """The times (s) of the first and the last sample."""
        return self.start, self.time(self.size - 1)

    def time(self, index: Values) -> Values:
        """Return the time (s) of these samples."""
        return self.start + index / self.rate

    def position(self, time: float) -> float:
        """Return the index that a sample at this time (s) would have."""
        return (time - self.start) * self.rate

    def times(self, factor: float) -> Self:
        """Return the samples times a factor."""
        columns = tuple(column._replace(scale=column.scale * factor) for column in self.columns)
        return replace(self, columns=columns, offset=self.offset * factor)

    def __getitem__(self, index: slice | Indices) -> Floats:
        """Return a new array of these samples. An index beyond an end gives the sample at that end."""
        index = slice(*index.indices(self.size)[:2]) if isinstance(index, slice) else np.clip(index, 0, self.size - 1)
        first, *others = self.columns
        total = np.multiply(first.unscaled(index, self.start, self.rate), first.scale, dtype=float)
        for column in others:
            total += column.scale * column.unscaled(index, self.start, self.rate)
        if self.offset:
            total += self.offset
        if not isinstance(index, slice):  # A slice is long, and its blocks are checked for this.
            total[np.isinf(total)] = np.nan
        return total


@dataclass(frozen=True, eq=False)
class Blocks:
    """The `low`, the `high`, the `mean` and the `variance` of the `count` known samples in each block of `size`.

    The first block begins at `start` (s), and there are `rate` blocks in a second. One with no known sample has NaN.
    """

    size: int
    start: float
    rate: float
    low: Floats = field(repr=False)
    high: Floats = field(repr=False)
    mean: Floats = field(repr=False)
    variance: Floats = field(repr=False)
    count: Floats = field(repr=False)

    def __len__(self) -> int:
        return self.mean.size

    def __getitem__(self, part: slice) -> Self:
        start = self.start + (part.start or 0) / self.rate
        arrays = (self.low, self.high, self.mean, self.variance, self.count)
        return type(self)(self.size, start, self.rate, *(array[part] for array in arrays))

    @property
    def time(self) -> Floats:
        """The time (s) of the middle of each block."""
        return self.start + (np.arange(len(self)) + (self.size - 1) / (2 * self.size)) / self.rate

    @property
    def has_gap(self) -> Flags:
        """The blocks in which a sample is missing. The last block is short anyway."""
        return np.append(self.count[:-1] < self.size, self.count[-1:] == 0)

    def part(self, window: Window | None) -> slice:
        """Return the blocks in a window, or all of them."""
        if not window:
            return slice(0, len(self))
        first, last = np.clip((np.array(window) - self.start) * self.rate, 0, len(self)).tolist()
        return slice(round(first), round(last))

    def merged(self, number: int) -> Self:
        """Return longer blocks, each of which is this number of the present ones."""
        if number <= 1:
            return self
        starts = np.arange(0, len(self), number)
        known = self.count > 0
        centre = self.mean[known.argmax()] if known.any() else 0.0  # A large mean would spoil the variance.
        deviation = np.where(known, self.mean - centre, 0)
        squares = np.where(known, self.variance, 0) + deviation**2
        count = np.add.reduceat(self.count, starts)
        divisor = np.where(count > 0, count, np.nan)
        mean = np.add.reduceat(deviation * self.count, starts) / divisor
        variance = np.maximum(np.add.reduceat(squares * self.count, starts) / divisor - mean**2, 0)
        extremes = np.fmin.reduceat(self.low, starts), np.fmax.reduceat(self.high, starts)
        return type(self)(self.size * number, self.start, self.rate / number, *extremes, mean + centre, variance, count)

    def whole(self) -> Self:
        """Return all the blocks as one."""
        return self.merged(len(self))

    def sample_indices(self, blocks: Indices) -> Indices:
        """Return a row for each of these blocks, with the indices of its samples."""
        return blocks[:, None] * self.size + np.arange(self.size)


def _summarise_rows(rows: Floats) -> Floats:
    """Return the low, the high, the mean, the variance and the count of each row. The rows are overwritten."""
    size = rows.shape[1]
    starts = np.arange(0, rows.size, size)  # On short rows, `reduceat` takes under half the time of `min(axis=1)`.
    low = np.minimum.reduceat(rows.ravel(), starts)
    high = np.maximum.reduceat(rows.ravel(), starts)
    if np.isfinite(low).all() and np.isfinite(high).all():
        count = np.full(len(rows), float(size))
        divisor = count
        centre = low[0]
        rows -= centre
    else:
        known = np.isfinite(rows)
        rows[~known] = np.nan
        low = np.fmin.reduce(rows, axis=1)
        high = np.fmax.reduce(rows, axis=1)
        count = known.sum(axis=1)
        divisor = np.where(count > 0, count, np.nan)
        centre = np.fmin.reduce(low)
        rows = np.where(known, rows - centre, 0)
    mean = np.einsum("ij->i", rows) / divisor
    variance = np.maximum(np.einsum("ij,ij->i", rows, rows) / divisor - mean**2, 0)
    return np.array([low, high, mean + centre, variance, count])


def summarise_in_blocks(samples: Samples, min_rate: float = MIN_BLOCK_RATE) -> Blocks:
    """Return the blocks of a channel, at no less than `min_rate` (Hz). Those of a slow channel are its samples."""
    size = max(min(int(samples.rate / max(min_rate, MIN_BLOCK_RATE) + 1e-6), samples.size // MIN_BLOCKS), 1)
    if size == 1:
        values = samples[:]
        known = np.isfinite(values)
        values[~known] = np.nan
        return Blocks(1, samples.start, samples.rate, values, values, values, 0 * values, known.astype(float))
    step = ceil(4 * CHUNK_SAMPLES / size) * size
    whole = samples.size // size * size
    chunks = (samples[first : min(first + step, whole)].reshape(-1, size) for first in range(0, whole, step))
    summaries = [_summarise_rows(rows) for rows in chunks]
    if whole < samples.size:
        summaries.append(_summarise_rows(samples[whole:][None]))
    return Blocks(size, samples.start, samples.rate / size, *np.concatenate(summaries, axis=1))
