"""Flat water, probes that show no waves, and probes that stop showing them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....plumbing import Flags, Notice, Warned
from ...methods.periodogram import HIGHEST_WAVE_FREQUENCY, Periodogram
from ...methods.signals import flags_from, runs
from ...probes.traces import Trace, Window

# A probe with less than this share of the liveliest one's amplitude shows only crosstalk.
DEAD_SHARE = 0.003
# The waves' band must hold this many times the variance that the probe's noise alone would put there.
ALIVE = 4.0
# Below this Hm0 (m) the water is flat: the meniscus on a wire is larger.
FLAT = 0.0005
# A probe has gone quiet below this share of its own largest motion, or at its noise, and is busy above the second.
QUIET, BUSY = 0.02, 0.3
# A probe that lacks this much more of the record than the best one would cost the others too much of theirs.
MOST_LOST, NEARLY_ALL = 0.25, 0.9


def is_flat(traces: Sequence[Trace], periodograms: Mapping[str, Periodogram]) -> bool:
    """Whether no probe moves by as much as a wave."""
    spectra = [periodograms[trace.name] for trace in traces]
    largest = max(s.variance(s.step, HIGHEST_WAVE_FREQUENCY) for s in spectra)
    return all(trace.calibrated for trace in traces) and 4 * np.sqrt(largest) < FLAT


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


def _longest_run(flags: Flags) -> int:
    starts, ends = runs(flags)
    return int((ends - starts).max(initial=0))


def with_outages(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], period: float, speed: float
) -> Warned[list[Trace]]:
    """Mark as lost where a probe shows only noise while its neighbour has waves, for longer than they need to come."""
    motion = np.array([trace.motion(period) for trace in traces])
    if len(traces) < 2 or motion.shape[1] < 3:
        return list(traces), []
    most, size, marked, notices = np.maximum(motion.max(axis=1), 1e-300), traces[0].level.size, [], []
    for index, trace in enumerate(traces):
        own, noise = motion[index] / most[index], periodograms[trace.name].noise / most[index]
        distance, neighbour = min((abs(other.x - trace.x), i) for i, other in enumerate(traces) if i != index)
        least, (starts, ends) = 2 * distance / speed / period + 2, runs(own < min(max(QUIET, 2 * noise), BUSY / 2))
        lively = motion[neighbour] > BUSY / 2 * most[neighbour]
        # It stops or starts at once: a sheltered probe, or one on a node, fades.
        out = [
            b - a > least
            and max(own[max(a - 2, 0) : a].max(initial=0), own[b : b + 2].max(initial=0)) > BUSY
            and _longest_run(lively[a:b]) > least
            for a, b in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
        if not any(out):
            marked.append(trace)
            continue
        block = trace.samples_in(period)
        first, last = np.maximum(starts[out] - 1, 0) * block, np.minimum((ends[out] + 1) * block, size)
        lost = flags_from(first, last, size) & ~trace.lost
        if 2 * block < lost.sum() < size - trace.lost.sum():
            message = (
                f"Probe {trace.name} shows no waves for {lost.sum() / trace.rate:.0f} s, "
                f"starting at {trace.start + np.argmax(lost) / trace.rate:.1f} s, while the nearest probe has waves. "
                "That part of the signal is left out. Check the cable."
            )
            notices.append(Notice("dead_probe", message))
            lost |= trace.lost
            trace = replace(trace, level=np.where(lost, trace.level[~lost].mean(), trace.level), lost=lost)
        marked.append(trace)
    return marked, notices


def mostly_lost(traces: Sequence[Trace], window: Window) -> list[Trace]:
    """The probes that lack too much of the window."""
    part = traces[0].part(window)
    shares = [
        np.count_nonzero(trace.lost[part]) / (part.stop - part.start) if np.ptp(trace.level[part]) > 0 else 1.0
        for trace in traces
    ]
    most = min(min(shares) + MOST_LOST, NEARLY_ALL)
    return [trace for trace, share in zip(traces, shares, strict=True) if share > most]
