"""Filling gaps, by straight lines or by linear prediction from the waves on both sides (Makhoul, 1975).

A sample is predicted as y[n] = Σ a[m] y[n - m·stride], and the coefficients a are fitted to the record itself.

A gap that is left flat cuts the waves, and gaps that come again and again then look like waves of other frequencies.
The prediction only keeps spectra and envelopes free of that. The predicted samples still count as lost.
"""

from math import ceil

import numpy as np

from ...plumbing.arrays import Flags, Floats, true_runs

# A sample is predicted from at most this many earlier ones.
_MAX_ORDER = 16
# Those samples are this share of a period apart.
_STRIDE_PERIODS = 1 / 8
# A sea cannot be predicted further ahead than this.
MAX_GAP_PERIODS = 3.0
_MAX_FITTED_ROWS = 4000


def bridge_gaps(values: Floats, bad: Flags) -> Floats:
    """Return the values with straight lines across the bad samples. If all or none are bad, nothing is changed."""
    if not bad.any() or bad.all():
        return values
    good = np.flatnonzero(~bad)
    bridged = values.copy()
    bridged[bad] = np.interp(np.flatnonzero(bad), good, values[good])
    return bridged


def _fit_predictor(signal: Floats, lost: Flags, stride: int) -> Floats | None:
    """Return the coefficients of the prediction, the oldest sample first, or None if too little is left to fit them."""
    starts, ends = true_runs(~lost)
    typical_length = np.average(ends - starts, weights=ends - starts)
    order = min(_MAX_ORDER, int(typical_length / 2 / stride))
    rows = np.concatenate([np.arange(start, end - order * stride) for start, end in zip(starts, ends, strict=True)])
    if order < 2 or rows.size < 4 * order:
        return None
    rows = rows[:: 1 + rows.size // _MAX_FITTED_ROWS]
    sequences = signal[rows[:, None] + stride * np.arange(order + 1)]
    # Waves look the same forwards and backwards in time, so one set of coefficients serves both.
    sequences = np.vstack([sequences, sequences[:, ::-1]])
    return np.linalg.lstsq(sequences[:, :-1], sequences[:, -1], rcond=1e-3)[0]


def _extrapolate(history: Floats, coefficients: Floats, stride: int, count: int) -> Floats:
    """Return the `count` samples that follow the `history`. They are predicted one stride at a time."""
    order = coefficients.size
    memory = order * stride
    blocks = list(np.pad(history, (memory, 0))[-memory:].reshape(order, stride))
    for _ in range(ceil(count / stride)):
        blocks.append(coefficients @ blocks[-order:])
    return np.ravel(blocks[order:])[:count]


def fill_gaps_by_prediction(level: Floats, lost: Flags, period: float) -> Floats:
    """Return the level with a prediction in each short gap, and its mean in each long one. `period` is in samples."""
    mean = level[~lost].mean()
    signal = np.where(lost, 0, level - mean)
    stride = max(int(_STRIDE_PERIODS * period), 1)
    coefficients = _fit_predictor(signal, lost, stride)
    if coefficients is None:
        return signal + mean

    memory = coefficients.size * stride
    largest = np.abs(signal).max()
    gaps = np.transpose(true_runs(lost)).tolist()
    short_gaps = [(start, end) for start, end in gaps if end - start <= MAX_GAP_PERIODS * period]

    forwards = signal.copy()
    for start, end in short_gaps:
        history = forwards[max(start - memory, 0) : start]
        forwards[start:end] = _extrapolate(history, coefficients, stride, end - start).clip(-largest, largest)

    backwards = signal.copy()
    for start, end in reversed(short_gaps):
        future = backwards[end : end + memory][::-1]
        backwards[start:end] = _extrapolate(future, coefficients, stride, end - start)[::-1].clip(-largest, largest)
        if start < memory:  # Too little came before the gap.
            weight = 1.0
        elif end + memory > signal.size:  # Too little comes after it.
            weight = 0.0
        else:
            weight = np.linspace(0, 1, end - start + 2)[1:-1]
        signal[start:end] = (1 - weight) * forwards[start:end] + weight * backwards[start:end]
    return signal + mean
