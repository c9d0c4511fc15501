"""The amplitude and phase of each harmonic as the run goes on.

Separation at every frequency near the fundamental, which also holds while the waves rise and fall.

When the wave train arrives and when it ends, read from the probes themselves.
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
from .arrays import can_separate, wavenumbers
from .groups import separation_array
from .traces import Trace, Window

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


# The envelopes are carried on past the record's ends for this many periods, then faded out.
_MARGIN = 20 * STEPS_PER_PERIOD
# Frequencies within this share of the fundamental carry its envelope.
_NEAR = 0.7
# Keeps frequencies that the probes cannot resolve from being amplified more than about tenfold.
_DAMPING = 0.003


@dataclass(frozen=True, eq=False)
class Passing:
    """Spectra of the envelopes of the two waves at x = `origin`, and their wavenumbers."""

    origin: float
    size: int
    forward: Complexes
    backward: Complexes
    k: Floats
    k_back: Floats

    def at(self, x: float) -> tuple[Complexes, Complexes]:
        """The incident and the reflected envelope at x."""
        forward, backward = self.forward, self.backward
        if x != self.origin:
            forward = forward * np.exp(-1j * self.k * (x - self.origin))
            backward = backward * np.exp(1j * self.k_back * (x - self.origin))
        forward, backward = np.fft.ifft([forward, backward])[:, _MARGIN : _MARGIN + self.size]
        return forward, backward


def separate_envelopes(envelopes: Envelopes, array: Sequence[Trace], tank: Tank, period: float) -> Passing:
    """Separate the array's envelopes, first turned so that a wave of exactly `period` stands still."""
    turn = 2 * np.pi * (1 / envelopes.period - 1 / period) * (envelopes.time - array[0].start)
    held = np.clip(np.arange(-_MARGIN, envelopes.time.size + _MARGIN), 0, envelopes.time.size - 1)
    padded = (envelopes.fundamentals(array) * np.exp(1j * turn))[:, held]
    padded *= tukey(padded.shape[1], 0.5 * _MARGIN / padded.shape[1])
    size = fast_length(padded.shape[1])
    lines = np.fft.fft(padded, size)
    detuning = np.fft.fftfreq(size, 1 / STEPS_PER_PERIOD)
    near = np.abs(detuning) < _NEAR
    k, k_back = np.zeros((2, size))
    omega = 2 * np.pi * (1 / period + detuning[near] / envelopes.period)
    k[near], k_back[near] = wavenumbers(tank, omega, array[0].depth)
    near &= np.isfinite(k + k_back)
    x = np.array([trace.x - array[0].x for trace in array])
    waves = np.zeros((2, size), dtype=complex)
    waves[:, near] = separate(lines[:, near].T, wave_shapes(x, k[near], k_back[near]), _DAMPING)[0]
    return Passing(array[0].x, envelopes.time.size, waves[0], waves[1], np.nan_to_num(k), np.nan_to_num(k_back))


# The first plateau may be this small a share of the peak, when echoes later pile up between paddle and structure.
ONSET = 0.2
# The front has passed once the amplitude grows at less than this share of its mean rate so far.
LEVELLED = 0.15


@dataclass(frozen=True)
class TrainEdge:
    """The front or the tail of the train at one x: when it is half way, and half of how long it takes."""

    time: float
    half_width: float


@dataclass(frozen=True, eq=False)
class WaveTrain:
    """The train as it passes `x`. An edge is None when it lies outside the record."""

    probe: str
    x: float
    front: TrainEdge | None
    tail: TrainEdge | None
    incident: Complexes = field(repr=False)
    separated: bool


def _incident_envelope(envelopes: Envelopes, array: Sequence[Trace], tank: Tank) -> Complexes:
    """The incident wave at the first probe: separated, so that a node there does not distort the front."""
    z = envelopes.fundamentals(array)
    if not can_separate(array, tank, envelopes.period):
        return z[0]
    if (key := tuple(trace.name for trace in array)) not in envelopes.incident:
        envelopes.incident[key] = separate_envelopes(envelopes, array, tank, envelopes.period).at(array[0].x)[0]
    incident = envelopes.incident[key]
    # Steep waves are not linear enough for that, and would seem to come before any probe has moved.
    return incident * np.minimum(1, 2 * np.abs(z).max(axis=0) / np.maximum(np.abs(incident), 1e-300))


