"""The volumes of single overtopping waves: steps in a catch tank's level, which only rises under its sloshing.

The level is averaged over one period of the sloshing, and fitted by isotonic regression. scipy is slow to import, so
each function imports what it needs.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from math import gamma, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Floats, Indices

# A step counts if it is this many times the noise of the averaged level.
MIN_STEP_TO_NOISE = 5.0
# It must also be this share of a step just before it, whose sloshing would otherwise pass for one.
MIN_SHARE_OF_LAST_STEP = 0.015
SLOSHING_BAND_HZ = (0.5, 8.0)
# A tank that does not slosh is averaged over this long.
DEFAULT_AVERAGE_SECONDS = 0.4


@dataclass(frozen=True, eq=False)
class OvertoppingEvents:
    """The `volumes` that came at these `samples`, the rising `level`, and the `smallest` volume that could be seen."""

    samples: Indices = field(repr=False)
    volumes: Floats = field(repr=False)
    level: Floats = field(repr=False)
    smallest: float


def sloshing_period(level: Floats, rate: float) -> float:
    """Return the period (s) of the peak in the spectrum of the rate of rise, if one stands out."""
    size = min(int(16 * rate), level.size - 1)
    segments = sliding_window_view(np.diff(level), size)[:: max(size // 2, 1)]
    # The average cancels the sloshing only if the period is accurate, so the segments are padded to four times.
    power = np.mean(np.abs(np.fft.rfft(segments * np.hanning(size), 4 * size)) ** 2, axis=0)
    frequency = np.fft.rfftfreq(4 * size, 1 / rate)
    inside = np.flatnonzero((frequency > SLOSHING_BAND_HZ[0]) & (frequency < min(SLOSHING_BAND_HZ[1], rate / 4)))
    surroundings = np.array([np.median(power[int(0.7 * index) : int(1.3 * index) + 1]) for index in inside.tolist()])
    peaks = inside[power[inside] > 2.5 * surroundings]
    if not peaks.size:
        return max(DEFAULT_AVERAGE_SECONDS, 2 / rate)
    return 1 / float(frequency[peaks[np.argmax(power[peaks] / frequency[peaks] ** 2)]])


def moving_average(values: Floats, width: float) -> Floats:
    """Return the mean over `width` samples about each one. The width need not be a whole number."""
    total = np.append(0, np.cumsum(values - values[0]))
    edges = np.arange(total.size)
    start = np.maximum(edges[1:] - 0.5 - width / 2, 0)
    end = np.minimum(edges[1:] - 0.5 + width / 2, values.size)
    return values[0] + (np.interp(end, edges, total) - np.interp(start, edges, total)) / (end - start)


def noise_of_average(smooth: Floats, width: float) -> float:
    """Return the noise of a level that was averaged over `width` samples, from the quietest fifth of its changes."""
    lag = max(round(width), 1)
    changes = np.abs(smooth[2 * lag :] - 2 * smooth[lag:-lag] + smooth[: -2 * lag])
    # A fifth of all normal numbers lie within 0.253 standard deviations, and a second difference has √6 of them.
    return float(np.quantile(changes, 0.2) / 0.253 / np.sqrt(6))


def find_events(smooth: Floats, width: float, min_spacing: float, noise: float) -> OvertoppingEvents:
    """Return the steps of a level that was averaged over `width` samples, at least `min_spacing` samples apart."""
    from scipy.optimize import isotonic_regression
    from scipy.signal import find_peaks

    level = isotonic_regression(smooth).x
    rise = moving_average(moving_average(np.gradient(level), width / 2), width / 2)
    peaks, _ = find_peaks(rise, height=noise / width, distance=max(min_spacing, 1))
    smallest = MIN_STEP_TO_NOISE * noise
    if not peaks.size:
        return OvertoppingEvents(peaks, np.empty(0), level, smallest)
    # Two steps are parted in the middle of the flattest stretch between them.
    valleys = []
    for first, second in pairwise(peaks):
        between = rise[first:second]
        valleys.append(first + int(np.median(np.flatnonzero(between <= between.min() + 1e-3 * noise / width))))
    reach = int(3 * width + min_spacing)
    starts = np.maximum([0, *valleys], peaks - reach)
    ends = np.minimum([*valleys, level.size - 1], peaks + reach)
    volumes = level[ends] - level[starts]
    just_before = np.append(0, np.where(np.diff(peaks) < 2 * reach, volumes[:-1], 0))
    is_event = volumes > np.maximum(smallest, MIN_SHARE_OF_LAST_STEP * just_before)
    return OvertoppingEvents(peaks[is_event], volumes[is_event], level, smallest)


def weibull_shape(volumes: Floats) -> float:
    """Return the shape b of P(V > v) = exp(-(v/a)^b), by maximum likelihood (van der Meer and Janssen, 1995)."""
    from scipy.stats import weibull_min

    shape, _, _ = weibull_min.fit(volumes / volumes.mean(), 1.0, floc=0, scale=1.0)
    return float(np.asarray(shape))


def expected_largest_volume(mean: float, count: int, shape: float) -> float:
    """Return a (ln N)^(1/b), the largest of N volumes with this mean and Weibull shape b (EurOtop, 2018)."""
    return mean * log(count) ** (1 / shape) / gamma(1 + 1 / shape)
