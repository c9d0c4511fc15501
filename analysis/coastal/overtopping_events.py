"""The single volumes in a catch tank: steps in a level that only rises, under its sloshing."""

from dataclasses import dataclass, field
from itertools import pairwise
from math import gamma, log

import numpy as np

from ...plumbing.arrays import Floats, Indices

# A step counts if it is this many times the noise of the averaged level, and this share of a step just before it,
# whose sloshing would otherwise pass for one.
ABOVE_NOISE, OF_THE_LAST = 5.0, 0.015
# Catch tanks slosh between these frequencies (Hz). One that does not is averaged over this long (s).
SLOSHING, USUAL_AVERAGE = (0.5, 8.0), 0.4


@dataclass(frozen=True, eq=False)
class Steps:
    """The `sizes` of the steps at the samples `at`, and the rising `level`. `noise` is that of an average."""

    at: Indices = field(repr=False)
    sizes: Floats = field(repr=False)
    level: Floats = field(repr=False)
    noise: float

    @property
    def smallest(self) -> float:
        """That could be seen."""
        return ABOVE_NOISE * self.noise


def sloshing_period(values: Floats, rate: float) -> float:
    """From the peak in the spectrum of the rate of rise, where that stands out."""
    size = min(int(16 * rate), values.size - 1)
    parts = np.lib.stride_tricks.sliding_window_view(np.diff(values), size)[:: max(size // 2, 1)]
    power, f = (
        np.mean(np.abs(np.fft.rfft(parts * np.hanning(size), 4 * size)) ** 2, axis=0),
        np.fft.rfftfreq(4 * size, 1 / rate),
    )
    inside = np.flatnonzero((f > SLOSHING[0]) & (f < min(SLOSHING[1], rate / 4)))
    if not inside.size:
        return max(USUAL_AVERAGE, 2 / rate)
    around = np.array([np.median(power[int(0.7 * n) : int(1.3 * n) + 1]) for n in inside.tolist()])
    top = int(np.argmax(np.where(power[inside] > 2.5 * around, power[inside] / f[inside] ** 2, 0)))
    return 1 / float(f[inside[top]]) if power[inside[top]] > 2.5 * around[top] else USUAL_AVERAGE


def averaged(values: Floats, samples: float) -> Floats:
    """Over this many samples about each, which need not be whole."""
    total, at = np.append(0, np.cumsum(values - values[0])), np.arange(values.size) + 0.5
    low, high = np.maximum(at - samples / 2, 0), np.minimum(at + samples / 2, values.size)
    return values[0] + np.diff(np.interp([low, high], np.arange(total.size), total), axis=0)[0] / (high - low)


def noise_of(smooth: Floats, samples: float) -> float:
    """Of an averaged level, from the quietest part of its changes."""
    lag = max(round(samples), 1)
    changes = np.abs(smooth[2 * lag :] - 2 * smooth[lag:-lag] + smooth[: -2 * lag])
    return float(np.quantile(changes, 0.2) / 0.253 / np.sqrt(6))


def steps_in(smooth: Floats, samples: float, apart: float, noise: float) -> Steps:
    """`smooth` has been averaged over `samples`. No two steps are less than `apart` samples from each other."""
    from scipy.optimize import isotonic_regression  # slow to import
    from scipy.signal import find_peaks

    level = isotonic_regression(smooth).x
    rise = averaged(averaged(np.gradient(level), samples / 2), samples / 2)
    tops = find_peaks(rise, height=noise / samples, distance=max(apart, 1))[0]
    lows = [
        a + int(np.median(np.flatnonzero(rise[a:b] <= rise[a:b].min() + 1e-3 * noise / samples)))
        for a, b in pairwise(tops)
    ]
    reach = int(3 * samples + apart)
    starts = np.maximum([0, *lows], tops - reach).astype(int) if tops.size else tops
    ends = np.minimum([*lows, level.size - 1], tops + reach).astype(int) if tops.size else tops
    sizes = level[ends] - level[starts]
    before = np.append(0, sizes[:-1] * (np.diff(tops) < 2 * reach))[: tops.size]
    kept = sizes > np.maximum(ABOVE_NOISE * noise, OF_THE_LAST * before)
    return Steps(tops[kept], sizes[kept], level, noise)


def weibull_shape(volumes: Floats) -> float:
    """Of greatest likelihood."""
    logs, shapes = np.log(volumes / volumes.max()), np.geomspace(0.2, 8, 800)
    powers = np.exp(np.outer(shapes, logs))
    return float(np.interp(0, powers @ logs / powers.sum(axis=1) - 1 / shapes - logs.mean(), shapes))


def expected_largest_volume(mean: float, count: int, shape: float) -> float:
    """Of so many volumes with Weibull's distribution."""
    return mean * log(count) ** (1 / shape) / gamma(1 + 1 / shape)
