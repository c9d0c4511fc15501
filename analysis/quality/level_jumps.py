"""Breaks in a probe's signal: from one sample to the next it jumps, or within seconds its zero slides away.

Water can jump only upwards and onto a crest, as a bore does. Any other jump means that the probe has changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Flags, Floats, Indices
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, side_of_obstacle
from ..probes.traces import Trace
from ..signal.time_series import flags_from_runs, largest_change, running_mean, smallest_step, true_runs
from ..signal.uncertainty import TINY
from .agreement import LIVELY, SILENT, motion_beside
from .spikes import BLOCK

# A jump is this many times the usual kink in the signal around it, and at least this share of the amplitude.
STANDS_OUT, LEAST_JUMP = 6.0, 0.05
# A level has stayed where it jumped to, and a gain is unchanged, within these shares.
STAYS, SAME_GAIN = 0.3, 0.15
# A probe is dead while its signal keeps within this share of what it spanned in the period before.
DEAD = 0.1
# In a sixth of a period, even the tail of a solitary wave falls by less than this factor.
SUDDEN = 5.0
# A zero has slid if it changes by this share of the highest wave, within this time (s) or this many periods.
SLID, SLIDE_SECONDS, SLIDE_PERIODS = 0.2, 8.0, 5
# Levels and heights before and after a jump are compared over at most the first number of periods. Heights need waves
# in the second number of them.
_COMPARED, _ENOUGH = 30, 5
# A probe that breaks this many times is not trusted in between either, unless it is sound for this many periods.
OFTEN, SOUND_PERIODS = 4, 20
# Spikes are a broken contact where they take this share of the time.
THICK = 0.08
# A small jump in a noisy signal is confirmed by a parabola with a step in it, through this many samples on each side.
_WIDE = 7
_STEP = np.linalg.pinv(np.column_stack([np.repeat([0, 1], _WIDE), np.vander(np.arange(2 * _WIDE), 3)]))[0]


def _over_the_usual(sizes: Floats, at: Indices) -> Floats:
    """Return the `sizes` at some samples, over their upper quartile there or in the whole record, whichever is more."""
    sizes = np.abs(sizes)
    around = sliding_window_view(np.pad(sizes, BLOCK, "reflect"), 2 * BLOCK + 1)[at]
    usual = np.partition(around, 3 * BLOCK // 2, axis=1)[:, 3 * BLOCK // 2]
    return sizes[at] / (np.maximum(usual, np.quantile(sizes[:: 1 + sizes.size // 2000], 0.75)) + TINY)


def find_jumps(trace: Trace) -> tuple[Indices, Floats]:
    """Return the first sample after each jump, and its size. That is what its step has more than the two beside it."""
    level, none = trace.level, (np.zeros(0, int), np.zeros(0))
    least = LEAST_JUMP * np.ptp(level) / 2
    if level.size <= 2 * BLOCK + 4 or largest_change(level, order=3) / 2 <= least:
        return none
    steps = np.diff(level)
    kinks = np.pad(steps[1:-1] - (steps[2:] + steps[:-2]) / 2, 2)[:-1]
    usual = np.quantile(np.abs(kinks[:: 1 + kinks.size // 2000]), 0.75)
    at = 3 + np.flatnonzero(np.abs(kinks[3:-3]) > max(least, STANDS_OUT / 2 * usual))
    at = at[np.abs(steps[at] - steps[at - 2]) < np.abs(kinks[at]) / 2]  # a sharp crest has unlike slopes on its sides
    at = at[np.abs(kinks[at[:, None] + [-3, -2, 2, 3]]).mean(axis=1) < np.abs(kinks[at]) / 3]
    if not at.size:
        return none
    at = at[np.abs(kinks[at]) > 3 * smallest_step(level)]
    filled = trace.lost | trace.repaired | trace.trusted
    at = at[~filled[at[:, None] + [-2, -1, 0, 1]].any(axis=1)]
    at = at[_over_the_usual(kinks, at) > STANDS_OUT / 2] if at.size else at
    if not at.size:
        return none
    wide = np.correlate(np.pad(level, (_WIDE, _WIDE - 1), "edge"), _STEP)
    confirmed = (np.abs(wide - kinks)[at] < np.abs(wide[at]) / 2) & (_over_the_usual(wide, at) > STANDS_OUT)
    at = at[confirmed | (_over_the_usual(kinks, at) > STANDS_OUT)]
    return at, kinks[at]


@dataclass(frozen=True, eq=False)
class Breaks:
    """What a probe's jumps mean: the samples at which it is `dead` or `changed`, and an `offset` of its zero."""

    dead: Flags = field(repr=False)
    changed: Flags = field(repr=False)
    offset: Floats = field(repr=False)


