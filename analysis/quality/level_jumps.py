"""Breaks in a probe's signal: it jumps from one sample to the next, or its zero slides away within seconds.

Water can jump only upwards and onto a crest, as a bore does. Any other jump means that the probe has changed. The
*kink* at a sample is the step up to it, less the mean of the two steps beside that one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...plumbing import Flags, Floats, Indices
from ...plumbing.arrays import true_runs
from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM, side_of_obstacle
from ..probes.thresholds import ACTIVE_SHARE, NOISE_LIMIT
from ..probes.traces import Trace, quantile, subsample, whole_blocks
from ..signal.time_series import largest_change, running_mean, smallest_step
from ..signal.uncertainty import TINY
from .dead_probes import expected_motion
from .spikes import BLOCK_SIZE

# A jump is at least this share of the amplitude.
MIN_JUMP_SHARE = 0.05
# A small jump in a noisy signal is confirmed by a parabola with a step in it, through this many samples on each side.
STEP_FIT_SAMPLES = 7
_STEP_MODEL = np.column_stack([np.repeat([0, 1], STEP_FIT_SAMPLES), np.vander(np.arange(2 * STEP_FIT_SAMPLES), 3)])
_STEP_WEIGHTS = np.linalg.pinv(_STEP_MODEL)[0]

# A later shift of the level matches a jump if it is within this share of it.
SHIFT_TOLERANCE = 0.3
# A probe's gain is unchanged if it is within this share.
GAIN_TOLERANCE = 0.15
# The levels and the gains before and after a jump are compared over at most this many periods.
MAX_COMPARED_PERIODS = 30
# A probe is dead while its signal stays within this share of its range in the period before.
DEAD_RANGE_SHARE = 0.1
# A probe with this many breaks is not trusted between them either, unless it is sound for this many periods.
FREQUENT_BREAKS = 4
MIN_SOUND_PERIODS = 20
# Spikes are a sign of a broken contact where they take this share of the time.
DENSE_SPIKE_SHARE = 0.08

# A zero has slid if it changes by this share of the highest wave, within the longer of these two times.
MIN_SLIDE_SHARE = 0.2
MAX_SLIDE_SECONDS = 8.0
MAX_SLIDE_PERIODS = 5


class Jump(NamedTuple):
    """A jump of this `size`, in the unit of the level. `sample` is the first sample after it."""

    sample: int
    size: float


class Breaks(NamedTuple):
    """What a probe's jumps mean: the samples at which it is `dead` or `broken`, and the `offset` of its zero."""

    dead: Flags
    broken: Flags
    offset: Floats


class Slide(NamedTuple):
    """A probe, the samples during which its zero is `sliding`, and the `offset` of its zero at each sample."""

    trace: Trace
    sliding: Flags
    offset: Floats


def find_jumps(trace: Trace) -> list[Jump]:
    """Return the jumps in a probe's signal, except at the edges of other faults."""
    level = trace.level
    min_jump = MIN_JUMP_SHARE * np.ptp(level) / 2
    if level.size <= 2 * BLOCK_SIZE + 4 or largest_change(level, order=3) / 2 <= min_jump:
        return []
    steps = np.diff(level)
    kinks = np.zeros(level.size)
    kinks[2:-1] = steps[1:-1] - (steps[2:] + steps[:-2]) / 2
    sizes = np.abs(kinks)
    usual_size = quantile(subsample(sizes), 0.75)
    samples = 3 + np.flatnonzero(sizes[3:-3] > max(min_jump, NOISE_LIMIT / 2 * usual_size))
    # A sharp crest has a kink too, but it has unlike slopes on its two sides, and more kinks near it.
    samples = samples[np.abs(steps[samples] - steps[samples - 2]) < sizes[samples] / 2]
    samples = samples[sizes[samples[:, None] + [-3, -2, 2, 3]].mean(axis=1) < sizes[samples] / 3]
    if samples.size:
        excluded = trace.lost | trace.repaired | trace.declared_sound
        samples = samples[~excluded[samples[:, None] + [-2, -1, 0, 1]].any(axis=1)]
        # A converter that flickers one step up and one step down makes a kink of three steps.
        samples = samples[sizes[samples] > 3.25 * smallest_step(level)]
    if not samples.size:
        return []

    prominence = _prominence(sizes, samples, usual_size)
    is_jump = prominence > NOISE_LIMIT
    possible = prominence > NOISE_LIMIT / 2
    if (possible & ~is_jump).any():
        fitted = np.correlate(np.pad(level, (STEP_FIT_SAMPLES, STEP_FIT_SAMPLES - 1), "edge"), _STEP_WEIGHTS)
        fitted_sizes = np.abs(fitted)
        agrees = np.abs(fitted[samples] - kinks[samples]) < fitted_sizes[samples] / 2
        fitted_prominence = _prominence(fitted_sizes, samples, quantile(subsample(fitted_sizes), 0.75))
        is_jump |= possible & agrees & (fitted_prominence > NOISE_LIMIT)
    return [Jump(sample, float(kinks[sample])) for sample in samples[is_jump].tolist()]


