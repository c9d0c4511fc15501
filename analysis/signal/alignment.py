"""The shift in time that best lines up two sets of traces, and measures of how well they then agree."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...plumbing.arrays import Flags, Floats, parabola_top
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


def zero_where_unknown(values: Floats) -> Floats:
    """Return the values with zero in place of NaN. This is several times as quick as `np.nan_to_num`."""
    return np.where(np.isnan(values), 0, values)


def _cross_correlation(first: Floats, second: Floats) -> Floats:
    """Return the cross-correlation, summed over the probes. A shift of zero is at the index `first.shape[1]`."""
    size = fast_length(first.shape[1] + second.shape[1])
    cross_spectrum = np.zeros(size // 2 + 1, complex)
    for row, other_row in zip(first, second, strict=True):
        cross_spectrum += np.fft.rfft(row, size).conj() * np.fft.rfft(other_row, size)
    return np.roll(np.fft.irfft(cross_spectrum, size), first.shape[1])


def _alike_summed(energy: Floats, known: Flags) -> tuple[Floats, Floats]:
    """Return the rows of `energy` and of `known`, with the energy summed over probes that have the same gaps.

    Their cross-correlation is the same, and needs fewer FFTs.
    """
    rows_by_gaps = defaultdict(list)
    for index, flags in enumerate(known):
        rows_by_gaps[flags.tobytes()].append(index)
    groups = rows_by_gaps.values()
    return np.array([energy[rows].sum(axis=0) for rows in groups]), known[[rows[0] for rows in groups]].astype(float)


def best_shift(first: Floats, second: Floats, preferred: float = 0.0) -> TimeShift:
    """Return the shift with the highest normalised cross-correlation, refined between samples by a parabola.

    Both sets have the axes (probe, sample), with NaN where a sample is unknown. Of shifts that fit equally well, the
    one nearest to `preferred` (in samples) is taken.
    """
    a = zero_where_unknown(first)
    b = zero_where_unknown(second)
    squares_a, known_b = _alike_summed(a * a, np.isfinite(second))
    squares_b, known_a = _alike_summed(b * b, np.isfinite(first))
    energy_a = _cross_correlation(squares_a, known_b)
    energy_b = _cross_correlation(known_a, squares_b)
    overlaps = np.maximum(energy_a / squares_a.sum(), energy_b / squares_b.sum()) > _MIN_OVERLAP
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


def agreement_sums(reference: Floats, other: Floats, mean: float) -> tuple[float, float]:
    """Return Σ(P - O)² and Σ(|P - Ō| + |O - Ō|)², where O is the reference, Ō is its `mean` and P is the other trace.

    One minus their ratio is Willmott's (1981) index of agreement. Neither trace has gaps.
    """
    difference = other - reference
    largest_difference = np.abs(other - mean) + np.abs(reference - mean)
    return float(difference @ difference), float(largest_difference @ largest_difference)


def jackknife_error(estimates: Floats) -> float:
    """Return the standard error from estimates that each leave out one part of the data (Tukey, 1958)."""
    return float(np.std(estimates) * np.sqrt(estimates.size - 1))
