"""Spreading labels along a line so that they do not overlap. Each moves as little as possible."""

import numpy as np

from ...plumbing import Floats


def spread_labels(wanted: Floats, widths: Floats, span: tuple[float, float]) -> Floats:
    """Return the middle of each label, within the span and as near as possible to its `wanted` place.

    The wanted places must be in ascending order. This is isotonic regression by pooling adjacent violators:
    neighbours that would overlap are pooled, and move as one.
    """
    packed = np.cumsum(widths) - widths / 2
    pools: list[list[float]] = []
    for shift in wanted - packed:
        pools.append([shift])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            last = pools.pop()
            pools[-1] += last
    shifts = np.array([np.mean(pool) for pool in pools for _ in pool])
    largest_shift = span[1] - widths.sum()
    return packed + np.maximum(np.minimum(shifts, largest_shift), span[0])
