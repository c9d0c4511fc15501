"""Zero-crossing analysis: single waves, with the crest and the trough of each (IAHR, 1989).

A half wave is an excursion to one side of zero that leaves the dead band. Ripples inside the dead band belong to the
half wave before them. For speed, the search looks only at the knots: the two ends of the record, and the samples at
which the signal starts or stops rising or falling. Every extreme is one of these few samples.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...plumbing.arrays import Flags, Floats, Indices

# A crest that noise makes this many samples broad is timed better by its middle than by a parabola.
_BROAD_CREST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class WaveTable:
    """Arrays with one entry for each wave. Times are in seconds, and elevations in metres above still water."""

    start: Floats
    period: Floats
    crest_time: Floats
    crest: Floats
    trough_time: Floats
    trough: Floats

    @property
    def height(self) -> Floats:
        """Each wave's height from trough to crest."""
        return self.crest - self.trough

    def __len__(self) -> int:
        return self.start.size

    def __getitem__(self, which: Flags | Indices | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[which] for column in fields(self)))


NO_WAVES = WaveTable(*np.empty((6, 0)))


@dataclass(frozen=True)
class _Elevation:
    """Samples that are measured from the level `zero`. That is subtracted only from the few that are looked at."""

    samples: Floats
    zero: float = 0.0

    def __getitem__(self, which: Indices | int) -> Floats:
        return self.samples[which] - self.zero


class _HalfWaves(NamedTuple):
    """The samples that are `knots`, and the sample and the knot at which each half wave starts."""

    knots: Indices
    first_sample: Indices
    first_knot: Indices


