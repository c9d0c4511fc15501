"""A burst as a packet of Fourier components, which linear theory can carry along any path through the flume.

A component that travels from x₁ to x₂ is multiplied by exp(-i ∫ k dx). That changes its phase but not its amplitude.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, ArrivalTimes
from ..probes.arrays import SEPARATION_DAMPING, shoaling_correction, wavenumbers
from ..probes.groups import separation_array
from ..probes.thresholds import CALM_SHARE
from ..probes.traces import Trace, Window, quantile, unbroken_traces
from ..signal.separation import MIN_RESOLUTION, resolution, separate, wave_shapes
from ..signal.time_series import fast_length, running_mean, tukey
from ..signal.uncertainty import TINY
from ..waves.fourier import FourierTransform

# The slowest and the quickest components that matter have these multiples of the peak period.
SLOW_PERIOD_RATIO = 1 / 1.8
QUICK_PERIOD_RATIO = 1.25
# Components are kept up to this multiple of the peak frequency.
MAX_FREQUENCY_RATIO = 3.0
# Below this multiple of the peak frequency, the flume's seiche is far larger than anything in a train of waves.
SEICHE_FREQUENCY_RATIO = 0.1
# Probes that resolve this share of a burst's variance can tell which way it travels.
MIN_RESOLVED_SHARE = 0.9
# The depth along a path is sampled at this many places.
PATH_STATIONS = 100


@dataclass(frozen=True, eq=False)
class BurstArrivals:
    """The arrival times of a burst's `slow`, `peak` and `quick` components, and of their echoes.

    `period` (s) is that of the peak of the spectrum. A solitary wave has a `solitary_height` H (m). It keeps its shape,
    so all its components travel at √(g (h + H)). The slowest wave that can come of it travels at √(g h).
    """

    tank: Tank
    period: float
    solitary_height: float | None
    slow: ArrivalTimes
    peak: ArrivalTimes
    quick: ArrivalTimes

    @classmethod
    def of_train(cls, tank: Tank, period: float) -> Self:
        """Return the arrival times of a burst whose spectrum peaks at this period (s)."""
        slow = ArrivalTimes(tank, SLOW_PERIOD_RATIO * period)
        quick = ArrivalTimes(tank, QUICK_PERIOD_RATIO * period)
        return cls(tank, period, None, slow, ArrivalTimes(tank, period), quick)

    @classmethod
    def of_solitary_wave(cls, tank: Tank, duration: float, height: float) -> Self:
        """Return the arrival times of a solitary wave of this duration (s) and height (m)."""
        very_long_period = 1e3
        with_height = tank.model_copy(update={"gravity": tank.gravity * (1 + height / tank.depth)})
        quick = ArrivalTimes(with_height, very_long_period)
        return cls(tank, duration, height, ArrivalTimes(tank, very_long_period), quick, quick)

    @property
    def is_solitary(self) -> bool:
        """Whether the burst is a solitary wave."""
        return self.solitary_height is not None

    @property
    def reflector(self) -> float | None:
        """The x (m) of what reflects: the front of the obstacle or, in an empty flume, the beach."""
        return self.peak.span[0] if self.peak.span else self.tank.length

    def first_echo(self, x: float, *, structure: bool = True) -> float:
        """Return how long (s) after the burst its first echo can come to x. The `structure`'s echo need not count."""
        times = self.quick.arrivals(x)
        echoes = times.reflected_first if structure else None, times.beach, times.re_reflected
        return min((echo - times.direct for echo in echoes if echo), default=np.inf)

    def echo_delays(self, x: float) -> Floats:
        """Return how long (s) after the burst its echoes peak at x, in rising order, over three round trips."""
        times = self.peak.arrivals(x)
        round_trip = (times.re_reflected or times.direct) - times.direct
        reflections = [echo - times.direct for echo in (times.reflected_first, times.beach) if echo]
        delays = np.add.outer([0, *reflections], round_trip * np.arange(3))
        return np.sort(delays[delays != 0])

    def unfolded_end(self, traces: Sequence[Trace]) -> float:
        """Return the x (m) of the last probe or of the first probe's image in the reflector, if that is further."""
        return max(traces[-1].x, 2 * (self.reflector or 0) - traces[0].x)

    def longest_travel(self, start: float, end: float) -> float:
        """Return the longest time (s) from one x to another. It is limited, as a current may block slow components."""
        return min(self.slow.between(start, end), 4 * self.peak.between(start, end))


class Extent(NamedTuple):
    """The times (s) at which a packet starts, peaks and ends."""

    start: float
    peak: float
    end: float


