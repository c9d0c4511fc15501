"""Small operations on sampled signals, which several methods share.

scipy has some of them. They are written here because importing scipy.signal takes longer than analysing a run, and the
tests compare them with scipy's.
"""

from functools import cache, lru_cache

import numpy as np

from ...plumbing.arrays import Complexes, Flags, Floats, Indices, iter_chunks, sums_between

_PHASOR_BLOCK = 128


@cache
def fast_length(size: int) -> int:
    """Return a length of at least `size` that has no prime factor above 5, for which the FFT is quick."""
    candidates = []
    for threes in range(6):
        for fives in range(4):
            odd_part = 3**threes * 5**fives
            doublings = ((size - 1) // odd_part).bit_length()
            candidates.append(odd_part << doublings)
    return min(candidates)


def phasor_series(start: int, stop: int, turns: float) -> Complexes:
    """Return exp(2πi `turns` n) for n from `start` up to `stop`.

    It is the product of two short tables, which is far quicker than one exponential for each sample.
    """
    within_block = np.exp(2j * np.pi * turns * np.arange(_PHASOR_BLOCK))
    block_starts = np.exp(2j * np.pi * turns * np.arange(start, stop, _PHASOR_BLOCK))
    return np.outer(block_starts, within_block).ravel()[: stop - start]


def flags_from_runs(starts: Indices, ends: Indices, size: int) -> Flags:
    """Return `size` flags that are True from each start up to its end. The runs may overlap."""
    if not starts.size:
        return np.zeros(size, dtype=bool)
    opened = np.bincount(starts, minlength=size + 1) - np.bincount(ends, minlength=size + 1)
    return np.cumsum(opened)[:size] > 0


def smallest_step(values: Floats) -> float:
    """Return the smallest change from one sample to the next. It is the converter's step, or less."""
    smallest = np.inf
    for chunk in iter_chunks(values, 1):
        steps = np.abs(np.diff(chunk))
        smallest = min(smallest, float(np.where(steps > 0, steps, np.inf).min(initial=np.inf)))
    return smallest if smallest < np.inf else 0.0


def largest_change(values: Floats, lag: int = 1, order: int = 1) -> float:
    """Return the size of the largest difference of this `order`, taken over `lag` samples."""
    largest = 0.0
    for differences in iter_chunks(values, order * lag):
        for _ in range(order):
            differences = differences[lag:] - differences[:-lag]
        largest = max(largest, differences.max(initial=0), -differences.min(initial=0))
    return float(largest)


def running_mean(values: Floats | Flags, size: int) -> Floats:
    """Return the mean of the `size` values around each value, with zeros beyond the ends. No mean is below zero."""
    size = max(size, 1)
    index = np.arange(values.size)
    first = np.maximum(index - size // 2, 0)
    last = np.minimum(index + size - size // 2, values.size)
    return np.maximum(sums_between(values, first, last), 0) / size


@lru_cache(maxsize=2)
def tukey(size: int, share: float) -> Floats:
    """Return Tukey's taper, which is a half cosine over `share` of the length at each end, and one in between."""
    edge = int(size * share)
    taper = np.ones(size)
    taper[:edge] = 0.5 - 0.5 * np.cos(np.pi * (np.arange(edge) + 0.5) / max(edge, 1))
    taper[size - edge :] = taper[:edge][::-1]
    taper.flags.writeable = False  # Every probe of a record shares this array.
    return taper


def detrend(values: Floats) -> Floats:
    """Return the values minus their least-squares line. One work array is reused, since a record may be long."""
    count = values.size
    line = np.arange(count) - (count - 1) / 2
    slope = np.einsum("i,i", line, values) / max(count * (count**2 - 1) / 12, 1)
    line *= slope
    line += values.mean()
    return np.subtract(values, line, out=line)
