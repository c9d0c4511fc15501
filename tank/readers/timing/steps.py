"""When samples were taken, from the times that were written beside them.

A logger's times are often those at which evenly taken samples reached the computer, or are rounded. A model's are
exact, but its steps vary. So the times are fitted by even stretches, and the samples decide between fit and file.
"""

from dataclasses import dataclass

import numpy as np

from ....plumbing import Flags, Floats, Indices
from .smoothness import smoother_at

# Times within this share of a step of their place are at their place: that is under 1° for 8 samples a period.
NEGLIGIBLE = 0.02
# The steps near a row are judged in blocks of this many.
_BLOCK = 64
# Rows that come less than this share of a step apart arrived together.
_TOGETHER = 0.25
# Evenly spaced rows that follow a longer wait than this (s) are a burst of samples, and no backlog.
_LONGEST_WAIT = 5.0
# A stretch is split where that moves its times by more than this share of a step. A lost row moves them by a half.
_SPLIT, _FEWEST_ROWS, _MOST_SPLITS = 0.35, 12, 64


@dataclass(frozen=True, eq=False)
class Times:
    """`seconds` of each row. The written times scatter about them by up to `jitter` (s)."""

    seconds: Floats
    jitter: float = 0.0
    bunched: bool = False


def plainly_even(time: Floats) -> bool:
    """Whether the times keep to one step within a thousandth of it: the usual case."""
    step = (time[-1] - time[0]) / max(time.size - 1, 1)
    return bool(0 < step < np.inf and np.ptp(time - step * np.arange(time.size)) < 1e-3 * step)


