"""Finding a channel's events, and the peak, the start and the end of each.

The search runs on the channel's upper envelope, in pieces of a sixteenth of a period. A top of the envelope counts if
it stands clear of the noise, both above the zero and above the valleys beside it. Tops that belong to one wave are then
joined, and the samples are read only around the peak and the start of each event.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Indices
from ..signal.time_series import running_mean
from .fatigue import reversals_beyond
from .levels import DEFAULT_PERIOD, PIECES_PER_PERIOD, Levels
from .samples import Blocks, Samples

# Tops within this share of the mean period of an event's peak belong to that event.
SAME_WAVE_PERIODS = 0.5
# So do those that follow each other within this share as they die away, which is ringing.
RINGING_PERIODS = 0.3
# An impact's second hump may come up to this share after it, if no trough lies between.
SECOND_HUMP_PERIODS = 0.8
# Two crests are one wave's if the signal does not dip between them, and they are within this many periods. A dip is
# judged by the signal over the second number of periods.
LONGEST_WAVE_PERIODS = 2.5
MEAN_PERIODS = 16
# A signal swings about its zero if it is under it for at least this share of that time.
MIN_LOW_SHARE = 0.1
# A top is abrupt if it gains this share of its height within this share of a period.
ABRUPT_HEIGHT_SHARE = 0.3
ABRUPT_PERIODS = 0.02
# It is only a crest of a vibration if most of this many pieces before it swung by this share of its gain.
VIBRATION_PIECES = 5
VIBRATION_SHARE = 0.3
# With no waves, an event lasts until the signal is back under this share of its next top.
RETURN_SHARE = 0.1
# The start of an event is found from where it passes this share of its peak, or this many times the noise.
START_SHARE = 0.02
START_SIGMAS = 2.5
# An impact rides on a slower load if that changes by less than this share of the peak, just before it.
MAX_SLOW_CHANGE = 0.1


class _Top(NamedTuple):
    """A top of the envelope, in a `block` and at a `time` in periods.

    `valley` is the envelope's lowest height since the top before. `dips` and `troughs` are counted from the start of
    the record.
    """

    block: int
    time: float
    height: float
    valley: float
    is_abrupt: bool
    is_snap: bool
    dips: int
    troughs: int


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundEvents:
    """Arrays with one entry for each event. `start`, `foot`, `top` and `end` are positions among the samples.

    Attributes
    ----------
    foot
        Where the rise begins. That is the start, unless an impact rides on a slower load.
    peak, area
        The height above the `zero`, and the sum of the samples above it from the start to the end.
    start_error, top_error
        The standard uncertainty of the foot and of the top.
    hidden_height
        How far the signal may rise above the peak between two samples.
    rise_samples
        How many samples the rise would have at its last steepness, or in all if that is fewer.
    has_start, has_end, has_gap
        Whether the record holds the event's start and its end, and whether samples are missing within it.
    """

    start: Floats = field(repr=False)
    foot: Floats = field(repr=False)
    top: Indices = field(repr=False)
    end: Indices = field(repr=False)
    zero: Floats = field(repr=False)
    peak: Floats = field(repr=False)
    area: Floats = field(repr=False)
    start_error: Floats = field(repr=False)
    top_error: Floats = field(repr=False)
    hidden_height: Floats = field(repr=False)
    rise_samples: Floats = field(repr=False)
    is_abrupt: Flags = field(repr=False)
    has_start: Flags = field(repr=False)
    has_end: Flags = field(repr=False)
    has_gap: Flags = field(repr=False)


def _sustained(flags: Flags) -> Flags:
    """Return the pieces that are flagged together with the three after them."""
    return np.convolve(flags, np.ones(4))[3:] == 4


def _dips_and_troughs(blocks: Blocks, levels: Levels, number: int) -> tuple[Indices, Indices, Flags]:
    """Return the dips and the troughs up to each piece of the envelope, and whether the signal was just low.

    A dip is a piece under the zero, or under the mean if the signal swings about a level well above its zero. A trough
    lasts for longer than the suction after an impact does, and a brief snap load does not end it.
    """
    above_zero = np.nan_to_num(blocks.mean - levels.zero)
    means = np.add.reduceat(above_zero, np.arange(0, above_zero.size, number)) / number
    is_low = means < -levels.threshold / 2
    span = MEAN_PERIODS * PIECES_PER_PERIOD
    stays_high = running_mean(is_low, span) < MIN_LOW_SHARE
    middle = np.maximum(running_mean(np.maximum(means, 0), span), levels.threshold / 2)
    is_dip = np.where(stays_high | levels.rests, means < middle, is_low)

    falls = _sustained(is_low)
    last_change = np.maximum.accumulate(np.where(falls | _sustained(~is_low), np.arange(means.size), 0))
    in_trough = falls[last_change]
    was_low = in_trough | (np.convolve(is_low, np.ones(3))[: is_low.size] > 0)
    begins_trough = in_trough & ~np.append(False, in_trough[:-1])
    return np.cumsum(is_dip.astype(np.intp)), np.cumsum(begins_trough.astype(np.intp)), was_low


def _vibration_before(blocks: Blocks, block: Indices, number: int) -> Floats:
    """Return how far the signal usually swung both up and down in the pieces before each `block`."""
    earlier = block[:, None] + np.arange(-VIBRATION_PIECES * number, 0)
    index = np.maximum(earlier, 0).reshape(block.size, VIBRATION_PIECES, number)
    high, low = blocks.high[index], blocks.low[index]
    rise = np.nan_to_num(high - np.fmin.accumulate(low, axis=2)).max(axis=2)
    fall = np.nan_to_num(np.fmax.accumulate(high, axis=2) - low).max(axis=2)
    return np.median(np.minimum(rise, fall), axis=1)


def _find_tops(blocks: Blocks, levels: Levels, period_blocks: float, number: int) -> tuple[list[_Top], Floats]:
    """Return the tops that stand clear of the noise, and the envelope in pieces of this `number` of blocks."""
    threshold = levels.threshold
    highs = np.nan_to_num(blocks.high - levels.zero)
    rows = np.pad(highs, (0, -highs.size % number), constant_values=-np.inf).reshape(-1, number)
    envelope = rows.max(axis=1)
    framed = np.pad(envelope, 1, constant_values=min(envelope.min(), 0) - 2 * threshold)
    pieces = reversals_beyond(framed, threshold)[1::2] - 1
    pieces = pieces[envelope[pieces] > threshold]
    if not pieces.size:
        return [], envelope
    block = pieces * number + rows[pieces].argmax(axis=1)
    height = envelope[pieces]
    valley = np.append(0, np.minimum.reduceat(envelope, pieces)[:-1])

    just_before = np.maximum(block[:, None] - np.arange(max(round(ABRUPT_PERIODS * period_blocks), 1) + 1), 0)
    # The lowest of a block's many samples is low by the noise, as the highest is high by it. That is no gain.
    noise_range = 2 * levels.noise * np.sqrt(2 * np.log(blocks.size))
    gain = blocks.high[block] - np.fmin.reduce(blocks.low[just_before], axis=1) - noise_range
    # In a slow record, even a smooth crest gains much from one sample to the next.
    abrupt_share = max(ABRUPT_HEIGHT_SHARE, 5 * (1 - np.cos(2 * np.pi / max(period_blocks, 4))))
    is_abrupt = gain > np.maximum(abrupt_share * (height - np.maximum(valley, 0)) + 2 * levels.noise, 1.5 * threshold)
    vibration = _vibration_before(blocks, block[is_abrupt], number) - noise_range
    is_abrupt[is_abrupt] = vibration < VIBRATION_SHARE * gain[is_abrupt]
    # A rise that a gap or an end of the record cuts off is no peak, however steep.
    is_known = np.pad(blocks.count > 0, 1)
    is_abrupt &= is_known[block] & is_known[block + 2]
    dips, troughs, was_low = _dips_and_troughs(blocks, levels, number)
    # A snap load comes in a trough. If the signal falls back after it, that is still the same trough.
    is_snap = is_abrupt & was_low[pieces]
    troughs = troughs.take(pieces + is_snap * round(RINGING_PERIODS * PIECES_PER_PERIOD), mode="clip")
    columns = (block, block / period_blocks, height, valley, is_abrupt, is_snap, dips[pieces], troughs)
    return [_Top(*values) for values in zip(*(column.tolist() for column in columns), strict=True)], envelope


class _Event:
    """The tops of one event so far. It begins with a `blow`: its `highest` top, or an impact before a higher hump."""

    def __init__(self, top: _Top) -> None:
        self.first = self.last = self.highest = self.blow = top
        self.top_count = 1

    def add(self, top: _Top) -> None:
        if top.height > self.highest.height:
            self.highest = top
            if top.is_abrupt or not self.blow.is_abrupt:
                self.blow = top
        self.last = top
        self.top_count += 1

    def includes(self, top: _Top, threshold: float, *, in_waves: bool) -> bool:
        """Return whether the next top is part of this event."""
        since_blow = top.time - self.blow.time
        if since_blow < SAME_WAVE_PERIODS:
            return True
        dies_away = top.time - self.last.time < RINGING_PERIODS and top.height < self.last.height + threshold
        if dies_away and (self.top_count > 2 or not top.is_abrupt):
            return True
        if top.is_abrupt and self.blow.is_abrupt:
            return False
        if not in_waves:
            return top.valley > max(RETURN_SHARE * top.height, threshold)
        if top.dips == self.last.dips:
            return top.time - self.first.time < LONGEST_WAVE_PERIODS
        # The whole of the crest that follows a snap load is its second hump.
        reach = LONGEST_WAVE_PERIODS / 2 if self.blow.is_snap else SECOND_HUMP_PERIODS
        return self.blow.is_abrupt and not top.is_abrupt and since_blow < reach and top.troughs <= self.blow.troughs


def _join_tops(tops: list[_Top], threshold: float, *, in_waves: bool) -> list[_Event]:
    events = [_Event(tops[0])]
    for top in tops[1:]:
        if events[-1].includes(top, threshold, in_waves=in_waves):
            events[-1].add(top)
        else:
            events.append(_Event(top))
    return events


def _valley_blocks(events: list[_Event], envelope: Floats, number: int, block_count: int) -> Indices:
    """Return the blocks that part the events, from the start of the record to its end."""
    valleys = [0]
    for earlier, later in pairwise(events):
        first = earlier.last.block // number + 1
        valleys.append((first + int(envelope[first : later.first.block // number].argmin())) * number + number // 2)
    return np.array([*valleys, block_count])


def _highest_sample(samples: Samples, blocks: Blocks, block: Indices) -> Indices:
    """Return the index of the highest sample in each of these blocks."""
    values = np.nan_to_num(samples[blocks.sample_indices(block)], nan=-np.inf, posinf=-np.inf)
    return block * blocks.size + values.argmax(axis=1)


def _last_crossing(samples: Samples, blocks: Blocks, level: Floats, top: Indices, valleys: Indices) -> Floats:
    """Return where each event last rose through its `level` before the sample `top`, or NaN if it never was so low."""

    def last_below(block: Indices) -> Indices:
        index = blocks.sample_indices(block)
        return np.where((samples[index] <= level[:, None]) & (index < top[:, None]), index, -1).max(axis=1)

    top_block = top // blocks.size
    low_blocks = np.append(-1, np.flatnonzero(blocks.low <= np.repeat(level, np.diff(valleys))))
    earlier = low_blocks[np.searchsorted(low_blocks, top_block) - 1]
    before = np.maximum(last_below(top_block), np.where(earlier >= valleys[:-1], last_below(earlier), -1))
    under = samples[before]
    step = samples[before + 1] - under
    share = np.divide(level - under, step, out=np.zeros_like(step), where=step > 0)
    return np.where(before >= 0, before + np.clip(share, 0, 1), np.nan)


def _find_starts(
    samples: Samples, blocks: Blocks, noise: float, zero: Floats, top: Indices, valleys: Indices
) -> tuple[Floats, Floats]:
    """Return where each event leaves its zero, or NaN, and the standard uncertainty of that.

    The foot is lost in the noise, so the line through the crossings of two low levels is continued down to the zero.
    """
    height = samples[top] - zero
    step = np.minimum(np.maximum(START_SHARE * height, START_SIGMAS * noise), height / 3)
    lower = _last_crossing(samples, blocks, zero + step, top, valleys)
    upper = _last_crossing(samples, blocks, zero + 2 * step, top, valleys)
    foot = np.minimum(upper - lower, (top - lower) / 2)
    return np.maximum(lower - foot, valleys[:-1] * blocks.size), np.hypot(foot, 0.5)


def _load_under_impact(samples: Samples, blocks: Blocks, zero: Floats, top: Indices, valleys: Indices) -> Floats:
    """Return the level from which each impact rises: that of the slower load on which it rides, or else the zero."""
    height = samples[top] - zero
    last_fifth = np.nan_to_num(top - _last_crossing(samples, blocks, zero + 0.8 * height, top, valleys))
    reach = np.ceil(7 * last_fifth).astype(np.intp) + 1
    before, earlier = samples[top - reach], samples[top - 2 * reach]
    is_slow = (np.abs(before - earlier) < MAX_SLOW_CHANGE * height) & (before - zero < 0.7 * height)
    return np.where(is_slow & (np.abs(before - zero) > START_SHARE * height), before, zero)


def _find_ends(blocks: Blocks, levels: Levels, valleys: Indices) -> Indices:
    """Return the block after each event. That is the first at the zero once the event has sunk into the noise."""
    loud = np.flatnonzero(blocks.high - levels.zero > levels.threshold)
    after_loud = loud[np.searchsorted(loud, valleys[1:]) - 1] + 1
    quiet = np.append(np.flatnonzero(blocks.mean - levels.zero <= levels.threshold / 20), len(blocks))
    return np.minimum(quiet[np.searchsorted(quiet, after_loud)], valleys[1:])


def _areas(samples: Samples, blocks: Blocks, levels: Levels, start: Floats, end_block: Indices) -> Floats:
    """Return the sum of the samples above the zero, from each start up to each end."""
    first_block = start.astype(np.intp) // blocks.size
    index = blocks.sample_indices(first_block)
    in_first = np.nan_to_num(samples[index] - levels.zero[first_block, None], posinf=0, neginf=0)
    totals = np.cumsum(np.nan_to_num(blocks.mean - levels.zero) * blocks.count)
    return (in_first * (index >= start[:, None])).sum(axis=1) + totals[end_block - 1] - totals[first_block]


def count_between(flags: Flags, first: Floats | Indices, last: Indices) -> Indices:
    """Return how many flags are set from each first index up to each last one."""
    flagged = np.flatnonzero(flags)
    return np.searchsorted(flagged, last) - np.searchsorted(flagged, first)


def find_events(samples: Samples, blocks: Blocks, levels: Levels, period: float | None) -> FoundEvents | None:
    """Return a channel's events, or None if it has none. There is at most one in a wave of this mean `period` (s)."""
    period_blocks = (period or DEFAULT_PERIOD) * blocks.rate
    number = max(round(period_blocks / PIECES_PER_PERIOD), 1)
    tops, envelope = _find_tops(blocks, levels, period_blocks, number)
    if not tops:
        return None
    events = _join_tops(tops, levels.threshold, in_waves=bool(period))
    valleys = _valley_blocks(events, envelope, number, len(blocks))
    highest = [event.highest for event in events]
    top_block = np.array([top.block for top in highest])
    zero = levels.zero[top_block]
    top = _highest_sample(samples, blocks, top_block)
    blow = _highest_sample(samples, blocks, np.array([event.blow.block for event in events]))
    start, start_error = _find_starts(samples, blocks, levels.noise, zero, blow, valleys)
    has_start = np.isfinite(start) | (valleys[:-1] > 0)
    start = np.where(np.isfinite(start), start, valleys[:-1] * blocks.size)
    foot = start
    is_blow = np.array([event.blow.is_abrupt for event in events])
    if is_blow.any():
        under = _load_under_impact(samples, blocks, zero, blow, valleys)
        own_foot, own_error = _find_starts(samples, blocks, levels.noise, under, blow, valleys)
        rides = is_blow & (np.abs(under - zero) > 3 * levels.noise) & np.isfinite(own_foot)
        foot, start_error = np.where(rides, [own_foot, own_error], [start, start_error])
    end_block = _find_ends(blocks, levels, valleys)

    around = samples[top[:, None] + np.arange(-2, 2)] - zero[:, None]
    peak = around[:, 2]
    around = np.where(np.isfinite(around), around, peak[:, None])
    steepest = np.maximum(np.diff(around[:, :3]).max(axis=1) - 4 * levels.noise, 1e-9 * peak)
    rise = top - foot
    # Noise can move the top to anywhere on the part of the crest that is within the noise of it.
    top_error = np.hypot(0.5, rise * np.sqrt(levels.noise / peak) / 2)
    return FoundEvents(
        start=start,
        foot=foot,
        top=top,
        end=np.minimum(end_block * blocks.size, samples.size),
        zero=zero,
        peak=peak,
        area=_areas(samples, blocks, levels, start, end_block),
        start_error=np.nan_to_num(start_error, nan=number * blocks.size),
        top_error=top_error,
        hidden_height=(peak - (around[:, 1] + around[:, 3]) / 2) / 2,
        rise_samples=np.minimum(rise, peak / steepest),
        is_abrupt=np.array([top.is_abrupt for top in highest]),
        has_start=has_start,
        has_end=end_block < len(blocks),
        has_gap=count_between(blocks.has_gap, start // blocks.size - 1, end_block + 1) > 0,
    )
