"""Flat water, probes that show no waves, and probes that have too little left."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..probes.traces import OUTSIDE_SPAN, Trace, Window
from ..signal.spectra import MAX_WAVE_FREQUENCY, Periodogram

# A probe with less than this share of the liveliest one's amplitude shows only crosstalk.
DEAD_SHARE = 0.003
# The waves' band must hold this many times the variance that the probe's noise alone would put there.
ALIVE = 4.0
# Below this Hm0 (m) the water is flat: the meniscus on a wire is larger.
MIN_HM0 = 0.0005
# A probe that lacks this much more of the record than the best one would cost the others too much of theirs.
MOST_LOST, NEARLY_ALL = 0.25, 0.9


def is_flat(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram]) -> bool:
    """Whether no probe moves by as much as a wave."""
    spectra = [periodograms[trace.name] for trace in traces]
    largest = max(s.variance(s.step, MAX_WAVE_FREQUENCY) for s in spectra)
    return all(trace.calibrated for trace in traces) and 4 * np.sqrt(largest) < MIN_HM0


def without_waves_at(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float) -> list[Trace]:
    """The probes that show nothing near the frequency of the waves."""
    spectra = [periodograms[trace.name] for trace in traces]
    width = max(0.25 * peak, 2 * spectra[0].step)
    low, high = max(peak - width, 0), peak + width
    variances = [spectrum.variance(low, high) for spectrum in spectra]
    dead = []
    for trace, spectrum, variance in zip(traces, spectra, variances, strict=True):
        most = max(v for t, v in zip(traces, variances, strict=True) if t.calibrated == trace.calibrated)
        if variance < max(DEAD_SHARE**2 * most, ALIVE * spectrum.floor * (high - low)):
            dead.append(trace)
    return dead


def find_mostly_lost(traces: Sequence[Trace], window: Window, *, spans_count: bool = True) -> list[Trace]:
    """Return the probes that lack too much of the window. Calm water outside a probe's own span need not count."""
    part = traces[0].part(window)
    shares = []
    for trace in traces:
        outside = [
            (each.start, each.end) for each in trace.annotations if each.cause == OUTSIDE_SPAN and not spans_count
        ]
        lost = trace.lost & ~trace.during(outside) if outside else trace.lost
        shares.append(np.count_nonzero(lost[part]) / (part.stop - part.start) if np.ptp(trace.level[part]) > 0 else 1.0)
    most = min(min(shares) + MOST_LOST, NEARLY_ALL)
    return [trace for trace, share in zip(traces, shares, strict=True) if share > most]
