"""The latest samples, in memory of a fixed size."""

import threading

import numpy as np

from ...plumbing import Floats
from ..drivers.interface import Block


class RingBuffer:
    """One thread adds; any may take copies. Gaps are NaN."""

    def __init__(self, channels: int, size: int) -> None:
        self._values, self._lock = np.full((channels, size), np.nan), threading.Lock()
        self.size, self.end = size, 0

    def _parts(self, first: int, end: int) -> list[tuple[slice, slice]]:
        """Where these samples are in the ring and in a straight array: in two parts, as the ring goes round."""
        start = first % self.size
        count = min(end - first, self.size - start)
        return [(slice(start, start + count), slice(count)), (slice(end - first - count), slice(count, None))]

    def add(self, block: Block) -> None:
        """Put in the next block."""
        volts = block.volts[:, -self.size :]
        with self._lock:
            for ring, _ in self._parts(max(self.end, block.first - self.size), block.first):
                self._values[:, ring] = np.nan
            for ring, straight in self._parts(block.end - volts.shape[1], block.end):
                self._values[:, ring] = volts[:, straight]
            self.end = block.end

    def take(self, first: int, end: int) -> tuple[int, Floats]:
        """Those of the samples from `first` up to `end` that it holds, and the number of the first."""
        with self._lock:
            first = min(max(first, self.end - self.size, 0), self.end)
            parts = self._parts(first, max(min(end, self.end), first))
            return first, np.concatenate([self._values[:, ring] for ring, _ in parts], axis=1)
