"""Spikes and drop-outs: stretches that the signal jumps into and out of.

Water cannot jump. However sharp a real crest is, the steps up to it grow one after another, and so it is left alone.

Spikes and drop-outs that the sensor's own averaging has spread over many samples.

No single step of them stands out. But the signal turns a corner at each foot, with an acceleration that water cannot
have, and that does not build up beforehand as it does on the flanks of a sharp crest.
"""

import numpy as np

from ...plumbing import Flags, Floats, Indices
from ..signal.time_series import flags_from_runs, largest_change, smallest_step, true_runs

# Steps are judged against the upper quartile of those in a block of this many samples and its two neighbours.
BLOCK = 32
# A jump is this many times that step, or a coarse converter's, and this many times the step just before it.
JUMP, ABRUPT = 5.0, 4.0
# A jump under this share of the waves' amplitude is noise, and the low-pass deals with it.
LEAST_JUMP = 0.12
# A fault that is not level inside lasts no more samples than this.
LONGEST_BURST = 12
# This many jumps ahead are tried for the way back.
_LOOK_AHEAD = 12
# In a longer record, the amplitude is first estimated from some of its blocks, and trusted to this share.
_LONG, _SURELY = 200_000, 0.8


def _blocks(values: Floats) -> Floats:
    """As rows of BLOCK; the last row is the last BLOCK values."""
    whole = values.size // BLOCK * BLOCK
    return np.vstack([values[:whole].reshape(-1, BLOCK), values[-BLOCK:]])


