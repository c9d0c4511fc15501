"""Signals that meet a limit.

A signal is *clipped* where an amplifier's range cuts its crests off, or where a probe runs dry in the troughs. It is
*stuck* where it keeps one value from the middle of a wave. It is *saturated* if an amplifier rounds its crests off,
with no flat top; only the other probes can show that.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.arrays import extremes, no_flags, true_runs
from ..probes.thresholds import NOISE_LIMIT, SUDDEN_FACTOR
from ..probes.traces import Trace, count_calm_samples, in_group
from ..signal.spectra import Periodogram
from ..signal.time_series import flags_from_runs, running_mean, smallest_step

# A sample is on the limit if it is within the noise, and this share of the signal's range, of the extreme value.
LIMIT_TOLERANCE = 0.001
# A noisy limit lies at least this share of the range from the median. An exact limit needs only a tenth of that.
MIN_LIMIT_DISTANCE = 0.15
# A flat top has at least this many samples. Fewer could be chance in a coarse record.
MIN_FLAT_SAMPLES = 3
# A single flat top that hides under this share of the range is no sign of a limit. The sensor has stuck for a moment.
MIN_HIDDEN_SHARE = 0.05

# Water's crests are higher than its troughs are deep. Even a group that focuses on a trough has a greater ratio.
MIN_CREST_TO_TROUGH = 0.55
# The other probes must have this ratio. Otherwise the waves themselves have low crests, as a draw-down does.
USUAL_CREST_TO_TROUGH = 0.8
# Rounded crests lower the mean level by at least this share of the standard deviation. A harmonic does not.
MIN_MEAN_DROP = 0.03
# A saturated signal stays near its top this many times as long as it stays near its bottom.
MIN_DWELL_RATIO = 3.0
# Without still water, a second harmonic shows saturation if it is this share of the first, and this many times that at
# every other probe of the array.
MIN_FLATTENING = 0.05
MIN_HARMONIC_EXCESS = 3.0
# A solitary wave has a flatness of 0.46, and a parabola has one of 0.55.
MAX_SOLITARY_FLATNESS = 0.62


def find_clipping(level: Floats, noise: float, limits: tuple[float, float] | None = None) -> Flags:
    """Return the samples at an upper or a lower limit. `noise` is their standard deviation there.

    `limits` are the `extremes` of the level, if those are known.
    """
    lowest, highest = limits or extremes(level)
    span = highest - lowest
    tops = _find_flat_tops(level, 1, highest, span, noise)
    bottoms = _find_flat_tops(level, -1, -lowest, span, noise)
    return tops | bottoms if bottoms.any() else tops


def _find_flat_tops(level: Floats, sign: int, top: float, span: float, noise: float) -> Flags:
    """Return the samples of `sign` times the level that are cut off at its `top`. `span` is the level's range."""

    @cache
    def resolution() -> float:
        return max(smallest_step(level), _last_digit(level[sign * level > top - 0.1 * span]))

    # A converter's limit is exact, but an amplifier's has noise on it.
    noisy = LIMIT_TOLERANCE * span + NOISE_LIMIT * noise
    near_top = np.flatnonzero(level >= top - noisy if sign > 0 else level <= noisy - top)
    for tolerance, samples in ((0.0, near_top[sign * level[near_top] >= top]), (noisy, near_top)):
        if samples.size < MIN_FLAT_SAMPLES:
            continue
        breaks = np.flatnonzero(samples[1:] > samples[:-1] + 1)
        starts = np.append(samples[0], samples[breaks + 1])
        ends = np.append(samples[breaks], samples[-1]) + 1
        is_flat = (ends - starts >= MIN_FLAT_SAMPLES) & (starts > 0) & (ends < level.size)
        if not is_flat.any():
            continue
        first = starts[is_flat]
        last = ends[is_flat] - 1
        # In a fifth of the time that it spent at the top, a round crest falls by about the tolerance. A cut one falls
        # by far more. Beside a very short top, the nearest sample is further out than that, so more is asked of it.
        distance = np.maximum((last - first) // 5, 1) + 1
        drop = top - (sign * level.take([first - distance, last + distance], mode="clip")).max(axis=0)
        round_drop = tolerance or max(resolution(), 1e-4 * span)
        if (last + 1 - first).sum() < 2 * MIN_FLAT_SAMPLES:  # Noise can level so few samples on a round crest.
            round_drop = max(round_drop, 2 * noise)
        has_corners = drop > SUDDEN_FACTOR * round_drop * np.where(distance > (last - first) / 3, 3, 1)
        if 2 * has_corners.sum() <= has_corners.size:
            continue
        # The limit must not be simply the still water, or the long troughs of waves in shallow water.
        above_median = (top - np.median(sign * level)) / span
        if tolerance:
            stands_out = has_corners.sum() > 1 and above_median > MIN_LIMIT_DISTANCE
        else:
            stands_out = above_median > MIN_LIMIT_DISTANCE / 10
        if stands_out and np.median(drop) > SUDDEN_FACTOR * resolution():
            return flags_from_runs(starts, ends, level.size)
    return no_flags(level.size)


def _last_digit(values: Floats) -> float:
    """Return the step of values that were saved with few significant digits. It is coarsest at the crests."""
    decade = 10.0 ** np.floor(np.log10(np.abs(values).max(initial=1e-12)))
    values = values[np.abs(values) >= decade]
    steps = decade / np.array([10, 100, 1000])
    return next((step for step in steps if np.allclose(values / step, np.rint(values / step), 0, 1e-3)), 0.0)


def is_one_shallow_cut(level: Floats, clipped: Flags) -> bool:
    """Return whether the clipped samples are one crest or trough that a parabola along its flanks would hardly pass."""
    samples = np.flatnonzero(clipped)
    length = samples[-1] + 1 - samples[0] if samples.size else 0
    if not 0 < length <= 2 * samples.size:
        return False
    distance = max(length // 4, 1)
    drop = abs(level[samples[0]] - level.take([samples[0] - distance, samples[-1] + distance], mode="clip").mean())
    hidden_height = drop / ((1 + 2 * distance / length) ** 2 - 1)
    return bool(hidden_height < MIN_HIDDEN_SHARE * np.ptp(level))


def find_stuck(level: Floats, period_samples: float, missing: Flags) -> Flags:
    """Return the samples that keep exactly one value for a period or more, from the middle of a wave."""
    unchanged = level[1:] == level[:-1]
    if np.count_nonzero(unchanged) < period_samples:
        return no_flags(level.size)
    starts, ends = true_runs(unchanged & ~(missing[1:] | missing[:-1]))
    half_period = max(int(period_samples / 2), 1)
    span = np.ptp(level)
    step = smallest_step(level)
    min_wave = max(0.2 * span, SUDDEN_FACTOR * step)
    negligible = max(0.02 * span, 3 * step)

    def stops_suddenly(start: int) -> bool:
        # Calm water that is read by a coarse converter is constant too, but the waves have died away before it.
        if np.ptp(level[start - half_period : start + 1]) <= min_wave:
            return False
        # A solitary wave dies away within half a period, but it eases into the level from which it rose.
        eases = np.ptp(level[start - max(half_period // 16, 1) : start + 1]) <= negligible
        return not (eases and abs(level[start] - np.median(level[:half_period])) <= negligible)

    is_stuck = (ends - starts >= period_samples) & (starts > period_samples)
    is_stuck[is_stuck] = [stops_suddenly(start) for start in starts[is_stuck].tolist()]
    return flags_from_runs(starts[is_stuck], ends[is_stuck] + 1, level.size)


def find_saturated(traces: Sequence[Trace], spectra: Mapping[str, Periodogram], period: float) -> list[Trace]:
    """Return the probe whose crests are far too low for its troughs, if it is the only one."""
    suspects = [trace for trace in traces if _has_low_crests(trace, period)]
    suspects = suspects or [trace for trace in traces if _is_flattened_alone(trace, traces, spectra, period)]
    others = [trace for trace in traces if trace not in suspects]
    if len(suspects) != 1 or not others:
        return []
    ratios = (_crest_to_trough(trace, _still_level(trace, period)) for trace in others if _varies(trace))
    return suspects if all(ratio > USUAL_CREST_TO_TROUGH for ratio in ratios) else []


def _has_low_crests(trace: Trace, period: float) -> bool:
    """Return whether the crests are low and long, and have lowered the mean level."""
    if trace.level.max() + trace.level.min() >= 2 * trace.level.mean() or not _varies(trace):
        return False
    level = trace.valid_level
    still_level = _still_level(trace, period)
    if _crest_to_trough(trace, still_level) >= MIN_CREST_TO_TROUGH:
        return False
    # Waves that are still growing may be lopsided too, but they do not dwell at their top.
    margin = 0.1 * (level.max() - np.median(level))
    near_top = np.count_nonzero(level > level.max() - margin)
    near_bottom = np.count_nonzero(level < level.min() + margin)
    return bool(still_level - level.mean() > MIN_MEAN_DROP * level.std() and near_top > MIN_DWELL_RATIO * near_bottom)


def _is_flattened_alone(
    trace: Trace, traces: Sequence[Trace], spectra: Mapping[str, Periodogram], period: float
) -> bool:
    """Return whether a second harmonic flattens the crests at this probe, and is far smaller at the rest of its array.

    A bound harmonic sharpens the crests. A free one may flatten them, but it is then as large at the other probes.
    """
    array = [each for each in in_group(traces, trace.group) if each.bed_section == trace.bed_section]
    if trace not in array or len(array) < 3:
        return False

    def rms(probe: Trace, harmonic: int) -> float:
        return spectra[probe.name].variance((harmonic - 0.3) / period, (harmonic + 0.3) / period) ** 0.5

    first, second = rms(trace, 1), rms(trace, 2)
    others = [each for each in array if each is not trace]
    if second <= max(MIN_FLATTENING * first, *(MIN_HARMONIC_EXCESS * rms(each, 2) for each in others)):
        return False
    if first < max(rms(each, 1) for each in others) / 2:  # Near a node, little is left but the harmonic.
        return False
    elevation = trace.valid_level - trace.valid_level.mean()
    # For cos θ - r cos 2θ the skewness is about -2r, and it is zero if the harmonic only tilts the waves.
    return bool(np.mean(elevation**3) < -1.5 * second / first * elevation.std() ** 3)


def _varies(trace: Trace) -> bool:
    return not trace.lost.all() and bool(np.ptp(trace.valid_level))


def _still_level(trace: Trace, period: float) -> float:
    """Return the still water level in a way that rounded crests change as little as possible."""
    calm_count = count_calm_samples(trace, period)
    if calm_count:
        return float(trace.level[:calm_count].mean())
    # A sea has its median at the still level. The harmonics of regular waves move the median.
    motion = trace.motion(period)
    is_sea = np.ptp(motion) > motion.max() / 2
    return float(np.median(trace.valid_level) if is_sea else trace.valid_level.mean())


def _crest_to_trough(trace: Trace, still_level: float) -> float:
    level = trace.valid_level
    return float((level.max() - still_level) / max(still_level - level.min(), 1e-12))


def find_saturated_solitary(traces: Sequence[Trace], duration: float) -> list[Trace]:
    """Return the probe at which a solitary wave of this duration (s) is far too flat, if it is the only one."""
    flat = [trace for trace in traces if not trace.lost.any() and _flatness(trace, duration) > MAX_SOLITARY_FLATNESS]
    if len(flat) != 1:
        return []
    # Behind a reef, the water may really stay high for a long time.
    level = flat[0].level
    return flat if level[-1] < level.mean() + level.std() else []


def _flatness(trace: Trace, duration: float) -> float:
    """Return how long the first crest is near its top, as a share of how long it is above half its height."""
    elevation = running_mean(np.maximum(trace.level - np.median(trace.level), 0), trace.samples_in(duration / 6))
    starts, ends = true_runs(elevation > elevation.max() / 2)
    crest = elevation[starts[0] : ends[0]] if starts.size else elevation
    return float(np.mean(crest > 0.85 * elevation.max()))
