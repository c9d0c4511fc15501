"""Min/max decimation of a live stream and of a whole record, quick enough for every frame.

A gap anywhere under a pixel leaves that pixel empty, so that the gap shows.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from ...analysis.signal.min_max import block_extremes, interleave
from ...plumbing import Floats
from ...tank import Record
from ...tank.acquisition.stream import Stream

# Each level of a record's overview is this many times coarser than the one below it.
_LEVEL_FACTOR = 16
# A level is made only if it will have more points than this.
_MIN_LEVEL_POINTS = 1000
# With no more samples than this under a pixel, decimation saves nothing.
_MAX_UNDECIMATED_SAMPLES = 2
# A fast channel is drawn from its own samples once an interval of the probes is wider than this many pixels.
_MAX_INTERVAL_PIXELS = 4


class TracePoints(NamedTuple):
    """The points to draw: their times (s), and a row of values for each channel."""

    times: Floats
    values: Floats


def _block_points(lows: Floats, highs: Floats, start: float, block_seconds: float) -> TracePoints:
    """Return two points for each block: its minimum in its first half, and its maximum in its second."""
    values = interleave(lows, highs)
    times = start + (np.arange(values.shape[1]) + 0.5) * block_seconds / 2
    return TracePoints(times, values)


class StreamDecimator:
    """Decimates a live stream. It keeps the blocks of its last view, so a scrolling view costs only its new samples."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._forget(block=0, first_block=0)

    def _forget(self, block: int, first_block: int) -> None:
        """Start again, with `block` samples in each block. Blocks are numbered from the start of the stream."""
        self._block = block
        self._first_block = first_block
        self._lows = np.empty((len(self._stream.sampling.channels), 0))
        self._highs = self._lows

    def points(self, start: float, end: float, pixels: int) -> TracePoints:
        """Return the points from `start` to `end`, in seconds on the stream's clock, for a view so many pixels wide."""
        stream = self._stream
        block = int((end - start) * stream.rate / pixels + 1e-6)
        first_sample = max(int(start * stream.rate) - 1, stream.oldest)
        end_sample = min(int(end * stream.rate) + 2, stream.position)
        if block <= _MAX_UNDECIMATED_SAMPLES:
            record = stream.samples(first_sample, end_sample)
            if stream.sampling.fast_rows and record.samples:
                return self._with_fast_group(record, (end - start) / pixels)
            return TracePoints(record.time, record.values)

        first_block = (first_sample + block - 1) // block
        end_block = end_sample // block
        joins_on = self._first_block <= first_block <= self._first_block + self._lows.shape[1]
        if block != self._block or not joins_on:
            self._forget(block, first_block)
        first_new_block = self._first_block + self._lows.shape[1]
        _, lows, highs = stream.extremes(first_new_block * block, end_block * block)
        overwritten = max(end_block - first_new_block, 0) * block - lows.shape[1]
        if overwritten:  # The stream has just dropped the oldest of them.
            lows, highs = (np.pad(each, ((0, 0), (overwritten, 0)), constant_values=np.nan) for each in (lows, highs))
        new_lows, new_highs = block_extremes(lows, highs, block, keep_gaps=True)

        in_view = slice(first_block - self._first_block, max(end_block, first_block) - self._first_block)
        self._lows = np.hstack([self._lows, new_lows])[:, in_view]
        self._highs = np.hstack([self._highs, new_highs])[:, in_view]
        self._first_block = first_block
        return _block_points(self._lows, self._highs, first_block * block / stream.rate, block / stream.rate)

    def _with_fast_group(self, record: Record, pixel_seconds: float) -> TracePoints:
        """Return the points of a short view. The other channels are drawn as straight lines between their samples."""
        sampling = self._stream.sampling
        times, fast_values = self._fast_points(record, pixel_seconds)
        values = np.empty((len(record.values), times.size))
        values[list(sampling.fast_rows)] = fast_values
        sample_times = record.time
        for row in sampling.other_rows:
            values[row] = np.interp(times, sample_times, record.values[row])
        return TracePoints(times, values)

    def _fast_points(self, record: Record, pixel_seconds: float) -> TracePoints:
        """Return the points of the fast group over the time of this record of the stream."""
        stream = self._stream
        first = round(record.start * stream.rate)
        end = first + record.samples
        if _MAX_INTERVAL_PIXELS * pixel_seconds < 1 / stream.rate:
            fast = stream.fast_samples(first, end)
            if fast.samples == record.samples * stream.sampling.fast_factor:  # Older samples are no longer kept.
                pixels = ceil(record.samples / stream.rate / pixel_seconds)
                return RecordDecimator(fast).points(fast.start, end / stream.rate, pixels)
        first, lows, highs = stream.extremes(first, end)
        rows = list(stream.sampling.fast_rows)
        return _block_points(lows[rows], highs[rows], first / stream.rate, 1 / stream.rate)


class RecordDecimator:
    """Decimates a whole record. It keeps ever coarser levels of it, so that any view is quick however long it is."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._lows = [record.values]
        self._highs = [record.values]
        while self._lows[-1].shape[1] > _MIN_LEVEL_POINTS * _LEVEL_FACTOR:
            self._add_level()

    def _add_level(self) -> None:
        # This goes channel by channel, because numpy lets no other thread run meanwhile: not even the device's.
        channels = zip(self._lows[-1], self._highs[-1], strict=True)
        extremes = [block_extremes(lows, highs, _LEVEL_FACTOR, keep_gaps=True) for lows, highs in channels]
        self._lows.append(np.vstack([lows for lows, _ in extremes]))
        self._highs.append(np.vstack([highs for _, highs in extremes]))

    def points(self, start: float, end: float, pixels: int) -> TracePoints:
        """Return the points from `start` to `end`, in seconds on the record's clock, for a view so many pixels wide."""
        record = self.record
        samples_per_pixel = max((end - start) * record.rate / pixels, 1)
        # Use the coarsest level that still has two points under each pixel.
        level = int(np.log(max(samples_per_pixel / 2, 1)) / np.log(_LEVEL_FACTOR))
        level = min(level, len(self._lows) - 1)
        point_seconds = _LEVEL_FACTOR**level / record.rate
        block = int(samples_per_pixel / _LEVEL_FACTOR**level)

        first = max(int((start - record.start) / point_seconds) - 1, 0)
        first -= first % block  # The blocks then stay the same while the view is dragged.
        in_view = slice(first, max(int((end - record.start) / point_seconds) + 2, first))
        lows = self._lows[level][:, in_view]
        highs = self._highs[level][:, in_view]
        first_time = record.start + first * point_seconds
        if level == 0 and block <= _MAX_UNDECIMATED_SAMPLES:
            return TracePoints(first_time + np.arange(lows.shape[1]) * point_seconds, lows)
        lows, highs = block_extremes(lows, highs, block, keep_gaps=True)
        return _block_points(lows, highs, first_time, block * point_seconds)
