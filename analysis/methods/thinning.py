"""Keeping one sample in several, through a filter that leaves white noise white."""

from functools import cache
from math import erf

import numpy as np

from ...plumbing.arrays import CHUNK_SAMPLES, Floats

# The filter reaches this many of the new samples to each side. Its gain is one within 10⁻⁵ up to PASSED times the new
# rate, and the squares of the gains at two frequencies that fold on each other add up to one.
DECIMATION_HALF_WIDTH, DECIMATION_PASSBAND = 12, 0.3


@cache
def _taps(factor: int) -> Floats:
    """A row for each of the new samples that the filter spans."""
    size = 16 * DECIMATION_HALF_WIDTH * factor
    shares = np.array([(1 + erf((f - 0.5) / 0.1)) / 2 for f in np.fft.rfftfreq(size, 1 / factor)])
    taps = np.roll(np.fft.irfft(np.cos(np.pi / 2 * shares), size), DECIMATION_HALF_WIDTH * factor)[
        : 2 * DECIMATION_HALF_WIDTH * factor
    ]
    taps[0] = 0  # which leaves them symmetric
    return (taps / taps.sum()).reshape(-1, factor)


def decimate(values: Floats, factor: int) -> Floats:
    """At the times of `values[::factor]`. Beyond the ends, the slope is taken to carry on."""
    taps, found = _taps(factor), np.empty(-(-values.size // factor))
    for first in range(0, found.size, step := CHUNK_SAMPLES // 8):
        count = min(step, found.size - first)
        start, stop = (first - DECIMATION_HALF_WIDTH) * factor, (first + count + DECIMATION_HALF_WIDTH) * factor
        own = values[max(start, 0) : stop]
        if own.size < stop - start:
            own = np.pad(own, (max(-start, 0), max(stop - values.size, 0)), "reflect", reflect_type="odd")
        # Row k is wanted from its k-th value on. Making each row one longer lines them up.
        products = np.append(taps @ own.reshape(-1, factor).T, np.zeros(len(taps)))
        found[first : first + count] = products.reshape(len(taps), -1)[:, :count].sum(axis=0)
    return found
