"""The intervals in which a group of probes sees a steady wave. They are the plateaus of its envelope."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Flags, Floats, Indices
from ..probes.envelopes import STEPS_PER_PERIOD, Envelopes
from ..probes.traces import Trace, Window

# A longer envelope is searched in coarser steps, which keep their extremes.
_MAX_STEPS = 1000

PlateauChoice = Literal["first", "longest", "last"]


def _gaps(envelopes: Envelopes, traces: Sequence[Trace], part: slice) -> Flags:
    return np.any([envelopes.gaps[trace.name][part] for trace in traces], axis=0)


def _relative_amplitudes(envelopes: Envelopes, traces: Sequence[Trace], part: slice) -> tuple[Floats, float]:
    """Return every harmonic's amplitude at every probe, and their noise, over the largest typical amplitude."""
    amplitudes = np.abs(np.concatenate([envelopes.amplitudes[trace.name][:, part] for trace in traces]))
    steps = amplitudes.shape[1]
    upper_quartiles = np.sort(amplitudes, axis=1)[:, 3 * steps // 4]
    amplitudes /= max(upper_quartiles.max(), 0.01 * amplitudes.max(), 1e-12)
    lag = STEPS_PER_PERIOD
    if steps < 4 * lag:
        return amplitudes, 0.0
    # Noise differs from one period to the next, while a front or an echo changes smoothly.
    second_difference = np.abs(amplitudes[:, 2 * lag :] - 2 * amplitudes[:, lag:-lag] + amplitudes[:, : -2 * lag])
    median_for_unit_noise = 0.6745 * np.sqrt(6)
    return amplitudes, float(np.median(second_difference[:, :: lag // 2]) / median_for_unit_noise)


def _steady_lengths(low: Floats, high: Floats, max_range: float) -> Indices:
    """Return for how many steps, from each step on, no row ranges over more than `max_range`.

    `low` and `high` (row, step) are the extremes within each step. A table holds the extremes over 1, 2, 4, ... steps,
    and each length is then found by bisection.
    """
    steps = low.shape[1]
    one_more = (0, 0), (0, 1)
    table = [(np.pad(low, one_more, constant_values=-np.inf), np.pad(high, one_more))]  # No plateau passes the end.
    while 2 ** len(table) <= steps:
        second_half = np.minimum(np.arange(steps + 1) + 2 ** (len(table) - 1), steps)
        lows, highs = table[-1]
        table.append((np.minimum(lows, lows[:, second_half]), np.maximum(highs, highs[:, second_half])))

    end = np.arange(steps)
    lowest = np.full(low.shape, np.inf)
    highest = np.full(low.shape, -np.inf)
    for power, (lows, highs) in reversed(list(enumerate(table))):
        new_lowest = np.minimum(lowest, lows[:, end])
        new_highest = np.maximum(highest, highs[:, end])
        still_steady = (new_highest - new_lowest).max(axis=0) <= max_range
        lowest = np.where(still_steady, new_lowest, lowest)
        highest = np.where(still_steady, new_highest, highest)
        end = np.where(still_steady, end + 2**power, end)
    return end - np.arange(steps)


def find_plateau(
    envelopes: Envelopes,
    traces: Sequence[Trace],
    bounds: Window,
    tolerance: float,
    least_periods: float,
    which: PlateauChoice = "longest",
) -> Window | None:
    """Return an interval within `bounds` that has no gap, and in which every amplitude keeps within ± `tolerance`."""
    part = envelopes.within(bounds)
    if part.stop == part.start:
        return None
    amplitudes, noise = _relative_amplitudes(envelopes, traces, part)
    max_range = 2 * tolerance + 8 * noise
    gaps = _gaps(envelopes, traces, part)
    changing = amplitudes[np.ptp(amplitudes, axis=1) > max_range]
    if not changing.size and not gaps.any():
        return bounds if bounds[1] - bounds[0] >= least_periods * envelopes.period else None

    # A gap counts as one more row, with an infinite range.
    starts = np.arange(0, gaps.size, 1 + gaps.size // _MAX_STEPS)
    low = np.minimum.reduceat(np.vstack([changing, np.where(gaps, -np.inf, 0)]), starts, axis=1)
    high = np.maximum.reduceat(np.vstack([changing, np.zeros(gaps.size)]), starts, axis=1)
    ends = np.append(starts, gaps.size)[np.arange(starts.size) + _steady_lengths(low, high, max_range)]
    lengths = ends - starts
    candidates = np.flatnonzero(lengths >= max((least_periods - 1) * STEPS_PER_PERIOD, 1))
    if not candidates.size:
        return None

    # The first steady interval may be only the start of a longer one, and likewise the last.
    if which == "first":
        candidates = candidates[starts[candidates] < ends[candidates[0]]]
    elif which == "last":
        candidates = candidates[ends[candidates] > starts[candidates[-1]]]
    best = candidates[np.argmax(lengths[candidates])]
    time = envelopes.time[part]
    start = bounds[0] if starts[best] == 0 else time[starts[best]] - envelopes.period / 2
    end = bounds[1] if ends[best] == gaps.size else time[ends[best] - 1] + envelopes.period / 2
    return float(start), float(end)


def steadiest_interval(envelopes: Envelopes, traces: Sequence[Trace], bounds: Window, length: float) -> Window | None:
    """Return the interval of this `length` (s) within `bounds` in which the first harmonics change least."""
    part = envelopes.within(bounds)
    steps = round((length / envelopes.period - 1) * STEPS_PER_PERIOD) + 1
    if part.stop - part.start < steps or steps < 2:
        return None
    amplitudes = sliding_window_view(np.abs(envelopes.fundamentals(traces)[:, part]), steps, axis=1)
    mean_square = np.maximum((amplitudes**2).mean(axis=2).sum(axis=0), 1e-300)
    relative_variance = amplitudes.var(axis=2).sum(axis=0) / mean_square
    gap_count = sliding_window_view(_gaps(envelopes, traces, part), steps).sum(axis=1)
    start = float(envelopes.time[part][np.argmin(relative_variance + gap_count)]) - envelopes.period / 2
    return start, start + length


def unsteadiness(envelopes: Envelopes, traces: Sequence[Trace], window: Window) -> float:
    """Return the largest relative standard deviation of a first harmonic's amplitude in the window, without noise."""
    part = envelopes.within(window)
    known = ~_gaps(envelopes, traces, part)
    if known.sum() < 2:
        return 0.0
    amplitudes, noise = _relative_amplitudes(envelopes, traces, part)
    harmonics_per_probe = len(amplitudes) // len(traces)
    variance = amplitudes[::harmonics_per_probe, known].var(axis=1).max()
    return float(np.sqrt(max(variance - noise**2, 0.0)))
