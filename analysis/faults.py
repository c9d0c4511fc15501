"""Gaps in a trace, and probes that show no waves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..tank import Notice
from .survey import HIGHEST_WAVE_FREQUENCY, Periodogram
from .traces import Trace

# A probe with less than this share of the liveliest one's amplitude shows only crosstalk.
DEAD_SHARE = 0.003
# The waves' band must hold this many times the variance that the probe's noise alone would put there.
ALIVE = 4.0
# Below this Hm0 (m) the water is flat: the meniscus on a wire is larger.
FLAT = 0.0005


def bridged(trace: Trace, notices: list[Notice]) -> Trace:
    """With missing samples replaced by the mean level, and still marked as lost."""
    if not trace.lost.any() or trace.lost.all():
        return trace
    notices.append(
        Notice(
            "gaps",
            f"Probe {trace.name} lacks {trace.lost.sum()} samples. Waves that they cut into are left out.",
        )
    )
    return replace(trace, level=np.where(trace.lost, trace.level[~trace.lost].mean(), trace.level))


def is_constant(trace: Trace) -> bool:
    """Whether the probe has no samples, or all the same."""
    return bool(trace.lost.all() or np.ptp(trace.level) == 0)


def is_flat(traces: Sequence[Trace], periodograms: dict[str, Periodogram]) -> bool:
    """Whether no probe moves by as much as a wave."""
    spectra = [periodograms[trace.name] for trace in traces]
    largest = max(s.variance(s.step, HIGHEST_WAVE_FREQUENCY) for s in spectra)
    return all(trace.calibrated for trace in traces) and 4 * np.sqrt(largest) < FLAT


def without_waves_at(traces: Sequence[Trace], periodograms: dict[str, Periodogram], peak: float) -> list[Trace]:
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
