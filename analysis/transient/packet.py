"""How a run's bursts, and their echoes, move through the flume.

A burst as Fourier components, which linear theory can carry along any path through the flume.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, ArrivalTimes
from ..probes.arrays import shoaling_correction, wavenumbers
from ..probes.groups import separation_array
from ..probes.traces import Trace, Window, unbroken_traces
from ..signal.separation import MIN_RESOLUTION, resolution, separate, wave_shapes
from ..signal.time_series import fast_length, running_mean, tukey
from ..signal.uncertainty import TINY
from ..waves.fourier import FourierTransform

# The lines that matter have periods within these factors of the peak's, and arrive accordingly.
SLOW, QUICK = 1 / 1.8, 1.25


@dataclass(frozen=True, eq=False)
class Clocks:
    """Timetables of a burst's slow, middle and quick lines.

    A solitary wave, whose height is then given, keeps its shape: all its lines travel at sqrt(g (h + H)).
    The slowest that can come of it travels at sqrt(g h).
    """

    tank: Tank
    period: float
    solitary_height: float | None
    slow: ArrivalTimes
    peak: ArrivalTimes
    quick: ArrivalTimes

    @classmethod
    def of(cls, tank: Tank, period: float, solitary_height: float | None) -> "Clocks":
        """For bursts whose spectrum peaks at `period`, or a solitary wave that lasts about that long."""
        if solitary_height is None:
            return cls(tank, period, None, *(ArrivalTimes(tank, period * factor) for factor in (SLOW, 1, QUICK)))
        faster = tank.model_copy(update={"gravity": tank.gravity * (1 + solitary_height / tank.depth)})
        long_wave = ArrivalTimes(faster, 1e3)
        return cls(tank, period, solitary_height, ArrivalTimes(tank, 1e3), long_wave, long_wave)

    def first_echo(self, x: float, *, structure: bool = True) -> float:
        """How long after the burst itself its first echo can come to x."""
        at = self.quick.arrivals(x)
        paths = at.reflected_first if structure else None, at.beach, at.re_reflected
        return min((path - at.direct for path in paths if path), default=np.inf)

    def echo_delays(self, x: float) -> list[float]:
        """How long after the burst its echoes peak at x, over a few round trips."""
        at = self.peak.arrivals(x)
        round_trip = (at.re_reflected or at.direct) - at.direct
        backs = [path - at.direct for path in (at.reflected_first, at.beach) if path]
        return [delay for back in (0, *backs) for trips in range(3) if (delay := back + trips * round_trip)]

    @property
    def mirror(self) -> float | None:
        """x of what reflects: the obstacle's front or, in an empty flume, the beach."""
        return self.peak.span[0] if self.peak.span else self.tank.length

    def longest(self, start: float, end: float) -> float:
        """The longest that the burst takes from one x to another. A current may block its slow lines for ever."""
        return min(self.slow.between(start, end), 4 * self.peak.between(start, end))


# Components are kept up to this many times the peak frequency. The series made of them has twice the samples needed.
HIGHEST, _OVERSAMPLED = 3.0, 4
# Below this share of the peak frequency, the flume's seiche is far larger than anything in a train of waves.
LOWEST = 0.1
# Probes that resolve this share of a burst can tell which way it travels.
MOSTLY_RESOLVED = 0.9
# The depth along a path is sampled at this many places.
_STATIONS = 100
# The level at each end of a span is that of the first or last of this many parts.
_END_PARTS = 12


