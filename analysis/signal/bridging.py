"""Straight lines across the samples of a signal that are missing or wrong."""

import numpy as np

from ...plumbing import Flags, Floats


def bridge_gaps(values: Floats, bad: Flags) -> Floats:
    """Return the values with straight lines across the bad samples. If all or none are bad, nothing is changed."""
    if not bad.any() or bad.all():
        return values
    good = np.flatnonzero(~bad)
    bridged = values.copy()
    bridged[bad] = np.interp(np.flatnonzero(bad), good, values[good])
    return bridged
