"""Removing a channel's lag from a trace, and applying the user's filters and resampling."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...plumbing import Floats, Indices, InputError, Notice
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Trace
from ..signal.filters import filter_gain, zero_phase_filter

# With this many samples on each side, interpolation shifts a wave of 8 samples with an error of under 0.02 %.
LAG_HALF_WIDTH = 4
MAX_UPSAMPLING = 20
# With fewer samples than this in a period, the crests fall between them.
MIN_SAMPLES_PER_PERIOD = 8
# A filter that passes less than this share of the waves biases their height.
MIN_FILTER_GAIN = 0.99


def lagrange_weights(knots: Indices, x: float | Indices) -> Floats:
    """Return each knot's weight in the polynomial that passes through all of them, at x. A row is a knot."""
    weights = []
    for index, knot in enumerate(knots):
        others = np.delete(knots, index, axis=0)
        weights.append(np.prod((x - others) / (knot - others), axis=0))
    return np.array(weights)


def remove_lag(trace: Trace) -> Trace:
    """Return the trace as if its channel had been sampled at the same instants as the others."""
    if not trace.lag:
        return trace
    whole_samples, fraction = divmod(trace.lag * trace.rate, 1)
    weights = lagrange_weights(np.arange(1 - LAG_HALF_WIDTH, LAG_HALF_WIDTH + 1), fraction)
    # A filter's delay is a negative lag. The record then starts with values from before its time, which are skipped.
    skipped = max(-int(whole_samples), 0)
    padding = max(int(whole_samples), 0) + LAG_HALF_WIDTH, skipped + LAG_HALF_WIDTH
    kept = slice(skipped, skipped + trace.level.size)
    level = np.convolve(np.pad(trace.level, padding, mode="reflect", reflect_type="odd"), weights, "valid")[kept]
    # The values that stand in for a gap must not seep into the samples beside it.
    lost = np.convolve(np.pad(trace.lost, padding), np.abs(weights), "valid")[kept] > 0.01
    return replace(trace, level=level, lost=lost, lag=0.0)


def apply_filters(trace: Trace, settings: AnalysisSettings) -> Trace:
    """Return the trace after the user's filters and resampling."""
    highest_cutoff = max(settings.lowpass or 0, settings.highpass or 0)
    if highest_cutoff >= trace.rate / 2:
        cause = f"A filter at {highest_cutoff:g} Hz is not below half the sampling rate of {trace.rate:g} Hz."
        raise InputError(f"{cause} Give a lower cut-off.")
    if highest_cutoff:
        level = zero_phase_filter(trace.level, trace.rate, lowpass=settings.lowpass, highpass=settings.highpass)
        if settings.highpass:
            level += trace.level.mean()  # The mean is the still water level, so it is kept.
        trace = replace(trace, level=level)
    return _resample(trace, settings.resample) if settings.resample else trace


def _resample(trace: Trace, rate: float) -> Trace:
    """Return the trace at any other rate (Hz), higher or lower."""
    from scipy.signal import resample_poly  # It is slow to import, and rarely wanted.

    ratio = Fraction(rate / trace.rate).limit_denominator(1000)
    if not 0 < ratio <= MAX_UPSAMPLING:
        cause = f"The record cannot be resampled from {trace.rate:g} to {rate:g} Hz."
        raise InputError(f"{cause} Give a rate from 1/1000 to {MAX_UPSAMPLING} times the record's sampling rate.")
    mean = trace.level.mean()
    level = resample_poly(trace.level - mean, *ratio.as_integer_ratio(), window=("kaiser", 9.0), padtype="antireflect")
    old_samples = np.minimum((np.arange(level.size) / float(ratio)).astype(int), trace.level.size - 1)
    lost = np.logical_or.reduceat(trace.lost, old_samples)
    repaired = np.logical_or.reduceat(trace.repaired, old_samples)
    return replace(trace, level=level + mean, rate=trace.rate * float(ratio), lost=lost, repaired=repaired)


def sampling_notices(rate: float, peak: float, settings: AnalysisSettings) -> list[Notice]:
    """Return warnings if the sampling rate or a filter takes height from waves of the `peak` frequency (Hz)."""
    notices = []
    if rate / peak < MIN_SAMPLES_PER_PERIOD:
        message = (
            f"There are only {rate / peak:.1f} samples per wave period, so the measured crests are too low. With fewer "
            f"than 4, the phases and Kr are wrong too. Record {MIN_SAMPLES_PER_PERIOD} or more samples per period."
        )
        notices.append(Notice("low_rate", message))
    gain = filter_gain(peak, settings.lowpass, settings.highpass)
    if gain < MIN_FILTER_GAIN:
        message = (
            f"The filter passes only {gain:.0%} of the wave amplitude at {peak:.3g} Hz, "
            "so the measured heights are too low. Move the cut-off further from that frequency."
        )
        notices.append(Notice("filter_cuts_waves", message))
    return notices
