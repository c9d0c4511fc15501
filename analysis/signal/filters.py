"""Zero-phase filters: they move no crest in time.

Keeping one sample in several, through a filter that leaves white noise white.
"""

from functools import cache
from math import erf

import numpy as np

from ...plumbing.arrays import CHUNK_SAMPLES, Floats, Values
from .time_series import fast_length

# The gain is that of a Butterworth filter of this order run forwards and backwards: half at the cut-off,
# within 0.4 % of one at 0.7 of a low-pass cut-off.
BUTTERWORTH_ORDER = 8
# Its ringing has died to a ten-thousandth after this many periods of the cut-off.
_RINGING = 8
_PIECE = 8192


def zero_phase_filter(
    values: Floats, rate: float, *, lowpass: float | None = None, highpass: float | None = None
) -> Floats:
    """`values` without what lies above `lowpass` or below `highpass` (Hz)."""
    margin = min(int(_RINGING * rate / min(filter(None, [lowpass, highpass]))) + 1, values.size - 1)
    # A low-pass needs the slope to carry on past the ends; a high-pass needs the mean level to.
    padded = np.pad(values - values.mean(), margin, mode="reflect", reflect_type="even" if highpass else "odd")
    # A long record goes through in overlapping pieces, which stay in the processor's cache.
    size = fast_length(min(padded.size, max(_PIECE, 16 * margin)))
    kept = size - 2 * margin
    padded = np.concatenate([padded, np.zeros(-values.size % kept)])
    gain = filter_gain(np.fft.rfftfreq(size, 1 / rate), lowpass, highpass)
    passed = np.empty(padded.size - 2 * margin)
    for start in range(0, passed.size, kept):
        piece = np.fft.irfft(np.fft.rfft(padded[start : start + size]) * gain, size)
        passed[start : start + kept] = piece[margin : size - margin]
    passed = passed[: values.size]
    return passed if highpass else passed + values.mean()


def notch_filter(values: Floats, rate: float, frequencies: list[float], width: float) -> Floats:
    """`values` without what lies within `width` of each frequency (Hz)."""
    # Near the ends a narrow filter sees the line only in part, and `covered` makes up for that.
    size = fast_length(values.size + int(4 * rate / width))
    frequency = np.fft.rfftfreq(size, 1 / rate)
    trend = np.linspace(values[0], values[-1], values.size)
    lines, hum = np.fft.rfft(values - trend, size), np.zeros(values.size)
    kernel = np.exp(-0.5 * (frequency / (2 * width)) ** 2)
    covered = np.fft.irfft(np.fft.rfft(np.ones(values.size), size) * kernel, size)[: values.size]
    for f in frequencies:
        hum += np.fft.irfft(lines * np.exp(-0.5 * ((frequency - f) / (2 * width)) ** 2), size)[: values.size]
    return values - hum / covered


def filter_gain(frequency: Values, lowpass: float | None, highpass: float | None) -> Values:
    """What the filter passes of each frequency."""
    gain = 1 / (1 + (frequency / lowpass) ** (2 * BUTTERWORTH_ORDER)) if lowpass else 1.0
    return gain * (1 - 1 / (1 + (frequency / highpass) ** (2 * BUTTERWORTH_ORDER))) if highpass else gain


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
