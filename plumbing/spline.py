"""The cubic spline through evenly spaced samples.

It equals scipy's `CubicSpline` with its default ends, and the tests compare the two. It is written here because
importing scipy.interpolate takes as long as analysing a run, and because even steps need no system of equations.
"""

from math import sqrt

import numpy as np

from .arrays import Floats, apply_in_chunks

# A sample's effect on the curvature changes by this factor from one sample to the next. It is a root of z² + 4z + 1.
_POLE = sqrt(3) - 2
# After this many samples, the effect is under 10⁻¹² of what it was.
_REACH = 21


def _curvatures(values: Floats) -> Floats:
    """Return the spline's second derivative M at each sample.

    It solves M[i-1] + 4 M[i] + M[i+1] = 6 d[i], where d is the second difference of the values. Far from the ends that
    is a filter (Unser, 1999). One cubic spans the first two steps, and one the last two, so M = d beside each end.
    """
    differences = np.diff(values, 2)
    taps = sqrt(3) * _POLE ** np.abs(np.arange(-_REACH, _REACH + 1))
    inner = np.convolve(differences, taps)[_REACH:-_REACH]

    # Two terms that die away from the ends give the right values there, and leave the equation true.
    across = _POLE ** (inner.size - 1)
    first, last = np.linalg.solve([[1, across], [across, 1]], differences[[0, -1]] - inner[[0, -1]])
    decay = _POLE ** np.arange(min(inner.size, _REACH))
    inner[: decay.size] += first * decay
    inner[-decay.size :] += last * decay[::-1]
    return np.pad(inner, 1, "reflect", reflect_type="odd")


class EvenSpline:
    """The not-a-knot cubic spline through four or more values, whose positions are 0, 1, 2 and so on."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._curvatures = _curvatures(values)

    def at(self, positions: Floats) -> Floats:
        """Return the spline at these positions. Beyond the ends, the first and the last cubic continue."""
        return apply_in_chunks(self._evaluate, positions)

    def _evaluate(self, positions: Floats) -> Floats:
        before = np.clip(positions, 0, self._values.size - 2).astype(np.intp)
        after = before + 1
        passed = positions - before
        left = 1 - passed
        line = left * self._values[before] + passed * self._values[after]
        bend = (1 + left) * self._curvatures[before] + (1 + passed) * self._curvatures[after]
        return line - passed * left / 6 * bend