def mean_step(time: Floats) -> float:
    """The time from row to row, also by a coarse clock, and little moved by a few gaps."""
    rows = np.flatnonzero(np.isfinite(time))
    known, lag = time[rows], max(rows.size // 8, 1)
    step = np.median((known[lag:] - known[:-lag]) / (rows[lag:] - rows[:-lag]))
    return float(step if step > 0 else max(np.ptp(known), 1e-300) / np.ptp(rows))


def nearby(values: Floats, quantile: float = 0.5) -> Floats:
    """For each value, this quantile of those in its block or in the block on either side, whichever is the largest."""
    size = min(_BLOCK, values.size)
    firsts = np.minimum(np.arange(0, values.size, size), values.size - size)
    own = np.pad(np.quantile(values[firsts[:, None] + np.arange(size)], quantile, axis=1, method="lower"), 1, "edge")
    return np.repeat(np.maximum.reduce([own[:-2], own[1:-1], own[2:]]), size)[: values.size]


def _waited(time: Floats) -> Flags:
    """The rows that came in a bunch, less the last of each, which is the least late."""
    steps, step, waited = np.diff(time), mean_step(time), np.zeros(time.size + 1, dtype=int)
    firsts, ends = np.flatnonzero(np.diff(steps < _TOGETHER * step, prepend=False, append=False)).reshape(-1, 2).T
    wait = np.append(np.inf, steps)[firsts]
    within = (time[ends] - time[firsts]) / (ends - firsts)
    regular = np.abs(np.add.reduceat(np.append(np.abs(np.diff(steps, prepend=0)), 0), np.c_[firsts + 1, ends].ravel()))
    burst = (within > 0) & (regular[::2] < 0.05 * within * (ends - firsts)) & (wait > _LONGEST_WAIT)
    backlog = (wait > 0.5 * step * (ends - firsts)) & ~burst
    waited[firsts[backlog]] += 1
    waited[np.where(ends == steps.size, ends + 1, ends)[backlog]] -= 1  # the file may end within a bunch
    return np.cumsum(waited)[:-1] > 0


def _gaps(rows: Indices, time: Floats) -> Flags:
    """Which steps are far longer than those near them, and leave the rows that follow late for good."""
    apart = np.diff(rows)
    step = nearby(np.diff(time) / apart)
    late = np.append(0, np.cumsum(excess := np.diff(time) - step * apart))
    lasting = np.lib.stride_tricks.sliding_window_view(np.pad(late[1:], (0, 3), "edge"), 4).min(axis=1) - late[:-1]
    return lasting > np.minimum(0.5 * step + 2 * np.maximum(nearby(excess, 0.95), 0), 3 * step * apart)


def _lines(rows: Indices, time: Floats, firsts: Indices, count: int) -> Floats:
    """For all `count` rows: a line through each stretch. A row without a time goes with the next that has one."""
    stretch = np.searchsorted(firsts, np.arange(rows.size), "right") - 1
    sizes = np.bincount(stretch)
    mid_row, mid_time = (np.bincount(stretch, each) / sizes for each in (rows, time))
    x = rows - mid_row[stretch]
    xx, xy = np.bincount(stretch, x * x), np.bincount(stretch, x * (time - mid_time[stretch]))
    slope = np.where(xx > 0, xy / np.maximum(xx, 1e-300), xy.sum() / max(xx.sum(), 1e-300))
    own = stretch[np.minimum(np.searchsorted(rows, np.arange(count)), rows.size - 1)]
    return mid_time[own] + slope[own] * (np.arange(count) - mid_row[own])


def _best_split(rows: Indices, time: Floats) -> int | None:
    """Where two lines fit a stretch far better than one: at a change of rate, or at a gap that jitter had hidden."""
    if rows.size < 2 * _FEWEST_ROWS:
        return None
    x = rows - rows.mean()
    step = x @ (time - time.mean()) / (x @ x)
    if np.abs(y := time - time.mean() - step * x).max() < _SPLIT * step:
        return None

    def explained(x: Floats, y: Floats) -> Floats:
        x = x - x[0]
        n, (sx, sy, xx, xy) = np.arange(1, x.size + 1), np.cumsum([x, y, x * x, x * y], axis=1)
        return sy * sy / n + (xy - sx * sy / n) ** 2 / np.maximum(xx - sx * sx / n, 1e-9)

    gain = explained(x, y)[:-1] + explained(x[::-1], y[::-1])[-2::-1]
    at = _FEWEST_ROWS + int(np.argmax(gain[_FEWEST_ROWS - 1 : gain.size - _FEWEST_ROWS + 1]))
    moved = _lines(own := rows - rows[0], y, np.array([0, at]), own[-1] + 1)[own]
    beyond_chance = gain[at - 1] > 30 * np.var(y - moved)
    return at if beyond_chance and np.abs(moved).max() > _SPLIT * step else None


def _stretches(rows: Indices, time: Floats, firsts: Indices) -> Indices | None:
    """Where each even stretch begins, given those that follow a gap. None if the step keeps changing."""
    found, waiting = [*firsts], list(zip(firsts, [*firsts[1:], rows.size], strict=True))
    while waiting and len(found) <= firsts.size + _MOST_SPLITS:
        first, end = waiting.pop()
        if at := _best_split(rows[first:end], time[first:end]):
            found.append(first + at)
            waiting += [(first, first + at), (first + at, end)]
    return None if waiting else np.sort(found)


def _wanders(off: Floats, steps: Floats) -> bool:
    """Whether times leave their fit slowly, as an adaptive step does. Jitter is as large from one row to the next."""
    return bool(off.size > 3 and off.std() > 2 * np.diff(off, 2).std() / np.sqrt(6) and steps.min() > 0)


def true_times(written: Floats, values: Floats) -> Times:
    """`written` is in seconds and does not go back, but for jitter. It is NaN for a row without a time."""
    origin, timed = written[0], np.flatnonzero(np.isfinite(written))
    time = written - origin
    rows = on_time if (on_time := timed[~_waited(time[timed])]).size > 1 else timed
    bunched = rows.size < 0.7 * timed.size
    firsts = np.append(0, np.flatnonzero(_gaps(rows, time[rows])) + 1)
    even = _lines(rows, time[rows], firsts, time.size)
    if (stretches := _stretches(rows, time[rows], firsts)) is None:
        stretches = np.arange(0, max(rows.size - _FEWEST_ROWS, 1), _FEWEST_ROWS)
        stretches = np.union1d(stretches, firsts)
    if stretches.size > firsts.size:
        split = _lines(rows, time[rows], stretches, time.size)
        even = even if smoother_at(even, split, values) is even else split
    off = (time - even)[rows]
    if np.abs(time - even)[timed].max() > NEGLIGIBLE * mean_step(time):
        better = smoother_at(even, time, values)
        if better is time or (better is None and not bunched and _wanders(off, np.diff(time[timed]))):
            return Times(written)
    return Times(origin + even, float(np.quantile(np.abs(off), 0.99)), bunched)
