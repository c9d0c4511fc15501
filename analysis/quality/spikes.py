"""Spikes and drop-outs, in which a signal leaves the water's level and comes back to it.

Two kinds are found. A *spike* jumps away and back, each time in one step. Water cannot jump: however sharp a real crest
is, the steps up to it grow one after another.

A *glitch* is a spike that the sensor's own averaging has spread over many samples, so that no single step stands out.
But the signal turns a corner at each foot of it, with an acceleration that water cannot have. That acceleration does
not build up beforehand, as it does on the flanks of a sharp crest.
"""

import numpy as np

from ...plumbing import Flags, Floats, Indices
from ...plumbing.arrays import extremes, no_flags, true_runs
from ..probes.thresholds import NOISE_LIMIT, SUDDEN_FACTOR
from ..probes.traces import quantile, subsample, whole_blocks
from ..signal.time_series import flags_from_runs, largest_change, smallest_step

# A step is compared with the upper quartile of the steps in its block of this many samples, and in the two beside it.
BLOCK_SIZE = 32
# A jump or a corner has not built up if it is this many times the step or the acceleration just outside it.
ABRUPT_FACTOR = 4.0
# A jump under this share of the waves' amplitude is noise, which the low-pass filter deals with.
MIN_SPIKE_SHARE = 0.12
# A spike that is not level inside lasts for no more samples than this.
MAX_SPIKE_SAMPLES = 12
# In a record of more samples than this, the amplitude is first estimated from some of its blocks, to save time.
LONG_RECORD_SAMPLES = 200_000

# Accelerations are taken over this time (s). Water stays below the limit (m/s²), which is three times gravity.
ACCELERATION_SECONDS = 0.01
MAX_WATER_ACCELERATION = 30.0
MAX_GLITCH_SECONDS = 0.3