def _run_starts(values: np.ndarray) -> Indices:
    """Return the index at which each run of equal values begins."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1])


def _find_half_waves(y: _Elevation, dead_band: float) -> _HalfWaves:
    samples = y.samples
    direction = (samples[1:] > samples[:-1]).view(np.int8)
    direction -= (samples[1:] < samples[:-1]).view(np.int8)
    knots = np.append(_run_starts(direction), samples.size - 1)
    at_knots = y[knots]
    above = at_knots >= 0
    first_sample = _run_starts(samples >= y.zero)
    first_knot = _run_starts(above)

    excursion = np.maximum.reduceat(np.abs(at_knots), first_knot)
    counts = excursion > dead_band
    counts[-1] = excursion[-1] > 0  # The record may end before the last half wave has left the dead band.
    if not counts.all():  # Two excursions to the same side, with only ripples between them, are one half wave.
        side = above[first_knot[counts]]
        counts[counts] = np.diff(side, prepend=~side[:1])
    return _HalfWaves(knots, first_sample[counts], first_knot[counts])


def _last_sample_beyond(y: _Elevation, inner: Indices, outer: Indices, threshold: Floats, direction: int) -> Indices:
    """Return the last sample from `inner` towards `outer` that is still `threshold` from zero, by bisection."""
    sign = np.copysign(1.0, y[inner])
    limit_to = np.minimum if direction > 0 else np.maximum
    for bit in reversed(range(int(np.abs(outer - inner).max()).bit_length())):
        trial = limit_to(inner + (direction << bit), outer)
        inner = inner + (trial - inner) * (sign * y[trial] >= threshold)
    return inner


def _find_tops(y: _Elevation, half_waves: _HalfWaves, blur: float) -> tuple[Indices, Indices, Indices]:
    """Return each half wave's first highest sample, and the first and the last sample within `blur` of that height.

    The last of the `half_waves` only marks where the one before it ends.
    """
    knots, first_sample, first_knot = half_waves
    offset = first_knot[0]
    size = np.abs(y[knots[offset : first_knot[-1]]])
    half_wave_of = np.repeat(np.arange(first_knot.size - 1), np.diff(first_knot))
    highest = np.maximum.reduceat(size, first_knot[:-1] - offset)

    near_top = np.flatnonzero(size >= (highest - blur)[half_wave_of])
    bounds = _run_starts(half_wave_of[near_top])
    first = near_top[bounds] + offset
    last = near_top[np.append(bounds[1:], 0) - 1] + offset
    if not blur:
        return knots[first], knots[first], knots[last]

    at_top = near_top[size[near_top] == highest[half_wave_of[near_top]]]
    peak = knots[at_top[_run_starts(half_wave_of[at_top])] + offset]
    earliest = np.maximum(knots[np.maximum(first - 1, 0)], first_sample[:-1])
    latest = np.minimum(knots[np.minimum(last + 1, knots.size - 1)], first_sample[1:] - 1)
    top_begins = _last_sample_beyond(y, knots[first], earliest, highest - blur, -1)
    top_ends = _last_sample_beyond(y, knots[last], latest, highest - blur, 1)
    return peak, top_begins, top_ends


def _find_extremes(y: _Elevation, half_waves: _HalfWaves, blur: float) -> tuple[Floats, Floats]:
    """Return the position (in samples) and the value of each half wave's extreme, refined by a parabola."""
    peak, first, last = _find_tops(y, half_waves, blur)
    before = y[np.maximum(peak - 1, 0)]
    top = y[peak]
    after = y[peak + 1]
    curvature = before - 2 * top + after
    is_curved = (curvature != 0) & (peak > 0)
    shift = np.divide(before - after, 2 * curvature, out=np.zeros(top.size), where=is_curved).clip(-0.5, 0.5)

    # Rounding or noise makes many samples as high as the highest. Such a top counts once, at its middle.
    is_one_top = np.abs(y[(first + last) // 2] - top) <= 0.05 * np.abs(top) + blur
    is_level = (after == top) & (last - first > 1)
    is_broad = is_one_top & (is_level | (last - first >= _BROAD_CREST_SAMPLES))
    middle = (first + last) / 2
    if blur:  # Move each end of the top to where the signal leaves the band, between two samples.
        for end, direction in ((first, -1), (last, 1)):
            inner = np.abs(y[end])
            outer = np.abs(y[np.maximum(end + direction, 0)])
            fraction = (inner - np.abs(top) + blur) / np.maximum(inner - outer, 1e-300)
            middle += direction / 2 * np.clip(fraction, 0, 1)
    position = np.where(is_broad, middle, peak + shift)
    value = np.where(is_level, top, top - (before - after) * shift / 4)
    return position, value


def turning_points(y: Floats, rate: float, *, start: float, dead_band: float) -> tuple[Floats, Floats]:
    """Return the time and the value of every crest and trough beyond the dead band, in their order."""
    if y.size <= 3:
        return np.empty(0), np.empty(0)
    knots, first_sample, first_knot = _find_half_waves(_Elevation(y[:-1]), dead_band)
    if not first_sample.size:
        return np.empty(0), np.empty(0)
    to_the_end = _HalfWaves(knots, np.append(first_sample, y.size - 1), np.append(first_knot, knots.size))
    position, value = _find_extremes(_Elevation(y), to_the_end, dead_band)
    # A crest that is still rising where the samples end is no turning point.
    turns = (np.abs(value) > dead_band) & (position >= 1) & (position <= y.size - 2.5)
    return start + position[turns] / rate, value[turns]


def find_waves(
    samples: Floats,
    rate: float,
    *,
    start: float = 0.0,
    dead_band: float = 0.0,
    crossing: str = "up",
    zero: float = 0.0,
    level: float = 0.0,
) -> WaveTable:
    """Return the whole waves between the crossings of the line `zero`. N crossings make N - 1 waves.

    `level` is the height of that line above still water, from which the crests and the troughs are measured.
    """
    if samples.size <= 2:
        return NO_WAVES
    y = _Elevation(samples, zero)
    knots, first_sample, first_knot = _find_half_waves(y, dead_band)
    crest_comes_first = crossing == "up"
    skipped = 0
    if first_sample.size and first_sample[0] == 0 and y[0] != 0:  # It was under way when the record began.
        skipped += 1
    if first_sample.size > skipped and (y[first_sample[skipped]] >= 0) != crest_comes_first:
        skipped += 1
    count = (first_sample.size - skipped - 1) // 2
    if count < 1:
        return NO_WAVES
    whole_waves = slice(skipped, skipped + 2 * count + 1)
    half_waves = _HalfWaves(knots, first_sample[whole_waves], first_knot[whole_waves])

    crossed = half_waves.first_sample[::2]
    overshoot = np.divide(y[crossed], y[crossed] - y[crossed - 1], out=np.zeros(crossed.size), where=crossed > 0)
    crossing_time = start + (crossed - overshoot) / rate
    position, value = _find_extremes(y, half_waves, dead_band)
    time = start + position / rate
    crests = slice(0 if crest_comes_first else 1, None, 2)
    troughs = slice(1 if crest_comes_first else 0, None, 2)
    return WaveTable(
        start=crossing_time[:-1],
        period=np.diff(crossing_time),
        crest_time=time[crests],
        crest=value[crests] + level,
        trough_time=time[troughs],
        trough=value[troughs] + level,
    )
