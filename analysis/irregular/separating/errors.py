"""The trials of a sea's errors, for sums over its lines."""

from collections.abc import Sequence

import numpy as np

from ....plumbing import Complexes, Floats
from ....tank import Tank
from ...methods.both_sides import Wave
from ...methods.uncertainty import Z95, Trials
from ...probes.traces import Trace
from ..lines import Lines, strongest_lines

# Lines are dealt into this many hands, a few neighbours at a time, to see how much the sums scatter.
HANDS, _DEALT = 10, 3
_LEAST_LEFT = 0.25


class Errors:
    """Gain, position, depth and the fitted numbers are tried on the `drawn` lines only; scatter on them all.

    Waves that are not `random`, such as groups, would have the same height again. Only their ratios scatter.
    """

    def __init__(self, lines: Lines, traces: Sequence[Trace], tank: Tank, repeats: int | None, *, random: bool) -> None:
        self._traces, self._known = list(traces), tank.uncertainty
        counts = {"scatter": HANDS, "gain": len(traces), "position": len(traces), "depth": 1}
        self.trials = Trials(counts | {"wavenumber": 3, "bound": 2}, freedom=HANDS - 1)
        power = np.sum(np.abs(lines.of(traces)) ** 2, axis=1)
        self.drawn, self._weights = strongest_lines(power)
        self._dealt = repeats or (_DEALT if random else 1)
        self._steady = None if random else power

    def of(self, source: str, traces: Sequence[Trace]) -> Floats:
        """(trial, probe), in standard uncertainties."""
        return self.trials.shifts(source)[:, [self._traces.index(trace) for trace in traces]]

    def gain(self, traces: Sequence[Trace]) -> Floats:
        """(trial, 1, probe)"""
        return 1 + self.of("gain", traces)[:, None] * [trace.gain_u95 / Z95 for trace in traces]

    def moved(self, traces: Sequence[Trace]) -> Floats:
        """(trial, 1, probe): how far each is from its stated x."""
        return self.of("position", traces)[:, None] * self._known.position / Z95

    def depth(self, depth: float) -> Floats:
        """(trial, 1)"""
        return depth + self.trials.shifts("depth") * min(self._known.depth, depth / 2) / Z95

    def _hands(self, values: Floats) -> Floats:
        return np.bincount(np.arange(values.size) // self._dealt % HANDS, values, HANDS).astype(float)

    def total(self, values: Floats) -> Floats:
        """The sum over lines, for each trial of its scatter."""
        usual = np.ones(HANDS) if self._steady is None else self._hands(self._steady * (values != 0))
        apart = self._hands(values) - usual / max(usual.sum(), 1e-300) * values.sum()
        return values.sum() + self.trials.shifts("scatter") @ apart * np.sqrt(HANDS / (HANDS - 1))

    def variance(self, values: Floats) -> Floats:
        """The same for variances. When a few lines hold it all, no trial takes away more than most of it."""
        return np.maximum(self.total(values), _LEAST_LEFT * values.sum())

    def wave(self, lines: Complexes, tried: Complexes) -> Wave:
        """`tried` (trial, line) has the drawn lines."""
        return Wave(lines, tried, self.drawn, self._weights, self.variance)

    def own_variance(self, lines: Lines, traces: Sequence[Trace], among: Floats | float = 1.0) -> Floats:
        """The probes' mean variance in the band, or in a part of it, for each trial."""
        each = [self.variance(np.abs(lines.z[trace.name]) ** 2 * among) for trace in traces]
        return np.maximum(np.mean(np.transpose(each) * self.gain(traces)[:, 0] ** 2, axis=1), 1e-300)