def bounds_around(outside: Flags, index: int) -> tuple[int, int]:
    """Return the nearest indices before and after `index` that are flagged as `outside`, or else the ends."""
    flagged = np.flatnonzero(outside)
    return int(flagged[flagged < index].max(initial=0)), int(flagged[flagged > index].min(initial=outside.size - 1))


@dataclass(frozen=True, eq=False)
class PacketTransform:
    """The Fourier transform of a span of time that is padded with still water, and operations on its components.

    A series that is made from the components has its values at `time` (s). `still_levels` has each probe's still water
    level by its name. Components and carriers are cached, so the caller must not change them.
    """

    arrivals: BurstArrivals
    still_levels: Mapping[str, float]
    fourier: FourierTransform
    frequency: Floats = field(repr=False)
    time: Floats = field(repr=False)
    _component_cache: dict[Trace, Complexes] = field(default_factory=dict, repr=False)
    _wavenumber_cache: dict[float, tuple[Floats, Floats]] = field(default_factory=dict, repr=False)
    _carrier_cache: dict[tuple[float, ...], Complexes] = field(default_factory=dict, repr=False)

    @classmethod
    def around(
        cls, span: Window, padding: float, trace: Trace, still_levels: Mapping[str, float], arrivals: BurstArrivals
    ) -> Self:
        """Return the transform of a span, with `padding` (s) before it and half as much after, against wrap-around."""
        part = trace.part(span)
        padding_count = round(padding * trace.rate)
        taper = np.concatenate([np.zeros(padding_count), tukey(part.stop - part.start, 0.01)])
        start = trace.start + (part.start - padding_count) / trace.rate
        fourier = FourierTransform.tapered(trace.rate, start, fast_length(taper.size + padding_count // 2 + 2), taper)
        highest = min(MAX_FREQUENCY_RATIO / arrivals.period, trace.rate / 2 - fourier.step / 2)
        frequency = fourier.frequencies(0, highest)
        count = fast_length(4 * (frequency.size + 1))  # This is twice as many values as the series needs.
        return cls(arrivals, still_levels, fourier, frequency, start + np.arange(count) / (count * fourier.step))

    @property
    def period(self) -> float:
        """The period (s) of the peak of the burst's spectrum."""
        return self.arrivals.period

    @cached_property
    def steps_per_period(self) -> int:
        """The number of steps of `time` in a period."""
        return max(round(self.period / (self.time[1] - self.time[0])), 2)

    @cached_property
    def _seiche_filter(self) -> Floats:
        return -np.expm1(-((self.frequency * self.period / SEICHE_FREQUENCY_RATIO) ** 4))

    def components(self, trace: Trace) -> Complexes:
        """Return a probe's components. Every probe loses the same slow ones, so their ratios are not changed."""
        if trace not in self._component_cache:
            elevation = self.fourier.samples_of(trace, trace.level) - self.still_levels[trace.name]
            elevation[self.fourier.samples_of(trace, trace.lost)] = 0
            if self.arrivals.is_solitary:
                components = self.fourier.components(elevation, self.frequency)
            else:
                components = self.fourier.components(self._level_ends(elevation), self.frequency) * self._seiche_filter
            self._component_cache[trace] = components
        return self._component_cache[trace]

    def _level_ends(self, elevation: Floats) -> Floats:
        """Subtract the line between the levels at the span's ends. A step there would have waves of every length."""
        first, last = np.flatnonzero(self.fourier.taper)[[0, -1]]
        span = elevation[first : last + 1]
        # Each end is a twelfth of the span.
        levels = quantile(span[: ceil(span.size / 12)], 0.5), quantile(span[-(span.size // 12) :], 0.5)
        return elevation - np.interp(np.arange(elevation.size), [first, last], levels)

    def phase(self, start: float, end: float, *, backward: bool = False) -> Floats:
        """Return ∫ k dx from x = `start` to `end` for each component, of a wave that travels forward or `backward`."""
        tank = self.arrivals.tank
        distance = start - end if backward else end - start
        if not (tank.bed or (tank.structure and tank.structure.height)):
            return self._wavenumbers(tank.depth)[backward] * distance
        stations = min(start, end) + (np.arange(PATH_STATIONS) + 0.5) / PATH_STATIONS * abs(distance)
        # The depths are rounded to 1 %, so that few sets of wavenumbers are needed.
        rounded = tank.depth * np.exp(np.round(np.log(tank.depth_at(stations) / tank.depth), 2))
        depths, counts = np.unique(rounded, return_counts=True)
        mean_k = counts @ np.array([self._wavenumbers(depth)[backward] for depth in depths.tolist()]) / PATH_STATIONS
        return mean_k * distance

    def _wavenumbers(self, depth: float) -> tuple[Floats, Floats]:
        if depth not in self._wavenumber_cache:
            omega = 2 * np.pi * self.frequency
            tank = self.arrivals.tank
            if self.arrivals.solitary_height is None:
                self._wavenumber_cache[depth] = wavenumbers(tank, omega, depth)
            else:
                k = omega / np.sqrt(tank.gravity * (depth + self.arrivals.solitary_height))
                self._wavenumber_cache[depth] = k, k
        return self._wavenumber_cache[depth]

    def carrier(self, *path: float) -> Complexes:
        """Return the factors that carry a forward wave from the first x to the last. It turns at each x between them.

        A component that the current blocks is dropped.
        """
        if path not in self._carrier_cache:
            phase = sum(self.phase(*leg, backward=index % 2 == 1) for index, leg in enumerate(pairwise(path)))
            self._carrier_cache[path] = np.where(np.isnan(phase), 0, np.exp(-1j * phase))
        return self._carrier_cache[path]

    def separate_at_first(self, traces: Sequence[Trace]) -> tuple[Complexes, Complexes | None]:
        """Return the forward and the backward wave at the first probe. If the probes cannot tell, all is forward."""
        array = separation_array(traces, UPSTREAM)
        array = unbroken_traces(array, self.fourier.window) if traces[0] in array[:1] else traces[:1]
        forward, backward = self._separate(array)
        x = array[0].x
        forward = forward * self.carrier(x, traces[0].x)
        return forward, None if backward is None else backward * self.carrier(x, x, traces[0].x)

    def _separate(self, array: Sequence[Trace]) -> tuple[Complexes, Complexes | None]:
        total = self.components(array[0])
        # If the first of these probes has a gap, then all of them have one.
        if len(array) < 2 or self.arrivals.is_solitary or array[0].has_gap_in(self.fourier.window):
            return total, None
        tank = self.arrivals.tank
        x, shoaling = shoaling_correction(array, tank, 2 * np.pi * self.frequency)
        k, k_back = np.nan_to_num(self._wavenumbers(array[0].depth))
        resolved = resolution(x, k, k_back) >= MIN_RESOLUTION
        if np.average(resolved, weights=np.abs(total) ** 2 + TINY) < MIN_RESOLVED_SHARE:
            return total, None
        z = np.array([self.components(trace) for trace in array]).T / shoaling
        (forward, backward), _ = separate(z, wave_shapes(x, k, k_back), SEPARATION_DAMPING)
        return forward, backward

    def series(self, components: Complexes) -> Floats:
        """Return the elevation at `time`."""
        scale = self.time.size / (self.fourier.size * self.fourier.scale)
        return np.fft.irfft(np.append(0, components), self.time.size) * scale

    def samples_at(self, components: Complexes, trace: Trace) -> Floats:
        """Return the elevation at the times of a probe's samples. It is zero outside the transform's span."""
        series = self.fourier.tapered_series(components, self.frequency)
        times = self.fourier.start + np.arange(series.size) / trace.rate
        return np.interp(trace.times(), times, series, left=0, right=0)

    def gated(self, components: Complexes, gate: Window) -> Complexes:
        """Return the components of what lies within the gate."""
        series = np.fft.irfft(np.append(0, components), self.time.size)
        return np.fft.rfft(np.where(self._within(gate), series, 0))[1 : components.size + 1]

    def envelope(self, components: Complexes) -> Floats:
        """Return the root mean square of the elevation over the period about each `time`."""
        return np.sqrt(running_mean(self.series(components) ** 2, self.steps_per_period))

    def shortest_at(self, components: Complexes, x: float, candidates: Floats) -> float:
        """Return the one of the `candidates` (m) at which a forward wave with these components at x is shortest."""
        ripple = CALM_SHARE * np.abs(self.series(components)).max()

        def spread(place: float) -> float:
            """Return the sum of the envelope. The energy is the same everywhere, so a shorter burst has less."""
            return float(np.sqrt(self.envelope(components * self.carrier(x, place)) ** 2 + ripple**2).sum())

        return min(candidates.tolist(), key=spread)

    def extent(self, envelope: Floats, share: float, near: Window | None = None) -> Extent:
        """Return the extent of an envelope's highest peak, down to a share of it. The peak may have to lie `near`."""
        peak = int(np.argmax(np.where(self._within(near), envelope, 0) if near else envelope))
        first, last = bounds_around(envelope < share * envelope[peak], peak)
        return Extent(*self.time[[first, peak, last]].tolist())

    def _within(self, window: Window) -> Flags:
        return (self.time >= window[0]) & (self.time <= window[1])
