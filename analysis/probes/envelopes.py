"""The envelope of each harmonic as the run goes on, and from it the times at which the wave train arrives and ends.

An envelope is found by complex demodulation: Aₙ(t) = (2 / T) ∫ η exp(-i n ω t) dt, over the one period T about t. The
average over a whole period cancels all the other harmonics.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, ref

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..signal.separation import separate, wave_shapes
from ..signal.time_series import fast_length, phasor_series, tukey
from .arrays import SEPARATION_DAMPING, can_separate, wavenumbers
from .groups import separation_array
from .thresholds import ONSET_SHARE
from .traces import Trace, Window, whole_blocks

# An envelope has this many values in each period, and is found for this many harmonics.
STEPS_PER_PERIOD = 8
HARMONICS = 3
# Samples are first summed in blocks. With this many in a period, under 0.5 % of one harmonic leaks into another.
BLOCKS_PER_PERIOD = 20
# Before they are separated, the envelopes are continued past the record's ends for this many steps, and faded out.
MARGIN_STEPS = 20 * STEPS_PER_PERIOD
# Frequencies within this share of the fundamental carry its envelope.
ENVELOPE_BANDWIDTH = 0.7
# The front has passed once the amplitude grows at less than this share of its mean rate so far.
MAX_PLATEAU_GROWTH = 0.15


@dataclass(frozen=True, eq=False)
class Envelopes:
    """The complex amplitudes of the harmonics, each over the one `period` (s) that is centred on `time`.

    `amplitudes` has an array for each probe, with the axes harmonic and time. `gaps` says for each probe which times
    have lost samples in their period.
    """

    period: float
    time: Floats = field(repr=False)
    amplitudes: dict[str, Complexes] = field(repr=False)
    gaps: dict[str, Flags] = field(repr=False)
    _incident_cache: dict[tuple[str, ...], Complexes] = field(default_factory=dict, repr=False)

    def within(self, window: Window) -> slice:
        """Return the entries whose period lies inside the window."""
        half_period = self.period * (0.5 - 0.5 / STEPS_PER_PERIOD)
        first, last = np.searchsorted(self.time, [window[0] + half_period, window[1] - half_period])
        return slice(int(first), int(max(first, last)))

    def fundamentals(self, traces: Sequence[Trace]) -> Complexes:
        """Return the first harmonic, with the axes probe and time."""
        return np.array([self.amplitudes[trace.name][0] for trace in traces])

    def separated_incident(self, array: Sequence[Trace], tank: Tank) -> Complexes:
        """Return the incident wave at the first probe of an array that can separate it from the reflection."""
        key = tuple(trace.name for trace in array)
        if key not in self._incident_cache:
            incident, _ = separate_envelopes(self, array, tank, self.period).at(array[0].x)
            # Steep waves are not quite linear, and would seem to arrive before any probe has moved.
            limit = 2 * np.abs(self.fundamentals(array)).max(axis=0)
            self._incident_cache[key] = incident * np.minimum(1, limit / np.maximum(np.abs(incident), 1e-300))
        return self._incident_cache[key]


# Several steps ask for the same envelopes. They are kept for as long as their first trace exists.
_ENVELOPE_CACHE: WeakKeyDictionary[Trace, dict[tuple[object, ...], Envelopes]] = WeakKeyDictionary()


def harmonic_carriers(part: slice, period: float, rate: float, stride: int = 1) -> Complexes:
    """Return exp(-i n ω t) at every `stride`-th sample, with a row for each harmonic safely below half the rate."""
    count = int(min(max(0.45 * rate * period, 1), HARMONICS))
    return np.array([phasor_series(part.start, part.stop, -n * stride / (period * rate)) for n in range(1, count + 1)])


def demodulate(traces: Sequence[Trace], period: float) -> Envelopes:
    """Return the envelopes of the harmonics of this period (s)."""
    cache = _ENVELOPE_CACHE.setdefault(traces[0], {})
    key = (period, *map(ref, traces))
    if key not in cache:
        cache[key] = _demodulate(traces, period)
    return cache[key]


def _demodulate(traces: Sequence[Trace], period: float) -> Envelopes:
    rate = traces[0].rate
    block_size = max(int(period * rate / BLOCKS_PER_PERIOD), 1)
    block_count = traces[0].level.size // block_size
    # The carrier is split into its change within a block and its value at each block's start. The first is laid out as
    # real numbers, so that one real matrix product sums all the blocks.
    within_block = np.ascontiguousarray(harmonic_carriers(slice(0, block_size), period, rate).T).view(float)
    at_block_starts = harmonic_carriers(slice(0, block_count), period, rate, block_size)
    edges = np.arange(0, block_count + 1e-6, period * rate / block_size / STEPS_PER_PERIOD)
    edge_blocks = np.minimum(edges.astype(int), block_count - 1)

    def mean_over_period(block_sums: np.ndarray) -> np.ndarray:
        beyond_edge = (edge_blocks + 1 - edges) * block_sums[..., edge_blocks]
        up_to_edge = np.cumsum(block_sums, axis=-1)[..., edge_blocks] - beyond_edge
        return (up_to_edge[..., STEPS_PER_PERIOD:] - up_to_edge[..., :-STEPS_PER_PERIOD]) / (period * rate)

    time = traces[0].start + edges[:-STEPS_PER_PERIOD] * block_size / rate + period / 2
    amplitudes = {}
    gaps = {trace.name: np.zeros(time.size, dtype=bool) for trace in traces}
    for trace in traces:
        blocks = whole_blocks(trace.level, block_size) - trace.level.mean()
        amplitudes[trace.name] = 2 * mean_over_period((blocks @ within_block).view(complex).T * at_block_starts)
        if trace.lost.any():
            gaps[trace.name] = mean_over_period(whole_blocks(trace.lost, block_size).sum(axis=1)) > 1e-9
    return Envelopes(period, time, amplitudes, gaps)


@dataclass(frozen=True, eq=False)
class SeparatedEnvelopes:
    """The spectra of the `forward` and the `backward` envelope at x = `origin`, with their wavenumbers."""

    origin: float
    step_count: int
    forward: Complexes
    backward: Complexes
    k: Floats
    k_back: Floats

    def at(self, x: float) -> tuple[Complexes, Complexes]:
        """Return the incident and the reflected envelope at x (m)."""
        spectra = np.array([self.forward, self.backward])
        if x != self.origin:
            spectra *= np.exp(1j * np.array([-self.k, self.k_back]) * (x - self.origin))
        incident, reflected = np.fft.ifft(spectra)[:, MARGIN_STEPS : MARGIN_STEPS + self.step_count]
        return incident, reflected


def separate_envelopes(envelopes: Envelopes, array: Sequence[Trace], tank: Tank, period: float) -> SeparatedEnvelopes:
    """Separate an array's envelopes at every frequency near the fundamental, which also holds while waves grow.

    The phases are first turned so that a wave of exactly this `period` (s) has a constant envelope.
    """
    step_count = envelopes.time.size
    phase_drift = 2 * np.pi * (1 / envelopes.period - 1 / period) * (envelopes.time - array[0].start)
    continued_steps = np.clip(np.arange(-MARGIN_STEPS, step_count + MARGIN_STEPS), 0, step_count - 1)
    continued = (envelopes.fundamentals(array) * np.exp(1j * phase_drift))[:, continued_steps]
    continued *= tukey(continued_steps.size, 0.5 * MARGIN_STEPS / continued_steps.size)
    size = fast_length(continued_steps.size)
    spectra = np.fft.fft(continued, size)

    detuning = np.fft.fftfreq(size, 1 / STEPS_PER_PERIOD)
    in_band = np.abs(detuning) < ENVELOPE_BANDWIDTH
    omega = 2 * np.pi * (1 / period + detuning[in_band] / envelopes.period)
    k, k_back = np.zeros((2, size))
    k[in_band], k_back[in_band] = wavenumbers(tank, omega, array[0].depth)
    in_band &= np.isfinite(k + k_back)
    shapes = wave_shapes(np.array([trace.x - array[0].x for trace in array]), k[in_band], k_back[in_band])
    waves = np.zeros((2, size), dtype=complex)
    waves[:, in_band], _ = separate(spectra[:, in_band].T, shapes, SEPARATION_DAMPING)
    return SeparatedEnvelopes(array[0].x, step_count, waves[0], waves[1], np.nan_to_num(k), np.nan_to_num(k_back))


def incident_envelopes(envelopes: Envelopes, traces: Sequence[Trace], tank: Tank) -> tuple[Complexes, Complexes]:
    """Return the incident envelope where it is least mixed with a reflection, as it is and as it was sent.

    That place is the upstream array if it can separate the waves, and otherwise the first downstream probe or array.
    In the second envelope, the dispersion on the way from the wavemaker is undone, but the travel time is kept.
    """
    array = separation_array(traces, UPSTREAM) or traces[:1]
    separable = can_separate(array, tank, envelopes.period)
    if not separable:
        array = separation_array(traces, DOWNSTREAM) or array
        separable = can_separate(array, tank, envelopes.period)
    incident = envelopes.separated_incident(array, tank) if separable else envelopes.amplitudes[array[0].name][0]

    size = fast_length(2 * incident.size)
    omega = 2 * np.pi / envelopes.period
    detuning = 2 * np.pi * np.fft.fftfreq(size, envelopes.period / STEPS_PER_PERIOD)
    # One more frequency, just above the fundamental, gives the slope of k there.
    frequencies = np.append(omega + np.clip(detuning, -0.9 * omega, omega), 1.001 * omega)
    k = np.nan_to_num(wavenumbers(tank, frequencies, tank.depth)[0])
    dispersive_k = k[:-1] - k[0] - detuning * (k[-1] - k[0]) / (0.001 * omega)
    as_sent = np.fft.ifft(np.fft.fft(incident, size) * np.exp(1j * dispersive_k * array[0].x))
    return incident, as_sent[: incident.size]


@dataclass(frozen=True)
class TrainEdge:
    """The front or the tail of a wave train: the `time` (s) at which it is half way, and half of its duration."""

    time: float
    half_width: float


@dataclass(frozen=True, eq=False)
class WaveTrain:
    """The wave train as it passes one `probe`. An edge that lies outside the record is None.

    The `incident` envelope is free of the reflection only if it was `separated`.
    """

    probe: str
    x: float
    front: TrainEdge | None
    tail: TrainEdge | None
    incident: Complexes = field(repr=False)
    separated: bool


def find_wave_train(envelopes: Envelopes, traces: Sequence[Trace], tank: Tank) -> WaveTrain:
    """Return the train at the first probe or, if the record starts too late for that, at the first to see its front."""
    array = separation_array(traces, UPSTREAM) or traces[:1]
    first_train = _train_at(envelopes, array, tank)
    if first_train.front:
        return first_train
    later_trains = (_train_at(envelopes, [trace], tank) for trace in traces if trace.x > array[0].x)
    return next((train for train in later_trains if train.front), first_train)


def _train_at(envelopes: Envelopes, array: Sequence[Trace], tank: Tank) -> WaveTrain:
    """Return the train at an array's first probe. It is separated if possible, so that a node does not distort it."""
    separated = can_separate(array, tank, envelopes.period)
    incident = envelopes.separated_incident(array, tank) if separated else envelopes.amplitudes[array[0].name][0]
    amplitude = np.abs(incident)
    valid = ~np.any([envelopes.gaps[trace.name] for trace in array], axis=0)
    if valid.any():  # A gap is not the end of the train.
        amplitude = np.interp(envelopes.time, envelopes.time[valid], amplitude[valid])
    plateau_start, plateau = _first_plateau(amplitude)
    front = _find_front(envelopes.time, amplitude, plateau_start, plateau)
    tail = _find_tail(envelopes.time, amplitude, plateau_start, plateau, front)
    return WaveTrain(array[0].name, array[0].x, front, tail, incident, separated)


