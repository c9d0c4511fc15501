"""The shift in time that best lines up two sets of traces, and measures of how well they then agree."""

from typing import NamedTuple

import numpy as np

from ...plumbing.arrays import Floats, parabola_top
from .time_series import fast_length

# The overlap must hold this share of one record's variance, because a few waves always fit somewhere.
_MIN_OVERLAP = 0.5
# Two shifts fit equally well if their unexplained variances differ by less than this share of the smaller one,
# plus this share of the whole variance.
_RELATIVE_TIE = 0.1
_ABSOLUTE_TIE = 2e-4


class TimeShift(NamedTuple):
    """The second set is late by this many `samples`. A `rival` shift is a wave or more away, and fits as well."""

    samples: float
    correlation: float
    rival: float | None


def _cross_correlation(first: Floats, second: Floats) -> Floats:
    """Return the cross-correlation, summed over the probes. A shift of zero is at the index `first.shape[1]`."""
    size = fast_length(first.shape[1] + second.shape[1])
    cross_spectrum = np.zeros(size // 2 + 1, complex)
    for row, other_row in zip(first, second, strict=True):
        cross_spectrum += np.fft.rfft(row, size).conj() * np.fft.rfft(other_row, size)
    return np.roll(np.fft.irfft(cross_spectrum, size), first.shape[1])


def best_shift(first: Floats, second: Floats, preferred: float = 0.0) -> TimeShift:
    """Return the shift with the highest normalised cross-correlation, refined between samples by a parabola.

    Both sets have the axes (probe, sample), with NaN where a sample is unknown. Of shifts that fit equally well, the
    one nearest to `preferred` (in samples) is taken.
    """
    a = np.nan_to_num(first)
    b = np.nan_to_num(second)
    energy_a = _cross_correlation(a * a, np.isfinite(second).astype(float))
    energy_b = _cross_correlation(np.isfinite(first).astype(float), b * b)
    overlaps = np.maximum(energy_a / np.sum(a * a), energy_b / np.sum(b * b)) > _MIN_OVERLAP
    scale = np.sqrt(np.maximum(energy_a, 1e-6 * energy_a.max()) * np.maximum(energy_b, 1e-6 * energy_b.max()))
    r = _cross_correlation(a, b) / scale

    peaks = 1 + np.flatnonzero((r[1:-1] >= r[:-2]) & (r[1:-1] > r[2:]) & overlaps[1:-1])
    if not peaks.size:
        return TimeShift(preferred, 0.0, None)
    offsets, correlations = parabola_top(r[peaks - 1], r[peaks], r[peaks + 1])
    shifts = peaks + offsets - first.shape[1]

    unexplained = 1 - correlations
    tied = np.flatnonzero(unexplained <= (1 + _RELATIVE_TIE) * unexplained.min() + _ABSOLUTE_TIE)
    best, *rivals = tied[np.argsort(np.abs(shifts[tied] - preferred))]
    rival = float(shifts[rivals[0]]) if rivals else None
    return TimeShift(float(shifts[best]), float(correlations[best]), rival)


def rms_difference(reference: Floats, other: Floats) -> float:
    """Return the root mean square of the difference, over the samples that both traces have."""
    return float(np.sqrt(np.nanmean((other - reference) ** 2)))


def willmott_skill(reference: Floats, other: Floats) -> float:
    """Return Willmott's (1981) index of agreement, which is 1 for the same trace and 0 for no agreement at all.

    It is 1 - Σ(P - O)² / Σ(|P - Ō| + |O - Ō|)², where O is the reference and P is the other trace.
    """
    mean = np.nanmean(np.where(np.isfinite(other), reference, np.nan))
    potential_error = np.nansum((np.abs(other - mean) + np.abs(reference - mean)) ** 2)
    if not potential_error:
        return 1.0
    return float(1 - np.nansum((other - reference) ** 2) / potential_error)


def jackknife_error(estimates: Floats) -> float:
    """Return the standard error from estimates that each leave out one part of the data (Tukey, 1958)."""
    return float(np.std(estimates) * np.sqrt(estimates.size - 1))
