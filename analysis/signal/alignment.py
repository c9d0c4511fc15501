"""The one shift in time that best lines up two sets of traces, and how well they then agree."""

from typing import NamedTuple

import numpy as np

from ...plumbing.arrays import Floats
from .time_series import fast_length

# Two records must have this share of the smaller one's variance in common. A few waves always fit somewhere.
_IN_COMMON = 0.5
# Shifts are as good as each other if what they leave unexplained differs by less than this share, and this much.
_AS_GOOD, _AT_LEAST = 0.1, 2e-4


class TimeShift(NamedTuple):
    """By so many `samples` the second set is late. A `rival` shift, a wave or more away, fits as well."""

    samples: float
    correlation: float
    rival: float | None


def best_shift(first: Floats, second: Floats, preferred: float = 0.0) -> TimeShift:
    """Both are (probe, sample), with NaN where unknown. Of shifts that fit equally, the nearest to `preferred`."""
    size = fast_length(first.shape[1] + second.shape[1])

    def summed(ours: Floats, theirs: Floats) -> Floats:
        lines = sum(np.fft.rfft(a, size).conj() * np.fft.rfft(b, size) for a, b in zip(ours, theirs, strict=True))
        return np.roll(np.fft.irfft(lines, size), first.shape[1])

    (a, known_a), (b, known_b) = ((np.nan_to_num(y), np.isfinite(y).astype(float)) for y in (first, second))
    own, other = summed(a * a, known_b), summed(known_a, b * b)
    enough = np.maximum(own / np.sum(a * a), other / np.sum(b * b)) > _IN_COMMON
    r = summed(a, b) / np.sqrt(np.maximum(own, 1e-6 * own.max()) * np.maximum(other, 1e-6 * other.max()))
    peaks = 1 + np.flatnonzero((r[1:-1] >= r[:-2]) & (r[1:-1] > r[2:]) & enough[1:-1])
    if not peaks.size:
        return TimeShift(preferred, 0.0, None)
    slope, bend = (r[peaks + 1] - r[peaks - 1]) / 2, r[peaks + 1] + r[peaks - 1] - 2 * r[peaks]
    shifts, tops = peaks - slope / bend - first.shape[1], r[peaks] - slope * slope / bend / 2
    good = np.flatnonzero(1 - tops <= (1 + _AS_GOOD) * (1 - tops.max()) + _AT_LEAST)
    best, *rivals = good[np.argsort(np.abs(shifts[good] - preferred))]
    return TimeShift(float(shifts[best]), float(tops[best]), float(shifts[rivals[0]]) if rivals else None)


def rms_difference(reference: Floats, other: Floats) -> float:
    """Over the samples that both have."""
    return float(np.sqrt(np.nanmean((other - reference) ** 2)))


def willmott_skill(reference: Floats, other: Floats) -> float:
    """Willmott's (1981) index of agreement: 1 for the same trace, and 0 for no agreement at all."""
    mean = np.nanmean(reference + 0 * other)
    most = np.nansum((np.abs(other - mean) + np.abs(reference - mean)) ** 2)
    return float(1 - np.nansum((other - reference) ** 2) / most) if most else 1.0


def jackknife_error(estimates: Floats) -> float:
    """The standard error, from the estimates that each leave out one part."""
    return float(np.std(estimates) * np.sqrt(estimates.size - 1))
