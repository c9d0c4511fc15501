"""Placing a field instrument's samples at their true times. The pauses between its bursts are left empty."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from ....plumbing import Floats, InputError, format_count
from ...records.record import Channel, Meter
from ..guards import check_shape
from ..table import SampleTable

# A longer gap than this is a pause between two bursts.
MIN_BURST_PAUSE_S = 10.0
# Times in this range are counted from 1970.
_UNIX_TIME_RANGE_S = (1e8, 1e10)
Column = tuple[Channel, np.ndarray]


def rate_from_times(time: Floats, source: str) -> float:
    """Return the sampling rate in Hz, to five figures, from times in seconds that may be rounded or have gaps."""
    steps = np.diff(time)
    usual_step = np.nanmedian(steps) if steps.size else 0.0
    if not usual_step > 0:
        raise InputError(f"{source}: its times do not increase. Export it again, or check that it is the right file.")
    mean_step = steps[np.abs(steps / usual_step - 1) < 0.5].mean()
    return float(f"{1 / mean_step:.5g}")


def place_samples(
    source: str, columns: Sequence[Column], time: Floats, rate: float, meter: Meter | None, description: str
) -> SampleTable:
    """Return the columns on an even time axis at `rate` (Hz), with NaN where no sample has its `time` (s).

    A profiler's many columns are kept in single precision, which is more than it measures.
    """
    steps = np.rint(np.diff(time) * rate)
    bad_steps = np.flatnonzero(~(steps >= 1))
    if bad_steps.size:
        raise InputError(
            f"{source}, sample {bad_steps[0] + 2}: its time is missing, or does not increase. Split the file there, "
            "into two runs."
        )
    slots = np.append(0, np.cumsum(steps)).astype(int)
    length = int(slots[-1]) + 1
    check_shape(len(columns), len(columns) * length, source)
    values = np.full((len(columns), length), np.nan, np.float32 if meter and meter.ranges else float)
    filled = slots if length > slots.size else slice(None)  # a slice is quicker
    for row, (_, samples) in zip(values, columns, strict=True):
        row[filled] = samples

    notes = [description]
    start = float(time[0])
    if _UNIX_TIME_RANGE_S[0] < start < _UNIX_TIME_RANGE_S[1]:
        notes.append(f"time from {datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S}")
        start = 0.0
    is_pause = steps > MIN_BURST_PAUSE_S * rate
    if is_pause.any():
        notes.append(format_count(int(is_pause.sum()) + 1, "burst"))
    channels = tuple(channel for channel, _ in columns)
    table = SampleTable(source, channels, values, read_as=tuple(notes), rate=rate, start=start, meter=meter)
    missing = int((steps[~is_pause] - 1).sum())
    if missing:
        message = f"it lacks {format_count(missing, 'sample')}. The later ones keep their true times."
        return table.with_warning("missing_rows", message)
    return table
