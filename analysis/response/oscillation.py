"""The period and the steady part of an oscillation at one place, where no array of probes says when the waves arrive.

Forced motion uses it, and so do regular waves at a sensor below the surface.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing.arrays import true_runs
from ..probes.envelopes import STEPS_PER_PERIOD, demodulate
from ..probes.traces import Trace, Window
from ..regular.period import period_from_phase_drift
from ..regular.plateau import find_plateau
from ..signal.uncertainty import Measured
from ..waves.fourier import FourierAmplitudes, fit_harmonics

# The oscillation is present while it has this share of its usual amplitude.
MIN_PRESENT_SHARE = 0.3
# It is steady while its amplitude stays within this share of a middle value.
STEADY_TOLERANCE = 0.04
MIN_STEADY_PERIODS = 3


@dataclass(frozen=True)
class SteadyOscillation:
    """The `period` of an oscillation, and a `window` of whole periods in which it is steady."""

    period: Measured
    window: Window

    def first_harmonic(self, traces: Sequence[Trace]) -> FourierAmplitudes:
        """Return the first harmonic of these traces in the window."""
        return fit_harmonics(traces, self.window, self.period.value).only(slice(1))


def whole_periods(window: Window, period: float) -> int:
    """Return how many whole periods a window holds. One that is only just too long for it still counts."""
    return int((window[1] - window[0]) / period + 0.02)


def _steady_window(traces: Sequence[Trace], period: float) -> Window | None:
    """Return the last long plateau of the amplitudes. It is the last because that one holds any reflection."""
    envelopes = demodulate(traces, period)
    sizes = np.abs(envelopes.fundamentals(traces))
    largest = sizes.max(axis=0)
    present = largest > MIN_PRESENT_SHARE * np.quantile(largest, 0.9)
    starts, ends = true_runs(present)
    if not starts.size:
        return None
    longest = np.argmax(ends - starts)
    run = slice(starts[longest], ends[longest])
    bounds = envelopes.time[run][0] - period / 2, envelopes.time[run][-1] + period / 2
    # Turbulence changes a velocity's amplitude from each period to the next, although the waves are steady.
    changes = np.abs(np.diff(sizes[:, run][:, ::STEPS_PER_PERIOD], axis=1)).max(axis=0)
    tolerance = max(STEADY_TOLERANCE, 1.5 * np.median(changes) / largest[run].mean()) if changes.size else 0.0
    plateau = find_plateau(envelopes, traces, bounds, tolerance, MIN_STEADY_PERIODS, "longest")
    if not plateau:
        return None
    min_periods = max(whole_periods(plateau, period) / 2, MIN_STEADY_PERIODS)
    start, end = find_plateau(envelopes, traces, bounds, tolerance, min_periods, "last") or plateau
    if present.all() and (start, end) == bounds:
        return traces[0].start, traces[0].end
    margin = whole_periods((start, end), period) // 8 * period  # The ends of a plateau are still on the ramps.
    return start + margin, end - margin


def find_steady_oscillation(
    traces: Sequence[Trace], period: float, window: Window | None = None
) -> SteadyOscillation | None:
    """Return the steady oscillation near a rough `period` (s), or None if it does not last for three periods.

    The traces must be scaled alike, so that their amplitudes can be compared. A `window` that is given is used whole.
    """
    first = traces[0]
    if whole_periods(window or (first.start, first.end), period) < MIN_STEADY_PERIODS:
        return None
    # Short gaps have been filled, and a long one shows as a loss of amplitude.
    traces = [replace(trace, lost=np.zeros_like(trace.lost)) for trace in traces]
    window = window or _steady_window(traces, period)
    if not window:
        return None
    strongest = max(traces, key=lambda trace: trace.level[trace.part(window)].std())
    measured = None
    for _ in range(2):  # At the rough period, a ripple is left in the phase.
        envelopes = demodulate([strongest], period)
        part = envelopes.within(window)
        amplitude = envelopes.fundamentals([strongest])[0, part]
        present = np.abs(amplitude) > MIN_PRESENT_SHARE * np.abs(amplitude).mean()
        series = envelopes.time[part][present], amplitude[present]
        measured = period_from_phase_drift([series], period, f"advance of the phase at {strongest.name}", 0.0)
        if not measured:
            return None
        period = measured.value
    count = whole_periods(window, period)
    if not measured or count < MIN_STEADY_PERIODS:
        return None
    return SteadyOscillation(measured, (float(window[0]), float(min(window[0] + count * period, first.end))))
