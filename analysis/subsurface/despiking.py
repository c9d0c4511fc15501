"""Spikes in a velocimeter's signal, by the ellipses of Goring and Nikora (2002), with Wahl's (2003) robust sizes."""

import numpy as np

from ...plumbing.arrays import Flags, Floats
from ..signal.bridging import bridge_gaps

_MOST_ROUNDS = 5


def _size(values: Floats) -> float:
    """A standard deviation that spikes do not raise. Coarse steps may leave the median nothing to measure."""
    return 1.483 * float(np.median(np.abs(values))) or float(values.std()) or 1.0


def _outside(y: Floats) -> Flags:
    y = y - np.median(y)
    slope = np.gradient(y)
    y, slope, bend = (each / _size(each) for each in (y, slope, np.gradient(slope)))
    # The signal and its second derivative go together, so their ellipse lies along a diagonal.
    along, across = (each / _size(each) for each in (y - bend, y + bend))
    # Of so many normal samples, the largest is expected about here.
    limit = 2 * np.log(y.size)
    return (y**2 + slope**2 > limit) | (slope**2 + bend**2 > limit) | (along**2 + across**2 > limit)


def spikes_in(y: Floats, bad: Flags) -> Flags:
    """`y` has no waves. A spike also throws its neighbours' derivatives out, so only the furthest of them counts."""
    found = np.zeros(y.size, dtype=bool)
    for _ in range(_MOST_ROUNDS):
        now = bridge_gaps(y, bad | found)
        near = np.lib.stride_tricks.sliding_window_view(np.pad(now, 3, mode="reflect"), 7)
        at = np.flatnonzero(_outside(now) & ~bad & ~found)
        off = np.zeros(y.size + 4)
        off[at + 2] = np.abs(now[at] - np.median(near[at], axis=1))
        furthest = off[at + 2] >= np.max([off[at + n] for n in range(5)], axis=0, initial=0)
        # A strong eddy lies outside too, but it is smooth. A spike stands out from the samples beside it.
        if not (new := at[furthest & (off[at + 2] > 3 * _size(np.diff(now)))]).size:
            break
        found[new] = True
    return found
