"""Telling wave groups, which are a few steady waves, from one unsteady train and from a random sea."""

from collections.abc import Sequence

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import ArrivalTimes
from ..methods.signals import fast_length
from ..probes.traces import Trace
from .envelope import demodulate
from .train import ONSET, find_wave_train

# The waves of a group lie within these factors of the peak frequency: beyond are seiches and harmonics.
NEAR = (0.55, 1.8)
# Each holds at least the first share of the variance, and together they hold the second. There are at most the third.
LEAST_WAVE, TOGETHER, MOST_WAVES = 0.01, 0.95, 6
# Under Hann's taper a steady wave's variance lies within this many lines, and falls to the second share at their edge.
LOBE, AT_ITS_EDGE = 2.0, 0.1
# Echoes between the paddle and a structure make one train beat too. But before the first of them comes, its amplitude
# keeps within this share. That is judged between these shares of the echo's round trip, clear of both fronts.
STEADY, FIRST_PASS = 0.1, (0.3, 0.9)
_SAMPLES, _FINER, _MOST_PROBES = 12, 4, 6


def _steady_at_first(traces: Sequence[Trace], peak: float, tank: Tank) -> bool:
    """Whether the incident wave comes into still water, and is steady until the wavemaker's echo."""
    seen, at = demodulate(traces, 1 / peak), ArrivalTimes(tank, 1 / peak).arrivals(traces[0].x)
    size = np.abs(find_wave_train(seen, traces, tank).incident)
    if not (at.re_reflected and (onset := int(np.argmax(size > ONSET * size.max())))):
        return False
    start, end = seen.time[onset] + np.multiply(FIRST_PASS, at.re_reflected - at.direct)
    size = size[seen.within((start, end))]
    return bool(size.size and size.std() < STEADY * size.mean())


def steady_waves(traces: Sequence[Trace], peak: float, tank: Tank) -> tuple[float, ...]:
    """Their frequencies (Hz), if two or more narrow lines explain the running part of the record; else none.

    A train that an echo changes has skirts about its line, and a random sea has lines all over its band.
    """
    first, traces = traces[0], traces[:_MOST_PROBES]
    motion = np.max([trace.motion(1 / peak) for trace in traces], axis=0)
    if (moving := np.flatnonzero(motion > 0.2 * motion.max(initial=0))).size < 4 * LOBE:
        return ()
    size, block = first.samples_in(1 / peak), max(int(first.rate / peak / _SAMPLES), 1)
    start, count = int(moving[0]) * size, int(moving[-1] + 1 - moving[0]) * size // block
    running = slice(start, start + count * block)
    y = np.array([trace.level[running].reshape(count, block) @ np.ones(block) for trace in traces])
    padded = fast_length(_FINER * count)
    power = np.sum(np.abs(np.fft.rfft((y - y.mean(axis=1, keepdims=True)) * np.hanning(count), padded)) ** 2, axis=0)
    frequency = np.fft.rfftfreq(padded, block / first.rate)
    near = (frequency > NEAR[0] * peak) & (frequency < NEAR[1] * peak)
    power, frequency, reach = power[near], frequency[near], round(LOBE * padded / count)
    total, left, found = power.sum(), power.copy(), []
    while len(found) < MOST_WAVES and left.any():
        top = int(np.argmax(left))
        lobe = slice(max(top - reach, 0), top + reach + 1)
        if left[lobe].sum() < LEAST_WAVE * total:
            break
        if power[lobe][[0, -1]].min() < AT_ITS_EDGE * power[top] and power[top] == power[lobe].max():
            found.append((float(frequency[top]), left[lobe].sum() / total))
        left[lobe] = 0
    if len(found) < 2 or sum(share for _, share in found) < TOGETHER:
        return ()
    frequencies = np.sort([f for f, _ in found])
    if np.diff(frequencies).min() <= 2 * reach * (frequency[1] - frequency[0]) or _steady_at_first(traces, peak, tank):
        return ()
    return tuple(frequencies.tolist())
