"""What a channel's peaks are measured from: its static level, its noise, and the drift of its zero."""

from dataclasses import dataclass, field
from math import ceil

import numpy as np

from ...plumbing import Floats
from ..probes.traces import whole_blocks
from ..signal.spectra import MAX_WAVE_FREQUENCY, periodogram
from ..signal.time_series import detrend, smallest_step
from ..signal.uncertainty import Uncertain, error_term
from .samples import Blocks, Samples

# Events stand this many standard deviations above the noise, which passes that once in 10¹⁰ samples.
THRESHOLD_SIGMAS = 6.5
# Hum is bounded, unlike noise. So this many times the largest excursion in a long calm is enough too.
THRESHOLD_EXCURSIONS = 2.2
# However quiet the sensor is, an event has this share of the channel's range.
MIN_EVENT_SHARE = 0.001
# A stretch is calm if its range is under this share of that of the largest waves.
MAX_CALM_SHARE = 0.02
# A channel rests between its events if it is still for this share of the time, in most groups of this many periods.
MIN_RESTING_SHARE = 0.25
REST_PERIODS = 8
# With no calm, the level of an oscillating channel at rest is known to this share of its standard deviation.
UNKNOWN_ZERO_SHARE = 0.15
# A period is looked at in this many pieces.
PIECES_PER_PERIOD = 16
# Where no waves give a period, events that are within half of this time (s) are one.
DEFAULT_PERIOD = 1.0
_CALM_PIECES = 8
_MIN_PIECE_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Levels:
    """The levels of one channel, in its unit.

    Attributes
    ----------
    static
        The level in the `calm` blocks at the start. If there are none, it is the level that stands in for that.
    noise, threshold
        The standard deviation of the noise and the hum, and the height that an event must have to stand clear of them.
    zero
        The level in each block from which a peak is measured. It is the static level, unless a drift `is_followed`.
    rests
        Whether the channel is still between its events, as a sensor above the water is.
    """

    static: Uncertain
    calm: slice | None
    noise: float
    threshold: float
    zero: Floats = field(repr=False)
    rests: bool
    is_followed: bool


