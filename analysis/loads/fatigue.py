"""The range that does the same fatigue damage as a signal, from its rainflow cycles (ASTM E1049).

    equivalent range = (Σ n S^m / N)^(1/m)

S is the range of a cycle, and n is 1 for a whole cycle and ½ for a half. m is the slope of the S-N curve, and N is the
number of waves. The damage adds up by the rule of Palmgren and Miner.
"""

import numpy as np

from ...plumbing import Floats
from ..signal.uncertainty import Uncertain, error_term
from .samples import Blocks, Samples

# The sampling error comes from the scatter of the damage between this many parts of the window.
DAMAGE_GROUPS = 10


def _reversals(values: Floats) -> np.ndarray:
    """Return the indices of the two ends, and of the values at which the series turns."""
    moving = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    rises = np.diff(values[moving]) > 0
    return moving[np.concatenate([[True], rises[1:] != rises[:-1], [True]])] if rises.size else moving


def reversals_beyond(values: Floats, gate: float) -> np.ndarray:
    """Return the indices of the reversals that are left once every closed cycle smaller than `gate` is taken out.

    A cycle is closed if its range is no larger than the ranges on both sides. Taking it out changes no other cycle.
    """
    kept = _reversals(values)
    while kept.size > 3:
        ranges = np.abs(np.diff(values[kept]))
        inner = ranges[1:-1]
        closed = np.pad((inner < gate) & (inner <= ranges[:-2]) & (inner <= ranges[2:]), 1)
        # Neighbours share a reversal, so only every other one of them can go at a time.
        closed[1::2] &= ~(np.roll(closed, 1) | np.roll(closed, -1))[1::2]
        if not closed.any():
            break
        kept = kept[~(np.append(closed, False) | np.append(False, closed))]
    return kept


def _load_history(samples: Samples, blocks: Blocks, part: slice, gate: float) -> tuple[Floats, np.ndarray]:
    """Return the values that can make a cycle, and the block of each.

    A block that only follows the waves gives its mean. One with a peak or with ringing gives its samples.
    """
    inside = blocks[part]
    numbers = np.arange(part.start, part.stop)
    is_busy = inside.high - inside.low > 1.5 * gate + np.abs(np.gradient(np.nan_to_num(inside.mean)))
    for extreme in (np.nanargmax(inside.high), np.nanargmin(inside.low)):
        is_busy[extreme] |= inside.high[extreme] - inside.low[extreme] > 1.5 * gate
    lengths = np.where(is_busy, blocks.size, 1)
    values = np.repeat(inside.mean, lengths)
    values[np.repeat(is_busy, lengths)] = samples[blocks.sample_indices(numbers[is_busy]).ravel()]
    known = np.isfinite(values)
    return values[known], np.repeat(numbers, lengths)[known]


def equivalent_range(
    samples: Samples, blocks: Blocks, part: slice, gate: float, waves: float, slope: float
) -> Uncertain | None:
    """Return the equivalent range in this `part` of the blocks, or None if there is no cycle larger than the `gate`."""
    import rainflow

    values, numbers = _load_history(samples, blocks, part, gate)
    kept = reversals_beyond(values, gate)
    cycles = np.array([cycle for cycle in rainflow.extract_cycles(values[kept].tolist()) if cycle[0] >= gate])
    if not cycles.size:
        return None
    ranges, _, counts, first, _ = cycles.T
    largest = ranges.max()
    group = (numbers[kept[first.astype(np.intp)]] - part.start) * DAMAGE_GROUPS // (part.stop - part.start)
    damage = np.bincount(group, counts * (ranges / largest) ** slope, DAMAGE_GROUPS)
    total = damage.sum()
    # This is the jackknife. It leaves out each part in turn, since one cycle may do most of the damage.
    without_one = (np.maximum(total - damage, 0) * DAMAGE_GROUPS / (DAMAGE_GROUPS - 1) / waves) ** (1 / slope)
    scatter = error_term("scatter", without_one.std() * np.sqrt(DAMAGE_GROUPS - 1), freedom=DAMAGE_GROUPS - 1)
    return largest * ((total / waves) ** (1 / slope) + scatter)
