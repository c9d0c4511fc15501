"""Many samples as few points that draw the same picture: the least and the most under each pixel."""

import numpy as np

from ...plumbing import Floats
from ...tank import Record
from ...tank.acquisition.stream import Stream

Points = tuple[Floats, Floats]  # times, and a row of values per channel
# Each level of an overview is this many times coarser than the one below.
_COARSER = 16


def _reduced(lows: Floats, highs: Floats, size: int) -> tuple[Floats, Floats]:
    """A gap anywhere under a pixel leaves that pixel empty, so that it shows."""
    starts = np.arange(0, lows.shape[1], size)
    if not starts.size:
        return lows, highs
    return np.minimum.reduceat(lows, starts, axis=1), np.maximum.reduceat(highs, starts, axis=1)


def _points(lows: Floats, highs: Floats, start: float, step: float) -> Points:
    values = np.stack([lows, highs], axis=2).reshape(len(lows), -1)
    return start + (np.arange(values.shape[1]) + 0.5) * step / 2, values


class StreamExtremes:
    """Keeps what it drew last, so that a scrolling view costs only its new samples."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._size, self._first = stream, 0, 0
        self._lows = self._highs = np.empty((len(stream.sampling.channels), 0))

    def points(self, start: float, end: float, pixels: int) -> Points:
        """From `start` to `end`, in seconds on the stream's clock."""
        stream, size = self._stream, int((end - start) * self._stream.rate / pixels + 1e-6)
        first = max(int(start * stream.rate) - 1, stream.oldest)
        last = min(int(end * stream.rate) + 2, stream.position)
        if size <= 2:
            record = stream.samples(first, last)
            return record.time, record.values
        first, last = -(-first // size), last // size
        if size != self._size or not self._first <= first <= self._first + self._lows.shape[1]:
            self._size, self._first, self._lows, self._highs = size, first, self._lows[:, :0], self._highs[:, :0]
        known = self._first + self._lows.shape[1]
        new = stream.samples(known * size, last * size).values
        if late := max(last - known, 0) * size - new.shape[1]:  # the oldest have just been overwritten
            new = np.pad(new, ((0, 0), (late, 0)), constant_values=np.nan)
        kept = slice(first - self._first, max(last, first) - self._first)
        pairs = zip((self._lows, self._highs), _reduced(new, new, size), strict=True)
        self._lows, self._highs = (np.hstack(pair)[:, kept] for pair in pairs)
        self._first = first
        return _points(self._lows, self._highs, first * size / stream.rate, size / stream.rate)


class Overview:
    """A whole record at several coarsenesses, so that any view of it is quick however long it is."""

    def __init__(self, record: Record) -> None:
        self.record, self._levels = record, [(record.values, record.values)]
        while self._levels[-1][0].shape[1] > 1000 * _COARSER:
            # Channel by channel, since numpy lets no other thread run meanwhile: not even the device's.
            rows = [_reduced(lows[None], highs[None], _COARSER) for lows, highs in zip(*self._levels[-1], strict=True)]
            self._levels.append((np.vstack([lows for lows, _ in rows]), np.vstack([highs for _, highs in rows])))

    def points(self, start: float, end: float, pixels: int) -> Points:
        """From `start` to `end`, in seconds on the record's clock."""
        record, wanted = self.record, max((end - start) * self.record.rate / pixels, 1)
        level = min(int(np.log(max(wanted / 2, 1)) / np.log(_COARSER)), len(self._levels) - 1)
        step, size = _COARSER**level / record.rate, int(wanted / _COARSER**level)
        first = max(int((start - record.start) / step) - 1, 0) // size * size
        part = slice(first, max(int((end - record.start) / step) + 2, first))
        lows, highs = (each[:, part] for each in self._levels[level])
        if not level and size <= 2:
            return record.start + (first + np.arange(lows.shape[1])) * step, lows
        return _points(*_reduced(lows, highs, size), record.start + first * step, size * step)
