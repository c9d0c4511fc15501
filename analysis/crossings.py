"""Wave by wave: zero crossings, and each wave's crest and trough."""

from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Self

import numpy as np

from ..theory.arrays import Flags, Floats, Indices

# Samples handled at a time, so that the work arrays stay in the processor's cache.
_BLOCK = 1 << 16
# A top that noise makes this many samples broad is timed better by its middle than by a parabola.
_BROAD = 8


@dataclass(frozen=True, eq=False)
class Waves:
    """One entry per wave. Times in seconds on the record's clock; elevations in metres above still water."""

    start: Floats
    period: Floats
    crest_time: Floats
    crest: Floats
    trough_time: Floats
    trough: Floats

    @property
    def height(self) -> Floats:
        """From trough to crest."""
        return self.crest - self.trough

    def __len__(self) -> int:
        return self.start.size

    def __getitem__(self, which: Flags | Indices | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[which] for column in fields(self)))


NO_WAVES = Waves(*np.empty((6, 0)))


def _half_waves(y: Floats, dead_band: float) -> Indices:
    """Where each excursion beyond the dead band starts. Ripples inside it stay with the one before."""
    above = y >= 0
    starts = np.concatenate([[0], np.flatnonzero(above[1:] != above[:-1]) + 1])
    reach = np.where(above[starts], np.maximum.reduceat(y, starts), -np.minimum.reduceat(y, starts))
    real = reach > dead_band
    real[-1] = reach[-1] > 0  # the record may end before the last one has left the band
    starts = starts[real]
    return starts[np.diff(above[starts], prepend=~above[starts[:1]])]


def _extremes(y: Floats, starts: Indices, blur: float) -> tuple[Floats, Floats]:
    """Place (in samples) and value of the extreme between each start and the next, refined between samples."""
    peak, first, last = np.empty((3, starts.size - 1), dtype=np.intp)
    cuts = sorted({*np.searchsorted(starts[:-1], np.arange(0, y.size, _BLOCK)).tolist(), starts.size - 1})
    for a, b in pairwise(cuts):
        edges = starts[a : b + 1] - starts[a]
        size = np.abs(y[starts[a] : starts[b]])
        highest = np.repeat(np.maximum.reduceat(size, edges[:-1]), np.diff(edges))
        tops = np.flatnonzero(size >= (highest - blur if blur else highest))
        peaks, bounds = tops[size[tops] == highest[tops]], np.searchsorted(tops, edges)
        peak[a:b] = peaks[np.searchsorted(peaks, edges[:-1])] + starts[a]
        first[a:b], last[a:b] = tops[bounds[:-1]] + starts[a], tops[bounds[1:] - 1] + starts[a]
    before, top, after = y[np.maximum(peak - 1, 0)], y[peak], y[peak + 1]
    bend = before - 2 * top + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(top.size), where=(bend != 0) & (peak > 0)).clip(-0.5, 0.5)
    # Quantising or noise makes many samples as high as the highest: such a top counts once, at its middle.
    one_top = np.abs(y[(first + last) // 2] - top) <= 0.05 * np.abs(top) + blur
    level = (after == top) & (last - first > 1)
    flat = one_top & (level | (last - first >= _BROAD))
    middle = (first + last) / 2
    if blur:  # move each end of the top out to where it really leaves the band
        for end, side in ((first, -1), (last, 1)):
            inner, outer = np.abs(y[end]), np.abs(y[np.maximum(end + side, 0)])
            middle += side / 2 * np.clip((inner - np.abs(top) + blur) / np.maximum(inner - outer, 1e-300), 0, 1)
    return np.where(flat, middle, peak + shift), top - ~level * (before - after) * shift / 4


def turning_points(y: Floats, rate: float, *, start: float, dead_band: float) -> tuple[Floats, Floats]:
    """Time and value of every crest and trough beyond the dead band, in turn."""
    starts = _half_waves(y[:-1], dead_band) if y.size > 3 else np.empty(0, dtype=np.intp)
    if not starts.size:
        return np.empty(0), np.empty(0)
    place, value = _extremes(y, np.append(starts, y.size - 1), dead_band)
    # One that is still rising where the samples end is no turning point.
    real = (np.abs(value) > dead_band) & (place >= 1) & (place <= y.size - 2.5)
    return start + place[real] / rate, value[real]


def find_waves(
    y: Floats,
    rate: float,
    *,
    start: float = 0.0,
    dead_band: float = 0.0,
    crossing: str = "up",
    level: float = 0.0,
) -> Waves:
    """The whole waves of `y`, which is measured from the line to be crossed: N crossings make N - 1 waves.

    `level` is that line's height above still water, and is added to crests and troughs.
    """
    starts = _half_waves(y, dead_band) if y.size > 2 else np.empty(0, dtype=np.intp)
    if starts.size and starts[0] == 0 and y[0] != 0:
        starts = starts[1:]  # under way when the record began
    if starts.size and (y[starts[0]] >= 0) != (crossing == "up"):
        starts = starts[1:]
    starts = starts[: starts.size - (starts.size + 1) % 2]
    if starts.size < 3:
        return NO_WAVES
    ends = starts[::2]
    rise = y[ends] - y[ends - 1]
    times = start + (ends - np.divide(y[ends], rise, out=np.zeros(ends.size), where=ends > 0)) / rate
    place, value = _extremes(y, starts, dead_band)
    crests, troughs = (slice(0, None, 2), slice(1, None, 2))[:: 1 if crossing == "up" else -1]
    when = start + place / rate
    return Waves(times[:-1], np.diff(times), when[crests], value[crests] + level, when[troughs], value[troughs] + level)
