"""Spikes and drop-outs that the sensor's own averaging has spread over many samples.

No single step of them stands out. But the signal turns a corner at each foot, with an acceleration that water cannot
have, and that does not build up beforehand as it does on the flanks of a sharp crest.
"""

import numpy as np

from ....plumbing import Flags, Floats
from ...methods.signals import flags_from_runs, largest_change, smallest_step, true_runs

# Accelerations are taken over this time (s). A corner has more than the second number (m/s², three times gravity),
# the third number of times what noise gives, and the fourth number of times the acceleration just outside it.
SCALE, IMPOSSIBLE, ABOVE_NOISE, ABRUPT = 0.01, 30.0, 8.0, 4.0
# A glitch lasts no longer than this (s), and ends nearer to where it began than this share of its size.
MAX_GLITCH_SECONDS, RETURNS = 0.3, 0.5
# The lower quartile of a normal variable's size, in standard deviations.
_QUARTILE = 0.3186


def _between_corners(level: Floats, bend: Floats, limit: float, lag: int, longest: float) -> Flags:
    """The upward glitches. `level` is about its median, and `bend` is its second difference over `lag` samples."""
    corners = np.array([a + np.argmax(bend[a:b]) for a, b in zip(*true_runs(bend > limit), strict=True)], dtype=np.intp)
    before, after = (np.abs(bend.take(corners + side * (lag + 1), mode="clip")) for side in (-1, 1))
    ways_out, found = corners[ABRUPT * after < bend[corners]], []
    for start in corners[ABRUPT * before < bend[corners]].tolist():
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
