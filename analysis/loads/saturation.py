"""Where a channel was at the limit of its sensor or its converter, so that its true value is not known."""

from typing import NamedTuple

import numpy as np

from ...plumbing import Flags
from ...plumbing.arrays import true_runs
from ..quality.clipping import LIMIT_TOLERANCE, find_clipping
from ..signal.time_series import smallest_step
from .levels import Levels
from .samples import Blocks, Samples

# The shapes of at most this many of the highest peaks are looked at.
MAX_PEAKS_CHECKED = 20
# Equal peaks are no chance if the peaks below them are this many of the converter's steps apart.
MIN_STEPS_BETWEEN_PEAKS = 5


class Saturation(NamedTuple):
    """The blocks in which a channel is at its `upper` limit, and those in which it is at its `lower` one."""

    upper: Flags
    lower: Flags


def _has_flat_tops(samples: Samples, blocks: Blocks, near_top: Flags, levels: Levels, sign: int) -> bool:
    """Return whether the samples around the highest blocks have flat tops with corners."""
    starts, ends = true_runs(near_top)
    rest = np.full(4, sign * levels.static.value)
    pieces = [rest]
    for run in np.argsort(starts - ends)[:MAX_PEAKS_CHECKED]:
        margin = (ends[run] - starts[run]) // 2 + 4
        pieces.append(sign * samples[max(starts[run] - margin, 0) * blocks.size : (ends[run] + margin) * blocks.size])
    around = np.concatenate(pieces)
    around = around[np.isfinite(around)]
    padded = np.append(around, np.full(around.size, rest[0]))  # A limit must stand out from the median.
    return bool((find_clipping(padded, levels.noise) & (padded > rest[0] + levels.threshold)).any())


def _has_equal_peaks(samples: Samples, blocks: Blocks, highs: np.ndarray, levels: Levels, sign: int) -> bool:
    """Return whether several peaks reach exactly the same value, while the next highest ones all differ.

    That is the only sign of a limit if the peaks are too narrow to have flat tops.
    """
    equal_count = true_runs(highs == highs.max())[0].size
    if equal_count < 2 or levels.noise < 1e-7 * np.ptp(highs):
        return False
    is_peak = (highs[1:-1] > highs[:-2]) & (highs[1:-1] >= highs[2:]) & (highs[1:-1] < highs.max())
    peaks = highs[1:-1][is_peak]
    lower = np.sort(peaks[peaks > sign * levels.static.value + levels.threshold])[-4:]
    if np.unique(lower).size < 4:
        return False
    top = int(highs.argmax()) * blocks.size
    resolution = smallest_step(np.unique(samples[max(top - 2000, 0) : top + 2000]))
    spacing = (highs.max() - lower[0]) / 4
    return spacing > MIN_STEPS_BETWEEN_PEAKS * resolution * (1 if equal_count > 2 else 20)


def _at_limit(samples: Samples, blocks: Blocks, levels: Levels, sign: int, limit: float | None) -> Flags:
    """Return the blocks at the upper limit of `sign` times the channel. The converter's `limit` may be known."""
    rest = sign * levels.static.value
    highs = np.nan_to_num(sign * (blocks.high if sign > 0 else blocks.low), nan=rest)
    top = highs.max()
    if top - rest > 2 * levels.threshold:
        margin = LIMIT_TOLERANCE * (top - rest)
        near_top = highs >= top - margin - 4 * levels.noise
        is_at_range = limit is not None and abs(top - sign * limit) <= margin
        if is_at_range or _has_equal_peaks(samples, blocks, highs, levels, sign):
            return highs >= top - margin
        if _has_flat_tops(samples, blocks, near_top, levels, sign):
            return near_top
    return np.zeros(len(blocks), dtype=bool)


def find_saturation(
    samples: Samples, blocks: Blocks, levels: Levels, limits: tuple[float, float] | None, *, has_floor: bool
) -> Saturation:
    """Return where a channel is saturated. `limits` are the lowest and the highest value that its converter can give.

    A sensor that falls dry, or a line that goes slack, `has_floor`. Its flat troughs are real.
    """
    lowest, highest = limits or (None, None)
    upper = _at_limit(samples, blocks, levels, 1, highest)
    if has_floor and (lowest is None or np.nanmin(blocks.low) > lowest + levels.threshold):
        return Saturation(upper, np.zeros_like(upper))
    return Saturation(upper, _at_limit(samples, blocks, levels, -1, lowest))