def find_spikes(level: Floats, limits: tuple[float, float] | None = None) -> Flags:
    """Return the samples of a signal that lie between a jump away and a jump back. `limits` are its `extremes`."""
    if level.size <= BLOCK_SIZE + 2 or _is_smooth(level, *(limits or extremes(level))):
        return no_flags(level.size)
    usual_steps = _usual_steps(level)
    centre, amplitude = _centre_and_amplitude(_blocks(level))
    amplitude = max(amplitude, 2 * float(usual_steps.max()))
    # The centre is put before and after the record, so that a fault at either end also has its two jumps.
    # Step n then leads up to sample n.
    framed = np.concatenate([[centre], level, [centre]])
    steps = np.abs(np.diff(framed))
    min_jump = max(MIN_SPIKE_SHARE * amplitude, (SUDDEN_FACTOR - 0.5) * smallest_step(level))
    jump_sizes = np.maximum(SUDDEN_FACTOR * usual_steps, min_jump)
    candidates = np.flatnonzero(steps > jump_sizes.min())
    blocks = np.minimum(np.maximum(candidates - 1, 0) // BLOCK_SIZE, usual_steps.size - 1)
    is_jump = steps[candidates] > jump_sizes[blocks]
    jumps = candidates[is_jump]
    usual_at_jumps = usual_steps[blocks[is_jump]]

    def is_fault_at_end(start: int, end: int) -> bool:
        """Return whether a stretch with only one real jump is level, far from the water, and ends abruptly."""
        inside = level[start:end]
        is_far = np.abs(inside - centre).min() >= 2 * amplitude
        is_level = np.ptp(inside) <= 0.05 * abs(inside[0] - centre)
        ends_abruptly = start > 0 or steps[end] >= ABRUPT_FACTOR * steps[min(end + 1, level.size)] or end + 1 in jumps
        return bool(is_far and is_level and ends_abruptly)

    flags = np.zeros(level.size, dtype=bool)
    previous_end = -2
    for index, start in enumerate(jumps.tolist()):
        is_abrupt = start <= 1 or start == previous_end + 1 or steps[start] > ABRUPT_FACTOR * steps[start - 1]
        if start <= previous_end or not is_abrupt:
            continue
        end = _find_jump_back(framed, start, jumps[index + 1 : index + MAX_SPIKE_SAMPLES], usual_at_jumps[index])
        if end is not None and ((start > 0 and end < level.size) or is_fault_at_end(start, end)):
            flags[start:end] = True
            previous_end = end
    return _add_repeated_drop_outs(level, flags)


def _is_smooth(level: Floats, lowest: float, highest: float) -> bool:
    """Return whether the signal is so smooth throughout that it need not be searched."""
    if largest_change(level, order=2) < MIN_SPIKE_SHARE / 4 * (highest - lowest):
        return True
    if level.size <= LONG_RECORD_SAMPLES:
        return False
    starts = np.random.default_rng(0).integers(level.size - BLOCK_SIZE, size=4000)
    _, amplitude = _centre_and_amplitude(level[starts[:, None] + np.arange(BLOCK_SIZE)])
    return largest_change(level) < 0.8 * MIN_SPIKE_SHARE * amplitude  # That estimate may be a fifth too high.


def _blocks(values: Floats) -> Floats:
    """Return the values as rows of BLOCK_SIZE. The last row ends with the last value, and overlaps the one before."""
    return np.vstack([whole_blocks(values, BLOCK_SIZE), values[-BLOCK_SIZE:]])


def _usual_steps(level: Floats) -> Floats:
    """Return for each block the greatest upper quartile of the steps in it and in its two neighbours."""
    quartiles = np.sort(_blocks(np.abs(np.diff(level))), axis=1)[:, 3 * BLOCK_SIZE // 4]
    padded = np.concatenate([quartiles[:1], quartiles, quartiles[-1:]])
    return np.maximum(quartiles, np.maximum(padded[:-2], padded[2:]))


def _centre_and_amplitude(blocks: Floats) -> tuple[float, float]:
    """Return the level of the water and the amplitude of its waves. Blocks that a drop-out fills are ignored."""
    ordered = np.sort(blocks, axis=1)
    spreads = ordered[:, 3 * BLOCK_SIZE // 4] - ordered[:, BLOCK_SIZE // 4]
    medians = ordered[spreads >= 0.1 * quantile(spreads, 0.9), BLOCK_SIZE // 2]
    centre = quantile(medians, 0.5)
    return centre, quantile(np.abs(medians - centre), 0.98)


def _find_jump_back(framed: Floats, start: int, later_jumps: Indices, usual_step: float) -> int | None:
    """Return the first of the later jumps that brings the signal back to about where it left."""
    departure = framed[start]
    for end in later_jumps.tolist():
        excursion = framed[start + 1 : end + 1] - departure
        if excursion.size > MAX_SPIKE_SAMPLES and np.ptp(excursion) > 0.2 * np.abs(excursion).max():
            return None
        nearest = np.abs(excursion).min()
        water_movement = 1.5 * usual_step * (excursion.size + 1)
        if abs(framed[end + 1] - departure) < min(0.5 * nearest, 0.2 * nearest + water_movement):
            return end
    return None


def _add_repeated_drop_outs(level: Floats, flags: Flags) -> Flags:
    """Also flag every sample with the value that drop-outs keep going to, if the water never reaches that value."""
    values, counts = np.unique(level[flags], return_counts=True)
    if counts.max(initial=0) < 3:
        return flags
    drop_out_value = values[np.argmax(counts)]
    with_repeats = flags | (level == drop_out_value)
    water = level[~with_repeats]
    return with_repeats if water.size and not water.min() <= drop_out_value <= water.max() else flags


def find_glitches(level: Floats, rate: float) -> Flags:
    """Return the samples that lie between two corners which water cannot turn. The level is in metres."""
    none = no_flags(level.size)
    lag = max(round(ACCELERATION_SECONDS * rate), 1)
    water_limit = MAX_WATER_ACCELERATION * (lag / rate) ** 2
    if level.size <= 4 * lag or largest_change(level, lag, 2) < water_limit:
        return none
    bend = np.zeros(level.size)
    bend[lag:-lag] = level[2 * lag :] - 2 * level[lag:-lag] + level[: -2 * lag]
    # The lower quartile of the size of Gaussian noise is 0.3186 standard deviations.
    noise = max(quantile(np.abs(subsample(bend, 20_000)), 0.25) / 0.3186, smallest_step(level) / 2)
    limit = max(water_limit, NOISE_LIMIT * noise)
    if max(bend.max(), -bend.min()) <= limit:
        return none
    elevation = level - np.median(level)
    max_samples = MAX_GLITCH_SECONDS * rate
    upward = _find_upward_glitches(elevation, bend, limit, lag, max_samples)
    return upward | _find_upward_glitches(-elevation, -bend, limit, lag, max_samples)


def _find_upward_glitches(elevation: Floats, bend: Floats, limit: float, lag: int, max_samples: float) -> Flags:
    """Return the samples of upward glitches. `bend` is the second difference of the elevation over `lag` samples."""
    bends = zip(*true_runs(bend > limit), strict=True)
    corners = np.array([start + np.argmax(bend[start:end]) for start, end in bends], dtype=np.intp)
    entries = corners[ABRUPT_FACTOR * np.abs(bend.take(corners - lag - 1, mode="clip")) < bend[corners]]
    exits = corners[ABRUPT_FACTOR * np.abs(bend.take(corners + lag + 1, mode="clip")) < bend[corners]]
    glitches = []
    for start in entries.tolist():
        if glitches and start < glitches[-1][1]:
            continue
        for end in exits[slice(*np.searchsorted(exits, [start + 2, start + max_samples]))].tolist():
            top = elevation[start:end].max()
            feet = elevation[[start, end]]
            comes_back = np.ptp(feet) < (top - feet.max()) / 2
            # The water between two drop-outs has a corner at each end too, but it does not lie far from the median.
            if comes_back and top > np.abs(feet).max():
                glitches.append((start + 1, end))
                break
    starts, ends = np.array(glitches, dtype=np.intp).reshape(-1, 2).T
    margin = lag // 2  # A corner is not placed better than this.
    return flags_from_runs(np.maximum(starts - margin, 0), np.minimum(ends + margin, elevation.size), elevation.size)
