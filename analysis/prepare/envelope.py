"""The amplitude and phase of each harmonic as the run goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, ref

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..methods.signals import phasor_series
from ..probes.traces import Trace, Window

STEPS_PER_PERIOD = 8
HARMONICS = 3
# Blocks this fine let under 0.5 % of one harmonic leak into another.
_BLOCKS_PER_PERIOD = 20


@dataclass(frozen=True, eq=False)
class Envelopes:
    """Complex amplitudes, each over the one period centred on `time`: by probe, (harmonic, time).

    The `incident` envelope of each array is kept once it has been separated.
    """

    period: float
    time: Floats = field(repr=False)
    amplitudes: dict[str, Complexes] = field(repr=False)
    gaps: dict[str, Flags] = field(repr=False)
    incident: dict[tuple[str, ...], Complexes] = field(default_factory=dict, repr=False)

    def within(self, window: Window) -> slice:
        """The entries whose period lies inside the window."""
        half = self.period * (0.5 - 0.5 / STEPS_PER_PERIOD)
        first, last = np.searchsorted(self.time, [window[0] + half, window[1] - half])
        return slice(int(first), int(max(first, last)))

    def fundamentals(self, traces: Sequence[Trace]) -> Complexes:
        """The first harmonic, (probe, time)."""
        return np.array([self.amplitudes[trace.name][0] for trace in traces])


_KNOWN: WeakKeyDictionary[Trace, dict[tuple[object, ...], Envelopes]] = WeakKeyDictionary()


def harmonic_carriers(part: slice, period: float, rate: float, stride: int = 1) -> Complexes:
    """exp(-i n w t) at these samples, a row for each of the first harmonics that is safely below half the rate."""
    orders = int(np.clip(0.45 * rate * period, 1, HARMONICS))
    return np.array([phasor_series(part.start, part.stop, -n * stride / (period * rate)) for n in range(1, orders + 1)])


def demodulate(traces: Sequence[Trace], period: float) -> Envelopes:
    """Demodulate at each harmonic and average over one period, which cancels all the others."""
    known = _KNOWN.setdefault(traces[0], {})  # several steps ask for the same
    if (key := (period, *map(ref, traces))) not in known:
        known[key] = _envelopes(traces, period)
    return known[key]


def _envelopes(traces: Sequence[Trace], period: float) -> Envelopes:
    size, rate = traces[0].level.size, traces[0].rate
    # Samples are summed in blocks first, by one product of matrices.
    block = max(int(period * rate / _BLOCKS_PER_PERIOD), 1)
    blocks = size // block
    inside = harmonic_carriers(slice(0, block), period, rate)
    across = harmonic_carriers(slice(0, blocks), period, rate, block)
    inside = np.ascontiguousarray(inside.T).view(float)
    edges = np.arange(0, blocks + 1e-6, period * rate / block / STEPS_PER_PERIOD)
    whole = np.minimum(edges.astype(int), blocks - 1)

    def mean_over_a_period(sums: np.ndarray) -> np.ndarray:
        total = np.cumsum(sums, axis=-1)[..., whole] + (edges - whole - 1) * sums[..., whole]
        return (total[..., STEPS_PER_PERIOD:] - total[..., :-STEPS_PER_PERIOD]) / (period * rate)

    time = traces[0].start + edges[:-STEPS_PER_PERIOD] * block / rate + period / 2
    amplitudes, gaps = {}, {}
    for trace in traces:
        y = (trace.level[: blocks * block] - trace.level.mean()).reshape(blocks, block)
        amplitudes[trace.name] = 2 * mean_over_a_period((y @ inside).view(complex).T * across)
        gaps[trace.name] = np.zeros(time.size, dtype=bool)
        if trace.lost.any():
            gaps[trace.name] = mean_over_a_period(trace.lost[: y.size].reshape(y.shape).sum(axis=1)) > 1e-9
    return Envelopes(period, time, amplitudes, gaps)
