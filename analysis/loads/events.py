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
from .fatigue import reversals_beyond
from .levels import DEFAULT_PERIOD, PIECES_PER_PERIOD, Levels
from .samples import Blocks, Samples

# Tops within this share of the mean period of an event's peak belong to that event.
SAME_WAVE_PERIODS = 0.5
# So do those that follow each other within this share as they die away, which is ringing.
RINGING_PERIODS = 0.3
# An impact's second hump may come up to this share after it, if no trough lies between.
SECOND_HUMP_PERIODS = 0.8
# A top is abrupt if it gains this share of its height within this share of a period.
ABRUPT_HEIGHT_SHARE = 0.3
ABRUPT_PERIODS = 0.02
# With no waves, an event lasts until the signal is back under this share of its next top.
RETURN_SHARE = 0.1
# The start of an event is found from where it passes this share of its peak, or this many times the noise.
START_SHARE = 0.02
START_SIGMAS = 2.5


class _Top(NamedTuple):
    """A top of the envelope, in a `block` and at a `time` in periods.

    `valley` is the envelope's lowest height since the top before. `trough_time` is the time, in periods from the start
    of the record, that the signal has spent clearly under its zero.
    """

    block: int
    time: float
    height: float
    valley: float
    is_abrupt: bool
    trough_time: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FoundEvents:
    """Arrays with one entry for each event. `start`, `top` and `end` are positions among the samples.

    Attributes
    ----------
    peak, area
        The height above the `zero`, and the sum of the samples above it from the start to the end.
    start_error, top_error
        The standard uncertainty of these positions.
    hidden_height
        How far the signal may rise above the peak between two samples.
    rise_samples
        How many samples the rise would have at its last steepness, or in all if that is fewer.
    has_start, has_end, has_gap
        Whether the record holds the event's start and its end, and whether samples are missing within it.
    """

    start: Floats = field(repr=False)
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
    valley = np.minimum.reduceat(envelope, np.append(0, pieces))[:-1]

    just_before = np.maximum(block[:, None] - np.arange(max(round(ABRUPT_PERIODS * period_blocks), 1) + 1), 0)
    gain = blocks.high[block] - np.fmin.reduce(blocks.low[just_before], axis=1)
    # In a slow record, even a smooth crest gains much from one sample to the next.
    abrupt_share = max(ABRUPT_HEIGHT_SHARE, 5 * (1 - np.cos(2 * np.pi / max(period_blocks, 4))))
    is_abrupt = gain > np.maximum(abrupt_share * (height - np.maximum(valley, 0)), 4 * levels.noise) + 2 * levels.noise
    trough_time = np.cumsum(blocks.mean - levels.zero < -threshold / 2)[block] / period_blocks
    columns = (block, block / period_blocks, height, valley, is_abrupt, trough_time)
    return [_Top(*values) for values in zip(*(column.tolist() for column in columns), strict=True)], envelope


def _highest(tops: list[_Top]) -> _Top:
    return max(tops, key=lambda top: top.height)


def _first_blow(event: list[_Top]) -> _Top:
    """Return the top with which an event begins: its highest, or an impact that a higher second hump follows."""
    highest = _highest(event)
    if highest.is_abrupt:
        return highest
    return next(top for top in event if top.is_abrupt or top is highest)


def _belongs_to(event: list[_Top], top: _Top, threshold: float, *, in_waves: bool) -> bool:
    """Return whether a top is part of the event before it."""
    last = event[-1]
    blow = _first_blow(event)
    since_blow = top.time - blow.time
    if since_blow < SAME_WAVE_PERIODS:
        return True
    dies_away = top.time - last.time < RINGING_PERIODS and top.height < last.height + threshold
    if dies_away and (len(event) > 2 or not top.is_abrupt):
        return True
    if top.is_abrupt:
        return False
    if not in_waves and top.valley > max(RETURN_SHARE * top.height, threshold):
        return True
    has_trough = top.trough_time - blow.trough_time > 0.3 * since_blow
    is_second_hump = blow.is_abrupt and not has_trough
    is_same_crest = top.valley > min(top.height, last.height) / 2
    return since_blow < SECOND_HUMP_PERIODS and (is_second_hump or is_same_crest)


def _join_tops(tops: list[_Top], threshold: float, *, in_waves: bool) -> list[list[_Top]]:
    """Return the tops of each event."""
    events = [[tops[0]]]
    for top in tops[1:]:
        if _belongs_to(events[-1], top, threshold, in_waves=in_waves):
            events[-1].append(top)
        else:
            events.append([top])
    return events


def _valley_blocks(events: list[list[_Top]], envelope: Floats, number: int, block_count: int) -> Indices:
    """Return the blocks that part the events, from the start of the record to its end."""
    valleys = [0]
    for earlier, later in pairwise(events):
        first = earlier[-1].block // number + 1
        valleys.append((first + int(envelope[first : later[0].block // number].argmin())) * number + number // 2)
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


def count_between(flags: Flags, first: Indices, last: Indices) -> Indices:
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
    highest = [_highest(event) for event in events]
    top_block = np.array([top.block for top in highest])
    zero = levels.zero[top_block]
    top = _highest_sample(samples, blocks, top_block)
    blow = _highest_sample(samples, blocks, np.array([_first_blow(event).block for event in events]))
    start, start_error = _find_starts(samples, blocks, levels.noise, zero, blow, valleys)
    has_start = np.isfinite(start) | (valleys[:-1] > 0)
    start = np.where(np.isfinite(start), start, valleys[:-1] * blocks.size)
    end_block = _find_ends(blocks, levels, valleys)

    around = samples[top[:, None] + np.arange(-2, 2)] - zero[:, None]
    peak = around[:, 2]
    around = np.where(np.isfinite(around), around, peak[:, None])
    steepest = np.maximum(np.diff(around[:, :3]).max(axis=1) - 4 * levels.noise, 1e-9 * peak)
    rise = top - start
    # Noise can move the top to anywhere on the part of the crest that is within the noise of it.
    top_error = np.hypot(0.5, rise * np.sqrt(levels.noise / peak) / 2)
    return FoundEvents(
        start=start,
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
