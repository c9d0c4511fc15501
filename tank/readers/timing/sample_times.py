"""When samples were taken, from the times that were written beside them.

A logger's times are often those at which evenly taken samples reached the computer, or are rounded. A model's are
exact, but its steps vary. So the times are fitted by even stretches, and the samples decide between fit and file.

The time of each row of a file that is written in segments, each with its own step and perhaps its own start.
"""

from dataclasses import dataclass, field

import numpy as np

from ....plumbing import Flags, Floats, Indices
from ..table import SampleTable
from .smoothness import smoother_at

# Times within this share of a step of their place are at their place: that is under 1° for 8 samples a period.
NEGLIGIBLE = 0.02
# The steps near a row are judged in blocks of this many.
_BLOCK = 64
# Rows that come less than this share of a step apart arrived together.
_TOGETHER = 0.25
# Rows that keep coming for longer than this (s) are a burst of samples, and no backlog.
_LONGEST_BUNCH = 2.0
# A computer may seem to pause for this long (s) when it is only late.
LATE = 0.2
# A stretch is split where that moves its times by more than this share of a step. A lost row moves them by a half.
_SPLIT, _FEWEST_ROWS, _MOST_SPLITS = 0.35, 12, 64
# Times that leave their fit this many times further than they scatter do so because the step changes.
_SLOW = 4.0
# A clock is coarse if it gives over this share of the samples the time of the sample before.
_COARSE = 0.4


@dataclass(frozen=True, eq=False)
class Times:
    """`seconds` of each row, known to within `doubt` (s). The written times scatter about them by up to `jitter` (s).

    The `doubtful` rows came in a bunch after a gap, and may belong on either side of it.
    """

    seconds: Floats
    jitter: float = 0.0
    doubt: float = 0.0
    bunched: bool = False
    doubtful: Indices = field(default_factory=lambda: np.empty(0, dtype=int))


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
    backlog = (wait > 0.5 * step * (ends - firsts)) & (time[ends] - time[firsts] < _LONGEST_BUNCH)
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


def _slowness(time: Floats, fit: Floats) -> float:
    """How many times further times leave their fit than they scatter from row to row. For jitter it is about one.

    Times that are rounded to about a step may leave it slowly too, and count as not slow at all.
    """
    off, steps = time - fit, np.diff(time)
    if off.size < 4 or not (steps > 0).any():
        return 0.0
    least = steps[steps > 0].min()
    rounded = np.abs(off).max() < 0.6 * least and np.abs(steps / least - np.round(steps / least)).max() < 0.01
    return 0.0 if rounded else float(off.std() / max(np.diff(off, 2).std() / np.sqrt(6), 1e-300))


def _even(rows: Indices, time: Floats, values: Floats) -> tuple[Floats, Indices]:
    """The times that even stretches give all rows; and which of `rows` follow a gap."""
    own, count = time[rows], time.size
    firsts = np.append(0, np.flatnonzero(_gaps(rows, own)) + 1)
    even = _lines(rows, own, firsts, count)
    long = firsts[np.append(True, np.diff(own)[firsts[1:] - 1] > LATE)]
    if long.size < firsts.size and smoother_at(even, joined := _lines(rows, own, long, count), values) is joined:
        even, firsts = joined, long
    if (stretches := _stretches(rows, own, firsts)) is None:
        stretches = np.union1d(firsts, np.arange(0, max(rows.size - _FEWEST_ROWS, 1), _FEWEST_ROWS))
    if stretches.size > firsts.size:
        split = _lines(rows, own, stretches, count)
        # The samples show only what changes from row to row, so they cannot speak against a slow change.
        if _slowness(own, even[rows]) > _SLOW or smoother_at(even, split, values) is not even:
            return split, firsts[1:]
    return even, firsts[1:]


def true_times(written: Floats, values: Floats) -> Times:
    """`written` is in seconds and does not go back, but for jitter. It is NaN for a row without a time."""
    time, timed, step = written - written[0], np.flatnonzero(np.isfinite(written)), mean_step(written)
    rows = on_time if (on_time := timed[~_waited(time[timed])]).size > 1 else timed
    bunched, (even, after_gaps) = rows.size < 0.7 * timed.size, _even(rows, time, values)
    off = (time - even)[rows]
    doubtful = np.concatenate([np.arange(*(rows[[at - 1, at]] + [1, 0]).tolist()) for at in after_gaps] or [rows[:0]])
    even_or_unknown = np.where(np.isin(np.arange(time.size), doubtful), np.nan, even)
    # Different samples cannot have been taken at one time, so a clock that often says so is only coarse.
    shared = np.flatnonzero(np.diff(time) == 0)
    differ = (np.abs(values[:, shared + 1] - values[:, shared]) > 0).any(axis=0)
    coarse = differ.sum() > _COARSE * time.size
    if not coarse and np.abs(time - even)[timed].max() > NEGLIGIBLE * step:
        better = smoother_at(even_or_unknown, time, values)
        slow = 0 if bunched else _slowness(time[rows], even[rows])
        if better is time or slow > (_SLOW if better is even_or_unknown else _SLOW / 2):
            return Times(written)
    jitter, fewest = float(np.quantile(np.abs(off), 0.99)), np.diff([0, *after_gaps, rows.size]).min()
    return Times(written[0] + even, jitter, jitter * min(4 / np.sqrt(fewest), 1), bunched, doubtful)


# A computer's clock agrees with a card's, and a step that is rounded with the true one, to about this share.
_CLOCKS = 1e-3
# A stamp in whole seconds is less than this (s) out.
_COARSE_SEGMENTS = 1.5


def segment_times(table: SampleTable) -> Floats:
    """Segments follow each other without a break, unless their stamps show one that is more than their own scatter."""
    rows, steps = np.array([s.row for s in table.segments]), np.array([s.step for s in table.segments])
    seamless = np.append(0, np.cumsum(np.repeat(steps, np.diff(rows, append=table.rows))))[:-1]
    stamped = [(s.row, s.start) for s in table.segments if s.start is not None]
    # Some programs repeat the first stamp in every segment.
    stamped = [now for before, now in zip([(0, None), *stamped], stamped, strict=False) if now[1] != before[1]]
    if len(stamped) < 2:
        return table.start + seamless
    firsts, starts = np.array([row for row, _ in stamped]), np.array([start for _, start in stamped])
    late = starts - seamless[firsts]
    # A change of rate starts the sampling anew, at no fixed time after the last sample.
    anew = np.where(np.diff(steps[np.searchsorted(rows, firsts)]) != 0, np.diff(late), 0)
    late -= np.append(0, np.cumsum(anew))
    lasting = np.minimum.accumulate(late[::-1])[::-1]  # a stamp may be late, but never early
    scatter = float((late - lasting).max())
    pauses = np.diff(late if scatter > _COARSE_SEGMENTS else lasting)
    least = 1.5 * min(scatter, _COARSE_SEGMENTS) + NEGLIGIBLE * steps.min() + _CLOCKS * np.diff(seamless[firsts])
    pauses = anew + np.where(np.abs(pauses) > least, pauses, 0)

    def with_pauses(pauses: Floats) -> Floats:
        return table.start + seamless + np.cumsum(np.bincount(firsts[1:], pauses, table.rows))

    every, long = with_pauses(pauses), with_pauses(np.where(np.abs(pauses) > LATE, pauses, 0))
    return long if smoother_at(every, long, table.values) is long else every
