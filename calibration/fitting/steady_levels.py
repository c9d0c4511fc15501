"""Whether the probes have settled at a level, and what they read there.

The steps of a staircase: a record in which the level is held, moved, and held again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Floats
from ...tank import Record
from ...tank.acquisition.calm import ASSUMED_GAIN, AVERAGING_SECONDS, short_time_means

# A level that creeps is not steady: its two halves may differ by this share of the motion that is allowed.
CREEP = 0.2
# A probe has been moved once it reads this many times its own scatter away from before.
MOVED = 10.0
# Volts this share of the range from its end are clipped.
CLIPPING_MARGIN = 0.001


@dataclass(frozen=True)
class PointReading:
    """Each probe's mean `volts`, and the amplitude and creep of its motion in volts. A probe with no signal, or
    at the end of its range, is left out."""

    volts: dict[str, float]
    motion: dict[str, float]
    creep: dict[str, float]

    def unrest(self, gains: Mapping[str, float]) -> dict[str, float]:
        """Each probe's motion in metres, with creep counted at its own, stricter, scale."""
        volts = {name: max(self.motion[name], self.creep[name] / CREEP) for name in self.volts}
        return {name: moves * abs(gains.get(name) or ASSUMED_GAIN) for name, moves in volts.items()}

    def same_as(self, other: "PointReading") -> list[str]:
        """The probes that have not been moved since `other`."""
        both = [name for name in self.volts if name in other.volts]
        limits = {name: MOVED * min(self.motion[name], other.motion[name]) / np.sqrt(2) + 1e-9 for name in both}
        return [name for name in both if abs(self.volts[name] - other.volts[name]) <= limits[name]]


def tapered_mean(values: Floats) -> float:
    """A mean on which a part of a swing at either end does not weigh."""
    return float(np.average(values, weights=np.hanning(values.size + 2)[1:-1]))


def reading_of(record: Record, probes: Sequence[str]) -> PointReading:
    """What these probes read over the record."""
    reading = PointReading({}, {}, {})
    for channel, raw, means in zip(record.channels, record.values, short_time_means(record), strict=True):
        known, (low, high) = means[np.isfinite(means)], channel.range or (-np.inf, np.inf)
        if channel.name not in probes or known.size < max(means.size / 2, 2):
            continue
        if channel.range and np.mean(np.abs(raw - (low + high) / 2) > (0.5 - CLIPPING_MARGIN) * (high - low)) > 0.1:
            continue
        first, second, whole = map(tapered_mean, (*np.array_split(known, 2), known))
        reading.volts[channel.name], reading.creep[channel.name] = whole, abs(second - first)
        reading.motion[channel.name] = float(np.sqrt(2) * known.std())
    return reading


# The signal is smoothed over this long (s), which takes out ripples and most slosh.
SMOOTHING = 1.0
# A level is held while it moves by less than this share of the smallest step in some seconds. The longer times are
# for water that is raised so slowly that it seems to stand.
HELD, HOLD_SECONDS = 0.06, (1.5, 3, 6, 12, 24, 48)
# Two plateaus closer than this share of the smallest step are one, disturbed on the way.
SAME = 0.4
# The part of a plateau that is averaged: after the water has settled, and before the next move begins.
AVERAGED = (0.4, 0.9)
# One too many that lasts under this share of the usual time is a pause in a move.
A_PAUSE = 1 / 3


@dataclass(frozen=True)
class Plateau:
    """From `start` to `end`, in seconds from the record's beginning."""

    start: float
    end: float
    volts: float


def _held(smooth: Floats, step: float, size: int, noise: float) -> list[tuple[int, int]]:
    """The longest stretch at each level in turn."""
    if smooth.size <= size:
        return []
    steady = np.ptp(sliding_window_view(smooth, size), axis=1) < max(HELD * step, min(6 * noise, SAME * step / 2))
    edges = np.flatnonzero(np.diff(steady, prepend=False, append=False)).reshape(-1, 2) + [0, size - 1]  # noqa: RUF005
    stretches: list[tuple[int, int]] = []
    for start, end in edges.tolist():
        if stretches and abs(np.median(smooth[start:end]) - np.median(smooth[slice(*stretches[-1])])) < SAME * step:
            stretches[-1] = max((start, end), stretches[-1], key=lambda span: span[1] - span[0])
        else:
            stretches.append((start, end))
    return stretches


def _averaged(
    means: Floats, smooth: Floats, stretches: list[tuple[int, int]], step: float, seconds: float
) -> list[Plateau]:
    """The stretches that are level, and not a slow ramp."""
    plateaus = []
    for start, end in stretches:
        part = slice(*(round(start + share * (end - start)) for share in AVERAGED))
        if np.ptp(smooth[part]) < SAME * step:
            plateaus.append(Plateau(start * seconds, end * seconds, tapered_mean(means[part])))
    return plateaus


def find_plateaus(means: Floats, seconds: float, levels: Floats) -> list[Plateau]:
    """The plateaus among `means`, each of `seconds`. There may be more or fewer than `levels`."""
    size = max(round(SMOOTHING / max(seconds, AVERAGING_SECONDS)), 1)
    if means.size < 2 * size or np.isnan(means).all():
        return []
    known = np.flatnonzero(np.isfinite(means))
    bridged = np.interp(np.arange(means.size), known, means[known])
    # The median keeps a spike from becoming a step.
    bridged = np.median(sliding_window_view(np.pad(bridged, 2, mode="edge"), 5), axis=1)
    smooth = np.convolve(np.pad(bridged, (size // 2, (size - 1) // 2), mode="edge"), np.ones(size) / size, "valid")
    step = float(np.ptp(smooth) * np.abs(np.diff(levels)).min() / np.ptp(levels))
    noise = float(np.median(np.abs(smooth[size:] - smooth[:-size])))
    tries = (_held(smooth, step, max(round(hold / seconds), 2), noise) for hold in reversed(HOLD_SECONDS))
    found = max((_averaged(bridged, smooth, stretches, step, seconds) for stretches in tries), key=len)
    usual = np.median([each.end - each.start for each in found] or [0])
    held = [each for each in found if each.end - each.start > A_PAUSE * usual]
    return found if len(found) == levels.size else held
