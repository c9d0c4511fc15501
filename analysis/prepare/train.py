"""When the wave train arrives and when it ends, read from the probes themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..methods.signals import fast_length
from ..probes.arrays import can_separate, wavenumbers
from ..probes.groups import separation_array
from ..probes.traces import Trace
from .envelope import STEPS_PER_PERIOD, Envelopes
from .passing import separate_envelopes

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
