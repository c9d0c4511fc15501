"""Crests that an amplifier rounds off, with no flat top."""

from collections.abc import Sequence

import numpy as np

from ...methods.signals import running_mean, true_runs
from ...probes.solitary import solitary_wave
from ...probes.still_water import count_calm_samples
from ...probes.traces import Trace

# Water's crests are higher than its troughs are deep. Even a group that focuses on a trough has more than this share.
LOW_CRESTS = 0.55
# The other probes must have at least this share, or the waves themselves have low crests, as a draw-down does.
USUAL_CRESTS = 0.8
# Rounding crests off takes water away, by at least this share of the signal's standard deviation. A harmonic does not.
SUNK = 0.03
# A solitary wave has a flatness of 0.46, and a parabola one of 0.55.
FLAT_TOP = 0.62
# A signal at its limit stays there this many times as long as it stays in its deepest troughs.
DWELLS = 3.0


def _crests_over_troughs(trace: Trace, period: float) -> tuple[float, float]:
    """Return that ratio, and how far the mean lies below the still water level, in standard deviations."""
    level, calm = trace.level[~trace.lost], count_calm_samples(trace, period)
    if not level.size or not np.ptp(level):
        return 1.0, 0.0
    varied = np.ptp(trace.motion(period)) > 0.5 * trace.motion(period).max(initial=0)
    # With no calm water, a sea still has its median there. A regular wave's harmonics move the median.
    still = trace.level[:calm].mean() if calm else np.median(level) if varied else level.mean()
    return float((level.max() - still) / max(still - level.min(), 1e-12)), float((still - level.mean()) / level.std())


def _dwells_at_the_top(trace: Trace) -> bool:
    """Return whether it is near its highest for far longer than near its lowest, as waves that still grow are not."""
    level = trace.level[~trace.lost]
    reach = 0.1 * (level.max() - np.median(level))
    return bool(np.count_nonzero(level > level.max() - reach) > DWELLS * np.count_nonzero(level < level.min() + reach))


def _flatness(trace: Trace, period: float) -> float:
    """Return how long the first lone crest is near its top, as a share of how long it is above half its height."""
    level = running_mean(np.maximum(trace.level - np.median(trace.level), 0), trace.samples_in(period / 6))
    starts, ends = true_runs(level > 0.5 * level.max())
    crest = level[starts[0] : ends[0]] if starts.size else level
    return float(np.mean(crest > 0.85 * level.max()))


def saturated(traces: Sequence[Trace], period: float, gravity: float) -> list[Trace]:
    """Return the one probe whose crests are far too low for its troughs, or far too flat, if there is one."""
    if solitary_wave(traces[0], gravity):
        flat = [trace for trace in traces if _flatness(trace, period) > FLAT_TOP and not trace.lost.any()]
        # Behind a reef, the water may stay high for a long time.
        return flat if len(flat) == 1 and flat[0].level[-1] < flat[0].level.mean() + flat[0].level.std() else []
    lopsided = [trace for trace in traces if trace.level.max() + trace.level.min() < 2 * trace.level.mean()]
    suspects = []
    for trace in lopsided:
        ratio, sunk = _crests_over_troughs(trace, period)
        suspects += [trace] if ratio < LOW_CRESTS and sunk > SUNK and _dwells_at_the_top(trace) else []
    others = [trace for trace in traces if trace not in suspects]
    if len(suspects) != 1 or not others:
        return []
    return suspects if all(_crests_over_troughs(trace, period)[0] > USUAL_CRESTS for trace in others) else []