def _dead_until(level: Floats, at: int, block: int) -> int:
    """Return the sample at which the signal moves again. It is `at` if it has not stopped there."""
    allowed, first = DEAD * np.ptp(level[max(at - block, 0) : at]), level[at : at + max(block // 4, 4)]
    if np.ptp(first) > allowed or first.std() > 2 * np.diff(first).std():  # a low crest is not as flat as noise
        return at
    moving = np.abs(level[at:] - first.mean()) > max(allowed, 6 * first.std())
    return at + int(np.argmax(moving)) if moving.any() else level.size


def _stays(level: Floats, at: int, size: float, reach: int) -> bool:
    """Return whether the mean level has shifted by the jump."""
    reach = min(reach, at, level.size - at)
    weights = np.hanning(reach + 2)[1:-1]
    shift = (level[at : at + reach] - level[at - reach : at]) @ weights / weights.sum()
    return bool(reach >= BLOCK and abs(shift - size) < STAYS * abs(size))


def _same_gain(trace: Trace, at: int, others: Sequence[Trace], tank: Tank, period: float) -> bool:
    """Return whether the probe's waves, over those beside it, are as high after this sample as before.

    A burst is too short to show that.
    """
    own, block = trace.motion(period), at // trace.samples_in(period)
    beside = motion_beside(trace, others, tank, period)[0]
    parts = slice(max(block - _COMPARED, 0), block), slice(block + 1, block + 1 + _COMPARED)
    if min(np.count_nonzero(beside[part] > LIVELY * beside.max()) for part in parts) < _ENOUGH:
        return False
    before, after = (np.linalg.norm(own[part]) / (np.linalg.norm(beside[part]) + TINY) for part in parts)
    return bool(abs(after - before) < SAME_GAIN * before)


def breaks_of(
    trace: Trace, jumps: tuple[Indices, Floats], others: Sequence[Trace], tank: Tank, period: float
) -> Breaks:
    """A probe that jumps away and back is wrong in between. One that does not come back may be wrong for good."""
    level, block, size = trace.level, trace.samples_in(period), trace.level.size
    still, margin = np.median(level), max(block // 8, 2)
    dead, changed, offset = np.zeros(size, bool), np.zeros(size, bool), np.zeros(size)
    waiting = list(zip(jumps[0].tolist(), jumps[1].tolist(), strict=True))
    while waiting:
        at, jump = waiting.pop(0)
        if dead[at] or changed[at]:
            continue
        back = next((then for then, other in waiting[:3] if abs(other + jump) < STAYS * abs(jump)), None)
        moves_again = _dead_until(level, at, block)
        if moves_again > at and abs(level[at] - still) < abs(level[at - 1] - still):
            dead[max(at - margin, 0) : moves_again + margin] = True
        elif back is not None and (back - at < 2 * block or _stays(level, at, jump, back - at)):
            changed[max(at - margin, 0) : back + margin] = True
        elif _stays(level - offset, at, jump, min(_COMPARED * block, size // 6)):
            # A probe that stands alone cannot tell a slip from a bore that comes into still water.
            if others or np.ptp(level[max(at - 3 * block, 0) : at]) > LIVELY * abs(jump):
                offset[at:] += jump
        elif others and (jump < 0 or level[at] < still) and not _same_gain(trace, at, others, tank, period):
            changed[max(at - margin, 0) :] = True
    spikes = trace.during([(each.start, each.end) for each in trace.annotations if each.cause == "spikes"])
    faulty = changed | dead | (np.diff(offset, prepend=0) != 0) | (spikes & (running_mean(spikes, 4 * block) > THICK))
    if not others or true_runs(faulty)[0].size < OFTEN:
        return Breaks(dead, changed, offset)
    reach = SOUND_PERIODS * block
    return Breaks(np.zeros(size, bool), running_mean(running_mean(faulty, reach) == 0, reach) == 0, np.zeros(size))


def breaks_off(trace: Trace, noise: float, period: float) -> Flags:
    """Return the samples of each calm that begins within a wave. Real waves die away, and leave a tail."""
    motion, block, level = trace.motion(period), trace.samples_in(period), trace.level
    calm = np.zeros(level.size, bool)
    for start, end in zip(*true_runs(motion <= max(SILENT * motion.max(), 2 * noise)), strict=True):
        if start == 0 or end - start < 2 or motion[max(start - 2, 0) : start].max() < LIVELY * motion.max():
            continue
        first, rest = max(start - 2, 0) * block, level[start * block : end * block]
        size = np.abs(level[first : start * block] - rest.mean())
        floor = max(4 * rest.std(), SILENT * size.max(), smallest_step(level))
        last = int(np.flatnonzero(size > floor).max(initial=0))
        if (
            size[max(last - block // 6, 0) : last + 1].max() > SUDDEN * floor
            and not trace.lost[first : end * block].any()
        ):
            calm[first + last : (end + 1) * block] = True
    return calm


def _slow_levels(traces: Sequence[Trace], period: float) -> Floats:
    """Return each probe's mean level about each period. It is smoothed twice, so that waves of any period drop out."""
    block = traces[0].samples_in(period)
    end = traces[0].level.size // block * block
    means = np.array([trace.level[:end].reshape(-1, block) @ np.full(block, 1 / block) for trace in traces])
    means = np.column_stack([means[:, 0], means, means[:, -1]])
    return (means[:, :-2] + 2 * means[:, 1:-1] + means[:, 2:]) / 4


def find_slides(traces: Sequence[Trace], tank: Tank, period: float) -> dict[Trace, tuple[Flags, Floats]]:
    """Return the samples during which a probe's zero slides, and its offset after that.

    Still water stands equally high everywhere. Waves set the level up too, but they do so as they arrive. Behind a
    structure, that may take their first ten periods.
    """
    traces = [trace for trace in traces if trace.calibrated and not trace.lost.all()]
    if len(traces) < 2 or traces[0].motion(period).size < 10:
        return {}
    slow = _slow_levels(traces, period)
    part = max(slow.shape[1] // 10, 2)
    before, after = np.median([slow[:, :part], slow[:, -part:]], axis=2)
    shifts = after - before
    index = int(np.argmax(np.abs(shifts)))
    trace, shift, motion = traces[index], shifts[index], traces[index].motion(period)
    if abs(shift) <= 3 * np.sort(np.abs(shifts))[-2] or abs(shift) < SLID * motion.max() or trace.trusted.any():
        return {}
    progress = (slow[index] - before[index]) / shift
    middle = int(np.argmax(np.cumsum(0.5 - progress)))
    first = int(np.flatnonzero(progress[: middle + 1] < 0.1).max(initial=0))
    last = middle + int(np.argmax(progress[middle:] > 0.9))
    elsewhere = np.delete(motion, np.arange(first + 1, last))
    quick = last - first <= max(SLIDE_SECONDS / period, SLIDE_PERIODS) + 2
    running = np.median(motion[-part:])
    with_the_waves = running > LIVELY * elsewhere.max() and motion[: max(first, 1)].max() < running / 2
    lively = np.flatnonzero(motion > LIVELY * elsewhere.max())
    behind = side_of_obstacle(tank, trace.x) != UPSTREAM and shift > 0
    ponds = behind and lively.size > 3 * SLIDE_PERIODS and first < lively[0] + 2 * SLIDE_PERIODS
    if abs(shift) < SLID * np.sqrt(8) * elsewhere.max() or not quick or with_the_waves or ponds:
        return {}
    block, size = trace.samples_in(period), trace.level.size
    start, end = np.clip(np.array([[first], [last + 1]]) * block, 0, size)
    return {trace: (flags_from_runs(start, end, size), shift * (np.arange(size) >= end))}
