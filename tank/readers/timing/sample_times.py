"""Estimating when the samples were taken, from the times that were written beside them or stated for segments.

A logger's times are often rounded, or are those at which evenly taken samples reached the computer. A model's times
are exact, but its steps vary. So the times are fitted by a straight line in each stretch of even steps, and the
smoothness of the samples decides between the fit and the file.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....plumbing import Flags, Floats, Indices
from ....plumbing.arrays import CHUNK_SAMPLES, iter_chunks, true_runs
from ..table import SampleTable
from .smoothness import smoother_times

# A time within this share of a step of its place is at its place. That is under 1° for 8 samples a period.
NEGLIGIBLE_STEPS = 0.02
# A computer may seem to pause for this long when it is only late.
_MAX_LATENCY_S = 0.2
# The steps near a row are judged in blocks of this many.
_BLOCK_STEPS = 64
# Rows that come less than this share of a step apart arrived together, in a bunch.
_MAX_BUNCH_SPACING_STEPS = 0.25
# Rows that keep coming for longer than this are a burst of samples, and no backlog.
_MAX_BUNCH_S = 2.0
# A stretch is split where that moves its times by more than this share of a step. A lost row moves them by a half.
_MIN_SPLIT_SHIFT_STEPS = 0.35
_MIN_STRETCH_ROWS = 12
_MAX_SPLITS = 64
# Times that drift from their fit this many times further than they scatter do so because the step changes.
_MAX_DRIFT_RATIO = 4.0
# A clock is coarse if it gives more than this share of the samples the time of the sample before.
_MAX_REPEATED_SHARE = 0.4
# A computer's clock agrees with a card's, and a rounded step with the true one, to about this share.
_CLOCK_MISMATCH = 1e-3
# A stamp in whole seconds is wrong by less than this.
_MAX_STAMP_ERROR_S = 1.5


@dataclass(frozen=True, eq=False)
class SampleTimes:
    """The time of each row in `seconds`.

    Attributes
    ----------
    jitter
        How far the written times scatter about these, in seconds.
    uncertainty
        How far these times may be wrong, in seconds.
    bunched
        The rows reached the computer in bunches.
    ambiguous_rows
        The rows that came in a bunch after a gap, and so may belong on either side of it.
    """

    seconds: Floats
    jitter: float = 0.0
    uncertainty: float = 0.0
    bunched: bool = False
    ambiguous_rows: Indices = field(default_factory=lambda: np.empty(0, dtype=int))


class _EvenFit(NamedTuple):
    """The `times` that even stretches give all rows, and the places among the fitted rows that follow a gap."""

    times: Floats
    after_gaps: Indices


def is_evenly_spaced(time: Floats) -> bool:
    """Say whether the times keep to one step within a thousandth of it, which is the usual case."""
    step = (time[-1] - time[0]) / max(time.size - 1, 1)
    if not 0 < step < np.inf:
        return False
    extremes = []
    for number, chunk in enumerate(iter_chunks(time)):
        offsets = chunk - step * (number * CHUNK_SAMPLES + np.arange(chunk.size))
        extremes += [offsets.min(), offsets.max()]
    return bool(np.ptp(extremes) < 1e-3 * step)


def mean_step(time: Floats) -> float:
    """Return the time from row to row. The estimate works for a coarse clock, and a few gaps hardly move it."""
    rows = np.flatnonzero(np.isfinite(time))
    known = time[rows]
    lag = max(rows.size // 8, 1)
    step = np.median((known[lag:] - known[:-lag]) / (rows[lag:] - rows[:-lag]))
    return float(step if step > 0 else max(np.ptp(known), 1e-300) / np.ptp(rows))


def local_quantile(values: Floats, quantile: float = 0.5) -> Floats:
    """Return, for each value, the largest of this quantile in its own block and in the block on either side."""
    size = min(_BLOCK_STEPS, values.size)
    starts = np.minimum(np.arange(0, values.size, size), values.size - size)
    blocks = values[starts[:, None] + np.arange(size)]
    padded = np.pad(np.quantile(blocks, quantile, axis=1, method="lower"), 1, "edge")
    largest = np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]])
    return np.repeat(largest, size)[: values.size]


def _find_delayed_rows(time: Floats) -> Flags:
    """Flag the rows that came in a bunch after a wait, except the last of each bunch, which is the least late."""
    steps = np.diff(time)
    step = mean_step(time)
    firsts, lasts = true_runs(steps < _MAX_BUNCH_SPACING_STEPS * step)
    wait = np.append(np.inf, steps)[firsts]
    is_backlog = (wait > 0.5 * step * (lasts - firsts)) & (time[lasts] - time[firsts] < _MAX_BUNCH_S)
    stops = np.where(lasts == steps.size, lasts + 1, lasts)  # the file may end within a bunch
    edges = np.zeros(time.size + 1, dtype=int)
    edges[firsts[is_backlog]] += 1
    edges[stops[is_backlog]] -= 1
    return np.cumsum(edges)[:-1] > 0


def _find_gaps(rows: Indices, time: Floats) -> Flags:
    """Flag the steps that are far longer than those near them, and leave the following rows late for good."""
    row_steps = np.diff(rows)
    step = local_quantile(np.diff(time) / row_steps)
    excess = np.diff(time) - step * row_steps
    lateness = np.append(0, np.cumsum(excess))
    next_four = np.lib.stride_tricks.sliding_window_view(np.pad(lateness[1:], (0, 3), "edge"), 4)
    lasting_delay = next_four.min(axis=1) - lateness[:-1]
    jitter = np.maximum(local_quantile(excess, 0.95), 0)
    return lasting_delay > np.minimum(0.5 * step + 2 * jitter, 3 * step * row_steps)


def _fit_lines(rows: Indices, time: Floats, starts: Indices, row_count: int) -> Floats:
    """Fit a line to `time` against `rows` in each stretch, and return its value at all `row_count` rows.

    `starts` are the places in `rows` at which the stretches begin. A row without a time goes with the next that has
    one. A stretch of one row gets the mean slope.
    """
    stretch = np.searchsorted(starts, np.arange(rows.size), "right") - 1
    sizes = np.bincount(stretch)
    mean_row = np.bincount(stretch, rows) / sizes
    mean_time = np.bincount(stretch, time) / sizes
    x = rows - mean_row[stretch]
    sum_xx = np.bincount(stretch, x * x)
    sum_xy = np.bincount(stretch, x * (time - mean_time[stretch]))
    mean_slope = sum_xy.sum() / max(sum_xx.sum(), 1e-300)
    slope = np.where(sum_xx > 0, sum_xy / np.maximum(sum_xx, 1e-300), mean_slope)
    all_rows = np.arange(row_count)
    row_stretch = stretch[np.minimum(np.searchsorted(rows, all_rows), rows.size - 1)]
    return mean_time[row_stretch] + slope[row_stretch] * (all_rows - mean_row[row_stretch])


def _explained_squares(x: Floats, y: Floats) -> Floats:
    """Return the sum of squares of y that a line explains in the first point, the first two points, and so on."""
    x = x - x[0]
    count = np.arange(1, x.size + 1)
    sum_x, sum_y, sum_xx, sum_xy = np.cumsum([x, y, x * x, x * y], axis=1)
    by_mean = sum_y * sum_y / count
    by_slope = (sum_xy - sum_x * sum_y / count) ** 2 / np.maximum(sum_xx - sum_x * sum_x / count, 1e-9)
    return by_mean + by_slope


def _best_split(rows: Indices, time: Floats) -> int | None:
    """Return where two lines fit a stretch far better than one: at a change of rate, or at a gap that jitter hid."""
    if rows.size < 2 * _MIN_STRETCH_ROWS:
        return None
    x = rows - rows.mean()
    step = x @ (time - time.mean()) / (x @ x)
    residual = time - time.mean() - step * x
    if np.abs(residual).max() < _MIN_SPLIT_SHIFT_STEPS * step:
        return None
    before = _explained_squares(x, residual)[:-1]
    after = _explained_squares(x[::-1], residual[::-1])[-2::-1]
    gain = before + after
    split = _MIN_STRETCH_ROWS + int(np.argmax(gain[_MIN_STRETCH_ROWS - 1 : gain.size - _MIN_STRETCH_ROWS + 1]))
    offsets = rows - rows[0]
    shift = _fit_lines(offsets, residual, np.array([0, split]), offsets[-1] + 1)[offsets]
    is_beyond_chance = gain[split - 1] > 30 * np.var(residual - shift)
    return split if is_beyond_chance and np.abs(shift).max() > _MIN_SPLIT_SHIFT_STEPS * step else None


def _split_stretches(rows: Indices, time: Floats, starts: Indices) -> Indices:
    """Split the stretches that begin at `starts` until each is even, and return where they all begin.

    If the step keeps changing, the stretches are made as short as they may be.
    """
    new_starts = [*starts]
    pending = list(pairwise([*starts, rows.size]))
    while pending and len(new_starts) <= starts.size + _MAX_SPLITS:
        start, stop = pending.pop()
        split = _best_split(rows[start:stop], time[start:stop])
        if split:
            new_starts.append(start + split)
            pending += [(start, start + split), (start + split, stop)]
    if pending:
        return np.union1d(starts, np.arange(0, max(rows.size - _MIN_STRETCH_ROWS, 1), _MIN_STRETCH_ROWS))
    return np.sort(new_starts)


def _drift_ratio(time: Floats, fit: Floats) -> float:
    """Return how many times further the times leave their fit than they scatter from row to row.

    For jitter the ratio is about one. Times that are rounded to about a step may drift too, and give zero.
    """
    residual = time - fit
    steps = np.diff(time)
    if residual.size < 4 or not (steps > 0).any():
        return 0.0
    resolution = steps[steps > 0].min()
    are_multiples = np.abs(steps / resolution - np.round(steps / resolution)).max() < 0.01
    if are_multiples and np.abs(residual).max() < 0.6 * resolution:
        return 0.0
    scatter = np.diff(residual, 2).std() / np.sqrt(6)  # the second difference of white noise has 6 times its variance
    return float(residual.std() / max(scatter, 1e-300))


def _fit_even_stretches(rows: Indices, time: Floats, values: Floats) -> _EvenFit:
    """Fit even stretches to the times of these rows, with a new stretch after each gap and each change of rate."""
    written = time[rows]
    starts = np.append(0, np.flatnonzero(_find_gaps(rows, written)) + 1)
    fit = _fit_lines(rows, written, starts, time.size)
    # A short gap may be only a computer that was late. The samples then run on smoothly across it.
    after_long_gaps = starts[np.append(True, np.diff(written)[starts[1:] - 1] > _MAX_LATENCY_S)]
    if after_long_gaps.size < starts.size:
        bridged = _fit_lines(rows, written, after_long_gaps, time.size)
        if smoother_times(fit, bridged, values) is bridged:
            fit = bridged
            starts = after_long_gaps
    finer_starts = _split_stretches(rows, written, starts)
    if finer_starts.size > starts.size:
        finer = _fit_lines(rows, written, finer_starts, time.size)
        # The samples show only what changes from row to row, so they cannot speak against a slow change.
        if _drift_ratio(written, fit[rows]) > _MAX_DRIFT_RATIO or smoother_times(fit, finer, values) is not fit:
            fit = finer
    return _EvenFit(fit, starts[1:])


def _is_coarse(time: Floats, values: Floats) -> bool:
    """Say whether the clock often gives different samples one time, at which they cannot all have been taken."""
    repeats = np.flatnonzero(np.diff(time) == 0)
    samples_differ = (np.abs(values[:, repeats + 1] - values[:, repeats]) > 0).any(axis=0)
    return bool(samples_differ.sum() > _MAX_REPEATED_SHARE * time.size)


def estimate_sample_times(written: Floats, values: Floats) -> SampleTimes:
    """Return the written times if the samples were taken at them, and otherwise the even times that fit them.

    `written` is in seconds, and goes back only by jitter. It is NaN for a row without a time.
    """
    time = written - written[0]
    timed_rows = np.flatnonzero(np.isfinite(written))
    prompt_rows = timed_rows[~_find_delayed_rows(time[timed_rows])]
    rows = prompt_rows if prompt_rows.size > 1 else timed_rows
    bunched = rows.size < 0.7 * timed_rows.size
    fit = _fit_even_stretches(rows, time, values)
    is_ambiguous = np.zeros(time.size, dtype=bool)
    for place in fit.after_gaps:
        is_ambiguous[rows[place - 1] + 1 : rows[place]] = True

    residual = np.abs(time - fit.times)
    if not _is_coarse(time, values) and residual[timed_rows].max() > NEGLIGIBLE_STEPS * mean_step(written):
        even = np.where(is_ambiguous, np.nan, fit.times)
        smoother = smoother_times(even, time, values)
        drift_ratio = 0 if bunched else _drift_ratio(time[rows], fit.times[rows])
        max_drift_ratio = _MAX_DRIFT_RATIO if smoother is even else _MAX_DRIFT_RATIO / 2
        if smoother is time or drift_ratio > max_drift_ratio:
            return SampleTimes(written)
    jitter = float(np.quantile(residual[rows], 0.99))
    shortest_stretch = np.diff([0, *fit.after_gaps, rows.size]).min()
    uncertainty = jitter * min(4 / np.sqrt(shortest_stretch), 1)
    return SampleTimes(written[0] + fit.times, jitter, uncertainty, bunched, np.flatnonzero(is_ambiguous))


def _stamped_segments(table: SampleTable) -> tuple[Indices, Floats]:
    """Return the first rows and the stamps of the segments with a new stamp. Some programs repeat the first one."""
    rows = []
    stamps = []
    for segment in table.segments:
        if segment.start is not None and segment.start not in stamps[-1:]:
            rows.append(segment.row)
            stamps.append(segment.start)
    return np.array(rows, dtype=int), np.array(stamps)


def segment_times(table: SampleTable) -> Floats:
    """Return the time in seconds of each row of a table that is written in segments.

    Segments follow each other without a break, unless their stamps show a pause that is longer than their scatter.
    """
    first_rows = np.array([segment.row for segment in table.segments])
    steps = np.array([segment.step for segment in table.segments])
    row_steps = np.repeat(steps, np.diff(first_rows, append=table.rows))
    unbroken = np.append(0, np.cumsum(row_steps))[:-1]
    stamped_rows, stamps = _stamped_segments(table)
    if stamps.size < 2:
        return table.start + unbroken

    lateness = stamps - unbroken[stamped_rows]
    # A change of rate starts the sampling anew, at no fixed time after the last sample.
    rate_changes = np.diff(steps[np.searchsorted(first_rows, stamped_rows)]) != 0
    restart_pauses = np.where(rate_changes, np.diff(lateness), 0)
    lateness -= np.append(0, np.cumsum(restart_pauses))
    lasting_lateness = np.minimum.accumulate(lateness[::-1])[::-1]  # a stamp may be late, but never early
    scatter = float((lateness - lasting_lateness).max())
    pauses = np.diff(lateness if scatter > _MAX_STAMP_ERROR_S else lasting_lateness)
    min_pause = (
        1.5 * min(scatter, _MAX_STAMP_ERROR_S)
        + NEGLIGIBLE_STEPS * steps.min()
        + _CLOCK_MISMATCH * np.diff(unbroken[stamped_rows])
    )
    pauses = restart_pauses + np.where(np.abs(pauses) > min_pause, pauses, 0)

    def times_with(pauses: Floats) -> Floats:
        return table.start + unbroken + np.cumsum(np.bincount(stamped_rows[1:], pauses, table.rows))

    with_all_pauses = times_with(pauses)
    with_long_pauses = times_with(np.where(np.abs(pauses) > _MAX_LATENCY_S, pauses, 0))
    if smoother_times(with_all_pauses, with_long_pauses, table.values) is with_long_pauses:
        return with_long_pauses
    return with_all_pauses
