"""Wave by wave: zero crossings, and each wave's crest and trough."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ...plumbing.arrays import Flags, Floats, Indices

# A top that noise makes this many samples broad is timed better by its middle than by a parabola.
_BROAD = 8


@dataclass(frozen=True, eq=False)
class WaveTable:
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


NO_WAVES = WaveTable(*np.empty((6, 0)))


def _changes(values: Flags | Indices) -> Indices:
    """Where each stretch of equal values begins."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1])


def _half_waves(y: Floats, dead_band: float) -> tuple[Indices, Indices, Indices]:
    """The knots; and the first sample and the first knot of each excursion beyond the dead band.

    Knots are the ends, and where it starts or stops rising or falling: every extreme is among these few samples.
    Ripples inside the dead band stay with the excursion before them.
    """
    slope = (y[1:] > y[:-1]).view(np.int8) - (y[1:] < y[:-1]).view(np.int8)
    knots = np.append(_changes(slope), y.size - 1)
    above = (values := y[knots]) >= 0
    starts, firsts = _changes(y >= 0), _changes(above)
    reach = np.maximum.reduceat(np.abs(values), firsts)
    real = reach > dead_band
    real[-1] = reach[-1] > 0  # the record may end before the last one has left the band
    if not real.all():
        real[real] = np.diff(above[firsts[real]], prepend=~above[firsts[real][:1]])
    return knots, starts[real], firsts[real]


def _last_beyond(y: Floats, inner: Indices, outer: Indices, least: Floats, side: int) -> Indices:
    """By bisection from `inner` as far as `outer`: the last sample that is still `least` from zero."""
    sign, held = np.copysign(1.0, y[inner]), np.minimum if side > 0 else np.maximum
    for bit in reversed(range(int(np.abs(outer - inner).max()).bit_length())):
        trial = held(inner + (side << bit), outer)
        inner = inner + (trial - inner) * (sign * y[trial] >= least)
    return inner


def _tops(y: Floats, knots: Indices, starts: Indices, firsts: Indices, blur: float) -> tuple[Indices, Indices, Indices]:
    """In each half wave: its first highest sample, and the first and the last that are within `blur` of that."""
    size, owner = np.abs(y[knots[firsts[0] : firsts[-1]]]), np.repeat(np.arange(firsts.size - 1), np.diff(firsts))
    highest = np.maximum.reduceat(size, firsts[:-1] - firsts[0])
    tops = np.flatnonzero(size >= (highest - blur)[owner])
    bounds = _changes(owner[tops])
    first, last = tops[bounds] + firsts[0], tops[np.append(bounds[1:], 0) - 1] + firsts[0]
    if not blur:
        return knots[first], knots[first], knots[last]
    peaks = tops[size[tops] == highest[owner[tops]]]
    before, after = knots[np.maximum(first - 1, 0)], knots[np.minimum(last + 1, knots.size - 1)]
    return (
        knots[peaks[_changes(owner[peaks])] + firsts[0]],
        _last_beyond(y, knots[first], np.maximum(before, starts[:-1]), highest - blur, -1),
        _last_beyond(y, knots[last], np.minimum(after, starts[1:] - 1), highest - blur, 1),
    )


def _extremes(y: Floats, knots: Indices, starts: Indices, firsts: Indices, blur: float) -> tuple[Floats, Floats]:
    """Place (in samples) and value of the extreme between each start and the next, refined between samples."""
    peak, first, last = _tops(y, knots, starts, firsts, blur)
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
    if y.size <= 3:
        return np.empty(0), np.empty(0)
    knots, starts, firsts = _half_waves(y[:-1], dead_band)
    if not starts.size:
        return np.empty(0), np.empty(0)
    place, value = _extremes(y, knots, np.append(starts, y.size - 1), np.append(firsts, knots.size), dead_band)
    # One that is still rising where the samples end is no turning point.
    real = (np.abs(value) > dead_band) & (place >= 1) & (place <= y.size - 2.5)
    return start + place[real] / rate, value[real]


def find_waves(
    y: Floats, rate: float, *, start: float = 0.0, dead_band: float = 0.0, crossing: str = "up", level: float = 0.0
) -> WaveTable:
    """The whole waves of `y`, which is measured from the line to be crossed: N crossings make N - 1 waves.

    `level` is that line's height above still water, and is added to crests and troughs.
    """
    if y.size <= 2:
        return NO_WAVES
    knots, starts, firsts = _half_waves(y, dead_band)
    skip = int(starts.size > 0 and starts[0] == 0 and y[0] != 0)  # under way when the record began
    skip += int(starts.size > skip and (y[starts[skip]] >= 0) != (crossing == "up"))
    if (count := (starts.size - skip - 1) // 2) < 1:
        return NO_WAVES
    starts, firsts = (each[skip : skip + 2 * count + 1] for each in (starts, firsts))
    ends = starts[::2]
    rise = y[ends] - y[ends - 1]
    times = start + (ends - np.divide(y[ends], rise, out=np.zeros(ends.size), where=ends > 0)) / rate
    place, value = _extremes(y, knots, starts, firsts, dead_band)
    crests, troughs = (slice(0, None, 2), slice(1, None, 2))[:: 1 if crossing == "up" else -1]
    when = start + place / rate
    return WaveTable(
        times[:-1], np.diff(times), when[crests], value[crests] + level, when[troughs], value[troughs] + level
    )