def own_period(blocks: Blocks) -> float | None:
    """Return the period (s) with which a channel oscillates, or None if it does not do so five times."""
    known = blocks.mean[blocks.count > 0]
    if known.size < 32:
        return None
    low, middle, high = np.quantile(known[:: 1 + known.size // 20_000], [0.02, 0.5, 0.98])
    spectrum = periodogram(np.nan_to_num(blocks.mean, nan=middle).clip(low, high), blocks.rate)
    density = spectrum.between(0, MAX_WAVE_FREQUENCY)
    if density.size < 8:
        return None
    line = 5 + int(density[5:].argmax())
    near_peak = density[round(0.7 * line) : round(1.4 * line) + 1].sum()
    is_clear = near_peak > 0.3 * density.sum() and near_peak > density[: line // 2 + 1].sum()
    return 1 / (line * spectrum.step) if is_clear and density[line] > 30 * spectrum.floor else None


def _calm_blocks(blocks: Blocks, seconds: float, is_period: bool) -> int:
    """Return how many blocks at the start are calm, in stretches of these `seconds`.

    A stretch is calm if it holds only noise, which averages out within it and has no peaks, or next to nothing.
    """
    number = max(round(seconds * blocks.rate / _CALM_PIECES), ceil(_MIN_PIECE_SAMPLES / blocks.size))
    pieces = blocks.merged(number)
    if len(pieces) < 3 * _CALM_PIECES:
        return 0
    arrays = (pieces.low, pieces.high, pieces.mean, pieces.variance)
    low, high, mean, variance = (whole_blocks(array, _CALM_PIECES) for array in arrays)
    span = high.max(axis=1) - low.min(axis=1)
    slow = mean.var(axis=1)
    fast = variance.mean(axis=1)
    is_noise = (slow <= 1.5 * fast) & (span <= 4 * np.median(high - low, axis=1)) & (fast <= 4 * fast[0])
    is_noise &= np.abs(mean.mean(axis=1) - mean[0].mean()) <= 3 * np.sqrt(fast[0])
    if is_period and number / blocks.rate > seconds / 4:  # The waves themselves would average out.
        is_noise[:] = False
    largest = np.sort(np.nan_to_num(slow))[-3 if is_period else -1]  # One wild peak must not make the waves look calm.
    is_negligible = span <= MAX_CALM_SHARE * 4 * np.sqrt(largest)
    stretches = int(np.append(is_noise | is_negligible, False).argmin())
    # The last stretch may hold the forerunners of the waves.
    kept = stretches - 1 if stretches > 1 or not is_period else stretches
    return max(kept, 0) * _CALM_PIECES * number


def _find_calm(blocks: Blocks, period: float | None) -> slice | None:
    """Return the calm at the start. Before waves it lasts for a period (s), and before one event it may be brief."""
    first = int(np.argmax(blocks.count > 0))
    recorded = blocks[first:]
    duration = len(recorded) / blocks.rate
    for seconds in [period] if period else [min(duration / 50, DEFAULT_PERIOD), min(duration / 500, DEFAULT_PERIOD)]:
        if count := _calm_blocks(recorded, seconds, is_period=bool(period)):
            return slice(first, first + count)
    return None


def _roughness(values: Floats) -> float:
    """Return the standard deviation of white noise from the median of the fourth differences, which waves lack."""
    differences = np.abs(np.diff(values, 4))
    differences = differences[np.isfinite(differences)]
    return float(np.median(differences) / (0.6745 * np.sqrt(70))) if differences.size else 0.0


def _noise_and_threshold(samples: Samples, blocks: Blocks, calm: slice | None) -> tuple[float, float]:
    """Return the standard deviation of the noise, and the height that stands clear of it."""
    starts = np.linspace(0, samples.size, 18)[1:-1].astype(np.intp)
    some = samples[starts[:, None] + np.arange(min(samples.size // 17, 1024))] if samples.size > 4000 else samples[:]
    some[~np.isfinite(some)] = np.nan
    noise = _roughness(some)
    if blocks.size > 1:
        # Hum is smooth in fast samples. In their blocks it is about twice as rough as white noise of its size.
        noise = max(noise, _roughness(blocks.mean) / 2)
    threshold = THRESHOLD_SIGMAS * noise
    if calm:
        # A long calm is taken in parts, so that a drift does not count as noise.
        parts = blocks[calm].merged(min(round(2 * DEFAULT_PERIOD * blocks.rate), calm.stop - calm.start))
        in_calm = float(np.sqrt(np.nanmedian(parts.variance)))
        excursion = float(np.nanmax(parts.high - parts.low)) / 2 if parts.count.sum() >= 500 else np.inf
        threshold = max(threshold, min(THRESHOLD_SIGMAS * in_calm, THRESHOLD_EXCURSIONS * excursion))
        noise = max(noise, in_calm)
    stretches = blocks.merged(max(len(blocks) // 50, 2))
    second, largest = np.sort(np.nan_to_num(stretches.high - stretches.low))[-2:].tolist()
    span = max(second, largest / 1000)  # One wild peak must not hide all the others.
    resolution = min(smallest_step(some.ravel()), 0.02 * span)  # A coarse converter flickers by one step.
    return noise, max(threshold, 1.5 * resolution, MIN_EVENT_SHARE * span)


def _resting_level(blocks: Blocks, period: float, threshold: float) -> Floats | None:
    """Return the level of a channel between its events, in each block, or None if it does not rest at one."""
    number = max(round(period * blocks.rate / PIECES_PER_PERIOD), 1)
    pieces = blocks.merged(number)
    group = REST_PERIODS * PIECES_PER_PERIOD
    if len(pieces) < 3 * group:
        return None
    change = np.abs(np.diff(pieces.mean, prepend=np.nan))
    is_still = (change <= threshold / THRESHOLD_SIGMAS) & (pieces.high - pieces.low <= 2 * threshold)
    rests = whole_blocks(is_still, group).mean(axis=1) >= MIN_RESTING_SHARE
    if rests.mean() < 0.8:
        return None
    level = np.nanmedian(whole_blocks(np.where(is_still, pieces.mean, np.nan), group)[rests], axis=1)
    middle = (np.flatnonzero(rests) + 0.5) * group * number
    if np.abs(np.diff(level, 2)).max(initial=0) > 2 * threshold:  # A load that steps and stays is no drift.
        return None
    slopes = np.diff(level) / np.diff(middle)
    ends = level[0] - slopes[0] * middle[0], level[-1] + slopes[-1] * (len(blocks) - middle[-1])
    return np.interp(np.arange(len(blocks)), [0, *middle, len(blocks)], [ends[0], *level, ends[1]])


def _static_level(blocks: Blocks, calm: slice | None, oscillates: bool, noise: float) -> Uncertain:
    """Return the mean of the calm start. With no calm, it is the median of an oscillation, or else the first level."""
    if calm:
        parts = blocks[calm].merged(ceil((calm.stop - calm.start) / 4))
        scatter = np.sqrt(np.nanvar(parts.mean) + noise**2 / parts.count.sum())
        return float(parts.whole().mean[0]) + error_term("zero", scatter)
    known = blocks.mean[blocks.count > 0]
    if not oscillates:
        return float(known[0]) + error_term("zero", np.hypot(noise, np.ptp(known[: 2 + known.size // 100])))
    lower, median, upper = np.quantile(known, [0.16, 0.5, 0.84])
    return float(median) + error_term("zero", np.hypot(UNKNOWN_ZERO_SHARE * (upper - lower) / 2, known.mean() - median))


def find_levels(samples: Samples, blocks: Blocks, period: float | None, *, may_drift: bool) -> Levels:
    """Return the levels of a channel that has some known samples. `period` (s) is that of the waves, if there are any.

    The zero of a load sensor `may_drift`. It is followed only if the sensor rests, since a mean load looks the same.
    """
    calm = _find_calm(blocks, period)
    noise, threshold = _noise_and_threshold(samples, blocks, calm)
    static = _static_level(blocks, calm, bool(period), noise)
    resting = _resting_level(blocks, period or DEFAULT_PERIOD, threshold)
    if resting is not None and may_drift:
        begins_at_static = not calm or abs(resting[calm].mean() - static.value) <= threshold
        if begins_at_static and np.ptp(resting) > threshold / THRESHOLD_SIGMAS:
            return Levels(static, calm, noise, threshold, resting, rests=True, is_followed=True)
    zero = np.broadcast_to(static.value, len(blocks))
    return Levels(static, calm, noise, threshold, zero, rests=resting is not None, is_followed=False)


def steady_change(blocks: Blocks) -> float:
    """Return how far the mean moves from the first block to the last, or zero if it shows no steady trend."""
    means = blocks.merged(len(blocks) // 10).mean[:10]
    if means.size < 10 or not np.isfinite(means).all():
        return 0.0
    residuals = detrend(means)
    line = means - residuals
    change = float(line[-1] - line[0]) * 10 / 9
    return change if abs(change) > 5 * np.linalg.norm(residuals) / np.sqrt(8) else 0.0
