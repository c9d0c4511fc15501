"""What probably happened in a gap, by linear prediction from the waves on both sides (Makhoul, 1975).

A gap that is left flat cuts the waves, and gaps that come again and again then look like waves of other frequencies.
The prediction only keeps spectra and envelopes free of that. Its samples still count as lost.
"""

import numpy as np

from ...plumbing.arrays import Flags, Floats
from .time_series import true_runs

# Each sample is predicted from up to so many earlier ones, which are this share of a period apart.
_ORDER, _APART = 16, 1 / 8
# A sea is not known further ahead than this many periods.
LONGEST = 3.0
_MOST_ROWS = 4000


def _ahead(before: Floats, weights: Floats, stride: int, count: int) -> Floats:
    """The `count` samples that follow, a stride at a time."""
    blocks = list(np.pad(before, (weights.size * stride, 0))[-weights.size * stride :].reshape(-1, stride))
    for _ in range(-(-count // stride)):
        blocks.append(weights @ blocks[-weights.size :])
    return np.ravel(blocks[weights.size :])[:count]


def fill_gaps_by_prediction(level: Floats, lost: Flags, period: float) -> Floats:
    """`level` with a prediction in each short gap, and with its mean in each long one. `period` is in samples."""
    mean, (starts, ends) = level[~lost].mean(), true_runs(lost)
    y, stride = np.where(lost, 0, level - mean), max(int(_APART * period), 1)
    first, end = true_runs(~lost)
    order = min(_ORDER, int(np.average(end - first, weights=end - first) / 2 / stride))
    rows = np.concatenate([np.arange(a, b - order * stride) for a, b in zip(first, end, strict=True)])
    if order < 2 or rows.size < 4 * order:
        return y + mean
    # Waves look the same forwards and backwards, so both ways are fitted at once.
    seen = y[rows[:: 1 + rows.size // _MOST_ROWS, None] + stride * np.arange(order + 1)]
    seen = np.vstack([seen, seen[:, ::-1]])
    weights, reach = np.linalg.lstsq(seen[:, :-1], seen[:, -1], rcond=1e-3)[0], order * stride
    short = [(a, b) for a, b in zip(starts.tolist(), ends.tolist(), strict=True) if b - a <= LONGEST * period]
    forwards, backwards, most = y.copy(), y.copy(), np.abs(y).max()
    for a, b in short:
        forwards[a:b] = _ahead(forwards[max(a - reach, 0) : a], weights, stride, b - a).clip(-most, most)
    for a, b in reversed(short):
        backwards[a:b] = _ahead(backwards[b : b + reach][::-1], weights, stride, b - a)[::-1].clip(-most, most)
        late = np.linspace(0, 1, b - a + 2)[1:-1] if a >= reach and b + reach <= y.size else float(a < reach)
        y[a:b] = (1 - late) * forwards[a:b] + late * backwards[a:b]
    return y + mean
