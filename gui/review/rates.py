"""The points to draw of a record whose channels have different rates."""

import numpy as np

from ...tank import Record
from ..parts.decimation import RecordDecimator, TracePoints


class AllRatesDecimator:
    """Decimates each rate of a record from its own samples. The rows are those of the record's `parts`, in turn."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._decimators = [RecordDecimator(part) for part in record.parts]

    def points(self, start: float, end: float, pixels: int) -> TracePoints:
        """Return the points from `start` to `end`, in seconds on the record's clock, for a view so many pixels wide.

        The rows share their times. Each has all its own points, and lies on the straight line between them elsewhere.
        """
        by_rate = [decimator.points(start, end, pixels) for decimator in self._decimators]
        if len(by_rate) == 1:
            return by_rate[0]
        times = np.unique(np.concatenate([points.times for points in by_rate]))
        rows = []
        for own_times, values in by_rate:
            if own_times.size:
                rows += [np.interp(times, own_times, row, left=np.nan, right=np.nan) for row in values]
            else:
                rows += [np.full(times.size, np.nan)] * len(values)
        return TracePoints(times, np.array(rows))
