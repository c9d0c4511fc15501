"""Velocities beyond a velocimeter's range.

The instrument measures a phase, so it reports such a velocity with a whole span added or taken away. The span is twice
the range (Rusello, 2009). A wrap begins with a jump, and ends with a jump back.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Flags, Floats, Indices
from ..signal.gap_filling import bridge_gaps
from ..signal.time_series import flags_from_runs

# A jump is this many times the usual change of slope from one sample to the next.
MIN_JUMP_TO_ROUGHNESS = 7.0
# The jumps of wraps have one size, to this share.
JUMP_TOLERANCE = 0.2
# Jumps that come back within so many samples may be spikes. They are wraps if there are so many, all of one size.
MAX_SPIKE_SAMPLES = 3
MIN_BRIEF_JUMPS = 6
# If this share of the steps cross half of the signal's range each way, that range is tried as the span.
MIN_CROSSING_SHARE = 0.005
# A wave's crest stays beyond the range for no longer than this.
MAX_WRAP_SECONDS = 3.0
# If more than this share of the samples wrap the same way, it may as well be the others that have wrapped.
MAX_ONE_WAY_SHARE = 0.4


class _Jumps(NamedTuple):
    """The samples `after` which the velocity jumps, and the `sizes` of the jumps without the water's own change."""

    after: Indices
    sizes: Floats


def _roughness(velocity: Floats, quantile: float) -> float:
    """Return a quantile of the change of slope from one sample to the next."""
    return float(np.quantile(np.abs(np.diff(velocity, 2)), quantile))


def _find_jumps(velocity: Floats, max_threshold: float = np.inf) -> _Jumps:
    """Return where the velocity changes as no water can. A change of `max_threshold` is always a jump."""
    threshold = min(max(MIN_JUMP_TO_ROUGHNESS * _roughness(velocity, 0.5), float(velocity.std())), max_threshold)
    steps = np.diff(velocity)
    large = np.abs(steps) > threshold
    after = np.flatnonzero(large)
    sizes = steps[after] - bridge_gaps(steps, large)[after]
    return _Jumps(after[np.abs(sizes) > threshold], sizes[np.abs(sizes) > threshold])


def _lasting_jumps(velocity: Floats, jumps: _Jumps) -> _Jumps:
    """Return the jumps after which the velocity stays away. Those that follow each other closely are taken as one."""
    if not jumps.after.size:
        return jumps
    firsts = np.flatnonzero(np.diff(jumps.after, prepend=-np.inf) > MAX_SPIKE_SAMPLES)
    starts = jumps.after[firsts]
    ends = np.maximum.reduceat(jumps.after, firsts) + 1
    net = np.add.reduceat(jumps.sizes, firsts)
    # A spike may come back in steps that are too small to count as jumps. So the levels on the two sides must differ.
    beside = np.arange(2 * MAX_SPIKE_SAMPLES + 1)
    before = velocity.take(starts[:, None] - beside, mode="clip")
    after = velocity.take(ends[:, None] + beside, mode="clip")
    slope = np.median(np.hstack([-np.diff(before), np.diff(after)]), axis=1)
    shift = np.median(after, axis=1) - np.median(before, axis=1) - slope * (ends - starts + 2 * MAX_SPIKE_SAMPLES)
    lasts = (np.abs(net) > np.maximum.reduceat(np.abs(jumps.sizes), firsts) / 2) & (shift * net > net**2 / 2)
    return _Jumps(starts[lasts], net[lasts])


def _common_size(sizes: Floats, min_count: int) -> float:
    """Return the size that most of these jumps have, if they go both ways. Otherwise, return zero."""
    if sizes.size < min_count or not sizes.min() < 0 < sizes.max():
        return 0.0
    size = float(np.median(np.abs(sizes)))
    alike = np.abs(np.abs(sizes) - size) < JUMP_TOLERANCE * size
    return size if alike.mean() >= 1 - JUMP_TOLERANCE else 0.0


def _find_span(velocity: Floats) -> float | None:
    """Return the size of the wraps, or None if the signal shows none of one size."""
    whole_range = float(np.ptp(velocity))
    jumps = _find_jumps(velocity, 0.6 * whole_range)
    lasting = _common_size(_lasting_jumps(velocity, jumps).sizes, 2)
    brief = _common_size(jumps.sizes, MIN_BRIEF_JUMPS)
    span = lasting or (brief if brief > whole_range / 2 else 0.0)  # Brief jumps that are smaller are spikes.
    if 0 < span < 1.5 * whole_range:
        # Noise makes the jumps look too small. If the signal just fills one span, its range is more exact.
        return whole_range if span < whole_range < span + 1.5 * _roughness(velocity, 0.5) else span
    # At a low sampling rate, the water's own steps hide the sizes of the jumps. But they cross most of the range.
    steps = np.diff(velocity) / whole_range
    return whole_range if min(np.mean(steps > 0.5), np.mean(steps < -0.5)) > MIN_CROSSING_SHARE else None


def _count_turns(velocity: Floats, span: float) -> Floats:
    """Return how many spans each sample of an unbroken stretch lacks. Most of the samples lack none."""
    phasors = np.exp(2j * np.pi * velocity / span)
    changes = np.abs(np.angle(phasors[1:] / phasors[:-1]))
    # Where the water changes slowly enough, a mean over five samples keeps a spike from slipping a whole turn.
    if changes.size > 5 and np.quantile(changes, 0.75) < 0.6:
        phasors = np.convolve(phasors, np.ones(5), "same")
    turns = np.round(np.unwrap(np.angle(phasors)) / (2 * np.pi) - velocity / span)
    return turns - np.round(np.median(turns))


def wrap_correction(velocity: Floats, lost: Flags) -> Floats | None:
    """Return what must be added to each sample to undo the wraps, which is zero unless they all have one size.

    The result is None if there are such wraps, but it is not clear which samples they hold.
    """
    correction = np.zeros(velocity.size)
    known = np.flatnonzero(~lost)
    span = _find_span(velocity[known])
    if not span:
        return correction
    # The count of turns cannot be carried across a long gap.
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > MAX_SPIKE_SAMPLES + 1) + 1):
        correction[stretch] = span * _count_turns(velocity[stretch], span)
    unwrapped = (velocity + correction)[known]
    if _roughness(unwrapped, 0.75) > max(span / 4, _roughness(velocity[known], 0.75) / 2):
        return np.zeros(velocity.size)  # The jumps were noise.
    has_slipped = np.ptp([block.mean() for block in np.array_split(unwrapped, 8)]) > span / 2
    return None if has_slipped or abs(np.sign(correction[known]).mean()) > MAX_ONE_WAY_SHARE else correction


def find_remaining_wraps(velocity: Floats, rate: float) -> Flags:
    """Return the samples that lie between a jump and a like jump back, soon after."""
    after, sizes = _lasting_jumps(velocity, _find_jumps(velocity))
    comes_back = np.abs(sizes[1:] + sizes[:-1]) < 2 * JUMP_TOLERANCE * np.abs(sizes[1:])
    wraps = comes_back & (np.diff(after) < MAX_WRAP_SECONDS * rate)
    return flags_from_runs(after[:-1][wraps] + 1, after[1:][wraps] + 1, velocity.size)
