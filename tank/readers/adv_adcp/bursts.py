"""An instrument's samples at their true times. The pauses between its bursts are left empty."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from ....plumbing import Floats, InputError, format_count
from ...records.record import Channel, Meter
from ..guards import check_shape
from ..table import SampleTable

# Times beyond this are counted from 1970. A gap longer than the second (s) is a pause between bursts.
_UNIX, MIN_BURST_PAUSE_S = 1e8, 10.0


def rate_of(time: Floats, source: str) -> float:
    """From the usual step, which the times may give only roughly."""
    steps = np.diff(time)
    if not (steps.size and (usual := np.nanmedian(steps)) > 0):
        raise InputError(f"{source}: its times do not increase. Export it again, or check that it is the right file.")
    return float(f"{1 / steps[np.abs(steps / usual - 1) < 0.5].mean():.5g}")


def placed(
    source: str, columns: Sequence[tuple[Channel, np.ndarray]], time: Floats, rate: float, meter: Meter, how: str
) -> SampleTable:
    """A profiler's many columns are kept in single precision, which is more than it measures."""
    steps = np.rint(np.diff(time) * rate)
    if (back := np.flatnonzero(~(steps >= 1))).size:
        place = f"{source}, sample {back[0] + 2}"
        raise InputError(f"{place}: its time is missing, or does not increase. Split the file there, into two runs.")
    slots = np.append(0, np.cumsum(steps)).astype(int)
    check_shape(len(columns), len(columns) * (slots[-1] + 1.0), source)
    values = np.full((len(columns), slots[-1] + 1), np.nan, np.float32 if meter.ranges else float)
    for row, (_, column) in zip(values, columns, strict=True):
        row[slots if slots[-1] >= slots.size else slice(None)] = column
    dated, pauses = _UNIX < time[0] < 100 * _UNIX, steps > MIN_BURST_PAUSE_S * rate
    said = [how, *([f"time from {datetime.fromtimestamp(time[0], UTC):%Y-%m-%d %H:%M:%S}"] if dated else [])]
    said += [format_count(int(pauses.sum()) + 1, "burst")] * bool(pauses.any())
    channels, start = tuple(channel for channel, _ in columns), 0.0 if dated else float(time[0])
    table = SampleTable(source, channels, values, read_as=tuple(said), rate=rate, start=start, meter=meter)
    if missing := int((steps[~pauses] - 1).sum()):
        return table.warn(
            "missing_rows", f"it lacks {format_count(missing, 'sample')}. The later ones keep their true times."
        )
    return table
