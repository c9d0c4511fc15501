"""The amplitude and phase of each harmonic as the run goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...theory.errors import Floats
from ..arrays import Complexes, turning
from ..traces import Flags, Trace, Window

STEPS_PER_PERIOD = 8
HARMONICS = 3


@dataclass(frozen=True, eq=False)
class Envelopes:
    """Complex amplitudes, each over the one period centred on `time`: by probe, (harmonic, time)."""

    period: float
    time: Floats = field(repr=False)
    amplitudes: dict[str, Complexes] = field(repr=False)
    gaps: dict[str, Flags] = field(repr=False)

    def within(self, window: Window) -> slice:
        """The entries whose period lies inside the window."""
        half = self.period * (0.5 - 0.5 / STEPS_PER_PERIOD)
        first, last = np.searchsorted(self.time, [window[0] + half, window[1] - half])
        return slice(int(first), int(max(first, last)))

    def fundamentals(self, traces: Sequence[Trace]) -> Complexes:
        """The first harmonic, (probe, time)."""
        return np.array([self.amplitudes[trace.name][0] for trace in traces])


def carriers_for(part: slice, period: float, rate: float) -> Complexes:
    """exp(-i n w t) at these samples, a row for each of the first harmonics that is safely below half the rate."""
    orders = int(np.clip(0.45 * rate * period, 1, HARMONICS))
    return np.array([turning(part.start, part.stop, -n / (period * rate)) for n in range(1, orders + 1)])


def envelopes(traces: Sequence[Trace], period: float) -> Envelopes:
    """Demodulate at each harmonic and average over one period, which cancels all the others."""
    size, rate = traces[0].level.size, traces[0].rate
    edges = np.arange(0, size + 1e-6, period * rate / STEPS_PER_PERIOD)
    whole = np.minimum(edges.astype(int), size - 1)
    carriers = carriers_for(slice(0, size), period, rate)
    cuts, step_of = np.unique(whole, return_inverse=True)

    def mean_over_a_period(values: np.ndarray) -> np.ndarray:
        steps = np.add.reduceat(values, cuts, axis=-1)
        total = (np.cumsum(steps, axis=-1) - steps)[..., step_of] + (edges - whole) * values[..., whole]
        return (total[..., STEPS_PER_PERIOD:] - total[..., :-STEPS_PER_PERIOD]) / (period * rate)

    time = traces[0].start + edges[:-STEPS_PER_PERIOD] / rate + period / 2
    amplitudes, gaps = {}, {}
    for trace in traces:
        amplitudes[trace.name] = 2 * mean_over_a_period(carriers * (trace.level - trace.level.mean()))
        gaps[trace.name] = (
            mean_over_a_period(1.0 * trace.lost) > 1e-9 if trace.lost.any() else np.zeros(time.size, bool)
        )
    return Envelopes(period, time, amplitudes, gaps)
