"""The noise of a survey, which is found from the survey itself, and the spikes of a laser."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Flags, Floats
from .surveys import Line

# With fewer points than this, noise cannot be told from the shape of the bed.
MIN_POINTS = 12
# No survey is better than this (m).
_LEAST_NOISE_M = 1e-6
_MEDIAN_TO_DEVIATION = 1.4826
# The noise is also found among this many neighbours, and counts there if it is this many times the usual noise.
_NEIGHBOURS = 41
_LOCAL_EXCESS = 1.6
# Noise is taken to be correlated if its sums over many points are this many times those of independent errors.
_CORRELATED_EXCESS = 1.35
# Short stretches show only a part of the correlation, so what they show is multiplied by this.
_SHORT_STRETCH_ALLOWANCE = 1.4
# A spike stands this many standard deviations clear of the median of this many points.
_SPIKE_DEVIATIONS = 5.0
_SPIKE_WINDOW = 9
# Without the size of the stones, a line of this many points is taken to resolve every feature of the bed.
_DENSE_POINTS = 100


class Noise(NamedTuple):
    """The standard `deviation` (m) of each point's error, and how the errors of neighbours go together.

    A sum over many points is `correlation` times as uncertain as it would be with independent errors. The estimate
    has these degrees of `freedom`.
    """

    deviation: Floats
    correlation: float
    freedom: float

    def of_sum(self, weights: Floats) -> float:
        """Return the standard uncertainty of the sum of the points, with these weights."""
        return self.correlation * float(np.linalg.norm(weights * self.deviation))


def windows(values: Floats, size: int) -> Floats:
    """Return the `size` values around each value. They are mirrored at the ends."""
    return sliding_window_view(np.pad(values, size // 2, mode="reflect"), size)


def _whole_sums(values: Floats, size: int) -> Floats:
    """Return the sum of each stretch of `size` values."""
    totals = np.concatenate([[0], np.cumsum(values)])
    return totals[size:] - totals[:-size]


def running_sum(values: Floats, size: int) -> Floats:
    """Return the sum of the `size` values around each value, or of as many as there are. The size is odd."""
    zeros = np.zeros(size // 2, values.dtype)
    return _whole_sums(np.concatenate([zeros, values, zeros]), size)


def running_mean(values: Floats, size: int) -> Floats:
    """Return the mean of the `size` values around each value. The size is odd."""
    return running_sum(values, size) / running_sum(np.ones(values.size), size)


def stretches(flags: Flags) -> list[slice]:
    """Return each stretch of consecutive points that are flagged."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(start, end) for start, end in edges.reshape(-1, 2)]


def rounding_noise(z: Floats) -> float:
    """Return the standard error (m) of levels that were rounded to their last decimal, if that is 1 cm or less."""
    steps = 10.0 ** -np.arange(2, 6)
    step = next((step for step in steps if np.allclose(z / step, np.round(z / step), rtol=0, atol=1e-4)), 0.0)
    return max(step / np.sqrt(12), _LEAST_NOISE_M)


def _robust_deviation(errors: Floats, least: float) -> float:
    """Return the root mean square of the errors, without those that stand far out."""
    size = max(_MEDIAN_TO_DEVIATION * float(np.median(np.abs(errors))), least)
    usual = errors[np.abs(errors) < 3.5 * size]
    return max(float(np.sqrt(np.mean(usual**2))), least)


def misfit_to_neighbours(line: Line) -> tuple[Floats, Floats]:
    """Return how far each inner point is from the straight line between its neighbours, and the gain of noise in that.

    The misfit over its gain has the variance of the noise, at any spacing (Gasser, Sroka and Jennen-Steinmetz, 1986).
    """
    x, z = line.x, line.z
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    misfit = z[1:-1] - (1 - share) * z[:-2] - share * z[2:]
    return misfit, np.sqrt(1 + share**2 + (1 - share) ** 2)