def incident_envelopes(envelopes: Envelopes, traces: Sequence[Trace], tank: Tank) -> tuple[Complexes, Complexes]:
    """Where it is least mixed with a reflection: separated in front if it can be, or else behind.

    The second has the spreading on its way from the wavemaker undone, but keeps its time.
    """
    array = separation_array(traces, UPSTREAM) or traces[:1]
    if not can_separate(array, tank, envelopes.period):
        array = separation_array(traces, DOWNSTREAM) or array
    seen, peak = _incident_envelope(envelopes, array, tank), 2 * np.pi / envelopes.period
    size = fast_length(2 * seen.size)
    off = 2 * np.pi * np.fft.fftfreq(size, envelopes.period / STEPS_PER_PERIOD)
    k = np.nan_to_num(wavenumbers(tank, np.append(peak + np.clip(off, -0.9 * peak, peak), 1.001 * peak), tank.depth)[0])
    curved = k[:-1] - k[0] - off * (k[-1] - k[0]) / (0.001 * peak)
    return seen, np.fft.ifft(np.fft.fft(seen, size) * np.exp(1j * curved * array[0].x))[: seen.size]


def _last_below(time: Floats, size: Floats, level: float, before: int) -> float | None:
    """When `size` last rose through `level` before that index."""
    below = np.flatnonzero(size[:before] < level)
    if not below.size:
        return None
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(level, size[pair], time[pair]))


def _edges(time: Floats, size: Floats) -> tuple[TrainEdge | None, TrainEdge | None]:
    # Back from half the peak, so that noise or slosh before the waves is not taken for them.
    onset = int(np.flatnonzero(size[: np.argmax(size > size.max() / 2)] <= ONSET * size.max()).max(initial=-1)) + 1
    index = np.arange(onset, size.size)
    elapsed = index - onset + STEPS_PER_PERIOD
    ahead = np.minimum(index + np.maximum(STEPS_PER_PERIOD, elapsed // 3), size.size - 1)
    levelled = (size[ahead] - size[index]) * elapsed <= LEVELLED * size[index] * (ahead - index)
    plateau = onset + int(np.argmax(levelled))
    level = float(np.median(size[plateau : plateau + 2 * STEPS_PER_PERIOD]))
    level = min(level, float(size[plateau : plateau + STEPS_PER_PERIOD].max()))
    plateau += int(np.argmax(size[plateau:] >= 0.9 * level))

    front, tail = None, None
    low, middle, high = (_last_below(time, size, share * level, plateau) for share in (0.1, 0.5, 0.9))
    if middle is not None and high is not None:
        half = high - middle if low is None else max((high - low) / 2, high - middle)
        front = TrainEdge(middle, min(half, 1.5 * (high - middle)) / 0.8)  # as for a straight ramp
    fallen = np.flatnonzero(size[plateau:] < 0.5 * level)
    if fallen.size:
        end = plateau + int(fallen[0])
        falling = float(time[end] - time[np.flatnonzero(size[:end] >= 0.75 * level)[-1]])
        # A fall much slower than the rise is an echo's doing, and says nothing of when the train ends.
        tail = TrainEdge(float(time[end]), min(2 * falling, 1.5 * front.half_width if front else np.inf))
    return front, tail


def find_wave_train(envelopes: Envelopes, traces: Sequence[Trace], tank: Tank) -> WaveTrain:
    """The train at the first probe or, if the record starts too late for that, at the first to see its front."""
    array = separation_array(traces, UPSTREAM) or traces[:1]
    candidates = [(array[0], _incident_envelope(envelopes, array, tank))]
    candidates += [(trace, envelopes.amplitudes[trace.name][0]) for trace in traces if trace.x > array[0].x]
    trains = []
    for trace, incident in candidates:
        seen = ~np.any([envelopes.gaps[t.name] for t in (array if trace is array[0] else [trace])], axis=0)
        size = np.abs(incident)
        if seen.any():  # a gap is no end of the train
            size = np.interp(envelopes.time, envelopes.time[seen], size[seen])
        separated = trace is array[0] and can_separate(array, tank, envelopes.period)
        trains.append(WaveTrain(trace.name, trace.x, *_edges(envelopes.time, size), incident, separated))
        if trains[-1].front:
            return trains[-1]
    return trains[0]
