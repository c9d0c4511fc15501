"""Bringing a channel onto the probes' clock, so that the two can be compared. Its peaks have been found by then."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ..loads.samples import Blocks
from ..probes.traces import Trace
from ..quality.filtering import LAG_HALF_WIDTH, remove_lag
from ..signal.filters import decimate, zero_phase_filter


class Clock(NamedTuple):
    """The times of `size` samples, from `start` (s) and at a `rate` (Hz)."""

    start: float
    rate: float
    size: int

    @property
    def end(self) -> float:
        """The time (s) of the last sample."""
        return self.start + (self.size - 1) / self.rate


def block_means(blocks: Blocks) -> Floats:
    """Return the signal at the middle of each block, without the frequencies that the blocks are too long for.

    A block's mean differs from that by a twenty-fourth of the second difference, which is put right.
    """
    means = blocks.mean.copy()
    if blocks.size > 1:
        means[1:-1] -= np.nan_to_num(np.diff(blocks.mean, 2)) * (1 - blocks.size**-2) / 24
    return means


def _interpolated(level: Floats, first: float, step: float, size: int) -> Floats:
    """Return the level at `size` positions among its samples, from the `first` on. Beyond its ends it is held."""
    if abs(step - 1) * size < 1e-3:  # The same weights then serve for every sample.
        whole, fraction = divmod(first, 1)
        taken = level.take(np.arange(size + 2 * LAG_HALF_WIDTH) + int(whole) - LAG_HALF_WIDTH, mode="clip")
        no_samples = np.zeros(taken.size, dtype=bool)
        shifted = remove_lag(Trace("", 0.0, 0.0, "", 1.0, 0.0, taken, no_samples, no_samples, lag=-fraction))
        return shifted.level[LAG_HALF_WIDTH:-LAG_HALF_WIDTH]
    from scipy.ndimage import map_coordinates  # It is slow to import.

    return np.asarray(map_coordinates(level, [first + step * np.arange(size)], order=5, mode="nearest"))


def on_clock(trace: Trace, clock: Clock) -> Trace:
    """Return a trace that has no NaN at the times of a clock. The times that it does not cover are lost."""
    level = trace.level
    factor = max(int(trace.rate / clock.rate + 1e-6), 1)
    rate = trace.rate / factor
    if factor > 1:
        level = decimate(level, factor)
    if rate > 1.01 * clock.rate:
        level = zero_phase_filter(level, rate, lowpass=0.45 * clock.rate)
    level = _interpolated(level, (clock.start - trace.start) * rate, rate / clock.rate, clock.size)

    position = (clock.start - trace.start + np.arange(clock.size) / clock.rate) * trace.rate
    reach = max(trace.rate / clock.rate, 1)
    first, last = (
        np.clip(np.rint(position + side * reach / 2), 0, trace.level.size - 1).astype(np.intp) for side in (-1, 1)
    )

    def any_near(flags: np.ndarray) -> np.ndarray:
        so_far = np.append(0, np.cumsum(flags))
        return so_far[last + 1] > so_far[first]

    outside = (position < -reach) | (position > trace.level.size - 1 + reach)
    lost = outside | any_near(trace.lost)
    return replace(trace, start=clock.start, rate=clock.rate, level=level, lost=lost, repaired=any_near(trace.repaired))
