"""Removing what is added to a probe's signal: mains hum, and a steady drift of its zero."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Notice, WithNotices
from ...tank.records.mains_hum import MAINS_FREQUENCIES, MAX_MAINS_DEVIATION_HZ, aliased_frequency
from ..probes.traces import Trace, whole_blocks
from ..signal.filters import DECIMATION_PASSBAND, notch_filter
from ..signal.spectra import MIN_PEAK_TO_FLOOR, Periodogram
from .actions import subtract_from_level
from .dead_probes import MIN_HM0

HUM_FREQUENCIES = (*MAINS_FREQUENCIES, *(2 * mains for mains in MAINS_FREQUENCIES))
# Hum is removed if it is over this share of the waves' standard deviation. The low-pass filter deals with less.
MIN_HUM_SHARE = 0.02
# Hum that is aliased to below this multiple of the waves' frequency cannot be told from a harmonic.
MIN_HUM_FREQUENCY_RATIO = 4.5

# Drift is removed if it is over this share of the waves' amplitude. It must also be as large as the smallest wave that
# is measured, because the set-down under small waves does not reach that.
MIN_DRIFT_SHARE = 0.1
# The level is averaged over this many periods at a time.
DRIFT_AVERAGE_PERIODS = 4
# Drift is this many times the scatter of those averages about their line. The set-down that comes with waves is not.
MIN_DRIFT_TO_SCATTER = 10.0


class _Hum(NamedTuple):
    """A peak in the spectrum: its variance, the frequency (Hz) at which it appears, and its true frequency."""

    variance: float
    frequency: float
    mains: float


def remove_hum(
    trace: Trace, spectrum: Periodogram, peak: float, full_rate_spectrum: Periodogram | None = None
) -> WithNotices[Trace]:
    """Return the trace without any peak at a mains frequency or its alias. `peak` is the waves' frequency (Hz).

    For a decimated trace, the hum is sought in a spectrum at the record's full rate.
    """
    min_variance = MIN_HUM_SHARE**2 * spectrum.variance(peak / 3, 3 * peak)
    rate = trace.rate * trace.decimation.factor if full_rate_spectrum else trace.rate
    spectrum = full_rate_spectrum or spectrum
    width = max(MAX_MAINS_DEVIATION_HZ, 3 * spectrum.step)
    min_variance = max(min_variance, spectrum.floor * (MIN_PEAK_TO_FLOOR * spectrum.step + 3 * width))
    hums: dict[float, _Hum] = {}
    for mains in HUM_FREQUENCIES:
        frequency = aliased_frequency(mains, rate)
        if frequency < MIN_HUM_FREQUENCY_RATIO * peak + width:
            continue
        variance = spectrum.variance(frequency - width, frequency + width)
        # A harmonic of the waves would have others beside it, one peak frequency away.
        wider = width + 1.2 * peak
        if variance > min_variance and variance > 0.75 * spectrum.variance(frequency - wider, frequency + wider):
            hums.setdefault(frequency, _Hum(variance, frequency, mains))
    if not hums:
        return trace, []

    loudest = max(hums.values())
    alias = f", aliased to {loudest.frequency:.3g} Hz" if loudest.frequency != loudest.mains else ""
    message = (
        f"Probe {trace.name} has {1000 * np.sqrt(2 * loudest.variance):.2g} {trace.milli_unit} of mains hum at "
        f"{loudest.mains:g} Hz{alias}. The hum was filtered out. Check the earthing and the cable's screen."
    )
    # Decimation has already stopped the higher frequencies.
    stopband = (1 - DECIMATION_PASSBAND) * trace.rate
    remaining = [aliased_frequency(frequency, trace.rate) for frequency in hums if frequency < stopband]
    if remaining:
        trace = replace(trace, level=notch_filter(trace.level, trace.rate, remaining, width))
    return trace, [Notice("mains_hum", message, (trace.name,))]


def remove_drift(trace: Trace, period: float) -> WithNotices[Trace]:
    """Return the trace without a steady drift of its mean level. The level at the start is kept."""
    slope = _drift_per_sample(trace, period)
    if not slope:
        return trace, []
    drift = slope * np.arange(trace.level.size)
    change = slope * trace.level.size
    if abs(change) < MIN_DRIFT_SHARE * np.sqrt(2) * np.std(trace.level - drift):
        return trace, []
    message = (
        f"The mean level at probe {trace.name} drifts by {1000 * change:+.3g} {trace.milli_unit} over the record. "
        "A linear trend was removed. "
        "If the water level did not change, the probe's gain may have drifted too: calibrate the probe."
    )
    return subtract_from_level(trace, drift), [Notice("drift", message, (trace.name,))]


def _drift_per_sample(trace: Trace, period: float) -> float:
    """Return the slope of the mean level, or zero unless the level clearly follows a straight line."""
    size = max(round(DRIFT_AVERAGE_PERIODS * period * trace.rate), 4)
    unbroken = np.flatnonzero(~whole_blocks(trace.lost, size).any(axis=1))
    if unbroken.size < 4:
        return 0.0
    weights = np.hanning(size)
    means = (whole_blocks(trace.level, size) @ weights / weights.sum())[unbroken]
    if np.ptp(means) < MIN_HM0:
        return 0.0
    means -= means.mean()
    samples = (unbroken - unbroken.mean()) * size
    slope = float(samples @ means / (samples @ samples))
    scatter = np.linalg.norm(means - slope * samples) / np.sqrt(means.size - 2)
    return slope if abs(slope) * trace.level.size >= max(MIN_HM0, MIN_DRIFT_TO_SCATTER * scatter) else 0.0
