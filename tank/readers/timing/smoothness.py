"""Judging from the samples themselves at which of two sets of times they were taken.

The water surface is smooth. Wrong times make it rough, so the right times leave less of each sample unexplained by a
polynomial through its neighbours.
"""

import numpy as np

from ....plumbing import Floats

WINDOW_POINTS = 7
_MAX_WINDOWS = 3000
# Noise alone makes the logarithm of the ratio of two roughnesses scatter by about 2 / √windows. Evidence of this many
# times 1 / √windows is beyond chance.
_MIN_EVIDENCE = 6.0


def roughness(times: Floats, values: Floats) -> Floats:
    """Return the highest divided difference in each window, with the shape (channel, window).

    That difference is Σ y_i / Π_{j≠i} (t_i - t_j), which is zero for any polynomial of lower degree. Its weights are
    normalised, so that white noise gives the same roughness at any times. `times` is (window, point), and `values` is
    (channel, window, point).
    """
    span = np.maximum(np.ptp(times, axis=1, keepdims=True), 1e-300)
    nodes = (times - times[:, :1]) / span + 1e-7 * np.arange(times.shape[1])  # equal times are kept just apart
    differences = nodes[:, :, None] - nodes[:, None, :]
    weights = 1 / np.prod(np.where(differences == 0, 1, differences), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.einsum("wp,cwp->cw", weights, values - values[..., :1])


def smoother_times(first: Floats, second: Floats, values: Floats) -> Floats | None:
    """Return whichever of two sets of times makes the samples clearly smoother, or None if they cannot tell."""
    if first.size < 2 * WINDOW_POINTS:
        return None
    # Only the windows in which the two sets differ in shape can tell them apart.
    curvature = np.abs(np.diff(first - second, 2))
    shape_difference = np.nan_to_num(np.convolve(curvature, np.ones(WINDOW_POINTS - 2), "valid"))
    if not shape_difference.any():
        return None
    threshold = 0.2 * np.quantile(shape_difference[shape_difference > 0], 0.999)
    starts = np.flatnonzero(shape_difference > threshold)
    if not starts.size:
        return None
    windows = starts[:: 1 + starts.size // _MAX_WINDOWS, None] + np.arange(WINDOW_POINTS)
    samples = values[:, windows]
    first_roughness = np.nansum(roughness(first[windows], samples) ** 2, axis=1)
    second_roughness = np.nansum(roughness(second[windows], samples) ** 2, axis=1)
    usable = (first_roughness > 0) & (second_roughness > 0)
    if not usable.any():
        return None
    evidence = np.mean(np.log(first_roughness[usable] / second_roughness[usable])) * np.sqrt(len(windows))
    if evidence > _MIN_EVIDENCE:
        return second
    return first if evidence < -_MIN_EVIDENCE else None
