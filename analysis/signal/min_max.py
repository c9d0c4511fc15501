"""Min/max decimation: draw a long signal with few points, and hide none of its peaks.

Many samples lie under one pixel of a plot. Their lowest and their highest value draw the same line as all of them.
"""

import numpy as np

from ...plumbing import Floats


def block_extremes(lows: Floats, highs: Floats, block: int, *, keep_gaps: bool) -> tuple[Floats, Floats]:
    """Return the minimum of `lows` and the maximum of `highs` in each `block` of samples along the last axis.

    Give a signal as both arrays, or give the extremes of smaller blocks. With `keep_gaps`, one NaN makes its whole
    block NaN, so that the gap shows. Without it, only a block with no number at all is NaN.
    """
    starts = np.arange(0, lows.shape[-1], block)
    if not starts.size:
        return lows, highs
    minimum = np.minimum if keep_gaps else np.fmin
    maximum = np.maximum if keep_gaps else np.fmax
    return minimum.reduceat(lows, starts, axis=-1), maximum.reduceat(highs, starts, axis=-1)


def interleave(lows: Floats, highs: Floats) -> Floats:
    """Return each block's minimum followed by its maximum, which is the order in which a line visits them."""
    return np.stack([lows, highs], axis=-1).reshape(*lows.shape[:-1], 2 * lows.shape[-1])


def min_max_line(time: Floats, values: Floats, max_points: int = 3000) -> tuple[Floats, Floats]:
    """Return about `max_points` times and values that draw the same line. A short signal is returned as it is."""
    if values.size <= 2 * max_points:
        return time, values
    block = 2 * values.size // max_points
    lows, highs = block_extremes(values, values, block, keep_gaps=False)
    return np.repeat(time[::block], 2), interleave(lows, highs)
