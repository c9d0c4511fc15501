"""Recognising a solitary wave: a crest that comes into still water with no trough before it.

Its shape is η = H sech²(√(3H / 4h³) (x - c t)), with c = √(g (h + H)) (Boussinesq, 1872). The *width* of a crest is
the time for which it is above half its height.
"""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, Indices
from ...plumbing.arrays import true_runs
from .thresholds import CALM_SHARE
from .traces import Trace, subsample

# sech²(u) is above one half over this range of u.
SECH2_WIDTH = 2 * float(np.arccosh(np.sqrt(2)))

# Crests stand on still water if their troughs are under this share of their height, and the water is mostly calm.
MAX_TROUGH_SHARE = 0.25
# The water is mostly calm if it is calm for this share of the record.
MIN_CALM_TIME_SHARE = 0.4

# Otherwise the first crest must rise out of still water. These are the deepest troughs, as shares of its height.
MAX_TROUGH_BEFORE = 0.1
MAX_DRAW_DOWN_AFTER = 0.75
# It must also stand clear: within this many widths, at most two crests may follow it.
CLEAR_WIDTHS = 15

# Crests at even intervals of fewer than this many widths are a cnoidal train, which is regular.
MAX_CNOIDAL_INTERVAL = 30
# No water wave is narrower than this share of the solitary wave of its height, but a glitch is.
MIN_WIDTH_SHARE = 0.25


@dataclass(frozen=True)
class LoneCrests:
    """Crests on still water, with their greatest `height` and `width` (s). They are `solitary`, or a cnoidal train."""

    height: float
    width: float
    solitary: bool

    @property
    def duration(self) -> float:
        """The time (s) that stands in for the period of a solitary wave."""
        return 2 * self.width


def solitary_width(height: float, depth: float, gravity: float) -> float:
    """Return the width (s) that theory gives for a solitary wave of this height (m) in this depth (m)."""
    celerity = np.sqrt(gravity * (depth + height))
    return float(SECH2_WIDTH / np.sqrt(0.75 * height / depth**3) / celerity)


def find_lone_crests(trace: Trace, gravity: float) -> LoneCrests | None:
    """Return the crests if the trace consists of crests on still water, and otherwise None."""
    samples = subsample(trace.level)
    still_level = np.partition(samples, samples.size // 2)[samples.size // 2]
    height = float(trace.level.max() - still_level)
    trough = float(still_level - trace.level.min())
    if trough >= (MAX_DRAW_DOWN_AFTER + MAX_TROUGH_BEFORE) * height:
        return None
    starts, ends = true_runs(trace.level > still_level + height / 2)
    whole = (starts > 0) & (ends < trace.level.size)
    if not whole.any():
        return None
    width_samples = float((ends - starts)[whole].max())
    # Noise may cross half the height several times on one flank.
    starts = starts[np.diff(starts, prepend=-np.inf) > 2 * width_samples]
    mostly_calm = np.mean(np.abs(samples - still_level) < CALM_SHARE * height) >= MIN_CALM_TIME_SHARE
    on_still_water = mostly_calm and trough < MAX_TROUGH_SHARE * height
    if not (on_still_water or _first_crest_stands_clear(trace.level, starts, width_samples)):
        return None

    width = width_samples / trace.rate
    intervals = np.diff(starts)
    evenly_spaced = starts.size >= 5 and np.ptp(intervals) < width_samples + 2
    if evenly_spaced and np.median(intervals) < MAX_CNOIDAL_INTERVAL * width_samples:
        return LoneCrests(height, width, solitary=False)
    is_glitch = trace.calibrated and width < MIN_WIDTH_SHARE * solitary_width(height, trace.depth, gravity)
    return None if is_glitch else LoneCrests(height, width, solitary=True)


def _first_crest_stands_clear(level: Floats, starts: Indices, width: float) -> bool:
    """Return whether the first crest rises out of still water, and is clear of what follows. `width` is in samples."""
    first = starts[0]
    before = level[: max(int(first - width), 0)]
    # Among many crests, a short calm may be only a lull in a sea.
    if before.size < width * min(starts.size, CLEAR_WIDTHS) or np.sum(starts[1:] < first + CLEAR_WIDTHS * width) > 2:
        return False
    elevation = level - np.median(before)
    height = elevation[first : first + int(width) + 1].max()
    calm_before = elevation[:first].min() > -MAX_TROUGH_BEFORE * height
    return bool(calm_before and elevation.min() > -MAX_DRAW_DOWN_AFTER * height)
