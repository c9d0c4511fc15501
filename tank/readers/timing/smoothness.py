"""Which of two sets of times the samples were taken at, judged by the samples themselves.

The water surface is smooth. Wrong times make it rough, so the right ones leave less of each sample unexplained by a
polynomial through its neighbours.
"""

import numpy as np

from ....plumbing import Floats

POINTS = 7
_MOST_WINDOWS = 3000
# Noise alone makes the logarithm of the ratio of two roughnesses scatter by about 2 / √windows. This is beyond chance.
_DECISIVE = 6.0


def roughness(times: Floats, values: Floats) -> Floats:
    """(channel, window): the highest divided difference, scaled so that white noise has the same size at any times.

    `times` is (window, point) and `values` is (channel, window, point).
    """
    span = np.maximum(np.ptp(times, axis=1, keepdims=True), 1e-300)
    nodes = (times - times[:, :1]) / span + 1e-7 * np.arange(times.shape[1])  # equal times are kept just apart
    apart = nodes[:, :, None] - nodes[:, None, :]
    weights = 1 / np.prod(np.where(apart == 0, 1, apart), axis=2)
    return np.einsum("wp,cwp->cw", weights / np.linalg.norm(weights, axis=1, keepdims=True), values - values[..., :1])


def smoother_at(first: Floats, second: Floats, values: Floats) -> Floats | None:
    """Whichever of the two makes the samples clearly smoother; None if the samples cannot tell."""
    if first.size < 2 * POINTS:
        return None
    # Only where the two differ in shape is there anything to learn.
    differ = np.convolve(np.abs(np.diff(first - second, 2)), np.ones(POINTS - 2), "valid")
    differ = np.nan_to_num(differ)
    starts = np.flatnonzero(differ > 0.2 * np.quantile(differ[differ > 0], 0.999)) if differ.any() else differ[:0]
    if not starts.size:
        return None
    windows = starts[:: 1 + starts.size // _MOST_WINDOWS, None] + np.arange(POINTS)
    near = values[:, windows]
    left = np.array([np.nansum(roughness(times[windows], near) ** 2, axis=1) for times in (first, second)])
    if not (telling := (left > 0).all(axis=0)).any():
        return None
    evidence = np.mean(np.log(left[0, telling] / left[1, telling])) * np.sqrt(len(windows))
    return second if evidence > _DECISIVE else first if evidence < -_DECISIVE else None
