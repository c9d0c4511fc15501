"""How alike the traces of repeated runs are, after they have been aligned in time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ..results.result import Result
from ..signal.alignment import best_shift

# Straight lines through this many samples per period are within 0.1 % of a sine.
SAMPLES_PER_PERIOD = 64
MAX_PERIODS = 128


@dataclass(frozen=True, eq=False)
class TraceExcerpt:
    """The start of the analysis windows of a run.

    `levels` has a row for each of the `probes`, in metres about its mean, with samples `step` seconds apart. A level
    is NaN outside the probe's window.
    """

    step: float
    probes: list[str]
    levels: Floats

    @property
    def time(self) -> Floats:
        """The time (s) of each sample, from the first."""
        return np.arange(self.levels.shape[1]) * self.step

    def at(self, probes: list[str], time: Floats) -> Floats:
        """Return the levels of these probes at these times, with NaN where the excerpt has none."""
        levels = np.full((len(probes), time.size), np.nan)
        for name, level in zip(self.probes, self.levels, strict=True):
            if name in probes:
                levels[probes.index(name)] = np.interp(time, self.time, level, np.nan, np.nan)
        return levels


def take_excerpt(result: Result) -> TraceExcerpt | None:
    """Return the start of the windows, or None if the run has no period or no calibrated probe."""
    probes = {
        name: (probe.trace, probe.window)
        for name, probe in result.probes.items()
        if probe.window and probe.trace and probe.trace.calibrated
    }
    if not (probes and result.period):
        return None
    step = result.period.value / SAMPLES_PER_PERIOD
    windows = [window for _, window in probes.values()]
    time = np.arange(np.min(windows), np.max(windows), step)[: SAMPLES_PER_PERIOD * MAX_PERIODS]
    rows = []
    for trace, window in probes.values():
        part = trace.part(window)
        sample_times = trace.start + np.arange(part.start, part.stop) / trace.rate
        level = np.where(trace.lost[part], np.nan, trace.level[part] - trace.level[part].mean())
        rows.append(np.interp(time, sample_times, level, np.nan, np.nan))
    return TraceExcerpt(step, list(probes), np.array(rows, dtype=np.float32))


def _align(excerpt: TraceExcerpt, reference: TraceExcerpt) -> Floats:
    """Return the levels at the reference's times. One shift is used for all probes, so their phases must agree too."""
    shift = best_shift(reference.levels.astype(float), excerpt.at(reference.probes, reference.time))
    return excerpt.at(reference.probes, reference.time + shift.samples * reference.step)


def repeatability(excerpts: Iterable[TraceExcerpt]) -> float | None:
    """Return the standard deviation between the repeats, divided by the root mean square of their mean trace.

    The variance is pooled over all samples that two or more repeats have. The result is None if there is no such
    sample. The excerpts are taken one at a time, so that memory does not grow with their number.
    """
    excerpts = iter(excerpts)
    reference = next(excerpts, None)
    if reference is None:
        return None
    count = np.isfinite(reference.levels).astype(int)
    total = np.nan_to_num(reference.levels.astype(float))
    squares = total**2
    for excerpt in excerpts:
        levels = _align(excerpt, reference)
        count += np.isfinite(levels)
        total += np.nan_to_num(levels)
        squares += np.nan_to_num(levels) ** 2
    shared = count > 1
    mean = total[shared] / count[shared]
    if not mean.any():
        return None
    squared_deviations = np.maximum(squares[shared] - count[shared] * mean**2, 0)
    variance = squared_deviations.sum() / (count[shared] - 1).sum()
    return float(np.sqrt(variance / np.mean(mean**2)))
