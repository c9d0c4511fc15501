"""Recognising a solitary wave: a crest that comes into still water with no trough before it."""

from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats, Indices
from ..signal.time_series import true_runs
from .traces import Trace

# With troughs under the first share of its height, lone crests count if the water is calm for the second share of
# the record.
SHALLOW_TROUGH, MOSTLY_CALM = 0.25, 0.4
# A crest that comes first may be followed by a draw-down of the first share of its height. What comes before it is
# under the second, and fewer than the third number of crests follow within the fourth number of widths.
DRAW_DOWN, FORERUNNER, CROWD, CROWDED_WITHIN = 0.75, 0.1, 3, 15
# Such crests at even intervals of fewer than this many widths are a cnoidal train, which is regular.
CNOIDAL = 30
# No water wave is narrower than this share of the solitary wave of its height. A glitch is.
NARROWEST = 0.25
# sech² is above one half for this long, in units of its argument.
HALF_WIDTH = 2 * float(np.arccosh(np.sqrt(2)))


@dataclass(frozen=True)
class LoneCrests:
    """The greatest `height`, the `width` (s) at half of it, and whether the crests come as an even `train`."""

    height: float
    width: float
    train: bool


def width_by_theory(height: float, depth: float, gravity: float) -> float:
    """Seconds that Boussinesq's solitary wave stays above half its height."""
    return float(HALF_WIDTH / np.sqrt(0.75 * height / depth**3) / np.sqrt(gravity * (depth + height)))


def _comes_first(level: Floats, starts: Indices, width: float) -> bool:
    """Whether the first crest rises out of still water, and stands clear of what follows."""
    before = level[: max(int(starts[0] - width), 0)]
    calm = width * min(starts.size, CROWDED_WITHIN)  # among many crests, a short calm may be a lull in a sea
    if before.size < calm or np.sum(starts[1:] < starts[0] + CROWDED_WITHIN * width) >= CROWD:
        return False
    y = level - np.median(before)
    height = y[starts[0] : starts[0] + int(width) + 1].max()
    return bool(y[: starts[0]].min() > -FORERUNNER * height and y.min() > -DRAW_DOWN * height)


def lone_crests(trace: Trace, gravity: float) -> LoneCrests | None:
    """None unless the trace is crests on still water."""
    some = trace.level[:: 1 + trace.level.size // 2000]
    still = np.partition(some, some.size // 2)[some.size // 2]
    height, trough = float(trace.level.max() - still), float(still - trace.level.min())
    if trough >= (DRAW_DOWN + FORERUNNER) * height:
        return None
    starts, ends = true_runs(trace.level > still + height / 2)
    if not (whole := (starts > 0) & (ends < trace.level.size)).any():
        return None
    width = float((ends - starts)[whole].max())
    starts = starts[np.diff(starts, prepend=-np.inf) > 2 * width]  # noise may cross the half height more than once
    alone = trough < SHALLOW_TROUGH * height and np.mean(np.abs(some - still) < 0.03 * height) >= MOSTLY_CALM
    if not (alone or _comes_first(trace.level, starts, width)):
        return None
    train = starts.size >= 5 and np.ptp(np.diff(starts)) < width + 2 and np.median(np.diff(starts)) < CNOIDAL * width
    glitch = trace.calibrated and width / trace.rate < NARROWEST * width_by_theory(height, trace.depth, gravity)
    return None if glitch and not train else LoneCrests(height, width / trace.rate, bool(train))


def solitary_wave(trace: Trace, gravity: float) -> tuple[float, float] | None:
    """If the trace holds solitary waves: the greatest height, and twice its width at half of that (s)."""
    found = lone_crests(trace, gravity)
    return (found.height, 2 * found.width) if found and not found.train else None
