"""Labels along a line, moved as little as keeps them apart."""

import numpy as np

from ...plumbing import Floats


def spread_labels(wanted: Floats, widths: Floats, span: tuple[float, float]) -> Floats:
    """Their middles, within the span, from rising `wanted` ones. Neighbours that touch are pooled and move as one."""
    packed = np.cumsum(widths) - widths / 2
    pools: list[list[float]] = []
    for shift in wanted - packed:
        pools.append([shift])
        while len(pools) > 1 and np.mean(pools[-2]) > np.mean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = np.array([np.mean(pool) for pool in pools for _ in pool])
    return packed + np.maximum(np.minimum(shifts, span[1] - widths.sum()), span[0])