def _first_plateau(amplitude: Floats) -> tuple[int, float]:
    """Return the step at which the amplitude first levels off, and the amplitude there.

    This plateau may be far below the peak, if echoes later pile up between the paddle and the structure.
    """
    # The onset is sought backwards from half the peak, so that noise or sloshing before the waves is not taken for it.
    before_half = amplitude[: np.argmax(amplitude > amplitude.max() / 2)]
    onset = int(np.flatnonzero(before_half <= ONSET_SHARE * amplitude.max()).max(initial=-1)) + 1
    steps = np.arange(onset, amplitude.size)
    elapsed = steps - onset + STEPS_PER_PERIOD
    ahead = np.minimum(steps + np.maximum(STEPS_PER_PERIOD, elapsed // 3), amplitude.size - 1)
    growth = amplitude[ahead] - amplitude[steps]
    start = onset + int(np.argmax(growth * elapsed <= MAX_PLATEAU_GROWTH * amplitude[steps] * (ahead - steps)))
    two_periods = amplitude[start : start + 2 * STEPS_PER_PERIOD]
    plateau = float(min(np.median(two_periods), two_periods[:STEPS_PER_PERIOD].max()))
    return start + int(np.argmax(amplitude[start:] >= 0.9 * plateau)), plateau


def _find_front(time: Floats, amplitude: Floats, plateau_start: int, plateau: float) -> TrainEdge | None:
    """Return the front, from the times at which the amplitude last rose through 10, 50 and 90 % of the plateau."""

    def last_rise_through(share: float) -> float | None:
        below = np.flatnonzero(amplitude[:plateau_start] < share * plateau)
        if not below.size:
            return None
        pair = slice(below[-1], below[-1] + 2)
        return float(np.interp(share * plateau, amplitude[pair], time[pair]))

    low, middle, high = map(last_rise_through, (0.1, 0.5, 0.9))
    if middle is None or high is None:
        return None
    upper_half = high - middle
    half_rise = upper_half if low is None else max((high - low) / 2, upper_half)
    # A straight ramp takes 0.8 of its time to rise from 10 to 90 %.
    return TrainEdge(middle, min(half_rise, 1.5 * upper_half) / 0.8)


def _find_tail(
    time: Floats, amplitude: Floats, plateau_start: int, plateau: float, front: TrainEdge | None
) -> TrainEdge | None:
    """Return the tail, where the amplitude first falls below half the plateau."""
    fallen = np.flatnonzero(amplitude[plateau_start:] < 0.5 * plateau)
    if not fallen.size:
        return None
    end = plateau_start + int(fallen[0])
    quarter_fall = float(time[end] - time[np.flatnonzero(amplitude[:end] >= 0.75 * plateau)[-1]])
    # A fall that is much slower than the rise is caused by an echo, and says nothing about when the train ends.
    return TrainEdge(float(time[end]), min(2 * quarter_fall, 1.5 * front.half_width if front else np.inf))