@dataclass(frozen=True, eq=False)
class Frame:
    """A span of time, padded with still water, and the components that it is expanded in."""

    clocks: Clocks
    transform: FourierTransform
    frequency: Floats = field(repr=False)
    time: Floats = field(repr=False)
    _known: dict[float, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)

    @classmethod
    def around(cls, span: Window, padding: float, trace: Trace, clocks: Clocks) -> "Frame":
        """Return a frame with `padding` seconds before the span and half as many after, so that nothing wraps round."""
        part, before = trace.part(span), round(padding * trace.rate)
        taper = np.concatenate([np.zeros(before), tukey(part.stop - part.start, 0.01)])
        size = fast_length(taper.size + before // 2 + 2)
        transform = FourierTransform.tapered(trace.rate, trace.start + (part.start - before) / trace.rate, size, taper)
        frequency = transform.frequencies(0, min(HIGHEST / clocks.period, trace.rate / 2 - transform.step / 2))
        steps = fast_length(_OVERSAMPLED * (frequency.size + 1))
        return cls(clocks, transform, frequency, transform.start + np.arange(steps) / (steps * transform.step))

    @property
    def period(self) -> float:
        """That of the burst's peak."""
        return self.clocks.period

    @property
    def steps_per_period(self) -> int:
        """The number of steps of `time` in a period."""
        return max(round(self.period / (self.time[1] - self.time[0])), 2)

    def lines(self, trace: Trace, still_water: float) -> Complexes:
        """Return a trace's components. Every probe loses the same slow ones, so their ratios are not changed."""
        samples = self.transform.samples_of(trace, (trace.level - still_water) * ~trace.lost)
        if self.clocks.solitary_height is not None:
            return self.transform.components(samples, self.frequency)
        # A level that has drifted would end in a step, and that has waves of every length.
        inside = np.flatnonzero(self.transform.taper)
        ends = [np.median(samples[part]) for part in np.array_split(inside, _END_PARTS)[:: _END_PARTS - 1]]
        drift = np.interp(np.arange(samples.size), inside[[0, -1]], ends)
        lines = self.transform.components(samples - drift, self.frequency)
        return lines * -np.expm1(-((self.frequency * self.period / LOWEST) ** 4))

    def phase(self, start: float, end: float, *, back: bool = False) -> Floats:
        """Return what each phase falls by from x = `start` to `end`, for a wave that travels forwards or `back`."""
        tank = self.clocks.tank
        if not (tank.bed or (tank.structure and tank.structure.height)):
            return self._wavenumbers(tank.depth)[back] * (start - end if back else end - start)
        first, last = sorted((start, end))
        stations = first + (np.arange(_STATIONS) + 0.5) / _STATIONS * (last - first)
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

    def carrier(self, *places: float) -> Complexes:
        """Return the factors that carry a forward wave from the first x to the last. It turns round at each between.

        A component that the current blocks is dropped.
        """
        phases = [self.phase(start, end, back=leg % 2 == 1) for leg, (start, end) in enumerate(pairwise(places))]
        return np.nan_to_num(np.exp(-1j * np.sum(phases, axis=0)))

    def forward_lines(self, traces: Sequence[Trace], levels: Mapping[str, float]) -> tuple[Complexes, Complexes | None]:
        """Return what travels forwards and backwards at the first probe. If the probes cannot tell, all is forwards."""
        array = separation_array(traces, UPSTREAM)
        array = unbroken_traces(array, self.transform.window) if traces[0] in array[:1] else traces[:1]
        x, first = array[0].x, traces[0].x
        forward, backward = self._parted(array, levels)
        return forward * self.carrier(x, first), None if backward is None else backward * self.carrier(x, x, first)

    def _parted(self, array: Sequence[Trace], levels: Mapping[str, float]) -> tuple[Complexes, Complexes | None]:
        own = self.lines(array[0], levels[array[0].name])
        if len(array) < 2 or self.clocks.solitary_height is not None:
            return own, None
        if array[0].lost[array[0].part(self.transform.window)].any():  # then none of the probes is unbroken
            return own, None
        tank, omega = self.clocks.tank, 2 * np.pi * self.frequency
        x, shoaling = shoaling_correction(array, tank, omega)
        k, k_back = np.nan_to_num(wavenumbers(tank, omega, array[0].depth))
        if np.average(resolution(x, k, k_back) >= MIN_RESOLUTION, weights=np.abs(own) ** 2 + TINY) < MOSTLY_RESOLVED:
            return own, None
        z = np.array([own, *(self.lines(trace, levels[trace.name]) for trace in array[1:])]).T / shoaling
        forward, backward = separate(z, wave_shapes(x, k, k_back), damping=0.002)[0]
        return forward, backward

    def series(self, lines: Complexes) -> Floats:
        """Return the elevation at `time`."""
        scale = self.time.size / (self.transform.size * self.transform.scale)
        return np.fft.irfft(np.append(0, lines), self.time.size) * scale

    def gated(self, lines: Complexes, gate: Window) -> Complexes:
        """Return what lies within the gate."""
        inside = (self.time >= gate[0]) & (self.time <= gate[1])
        return np.fft.rfft(np.fft.irfft(np.append(0, lines), self.time.size) * inside)[1 : lines.size + 1]

    def envelope(self, lines: Complexes) -> Floats:
        """Return the root mean square over the period about each `time`."""
        return np.sqrt(running_mean(self.series(lines) ** 2, self.steps_per_period))

    def extent(self, lines: Complexes, share: float, near: Window | None = None) -> tuple[float, float, float]:
        """Return the start, peak and end of the largest hump that peaks `near`, down to a share of its peak."""
        size = self.envelope(lines)
        peak = int(np.argmax(size * ((self.time >= near[0]) & (self.time <= near[1])) if near else size))
        low = np.flatnonzero(size < share * size[peak])
        first = low[low < peak].max(initial=0)
        last = low[low > peak].min(initial=size.size - 1)
        return float(self.time[first]), float(self.time[peak]), float(self.time[last])
