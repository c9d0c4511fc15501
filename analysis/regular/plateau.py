"""The stretches in which a group of probes sees a steady wave."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Floats, Indices
from ..probes.envelopes import STEPS_PER_PERIOD, Envelopes
from ..probes.traces import Trace, Window

# Longer records are looked at in coarser steps, keeping each step's extremes.
_MOST_STEPS = 1000

Which = Literal["first", "longest", "last"]


def _sizes(envelopes: Envelopes, traces: Sequence[Trace], part: slice) -> tuple[Floats, float]:
    """Every harmonic's amplitude at every probe, over the largest typical one; and their noise, likewise."""
    sizes = np.abs(np.concatenate([envelopes.amplitudes[trace.name][:, part] for trace in traces]))
    sizes /= max(np.sort(sizes, axis=1)[:, 3 * sizes.shape[1] // 4].max(), 0.01 * sizes.max(), 1e-12)
    lag = STEPS_PER_PERIOD
    if sizes.shape[1] < 4 * lag:
        return sizes, 0.0
    # Noise differs from one period to the next, where a front or an echo changes smoothly.
    bend = np.abs(sizes[:, 2 * lag :] - 2 * sizes[:, lag:-lag] + sizes[:, : -2 * lag])
    return sizes, float(np.median(bend[:, :: lag // 2]) / (0.6745 * np.sqrt(6)))


def _steady_lengths(low: Floats, high: Floats, spread: float) -> Indices:
    """From each step, for how many steps no row ranges over more than `spread`."""
    steps = low.shape[1]
    levels = [(np.pad(low, ((0, 0), (0, 1)), constant_values=-np.inf), np.pad(high, ((0, 0), (0, 1))))]
    while 2 ** len(levels) <= steps:
        on = np.minimum(np.arange(steps + 1) + 2 ** (len(levels) - 1), steps)
        lows, highs = levels[-1]
        levels.append((np.minimum(lows, lows[:, on]), np.maximum(highs, highs[:, on])))
    end = np.arange(steps)
    least = np.full(low.shape, np.inf)
    most = np.full(low.shape, -np.inf)
    for power, (lows, highs) in reversed(list(enumerate(levels))):
        lower, higher = np.minimum(least, lows[:, end]), np.maximum(most, highs[:, end])
        fits = (higher - lower).max(axis=0) <= spread
        least = np.where(fits, lower, least)
        most = np.where(fits, higher, most)
        end = end + fits * 2**power
    return end - np.arange(steps)


def find_plateau(
    envelopes: Envelopes,
    traces: Sequence[Trace],
    bounds: Window,
    tolerance: float,
    least_periods: float,
    which: Which = "longest",
) -> Window | None:
    """A stretch within `bounds`, free of gaps, in which every amplitude keeps within ± `tolerance`."""
    part = envelopes.within(bounds)
    if part.stop == part.start:
        return None
    sizes, noise = _sizes(envelopes, traces, part)
    spread = 2 * tolerance + 8 * noise
    gaps = np.any([envelopes.gaps[trace.name][part] for trace in traces], axis=0)
    sizes = sizes[np.ptp(sizes, axis=1) > spread]  # the other rows are steady throughout
    if not sizes.size and not gaps.any():
        return bounds if bounds[1] - bounds[0] >= least_periods * envelopes.period else None
    edges = np.arange(0, gaps.size, 1 + gaps.size // _MOST_STEPS)
    low = np.minimum.reduceat(np.vstack([sizes, np.where(gaps, -np.inf, 0)]), edges, axis=1)
    high = np.maximum.reduceat(np.vstack([sizes, np.zeros(gaps.size)]), edges, axis=1)
    ends = np.append(edges, gaps.size)[np.arange(edges.size) + _steady_lengths(low, high, spread)]
    length = ends - edges
    enough = np.flatnonzero(length >= max((least_periods - 1) * STEPS_PER_PERIOD, 1))
    if not enough.size:
        return None
    # The first steady spell may be the mere start of a longer one, and likewise the last.
    if which == "first":
        enough = enough[edges[enough] < ends[enough[0]]]
    elif which == "last":
        enough = enough[ends[enough] > edges[enough[-1]]]
    best = enough[np.argmax(length[enough])]
    time, half = envelopes.time[part], envelopes.period / 2
    start = bounds[0] if edges[best] == 0 else time[edges[best]] - half
    return float(start), float(bounds[1] if ends[best] == gaps.size else time[ends[best] - 1] + half)


def steadiest(envelopes: Envelopes, traces: Sequence[Trace], bounds: Window, length: float) -> Window | None:
    """The stretch of this length within `bounds` in which the first harmonics change least for their size."""
    part, steps = envelopes.within(bounds), round((length / envelopes.period - 1) * STEPS_PER_PERIOD) + 1
    if part.stop - part.start < steps or steps < 2:
        return None
    sizes = sliding_window_view(np.abs(envelopes.fundamentals(traces)[:, part]), steps, axis=1)
    change = sizes.var(axis=2).sum(axis=0) / np.maximum((sizes**2).mean(axis=2).sum(axis=0), 1e-300)
    change += sliding_window_view(np.any([envelopes.gaps[t.name][part] for t in traces], axis=0), steps).sum(axis=1)
    start = float(envelopes.time[part][np.argmin(change)]) - envelopes.period / 2
    return start, start + length


def unsteadiness(envelopes: Envelopes, traces: Sequence[Trace], window: Window) -> float:
    """The largest standard deviation of a first harmonic's amplitude in the window, less noise, as a share."""
    part = envelopes.within(window)
    seen = ~np.any([envelopes.gaps[trace.name][part] for trace in traces], axis=0)
    if seen.sum() < 2:
        return 0.0
    sizes, noise = _sizes(envelopes, traces, part)
    variance = sizes[:: len(sizes) // len(traces), seen].var(axis=1).max()
    return float(np.sqrt(max(variance - noise**2, 0.0)))
