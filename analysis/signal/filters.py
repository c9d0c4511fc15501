"""Zero-phase filters and decimation. None of them moves a crest in time."""

from functools import cache
from math import ceil, erf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing.arrays import CHUNK_SAMPLES, Floats, Values
from .time_series import fast_length

BUTTERWORTH_ORDER = 8
# The filter's ringing has fallen to a ten-thousandth after this many periods of the cut-off frequency.
_RINGING_PERIODS = 8
# A long record is filtered in overlapping blocks of at least this many samples, which stay in the processor's cache.
_MIN_BLOCK_SAMPLES = 8192
# The FFT is about twice as quick for each block if it is given several.
_BLOCKS_AT_ONCE = 8
# The decimation filter reaches this many of the new samples to each side.
DECIMATION_HALF_WIDTH = 12
# Its gain is one within 10⁻⁵ up to this share of the new rate.
DECIMATION_PASSBAND = 0.3


def filter_gain(frequency: Values, lowpass: float | None, highpass: float | None) -> Values:
    """Return the gain of Butterworth's (1930) filter when it is run forwards and then backwards.

    For a low-pass filter of order n it is 1 / (1 + (f / cut-off)²ⁿ). That is one half at the cut-off, and within 0.4 %
    of one at 0.7 times the cut-off. A high-pass filter has one minus that gain. All frequencies are in Hz.
    """
    gain = 1.0
    if lowpass:
        gain = 1 / (1 + (frequency / lowpass) ** (2 * BUTTERWORTH_ORDER))
    if highpass:
        gain = gain * (1 - 1 / (1 + (frequency / highpass) ** (2 * BUTTERWORTH_ORDER)))
    return gain


def zero_phase_filter(
    values: Floats, rate: float, *, lowpass: float | None = None, highpass: float | None = None
) -> Floats:
    """Return the values without the frequencies above `lowpass` and below `highpass` (Hz)."""
    lowest_cutoff = min(cutoff for cutoff in (lowpass, highpass) if cutoff)
    margin = min(int(_RINGING_PERIODS * rate / lowest_cutoff) + 1, values.size - 1)
    mean = values.mean()
    # A low-pass filter needs the slope to continue past the ends. A high-pass filter needs the mean level to do so.
    padded = np.pad(values - mean, margin, mode="reflect", reflect_type="even" if highpass else "odd")
    block_size = fast_length(min(padded.size, max(_MIN_BLOCK_SAMPLES, 16 * margin)))
    stride = block_size - 2 * margin
    padded = np.concatenate([padded, np.zeros(-values.size % stride)])

    gain = filter_gain(np.fft.rfftfreq(block_size, 1 / rate), lowpass, highpass)
    blocks = sliding_window_view(padded, block_size)[::stride]
    kept = np.empty((len(blocks), stride))
    for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
        batch = slice(first, first + _BLOCKS_AT_ONCE)
        kept[batch] = np.fft.irfft(np.fft.rfft(blocks[batch]) * gain, block_size)[:, margin : block_size - margin]
    filtered = kept.ravel()[: values.size]
    return filtered if highpass else filtered + mean


def notch_filter(values: Floats, rate: float, frequencies: list[float], width: float) -> Floats:
    """Return the values without what lies within `width` of each of the `frequencies` (Hz)."""
    size = fast_length(values.size + int(4 * rate / width))
    frequency = np.fft.rfftfreq(size, 1 / rate)

    def gaussian_band(spectrum: np.ndarray, centre: float) -> Floats:
        gain = np.exp(-0.5 * ((frequency - centre) / (2 * width)) ** 2)
        return np.fft.irfft(spectrum * gain, size)[: values.size]

    trend = np.linspace(values[0], values[-1], values.size)
    spectrum = np.fft.rfft(values - trend, size)
    hum = sum(gaussian_band(spectrum, centre) for centre in frequencies)
    # Near the ends, only this share of a narrow filter lies on the record.
    coverage = gaussian_band(np.fft.rfft(np.ones(values.size), size), 0.0)
    return values - hum / coverage


@cache
def _decimation_taps(factor: int) -> Floats:
    """Return the taps of the decimation filter, with one row for each new sample that the filter spans.

    The squared gains of two frequencies that alias onto each other add up to one, so white noise stays white.
    """
    reach = DECIMATION_HALF_WIDTH * factor
    size = 16 * reach
    roll_off = np.array([(1 + erf((f - 0.5) / 0.1)) / 2 for f in np.fft.rfftfreq(size, 1 / factor)])
    impulse_response = np.fft.irfft(np.cos(np.pi / 2 * roll_off), size)
    taps = np.roll(impulse_response, reach)[: 2 * reach]
    taps[0] = 0  # This leaves the taps symmetric.
    return (taps / taps.sum()).reshape(-1, factor)


def decimate(values: Floats, factor: int) -> Floats:
    """Return the low-passed signal at the times of `values[::factor]`. Its slope is continued beyond the ends."""
    taps = _decimation_taps(factor)
    decimated = np.empty(ceil(values.size / factor))
    block_size = CHUNK_SAMPLES // 16
    for first in range(0, decimated.size, block_size):
        count = min(block_size, decimated.size - first)
        start = (first - DECIMATION_HALF_WIDTH) * factor
        stop = (first + count + DECIMATION_HALF_WIDTH) * factor
        block = values[max(start, 0) : stop]
        if block.size < stop - start:
            beyond_ends = max(-start, 0), max(stop - values.size, 0)
            block = np.pad(block, beyond_ends, "reflect", reflect_type="odd")
        # Row k of the products is needed from its k-th value on. Making each row one value longer lines them up.
        products = np.empty(len(taps) * (block.size // factor + 1))
        np.matmul(taps, block.reshape(-1, factor).T, out=products[: -len(taps)].reshape(len(taps), -1))
        products.reshape(len(taps), -1)[:, :count].sum(axis=0, out=decimated[first : first + count])
    return decimated