def _prominence(sizes: Floats, samples: Indices, usual_size: float) -> Floats:
    """Return the sizes at some samples, divided by the upper quartile around each or by the usual size if greater."""
    around = sliding_window_view(np.pad(sizes, BLOCK_SIZE, "reflect"), 2 * BLOCK_SIZE + 1)[samples]
    local_quartile = np.partition(around, 3 * BLOCK_SIZE // 2, axis=1)[:, 3 * BLOCK_SIZE // 2]
    return sizes[samples] / (np.maximum(local_quartile, usual_size) + TINY)


def interpret_jumps(trace: Trace, jumps: Sequence[Jump], others: Sequence[Trace], tank: Tank, period: float) -> Breaks:
    """Return what each jump means.

    The probe may have died. If it jumps away and back, it is wrong in between. If its mean level stays where it jumped
    to, its zero has moved. Otherwise it is wrong from then on, unless its gain is unchanged or the jump may be a bore.
    """
    level = trace.level
    block = trace.samples_in(period)
    margin = max(block // 8, 2)
    still_level = np.median(level)
    dead, broken = np.zeros((2, level.size), bool)
    offset = np.zeros(level.size)
    for index, jump in enumerate(jumps):
        sample = jump.sample
        if dead[sample] or broken[sample]:
            continue
        start = max(sample - margin, 0)
        revival = _find_revival(level, sample, block)
        way_back = _find_opposite_jump(jump, jumps[index + 1 : index + 4])
        if revival > sample and abs(level[sample] - still_level) < abs(level[sample - 1] - still_level):
            dead[start : revival + margin] = True
        elif way_back and (way_back - sample < 2 * block or _mean_follows(level, jump, way_back - sample)):
            broken[start : way_back + margin] = True
        elif _mean_follows(level - offset, jump, min(MAX_COMPARED_PERIODS * block, level.size // 6)):
            # With no other probe, a slip cannot be told from a bore that comes into still water.
            if others or np.ptp(level[max(sample - 3 * block, 0) : sample]) > ACTIVE_SHARE * abs(jump.size):
                offset[sample:] += jump.size
        elif others and (jump.size < 0 or level[sample] < still_level):
            broken[start:] |= not _keeps_gain(trace, sample, others, tank, period)

    spikes = trace.annotated_with("spikes")
    dense_spikes = spikes & (running_mean(spikes, 4 * block) > DENSE_SPIKE_SHARE)
    faulty = dead | broken | dense_spikes | (np.diff(offset, prepend=0) != 0)
    if not others or true_runs(faulty)[0].size < FREQUENT_BREAKS:
        return Breaks(dead, broken, offset)
    sound_samples = MIN_SOUND_PERIODS * block
    far_from_faults = running_mean(faulty, sound_samples) == 0
    return Breaks(np.zeros_like(dead), running_mean(far_from_faults, sound_samples) == 0, np.zeros_like(offset))


def _find_opposite_jump(jump: Jump, later_jumps: Sequence[Jump]) -> int | None:
    """Return the sample of the first later jump that undoes this one."""
    opposite = (later for later in later_jumps if abs(later.size + jump.size) < SHIFT_TOLERANCE * abs(jump.size))
    return next((later.sample for later in opposite), None)


def _find_revival(level: Floats, sample: int, block: int) -> int:
    """Return the sample at which the signal moves again. That is this `sample` if it has not stopped here."""
    allowed_range = DEAD_RANGE_SHARE * np.ptp(level[max(sample - block, 0) : sample])
    after = level[sample : sample + max(block // 4, 4)]
    is_smooth = after.std() > 2 * np.diff(after).std()  # A low crest is smooth, and noise is not.
    if np.ptp(after) > allowed_range or is_smooth:
        return sample
    moving = np.abs(level[sample:] - after.mean()) > max(allowed_range, NOISE_LIMIT * after.std())
    return sample + int(np.argmax(moving)) if moving.any() else level.size


def _mean_follows(level: Floats, jump: Jump, count: int) -> bool:
    """Return whether the mean level has shifted by the jump, judging by `count` samples on each side."""
    sample = jump.sample
    count = min(count, sample, level.size - sample)
    if count < BLOCK_SIZE:
        return False
    weights = np.hanning(count + 2)[1:-1]
    shift = (level[sample : sample + count] - level[sample - count : sample]) @ weights / weights.sum()
    return bool(abs(shift - jump.size) < SHIFT_TOLERANCE * abs(jump.size))


def _keeps_gain(trace: Trace, sample: int, others: Sequence[Trace], tank: Tank, period: float) -> bool:
    """Return whether the probe's waves, relative to its neighbours', are as high after this sample as before it."""
    motion = trace.motion(period)
    expected = expected_motion(trace, others, tank, period).motion
    index = sample // trace.samples_in(period)
    gains = []
    for part in (
        slice(max(index - MAX_COMPARED_PERIODS, 0), index),
        slice(index + 1, index + 1 + MAX_COMPARED_PERIODS),
    ):
        if np.count_nonzero(expected[part] > ACTIVE_SHARE * expected.max()) < 5:
            return False  # A burst has too few waves to show its gain.
        gains.append(np.linalg.norm(motion[part]) / (np.linalg.norm(expected[part]) + TINY))
    before, after = gains
    return bool(abs(after - before) < GAIN_TOLERANCE * before)


def find_slide(traces: Sequence[Trace], tank: Tank, period: float) -> Slide | None:
    """Return the slide of a probe's zero, if one probe's mean level changes quickly and far more than the others'.

    Still water stands equally high everywhere. Waves set the level up too, but they do so as they arrive.
    """
    traces = [trace for trace in traces if trace.calibrated and not trace.lost.all()]
    if len(traces) < 2 or traces[0].motion(period).size < 10:
        return None
    mean_levels = _mean_levels(traces, period)
    end_count = max(mean_levels.shape[1] // 10, 2)
    before, after = np.median([mean_levels[:, :end_count], mean_levels[:, -end_count:]], axis=2)
    shifts = after - before
    index = int(np.argmax(np.abs(shifts)))
    trace = traces[index]
    shift = shifts[index]
    motion = trace.motion(period)
    is_alone = abs(shift) > 3 * np.sort(np.abs(shifts))[-2]
    if not is_alone or abs(shift) < MIN_SLIDE_SHARE * motion.max() or trace.declared_sound.any():
        return None

    # The slide lasts from the period in which a tenth of it is done until that in which nine tenths are.
    progress = (mean_levels[index] - before[index]) / shift
    middle = int(np.argmax(np.cumsum(0.5 - progress)))
    first = int(np.flatnonzero(progress[: middle + 1] < 0.1).max(initial=0))
    last = middle + int(np.argmax(progress[middle:] > 0.9))
    wave_motion = np.delete(motion, np.arange(first + 1, last)).max()
    is_large = abs(shift) >= MIN_SLIDE_SHARE * np.sqrt(8) * wave_motion
    is_quick = last - first <= max(MAX_SLIDE_SECONDS / period, MAX_SLIDE_PERIODS) + 2
    final_motion = np.median(motion[-end_count:])
    is_set_up = final_motion > ACTIVE_SHARE * wave_motion and motion[: max(first, 1)].max() < final_motion / 2
    # Water that ponds behind a structure may rise during the first ten periods of a long train.
    active = np.flatnonzero(motion > ACTIVE_SHARE * wave_motion)
    is_early = active.size > 3 * MAX_SLIDE_PERIODS and first < active[0] + 2 * MAX_SLIDE_PERIODS
    is_ponding = is_early and shift > 0 and side_of_obstacle(tank, trace.x) != UPSTREAM
    if is_set_up or is_ponding or not (is_large and is_quick):
        return None
    periods = np.arange(trace.level.size) // trace.samples_in(period)
    return Slide(trace, (periods >= first) & (periods <= last), np.where(periods > last, shift, 0.0))


def _mean_levels(traces: Sequence[Trace], period: float) -> Floats:
    """Return each probe's mean level about each period. It is smoothed twice, so that waves of any period drop out."""
    block = traces[0].samples_in(period)
    means = np.array([whole_blocks(trace.level, block) @ np.full(block, 1 / block) for trace in traces])
    padded = np.column_stack([means[:, 0], means, means[:, -1]])
    return (padded[:, :-2] + 2 * means + padded[:, 2:]) / 4
