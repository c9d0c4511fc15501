"""A burst as Fourier lines, which linear theory can carry to any x."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Floats
from ..methods.signals import fast_length, running_mean, tukey
from ..probes.arrays import wavenumbers
from ..probes.traces import Trace, Window
from .clocks import Clocks

# Lines are kept up to this many times the peak frequency, and the series made from them has twice the samples needed.
HIGHEST, _OVERSAMPLED = 5.0, 4
# Below this share of the peak frequency, the flume's seiche is far larger than anything in a train of waves.
LOWEST = 0.1
# The depth along a path is sampled at this many places.
_STATIONS = 100


@dataclass(frozen=True, eq=False)
class Frame:
    """A stretch of time, padded with still water, and the lines that it is expanded in."""

    clocks: Clocks
    span: Window
    size: int
    frequency: Floats = field(repr=False)
    time: Floats = field(repr=False)
    _known: dict[float, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    @classmethod
    def around(cls, span: Window, padding: float, trace: Trace, clocks: Clocks) -> "Frame":
        """With `padding` seconds before the span and half as many after, so that nothing carried wraps into it."""
        start = trace.start + round((span[0] - padding - trace.start) * trace.rate) / trace.rate
        size = fast_length(int((span[1] + padding / 2 - start) * trace.rate) + 2)
        frequency = np.arange(min(int(HIGHEST / clocks.period * size / trace.rate) + 1, size // 2)) * trace.rate / size
        steps = fast_length(_OVERSAMPLED * frequency.size)
        return cls(clocks, span, size, frequency, start + np.arange(steps) * size / trace.rate / steps)

    @property
    def period(self) -> float:
        """That of the burst's peak."""
        return self.clocks.period

    @property
    def steps_per_period(self) -> int:
        """Of `time`."""
        return max(round(self.period / (self.time[1] - self.time[0])), 2)

    def lines(self, trace: Trace, still_water: float) -> Complexes:
        """Of the trace within the span. Every probe loses the same slow lines, so their ratios are not changed."""
        part, y = trace.part(self.span), np.zeros(self.size)
        first, count = part.start - round((self.time[0] - trace.start) * trace.rate), part.stop - part.start
        y[first : first + count] = (trace.level[part] - still_water) * ~trace.lost[part] * tukey(count, 0.01)
        lines = np.fft.rfft(y)[: self.frequency.size] / self.size
        if self.clocks.solitary_height is not None:
            return lines
        return lines * -np.expm1(-((self.frequency * self.period / LOWEST) ** 4))

    def phase(self, start: float, end: float, *, back: bool = False) -> Floats:
        """What each line's phase falls by from x = `start` to `end`, for a wave that travels forwards or `back`."""
        first, last = sorted((start, end))
        stations = first + (np.arange(_STATIONS) + 0.5) / _STATIONS * (last - first)
        tank = self.clocks.tank
        rounded = tank.depth * np.exp(np.round(np.log(tank.depth_at(stations) / tank.depth), 2))
        depths, counts = np.unique(rounded, return_counts=True)
        k = counts @ np.array([self._wavenumbers(depth)[back] for depth in depths.tolist()])
        return k / _STATIONS * (start - end if back else end - start)

    def _wavenumbers(self, depth: float) -> tuple[Floats, Floats]:
        if depth not in self._known:
            omega, tank, height = 2 * np.pi * self.frequency, self.clocks.tank, self.clocks.solitary_height
            rigid = omega / np.sqrt(tank.gravity * (depth + (height or 0)))
            self._known[depth] = wavenumbers(tank, omega, depth) if height is None else (rigid, rigid)
        return self._known[depth]

    def carried(self, lines: Complexes, start: float, end: float, *, back: bool = False) -> Complexes:
        """The lines at x = `end`, given those at `start`. A line that the current blocks is dropped."""
        return np.nan_to_num(lines * np.exp(-1j * self.phase(start, end, back=back)))

    def echo_of(self, lines: Complexes, start: float, end: float) -> Complexes:
        """The lines at x = `end` of a wave that goes from `start` to the mirror, and comes back whole."""
        mirror = self.clocks.mirror
        assert mirror is not None
        return self.carried(self.carried(lines, start, mirror), mirror, end, back=True)

    def mirrored(self, lines: Complexes, start: float, end: float) -> Complexes:
        """The reverse: the lines at x = `end` of the wave whose echo has these at `start`."""
        mirror = self.clocks.mirror
        assert mirror is not None
        return self.carried(self.carried(lines, start, mirror, back=True), mirror, end)

    def series(self, lines: Complexes) -> Floats:
        """The elevation at `time`."""
        return np.fft.irfft(lines, self.time.size) * self.time.size

    def gated(self, lines: Complexes, gate: Window) -> Complexes:
        """What lies within the gate, which fades out over a quarter of a period beyond each end."""
        outside = np.clip(np.maximum(gate[0] - self.time, self.time - gate[1]) / (self.period / 4), 0, 1)
        return np.fft.rfft(self.series(lines) * np.cos(np.pi / 2 * outside) ** 2)[: lines.size] / self.time.size

    def envelope(self, lines: Complexes) -> Floats:
        """The root mean square over the period about each `time`."""
        return np.sqrt(running_mean(self.series(lines) ** 2, self.steps_per_period))

    def extent(self, lines: Complexes, share: float, near: Window | None = None) -> tuple[float, float, float]:
        """Start, peak and end of the largest hump (of those that peak `near`), down to this share of its peak."""
        size = self.envelope(lines)
        peak = int(np.argmax(size * ((self.time >= near[0]) & (self.time <= near[1])) if near else size))
        low = np.flatnonzero(size < share * size[peak])
        first = low[low < peak].max(initial=0)
        last = low[low > peak].min(initial=size.size - 1)
        return float(self.time[first]), float(self.time[peak]), float(self.time[last])
