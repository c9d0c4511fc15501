"""The beams of an upward-looking profiler, and the wavenumber from what they see (after Wilson, 2018)."""

import numpy as np

from ...plumbing.arrays import Complexes, Floats


def pointing(angle: float, x_up: float, y_up: float) -> Floats:
    """(beam, axis): unit vectors of the beams towards +x, -x, +y and -y, and of the fifth. Angles are radians.

    `x_up` and `y_up` are how far the head's own axes are tilted upwards.
    """
    s, c = np.sin(angle), np.cos(angle)
    own = np.array([[s, 0, c], [-s, 0, c], [0, s, c], [0, -s, c], [0, 0, 1]])
    (sp, sr), (cp, cr) = np.sin([x_up, y_up]), np.cos([x_up, y_up])
    return own @ np.array([[cp, -sp * sr, -sp * cr], [0, cr, -sr], [sp, cp * sr, cp * cr]]).T


def on_heights(values: Floats, own: Floats, wanted: Floats) -> Floats:
    """Rows that are at their `own` heights, on straight lines at the `wanted` ones."""
    below = np.clip(np.searchsorted(own, wanted) - 1, 0, own.size - 2)
    share = np.clip((wanted - own[below]) / (own[below + 1] - own[below]), 0, 1).astype(values.dtype)[:, None]
    return values[below] * (1 - share) + values[below + 1] * share


def slanted_shape(along: Floats, up: Floats, angle: float) -> Floats:
    """The mean variance of four slanted beams, from the sizes of the two orbital velocities."""
    return (np.cos(angle) * up) ** 2 + (np.sin(angle) * along) ** 2 / 2


def fit_decay_with_depth(shapes: Floats, variance: Floats, spread: Floats) -> tuple[int, float, float]:
    """variance = b1 shape + b3, by least squares: the row of `shapes` that fits best, and its b1 and b3."""
    w = 1 / spread**2 / np.sum(1 / spread**2)
    centred = shapes - (shapes @ w)[:, None]
    b1 = (centred * w) @ variance / np.maximum(centred**2 @ w, 1e-300)
    b3 = variance @ w - b1 * (shapes @ w)
    best = int(np.argmin((b1[:, None] * shapes + b3[:, None] - variance) ** 2 @ w))
    return best, float(b1[best]), float(b3[best])


def lag_angle(k: Floats, along: Floats, leans: Floats, ranges: Floats, heights: Floats) -> Floats:
    """ωτ: the phase by which a pair's beam in front is behind the other one.

    `along` is the cosine of the waves' angle to the pair, and `leans` are the tangents of the two beams' angles.
    """
    turned = sum(np.arctan(lean * along / np.tanh(k * heights)) for lean in leans)
    return k * along * ranges * leans.sum() + turned


def lag_near(cross: Complexes, frequency: Floats, expected: float, step: float, period: float) -> float:
    """The top of the cross-correlation that is nearest the `expected` lag (s), by a parabola through five samples."""
    lags = step * np.arange(np.floor((expected - period / 2) / step) - 2, np.ceil((expected + period / 2) / step) + 3)
    correlation = (np.exp(2j * np.pi * np.outer(lags, frequency)) @ cross).real
    top = 2 + int(np.argmax(correlation[2:-2]))
    bend, slope, _ = np.polyfit(np.arange(-2, 3), correlation[top - 2 : top + 3], 2)
    return float(lags[top] + step * np.clip(-slope / (2 * bend), -2, 2)) if bend < 0 else np.nan