def point_noise(line: Line, least: float) -> Floats:
    """Return the standard deviation of each point's own error. It is higher where the bed is rough, as on rock."""
    if line.x.size < MIN_POINTS:
        return np.full(line.x.size, least)
    misfit, gain = misfit_to_neighbours(line)
    errors = np.pad(misfit / gain, 1, mode="edge")
    # On a coarse survey the misfits are mostly the shape of the bed. The noise is no more than the levels' own spread.
    usual = min(_robust_deviation(errors, least), 1.2 * _robust_deviation(line.z - np.median(line.z), least))
    if errors.size < 2 * _NEIGHBOURS:
        return np.full(errors.size, usual)
    step = _NEIGHBOURS // 5  # Neighbouring windows hardly differ, so only some of them are looked at.
    local = _MEDIAN_TO_DEVIATION * np.median(windows(np.abs(errors), _NEIGHBOURS)[::step], axis=1)
    is_rough = running_mean(local, 5) > _LOCAL_EXCESS * usual
    deviation = np.where(running_mean(is_rough * 1.0, 5) > 0, windows(local, 5).max(axis=1), usual)
    return np.maximum(np.repeat(deviation, step)[: errors.size], usual)


def find_noise(line: Line, least: float) -> Noise:
    """Return the noise of a line whose shape is not known.

    Correlation is found from fourth differences of the sums over short stretches, which a smooth shape hardly enters.
    """
    deviation = point_noise(line, least)
    count = line.x.size
    size = count // 80 * 2 + 1
    if size > 1:
        differences = _whole_sums(line.z - np.median(line.z), size)
        for _ in range(4):
            differences = differences[size:] - differences[:-size]
        # Five stretches enter each difference, with the weights 1, -4, 6, -4 and 1. Their squares have a mean of 14.
        expected = np.sqrt(14 * _whole_sums(deviation**2, 5 * size))
        excess = _robust_deviation(differences / expected, 1.0)
        if excess > _CORRELATED_EXCESS:
            return Noise(deviation, _SHORT_STRETCH_ALLOWANCE * excess, count / size / 3)
    return Noise(deviation, 1.0, max(count / 3, 2))


def noise_of_unchanged_bed(change: Floats, unchanged: Flags, noise: Noise) -> Noise:
    """Return the noise with the correlation that the unchanged bed shows, if there is enough of that."""
    errors = change[unchanged] / noise.deviation[unchanged]
    size = errors.size // 12
    if size < 3:
        return noise
    sums = _whole_sums(errors - errors.mean(), size)
    excess = float(np.sqrt(np.mean(sums**2) / size / (1 - size / errors.size)))
    if excess < _CORRELATED_EXCESS:
        return noise._replace(correlation=1.0)
    return Noise(noise.deviation, excess, 12.0)


def find_spikes(line: Line, least: float, stone: float | None = None) -> Flags:
    """Flag the points that stand clear of their neighbours, and are too narrow to be a part of the bed.

    This is Hampel's (1974) test, after the local slope has been taken out. Up to four points are a spike if they are
    twice as high as they are wide. One or two points always are, if the survey is fine enough to resolve a stone.
    """
    spikes = np.zeros(line.x.size, dtype=bool)
    if line.x.size < MIN_POINTS:
        return spikes
    steps = np.diff(line.x)
    slope = np.sort(windows(np.diff(line.z) / steps, _SPIKE_WINDOW), axis=1)[:, _SPIKE_WINDOW // 2]
    deviation = point_noise(line, least)
    slope[np.abs(slope) * steps < deviation[1:]] = 0  # So small a slope is mostly noise, and hides no spike.
    level = line.z - np.concatenate([[0], np.cumsum(slope * steps)])
    quartiles = _SPIKE_WINDOW // 4 * np.arange(1, 4)
    low, middle, high = np.sort(windows(level, _SPIKE_WINDOW), axis=1)[:, quartiles].T
    height = np.abs(level - middle)
    local_spread = np.minimum(high - middle, middle - low)
    stands_clear = height > np.maximum(_SPIKE_DEVIATIONS * deviation, 4 * local_spread)
    is_dense = line.spacing < stone / 2.5 if stone else line.x.size >= _DENSE_POINTS
    for stretch in stretches(stands_clear):
        count = stretch.stop - stretch.start
        spikes[stretch] = (is_dense and count <= 2) or height[stretch].max() > 2 * count * line.spacing
    return spikes
