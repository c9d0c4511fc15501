"""Spikes in a velocimeter's signal, by the ellipses of Goring and Nikora (2002), with the robust sizes of Wahl (2003).

The signal and its first two derivatives are plotted against each other. Of n normal samples, hardly any lie outside an
ellipse whose axes are √(2 ln n) standard deviations long.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Flags, Floats
from ..signal.gap_filling import bridge_gaps

_MAX_PASSES = 5


def _robust_std(values: Floats) -> float:
    """Return a standard deviation that spikes do not raise. Coarse steps may leave the median nothing to measure."""
    return 1.483 * float(np.median(np.abs(values))) or float(values.std()) or 1.0


def _standardise(values: Floats) -> Floats:
    return values / _robust_std(values)


def _outside_ellipses(values: Floats) -> Flags:
    """Return the samples that lie outside any of the three ellipses."""
    value = _standardise(values - np.median(values))
    slope = _standardise(np.gradient(value))
    curvature = _standardise(np.gradient(slope))
    # The signal and its second derivative go together, so their ellipse lies along a diagonal.
    diagonal = _standardise(value - curvature) ** 2 + _standardise(value + curvature) ** 2
    squared_radius = np.max([value**2 + slope**2, slope**2 + curvature**2, diagonal], axis=0)
    return squared_radius > 2 * np.log(values.size)


def find_velocity_spikes(velocity: Floats, lost: Flags) -> Flags:
    """Return the spikes in a velocity from which the waves have been taken out."""
    spikes = np.zeros(velocity.size, dtype=bool)
    for _ in range(_MAX_PASSES):
        values = bridge_gaps(velocity, lost | spikes)
        outside = np.flatnonzero(_outside_ellipses(values) & ~lost & ~spikes)
        neighbours = sliding_window_view(np.pad(values, 3, mode="reflect"), 7)[outside]
        deviation = np.zeros(values.size)
        deviation[outside] = np.abs(values[outside] - np.median(neighbours, axis=1))
        # A spike also throws its neighbours' derivatives out, so only the sample that deviates most counts.
        largest_nearby = sliding_window_view(np.pad(deviation, 2), 5)[outside].max(axis=1)
        # A strong eddy lies outside too, but it is smooth. A spike stands out from the samples beside it.
        stands_out = deviation[outside] > 3 * _robust_std(np.diff(values))
        new = outside[stands_out & (deviation[outside] >= largest_nearby)]
        if not new.size:
            break
        spikes[new] = True
    return spikes
