"""Regular waves at a sensor: their period, and the periods of the record in which they are steady."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Complexes
from ..probes.traces import Trace, Window
from ..regular.period import CLOCK_ERROR
from ..signal.time_series import true_runs
from ..signal.uncertainty import Measured, measured_with_errors
from ..waves.fourier import FourierAmplitudes, fit_harmonics

# The waves are there while they are this share of their usual size, and steady while within this share of it.
THERE, STEADY = 0.3, 0.08
FEWEST_PERIODS = 3


@dataclass(frozen=True)
class Line:
    """`window` is whole periods."""

    period: Measured
    window: Window


def by_period(traces: Sequence[Trace], window: Window, period: float) -> Complexes:
    """(trace, period): the first harmonic in each whole period."""
    part, count = traces[0].part(window), int((window[1] - window[0]) / period + 0.02)
    turns = np.arange(part.start, part.stop) / traces[0].rate / period
    which = np.minimum((turns - turns[0]).astype(int), count)
    basis = np.array([np.cos(2 * np.pi * turns), -np.sin(2 * np.pi * turns), np.ones(turns.size)])
    edges = np.searchsorted(which, np.arange(count + 1))
    normal = np.add.reduceat((basis[:, None] * basis)[..., : edges[-1]], edges[:-1], axis=2).T + 1e-9 * np.eye(3)
    sums = np.add.reduceat(
        (np.array([t.level[part] for t in traces])[:, None] * basis)[..., : edges[-1]], edges[:-1], axis=2
    )
    solved = np.linalg.solve(normal, sums.transpose(2, 1, 0))
    return (solved[:, 0] + 1j * solved[:, 1]).T


def _steady(sizes: Complexes, given: bool) -> slice:
    """The longest run of periods that are alike. Of two such runs the later wins, since it has the reflection."""
    there = np.abs(sizes).max(axis=0) > THERE * np.quantile(np.abs(sizes).max(axis=0), 0.9)
    if given:
        return slice(0, there.size)
    usual = np.abs(sizes).max(axis=0)[there].mean()
    step = np.abs(np.diff(np.abs(sizes), axis=1)).max(axis=0) / usual
    limit, best = max(STEADY, 4 * float(np.median(step[there[1:]]))), (0.0, 0, there.size)
    for first in np.flatnonzero(there)[:: 1 + there.size // 100].tolist():
        own = np.abs(sizes[:, first:])
        alike = (np.maximum.accumulate(own, 1) - np.minimum.accumulate(own, 1)).max(axis=0) <= limit * usual
        count = int(true_runs(alike & there[first:])[1][0])
        best = max(best, (count * (1 + first / there.size), first, first + count))
    spare = (best[2] - best[1]) // 8 * (best[2] - best[1] < there.size)
    return slice(best[1] + spare, best[2] - spare)


def line_in(traces: Sequence[Trace], scales: Sequence[float], frequency: float, *, given: bool) -> Line | None:
    """Each trace times its scale is about as large as the waves. With a window that is `given`, all of it is used."""
    period, first = 1 / frequency, traces[0]
    if (first.end - first.start) * frequency < FEWEST_PERIODS:
        return None
    sizes = by_period(traces, (first.start, first.end), period) * np.array(scales)[:, None]
    steady, error = _steady(sizes, given), 0.0
    window = first.start + steady.start * period, first.start + steady.stop * period
    strongest = traces[int(np.argmax(np.abs(sizes[:, steady]).mean(axis=1)))]
    for _ in range(3):
        if (angles := np.unwrap(np.angle(by_period([strongest], window, period)[0]))).size < FEWEST_PERIODS:
            return None
        line = np.polyfit(count := np.arange(angles.size), angles, 1)
        error = float(
            np.linalg.norm(angles - np.polyval(line, count)) / np.sqrt((count.size - 2) * count.size) / count.std()
        )
        period /= 1 + line[0] / (2 * np.pi)
    errors = {"scatter": period * error / (2 * np.pi), "clock": period * CLOCK_ERROR}
    whole = int((window[1] - window[0]) / period + 0.02)
    measured = measured_with_errors(period, "s", f"advance of the phase at {strongest.name}", errors, max(whole - 2, 1))
    return Line(measured, (float(window[0]), float(min(window[0] + whole * period, first.end))))


def first_harmonic(traces: Sequence[Trace], line: Line) -> FourierAmplitudes:
    """Return the traces' first harmonic."""
    return fit_harmonics(traces, line.window, line.period.value).only(slice(1))
