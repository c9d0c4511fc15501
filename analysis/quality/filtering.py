"""A trace through the user's filters and resampling, and with the lag of its channel taken out."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...plumbing import InputError, Notice
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Trace
from ..signal.filters import filter_gain, zero_phase_filter

# Through this many samples on each side, a wave of 8 samples is moved in time with under 0.02 % of error.
_LAG_REACH = 4
MOST_UPSAMPLING = 20
# With fewer samples than this in a period, crests fall between them.
FEWEST_SAMPLES = 8
# A filter that takes more than this off the waves' own frequency biases their height.
FILTER_BITES = 0.01


def remove_lag(trace: Trace) -> Trace:
    """The trace as if its channel had been sampled at the same instants as the others, by Lagrange's interpolation."""
    if not trace.lag:
        return trace
    whole, part = divmod(trace.lag * trace.rate, 1)
    nodes = np.arange(1 - _LAG_REACH, _LAG_REACH + 1)
    weights = np.array([np.prod([(part - j) / (i - j) for j in nodes if j != i]) for i in nodes])
    # A filter's delay is a lag below zero: the record then starts with values from before its time.
    skipped, size = max(-int(whole), 0), trace.level.size
    room, kept = (max(int(whole), 0) + _LAG_REACH, skipped + _LAG_REACH), slice(skipped, skipped + size)
    padded = np.pad(trace.level, room, mode="reflect", reflect_type="odd")
    # What stands in for a gap must not seep into the samples beside it.
    lost = np.convolve(np.pad(trace.lost, room), np.abs(weights), "valid")[kept] > 0.01
    return replace(trace, level=np.convolve(padded, weights, "valid")[kept], lost=lost, lag=0.0)


def _resampled(trace: Trace, rate: float) -> Trace:
    from scipy.signal import resample_poly  # slow to import, and rarely wanted

    ratio = Fraction(rate / trace.rate).limit_denominator(1000)
    if not 0 < ratio <= MOST_UPSAMPLING:
        cause = f"The record cannot be resampled from {trace.rate:g} to {rate:g} Hz."
        raise InputError(f"{cause} Give a rate from 1/1000 to {MOST_UPSAMPLING} times the record's sampling rate.")
    mean = trace.level.mean()
    up, down = ratio.as_integer_ratio()
    level = resample_poly(trace.level - mean, up, down, window=("kaiser", 9.0), padtype="antireflect")
    old = np.minimum((np.arange(level.size) / float(ratio)).astype(int), trace.level.size - 1)
    lost, repaired = (np.logical_or.reduceat(flags, old) for flags in (trace.lost, trace.repaired))
    return replace(trace, level=level + mean, rate=trace.rate * float(ratio), lost=lost, repaired=repaired)


def apply_filters(trace: Trace, settings: AnalysisSettings) -> Trace:
    """The trace through the user's filters and resampling. A high-pass keeps the mean, which is the still water."""
    if (highest := max(settings.lowpass or 0, settings.highpass or 0)) >= trace.rate / 2:
        cause = f"A filter at {highest:g} Hz is not below half the sampling rate of {trace.rate:g} Hz."
        raise InputError(f"{cause} Give a lower cut-off.")
    if highest:
        level = zero_phase_filter(trace.level, trace.rate, lowpass=settings.lowpass, highpass=settings.highpass)
        trace = replace(trace, level=level + trace.level.mean() * bool(settings.highpass))
    return _resampled(trace, settings.resample) if settings.resample else trace


def sampling_notices(rate: float, peak: float, settings: AnalysisSettings) -> list[Notice]:
    """Warnings when the sampling rate or a filter takes height from waves of this frequency."""
    notices = []
    if rate / peak < FEWEST_SAMPLES:
        message = (
            f"There are only {rate / peak:.1f} samples per wave period, so the measured crests are too low. "
            f"With fewer than 4, the phases and Kr are wrong too. Record {FEWEST_SAMPLES} or more samples per period."
        )
        notices.append(Notice("low_rate", message))
    if (gain := filter_gain(peak, settings.lowpass, settings.highpass)) < 1 - FILTER_BITES:
        message = (
            f"The filter passes only {gain:.0%} of the wave amplitude at {peak:.3g} Hz, "
            "so the measured heights are too low. Move the cut-off further from that frequency."
        )
        notices.append(Notice("filter_cuts_waves", message))
    return notices
