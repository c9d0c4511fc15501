"""Bringing a sensor to the sampling times of another, so that the waves in both can be compared."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ...tank.readers.timing.grid import interpolate_between_gaps
from ..probes.traces import Trace
from ..signal.filters import zero_phase_filter
from ..signal.gap_filling import bridge_gaps

# This rate is ample for the waves in a pressure. Its peaks are found elsewhere, from all its samples.
WAVE_RATE_HZ = 100.0
# Before a trace is sampled more slowly, it is filtered at this share of the new rate.
_ANTI_ALIAS_SHARE = 0.4


class Clock(NamedTuple):
    """Evenly spaced sampling times: the first (s), their rate (Hz) and their number."""

    start: float
    rate: float
    samples: int

    @classmethod
    def of(cls, trace: Trace) -> Self:
        """Return the sampling times of a trace."""
        return cls(trace.start, trace.rate, trace.level.size)


def at_wave_rate(trace: Trace) -> Trace:
    """Return the means of a fast trace over blocks, at `WAVE_RATE_HZ` or a little more. A block with a gap is lost."""
    size = int(trace.rate / WAVE_RATE_HZ + 1e-6)
    if not 1 < size <= trace.level.size:
        return trace
    whole_blocks = slice(trace.level.size - trace.level.size % size)
    level = trace.level[whole_blocks].reshape(-1, size).mean(axis=1)
    lost = trace.lost[whole_blocks].reshape(-1, size).any(axis=1)
    start = trace.start + (size - 1) / 2 / trace.rate
    return replace(trace, start=start, rate=trace.rate / size, level=level, lost=lost, repaired=np.zeros_like(lost))


def on_clock(trace: Trace, clock: Clock) -> Trace:
    """Return the trace at these times, by cubic splines. It is NaN and lost wherever it has no samples near."""
    level = np.full(clock.samples, np.nan)
    if np.count_nonzero(~trace.lost) > 1:
        smooth = bridge_gaps(trace.level, trace.lost)
        if clock.rate < trace.rate:
            smooth = zero_phase_filter(smooth, trace.rate, lowpass=_ANTI_ALIAS_SHARE * clock.rate)
        known = np.where(trace.lost, np.nan, smooth)
        time = trace.start + trace.lag + np.arange(known.size) / trace.rate
        (level,) = interpolate_between_gaps(time, known[None], clock.start + np.arange(clock.samples) / clock.rate)
    lost = np.isnan(level)
    return replace(
        trace, start=clock.start, rate=clock.rate, level=level, lost=lost, repaired=np.zeros_like(lost), lag=0.0
    )


def probe_on_clock(probe: Trace, clock: Clock) -> Trace | None:
    """Act like `on_clock` for a cleaned probe, which must have no NaN. Return None if it has none of these times."""
    moved = on_clock(probe, clock)
    return None if moved.lost.all() else replace(moved, level=bridge_gaps(moved.level, moved.lost))
