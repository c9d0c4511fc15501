"""Velocities beyond a velocimeter's range, which it reports with twice that range added or taken away."""

import numpy as np

from ...plumbing import Floats, Indices

# A jump is this many times the usual step from one sample to the next, and this many standard deviations of the signal.
OVER_THE_USUAL_STEP, OVER_THE_SIGNAL = 6.0, 1.0
# Fewer jumps than this are spikes.
FEWEST_JUMPS = 6
# The jumps of a wrap have one size, to this share.
ALIKE = 0.2
# A stretch of up to this many samples is a spike, and is bridged.
LONGEST_SPIKE = 3
# A wave's crest stays beyond the range for no longer than this (s).
LONGEST_WRAP = 3.0


def _jumps(velocity: Floats) -> Indices:
    """Return the samples after which the velocity changes as no water can."""
    steps = np.abs(np.diff(velocity))
    return np.flatnonzero(steps > max(OVER_THE_USUAL_STEP * np.quantile(steps, 0.75), OVER_THE_SIGNAL * velocity.std()))


def unwrapped(velocity: Floats) -> Floats:
    """Return the velocity with its wraps undone, if they all have one size and each is followed by its way back."""
    jumps = _jumps(velocity)
    if jumps.size < FEWEST_JUMPS:
        return velocity
    steps = np.diff(velocity)
    beside = steps.take([jumps - 1, jumps + 1], mode="clip")
    waters_own = np.where(np.isin([jumps - 1, jumps + 1], jumps), 0, beside).mean(axis=0)
    sizes = steps[jumps] - waters_own
    span = float(np.median(np.abs(sizes)))
    wraps = np.abs(np.abs(sizes) - span) < ALIKE * span
    turns = np.zeros(velocity.size)
    turns[jumps[wraps] + 1] = np.sign(sizes[wraps])
    turns = np.cumsum(turns)
    turns -= np.round(np.median(turns))
    if wraps.mean() < 1 - ALIKE or np.abs(turns).max() > 1:
        return velocity
    return velocity - span * turns


def wrapped_share(velocity: Floats, rate: float) -> float:
    """Return the share of the samples that lie between a jump and a like one back, soon after."""
    jumps = _jumps(velocity)
    if jumps.size < FEWEST_JUMPS:
        return 0.0
    sizes, lengths = np.diff(velocity)[jumps], np.diff(jumps)
    alike = np.abs(sizes[1:] + sizes[:-1]) < 2 * ALIKE * np.abs(sizes[1:])
    # The sound samples between two spikes lie between two jumps too, but the velocity is the same beyond the spikes.
    around = np.arange(2 * LONGEST_SPIKE + 1)
    before = np.median(velocity.take(jumps[:-1, None] - around, mode="clip"), axis=1)
    after = np.median(velocity.take(jumps[1:, None] + 1 + around, mode="clip"), axis=1)
    left = (velocity[jumps[:-1] + 1] - before) / sizes[:-1] > 0.5
    returned = (after - velocity[jumps[1:]]) / sizes[1:] > 0.5
    stretches = alike & left & returned & (lengths > LONGEST_SPIKE) & (lengths < LONGEST_WRAP * rate)
    return float(lengths[stretches].sum() / velocity.size)