def _usual_steps(steps: Floats) -> Floats:
    quartile = np.sort(_blocks(np.abs(steps)), axis=1)[:, 3 * BLOCK // 4]
    beside = np.concatenate([quartile[:1], quartile, quartile[-1:]])
    return np.maximum(quartile, np.maximum(beside[:-2], beside[2:]))


def _centre_and_amplitude(blocks: Floats) -> tuple[float, float]:
    """A drop-out that fills whole blocks says nothing of where the water is, or of how high the waves are."""
    ordered = np.sort(blocks, axis=1)
    spread = ordered[:, 3 * BLOCK // 4] - ordered[:, BLOCK // 4]
    moving = ordered[spread >= 0.1 * np.quantile(spread, 0.9), BLOCK // 2]
    centre = float(np.median(moving))
    return centre, float(np.quantile(np.abs(moving - centre), 0.98))


def _amplitude(level: Floats) -> float:
    starts = np.random.default_rng(0).integers(level.size - BLOCK, size=4000)
    return _centre_and_amplitude(level[starts[:, None] + np.arange(BLOCK)])[1]


def _way_back(y: Floats, jump: int, later: Indices, drift: float) -> int | None:
    """The first of the `later` jumps that returns the signal to about where it left."""
    left = y[jump]
    for back in later.tolist():
        inside = y[jump + 1 : back + 1] - left
        nearest, furthest = np.abs(inside).min(), np.abs(inside).max()
        if inside.size > LONGEST_BURST and np.ptp(inside) > 0.2 * furthest:
            return None
        if abs(y[back + 1] - left) < min(0.5 * nearest, 0.2 * nearest + 1.5 * drift * (inside.size + 1)):
            return back
    return None


def find_spikes(level: Floats) -> Flags:
    """The samples that are not the water's."""
    flags = np.zeros(level.size, dtype=bool)
    if level.size <= BLOCK + 2:
        return flags
    if largest_change(level, order=2) < LEAST_JUMP / 4 * np.ptp(level):
        return flags  # smooth throughout
    if level.size > _LONG and largest_change(level) < _SURELY * LEAST_JUMP * _amplitude(level):
        return flags  # no step is large enough
    usual = _usual_steps(np.diff(level))
    centre, amplitude = _centre_and_amplitude(_blocks(level))
    amplitude = max(amplitude, 2 * float(usual.max()))
    # The centre stands before and after the record, so that a fault at either end also has its two jumps.
    y = np.concatenate([[centre], level, [centre]])
    size = np.abs(np.diff(y))
    limit = np.maximum(JUMP * usual, max(LEAST_JUMP * amplitude, (JUMP - 0.5) * smallest_step(level)))
    candidates = np.flatnonzero(size > limit.min())
    block = np.minimum(np.maximum(candidates - 1, 0) // BLOCK, usual.size - 1)
    is_jump = size[candidates] > limit[block]
    jumps, drifts, mended_to = candidates[is_jump], usual[block[is_jump]], -2
    for index, jump in enumerate(jumps.tolist()):
        if jump <= mended_to or not (jump <= 1 or jump == mended_to + 1 or size[jump] > ABRUPT * size[jump - 1]):
            continue
        back = _way_back(y, jump, jumps[index + 1 : index + _LOOK_AHEAD], drifts[index])
        if back is None:
            continue
        if jump == 0 or back == level.size:  # with only one real jump, it must be level and far from the water
            inside = level[jump:back]
            if np.abs(inside - centre).min() < 2 * amplitude or np.ptp(inside) > 0.05 * abs(inside[0] - centre):
                continue
            if jump == 0 and size[back] < ABRUPT * size[min(back + 1, level.size)] and back + 1 not in jumps:
                continue
        flags[jump:back], mended_to = True, back
    return _with_the_same_value(level, flags)


def _with_the_same_value(level: Floats, flags: Flags) -> Flags:
    """A value that drop-outs keep going to, and that the water never reaches, is a drop-out wherever it is."""
    values, counts = np.unique(level[flags], return_counts=True)
    if not values.size or counts.max() < 3:
        return flags
    value = values[np.argmax(counts)]
    water = level[~flags & (level != value)]
    return flags | (level == value) if water.size and not water.min() <= value <= water.max() else flags


# Accelerations are taken over this time (s). A corner has more than the second number (m/s², three times gravity),
# the third number of times what noise gives, and the fourth number of times the acceleration just outside it.
SCALE, IMPOSSIBLE, ABOVE_NOISE, ABRUPT_GLITCHES = 0.01, 30.0, 8.0, 4.0
# A glitch lasts no longer than this (s), and ends nearer to where it began than this share of its size.
MAX_GLITCH_SECONDS, RETURNS = 0.3, 0.5
# The lower quartile of a normal variable's size, in standard deviations.
_QUARTILE = 0.3186


def _between_corners(level: Floats, bend: Floats, limit: float, lag: int, longest: float) -> Flags:
    """The upward glitches. `level` is about its median, and `bend` is its second difference over `lag` samples."""
    corners = np.array([a + np.argmax(bend[a:b]) for a, b in zip(*true_runs(bend > limit), strict=True)], dtype=np.intp)
    before, after = (np.abs(bend.take(corners + side * (lag + 1), mode="clip")) for side in (-1, 1))
    ways_out, found = corners[ABRUPT_GLITCHES * after < bend[corners]], []
    for start in corners[ABRUPT_GLITCHES * before < bend[corners]].tolist():
        if found and start < found[-1][1]:
            continue
        for end in ways_out[slice(*np.searchsorted(ways_out, [start + 2, start + longest]))].tolist():
            top, feet = level[start:end].max(), level[[start, end]]
            if np.ptp(feet) < RETURNS * (top - feet.max()) and top > np.abs(feet).max():
                found.append((start + 1, end))
                break
    starts, ends = np.array(found, dtype=np.intp).reshape(-1, 2).T
    margin = lag // 2  # a corner is not placed better than this
    return flags_from_runs(np.maximum(starts - margin, 0), np.minimum(ends + margin, level.size), level.size)


def find_glitches(level: Floats, rate: float) -> Flags:
    """The samples that are not the water's. `level` is in metres."""
    lag, none = max(round(SCALE * rate), 1), np.zeros(level.size, dtype=bool)
    if level.size <= 4 * lag:
        return none
    if largest_change(level, lag, 2) < (impossible := IMPOSSIBLE * (lag / rate) ** 2):
        return none
    bend = np.zeros(level.size)
    bend[lag:-lag] = level[2 * lag :] - 2 * level[lag:-lag] + level[: -2 * lag]
    noise = max(
        float(np.quantile(np.abs(bend[:: 1 + bend.size // 20_000]), 0.25)) / _QUARTILE, smallest_step(level) / 2
    )
    limit = max(impossible, ABOVE_NOISE * noise)
    if max(bend.max(), -bend.min()) <= limit:
        return none
    # The water between two drop-outs has a corner at each end too, but it does not lie far from the median.
    off = level - np.median(level)
    up, down = (_between_corners(sign * off, sign * bend, limit, lag, MAX_GLITCH_SECONDS * rate) for sign in (1, -1))
    return up | down
