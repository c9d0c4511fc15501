"""What is added to a probe's signal: mains hum, and drift of its zero."""

from dataclasses import replace

import numpy as np

from ...plumbing import Notice, WithNotices
from ...tank.records.mains_hum import MAINS_FREQUENCIES, MAX_MAINS_DEVIATION_HZ, aliased_frequency
from ..probes.traces import Trace
from ..signal.filters import DECIMATION_PASSBAND, notch_filter
from ..signal.spectra import MIN_PEAK_TO_FLOOR, Periodogram

_LINES = (*MAINS_FREQUENCIES, *(2 * mains for mains in MAINS_FREQUENCIES))
# Hum above this share of the waves' standard deviation is worth a word; the low-pass takes care of less.
HUM_MATTERS = 0.02
# Hum that sampling has folded below this many times the waves' frequency cannot be told from a harmonic.
CLEAR_OF_WAVES = 4.5
# Drift counts from this share of the waves' amplitude, and from a length (m) that set-down does not reach in small
# waves.
DRIFT_MATTERS, LEAST_DRIFT = 0.1, 0.0005
# The level is averaged over this many periods at a time, and must leave its scatter about the line far behind, which
# the set-down that comes with the waves does not.
_AVERAGED, _FEWEST_MEANS, _STRAIGHT = 4, 4, 10.0


def without_hum(
    trace: Trace, spectrum: Periodogram, peak: float, fine: Periodogram | None = None
) -> WithNotices[Trace]:
    """The trace less any line at the mains frequency, or where sampling has folded it to.

    The lines of a thinned trace are found in a `fine` spectrum, at the record's rate.
    """
    waves, rate = spectrum.variance(peak / 3, 3 * peak), trace.rate * (trace.thinning.factor if fine else 1)
    spectrum = fine or spectrum
    width, lines = max(MAX_MAINS_DEVIATION_HZ, 3 * spectrum.step), {}
    for mains in _LINES:
        f = aliased_frequency(mains, rate)
        if f < CLEAR_OF_WAVES * peak + width or f in lines:
            continue
        line = spectrum.variance(f - width, f + width)
        beside = spectrum.variance(max(f - width - 1.2 * peak, 0), f + width + 1.2 * peak) - line
        above_noise = line > MIN_PEAK_TO_FLOOR * spectrum.floor * spectrum.step + 3 * spectrum.floor * width
        if line > HUM_MATTERS**2 * waves and above_noise and line > 3 * beside:
            lines[f] = mains, line
    if not lines:
        return trace, []
    f = max(lines, key=lambda f: lines[f][1])
    where = f", aliased to {f:.3g} Hz" if f != lines[f][0] else ""
    size = f"{1000 * np.sqrt(2 * lines[f][1]):.2g} m{'m' if trace.calibrated else 'V'}"
    message = f"Probe {trace.name} has {size} of mains hum at {lines[f][0]:g} Hz{where}. The hum was filtered out. "
    notice = Notice("mains_hum", message + "Check the earthing and the cable's screen.")
    left = [
        aliased_frequency(f, trace.rate) for f in lines if f < (1 - DECIMATION_PASSBAND) * trace.rate
    ]  # thinning has stopped the others
    return replace(trace, level=notch_filter(trace.level, trace.rate, left, width)) if left else trace, [notice]


def without_drift(trace: Trace, period: float) -> WithNotices[Trace]:
    """The trace less a steady drift of its mean level, keeping the level at which it starts."""
    size = max(round(_AVERAGED * period * trace.rate), 4)
    count = trace.level.size // size
    if count < _FEWEST_MEANS:
        return trace, []
    weights, middles = np.hanning(size), (np.arange(count) + 0.5) * size
    means = trace.level[: count * size].reshape(count, size) @ weights / weights.sum()
    if trace.lost.any():
        whole = ~trace.lost[: count * size].reshape(count, size).any(axis=1)
        means, middles = means[whole], middles[whole]
    if means.size < _FEWEST_MEANS or np.ptp(means) < LEAST_DRIFT:
        return trace, []
    middles, means = middles - middles.mean(), means - means.mean()
    slope = float(middles @ means / (middles @ middles))
    change, about_line = slope * trace.level.size, np.linalg.norm(means - slope * middles) / np.sqrt(means.size - 2)
    if abs(change) < max(LEAST_DRIFT, _STRAIGHT * about_line):
        return trace, []
    straightened = trace.level - slope * np.arange(trace.level.size)
    if abs(change) < DRIFT_MATTERS * np.sqrt(2) * straightened.std():
        return trace, []
    size = f"{1000 * change:+.3g} m{'m' if trace.calibrated else 'V'}"
    message = (
        f"The mean level at probe {trace.name} drifts by {size} over the record. A linear trend was removed. "
        "If the water level did not change, the probe's gain may have drifted too: calibrate the probe."
    )
    level = np.where(trace.lost, straightened[~trace.lost].mean(), straightened)
    return replace(trace, level=level), [Notice("drift", message)]
