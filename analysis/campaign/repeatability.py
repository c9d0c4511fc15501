"""How alike the traces of repeats are, once they are aligned in time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...plumbing import Complexes, Floats
from ..results.result import Result
from ..signal.time_series import fast_length

# Straight lines through this many samples a period are within 0.1 % of a sine. Only so many periods are kept.
SAMPLES_A_PERIOD, MOST_PERIODS = 64, 128


@dataclass(frozen=True, eq=False)
class Snippet:
    """A row of `levels` about their mean for each of `probes`, `step` seconds apart; NaN outside its window."""

    step: float
    probes: list[str]
    levels: Floats

    @cached_property
    def conjugate_lines(self) -> Complexes:
        """For correlating others with it."""
        return _lines(self.levels).conj()


def snippet_of(result: Result) -> Snippet | None:
    """The start of the windows."""
    probes = {
        name: (p.trace, p.window) for name, p in result.probes.items() if p.window and p.trace and p.trace.calibrated
    }
    if not (probes and result.period):
        return None
    starts, ends = zip(*(window for _, window in probes.values()), strict=True)
    step, rows = result.period.value / SAMPLES_A_PERIOD, []
    time = np.arange(min(starts), max(ends), step)[: SAMPLES_A_PERIOD * MOST_PERIODS]
    for trace, window in probes.values():
        part = trace.part(window)
        level = np.where(trace.lost[part], np.nan, trace.level[part] - trace.level[part].mean())
        rows.append(np.interp(time, trace.start + np.arange(part.start, part.stop) / trace.rate, level, np.nan, np.nan))
    return Snippet(step, list(probes), np.array(rows, dtype=np.float32))


def _at(snippet: Snippet, probes: list[str], time: Floats) -> Floats:
    own = np.arange(snippet.levels.shape[1]) * snippet.step
    rows = {
        name: np.interp(time, own, row, np.nan, np.nan)
        for name, row in zip(snippet.probes, snippet.levels, strict=True)
    }
    return np.array([rows.get(name, np.full(time.size, np.nan)) for name in probes])


def _lines(levels: Floats) -> Complexes:
    """The spectra of the levels, of where they are known, and of their squares."""
    known = np.nan_to_num(levels.astype(float))
    return np.fft.rfft([known, np.isfinite(levels), known**2], fast_length(2 * levels.shape[1]))


def _aligned(snippet: Snippet, first: Snippet) -> Floats:
    """On the first's times, at the one shift that suits all probes best: their phases must agree too."""
    count = first.levels.shape[1]
    time, size = np.arange(count) * first.step, fast_length(2 * count)
    ours, ours_known, ours_squared = first.conjugate_lines
    theirs, theirs_known, theirs_squared = _lines(_at(snippet, first.probes, time))
    products = np.fft.irfft((ours * theirs).sum(axis=0), size)
    best = int(np.argmax(products))
    # The sum leans towards the greatest overlap, which finds the right wave; the squared difference then finds its top.
    squares = np.fft.irfft((ours_squared * theirs_known + ours_known * theirs_squared).sum(axis=0), size)
    near = best + np.arange(-4, 5)
    misfit = 1 - 2 * products[near % size] / np.maximum(squares[near % size], 1e-30)
    at = int(np.clip(np.argmin(misfit), 1, near.size - 2))
    before, least, after = misfit[at - 1 : at + 2]
    curved = before + after > 2 * least
    lag = near[at] + (np.clip((before - after) / (2 * (before - 2 * least + after)), -1, 1) if curved else 0)
    return _at(snippet, first.probes, time + (lag - size * (best > size // 2)) * first.step)


def repeatability(snippets: Iterable[Snippet]) -> float | None:
    """The standard deviation between the repeats over the root mean square of their mean; None for fewer than two."""
    first, count, total, squares = None, 0, 0.0, 0.0
    for snippet in snippets:
        levels = _aligned(snippet, first) if first else snippet.levels.astype(float)
        first, known = first or snippet, np.nan_to_num(levels)
        count, total, squares = count + np.isfinite(levels), total + known, squares + known**2
    if not np.any(shared := np.asarray(count) > 1):
        return None
    count, total, squares = (np.asarray(each)[shared] for each in (count, total, squares))
    variance = np.maximum(squares - total**2 / count, 0).sum() / (count - 1).sum()
    return float(np.sqrt(variance / np.mean((total / count) ** 2))) if total.any() else None
