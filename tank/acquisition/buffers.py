"""The recent samples of a stream, in memory of a fixed size, for displays and for calibration to look back on."""

import threading

import numpy as np

from ...plumbing import Floats
from ..drivers.interface import Block, Sampling

# The recent samples that are kept for looking back never exceed this many values (256 MB).
MAX_BUFFERED_VALUES = 32_000_000
# The fast group keeps up to this many more (64 MB). Further back, only its extremes are known.
MAX_BUFFERED_FAST_VALUES = 8_000_000


class RingBuffer:
    """The latest `size` samples, in memory of a fixed size. One thread adds samples, and any may take copies.

    `end` is the number of the next sample to come. Gaps are NaN.
    """

    def __init__(self, channels: int, size: int) -> None:
        self._values = np.full((channels, size), np.nan)
        self._lock = threading.Lock()
        self.size = size
        self.end = 0

    def _slices(self, first: int, end: int) -> tuple[slice, slice]:
        """Return where these samples are stored: the part before the buffer wraps around, and the part after."""
        start = first % self.size
        before_wrap = min(end - first, self.size - start)
        return slice(start, start + before_wrap), slice(0, end - first - before_wrap)

    def add(self, block: Block) -> None:
        """Store the next block, after a gap if it skips any sample numbers."""
        volts = block.volts[:, -self.size :]
        with self._lock:
            gap_start = max(self.end, block.first - self.size)
            for part in self._slices(gap_start, block.first):
                self._values[:, part] = np.nan
            before_wrap, after_wrap = self._slices(block.end - volts.shape[1], block.end)
            split = before_wrap.stop - before_wrap.start
            self._values[:, before_wrap] = volts[:, :split]
            self._values[:, after_wrap] = volts[:, split:]
            self.end = block.end

    def copy(self, first: int, end: int) -> tuple[int, Floats]:
        """Return the number of the first available sample from `first`, and a copy of those up to `end`."""
        with self._lock:
            first = min(max(first, self.end - self.size, 0), self.end)
            end = max(min(end, self.end), first)
            return first, np.concatenate([self._values[:, part] for part in self._slices(first, end)], axis=1)


def _ring_buffer(rows: int, samples: int, max_values: int) -> RingBuffer:
    return RingBuffer(rows, max(min(samples, max_values // max(rows, 1)), 2))


class RecentSamples:
    """The last `seconds` of every channel at the probes' rate, and of the fast group at its own rate too.

    The lowest and the highest value of each fast channel in each of the probes' intervals are kept as well. A display
    can then show every peak of a long time without going through the fast samples.
    """

    def __init__(self, sampling: Sampling, seconds: float) -> None:
        self._channel_count = len(sampling.channels)
        self._fast_rows = list(sampling.fast_rows)
        self._other_rows = sampling.other_rows
        self._factor = sampling.fast_factor
        samples = round(seconds * sampling.rate)
        fast_count = len(self._fast_rows)
        # Its rows are the channels, then the lows of the fast group, and then its highs.
        self._slow = _ring_buffer(self._channel_count + 2 * fast_count, samples, MAX_BUFFERED_VALUES)
        self._fast = _ring_buffer(fast_count, samples * self._factor, MAX_BUFFERED_FAST_VALUES)
        self.size = self._slow.size

    @property
    def end(self) -> int:
        """The number of the next sample to come."""
        return self._slow.end

    def add(self, block: Block) -> None:
        """Store the next block."""
        if block.fast is None:
            self._slow.add(block)
            return
        intervals = block.fast.reshape(len(block.fast), -1, self._factor)
        channels = np.empty((self._channel_count, block.volts.shape[1]))
        channels[self._other_rows] = block.volts
        channels[self._fast_rows] = intervals[:, :, 0]
        self._fast.add(Block(block.first * self._factor, block.fast))
        self._slow.add(Block(block.first, np.vstack([channels, intervals.min(axis=2), intervals.max(axis=2)])))

    def copy(self, first: int, end: int) -> tuple[int, Floats]:
        """Return the number of the first available sample from `first`, and a copy of those up to `end`."""
        first, values = self._slow.copy(first, end)
        return first, values[: self._channel_count]

    def copy_fast(self, first: int, end: int) -> tuple[int, Floats]:
        """Act like `copy` for the fast group. The number that is returned is that of a fast sample."""
        return self._fast.copy(first * self._factor, end * self._factor)

    def extremes(self, first: int, end: int) -> tuple[int, Floats, Floats]:
        """Act like `copy`, but return the lowest and the highest value of each channel in each interval."""
        first, values = self._slow.copy(first, end)
        if not self._fast_rows:
            return first, values, values
        lows = values[: self._channel_count]
        highs = lows.copy()
        lows[self._fast_rows], highs[self._fast_rows] = np.split(values[self._channel_count :], 2)
        return first, lows, highs
