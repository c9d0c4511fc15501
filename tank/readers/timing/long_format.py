"""A table with a row for each gauge at each time, as a table for each gauge."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import Floats, Indices
from ...records.record import Channel
from ..guards import MOST_COLUMNS
from ..table import SampleTable

NAMES_GAUGES = re.compile(
    r"(probe|gauge|gage|channel|sensor|station|point|location)?[ _]?(id|no|nr|number|name|index)?", re.IGNORECASE
)
_COORDINATE = re.compile(r"([xyz])[ _]?(p|pos\w*|coord\w*|loc\w*)?", re.IGNORECASE)
# This share of the rows must keep to the pattern. The rest may be missing.
_MOSTLY = 0.8


def _turns(keys: Indices, time: Floats | None) -> bool:
    """Whether the keys take turns row by row, or each has a block of rows over the same times."""
    count, changes = keys.max() + 1, np.diff(keys) != 0
    if not 2 <= count <= min(keys.size / 3, MOST_COLUMNS) or np.bincount(keys).min() < 2:
        return False
    if changes.sum() == count - 1:
        return time is not None and bool((np.diff(time)[changes] < 0).all())
    following = np.bincount(keys[:-1] * count + keys[1:], minlength=count * count).reshape(count, count)
    return bool(changes.mean() > _MOSTLY and following.max(axis=1).sum() > _MOSTLY * changes.size)


def _numbered(columns: list[Floats] | list[tuple[str, ...]]) -> Indices:
    """Each row's gauge, counted in the order in which they first come."""
    _, firsts, keys = np.unique(np.transpose(columns), axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[keys.ravel()]


def _by_position(table: SampleTable, clock: int | None) -> Indices | None:
    """Where nothing names the gauges: each time comes equally often, and rows that far apart are far more alike."""
    if clock is None or (time := table.values[clock])[0] != time[1]:
        return None
    count, values = int(np.argmax(time != time[0])), np.delete(table.values, clock, axis=0)
    if count < 2 or time.size % count or time.size < 8 * count or np.ptp(time.reshape(-1, count), axis=1).any():
        return None
    in_turn, in_file = (np.nansum(np.abs(values[:, lag:] - values[:, :-lag]), axis=1) for lag in (count, 1))
    moving = (in_turn > 0) & (in_file > 0)
    alike = moving.any() and np.mean(in_turn[moving] / in_file[moving]) < 0.7
    return np.arange(time.size) % count if alike else None


def _key_columns(table: SampleTable, clock: int | None) -> list[int]:
    named = [i for i, c in enumerate(table.channels) if c.name and i != clock]
    named = [i for i in named if any(p.fullmatch(table.channels[i].name) for p in (NAMES_GAUGES, _COORDINATE))]
    return [i for i in named if 3 * np.unique(table.values[i]).size <= table.rows]


def _name(table: SampleTable, columns: list[int], row: int, number: int) -> str:
    if table.row_labels:
        return table.row_labels[row]
    words = [
        f"{place[1].lower()}={value:g}" if (place := _COORDINATE.fullmatch(name)) else f"{name} {value:g}"
        for name, value in ((table.channels[i].name, table.values[i, row]) for i in columns if np.ptp(table.values[i]))
    ]
    return next((word for word in words if "=" not in word), " ".join(words) or f"gauge {number}")


def _by_filled_cells(table: SampleTable, clock: int) -> list[SampleTable]:
    """Where each row has a value for only some of the channels, in turn, those of each row have times of their own."""
    channels = [i for i in range(len(table.channels)) if i != clock]
    if len(channels) < 2 or np.isfinite(table.values[:, :50]).all(axis=0).any():
        return [table]
    filled = np.isfinite(table.values)
    used = [i for i in channels if filled[i].sum() > 1]
    in_turn = [(filled[i, 1:] & filled[i, :-1]).sum() < (1 - _MOSTLY) * filled[i].sum() for i in used]
    if len(used) < 2 or not all(in_turn) or filled[used].all(axis=0).any():
        return [table]
    table = table.with_notes("each channel in rows of its own")
    return [table.only(filled[i]).without(*(other for other in channels if other != i)) for i in used]


def unstacked(table: SampleTable, clock: int | None) -> list[SampleTable]:
    """The table itself, unless it is stacked. Columns are then counted as if the gauges stood side by side."""
    time, columns = None if clock is None else table.values[clock], _key_columns(table, clock)
    if not (columns or table.row_labels or (time is not None and time[0] == time[1])):
        return [table] if clock is None else _by_filled_cells(table, clock)
    keys, known = np.full(table.rows, -1), np.isfinite(table.values[columns].sum(axis=0))  # a damaged row has no gauge
    if columns and known.any():
        keys[known] = _numbered([table.values[i, known] for i in columns])
    if table.row_labels and _turns(labelled := _numbered([table.row_labels]), time):
        keys = labelled
    elif (keys.max() > 0 and _turns(keys[known], None if time is None else time[known])) or (
        keys := _by_position(table, clock)
    ) is not None:
        table = replace(table, row_labels=())
    else:
        return [table]
    own = [np.flatnonzero(keys == key) for key in range(keys.max() + 1)]
    fixed = [i for i in range(len(table.channels)) if all(np.ptp(table.values[i, rows]) == 0 for rows in own)]
    measured = [i for i in range(len(table.channels)) if i != clock and i not in (*columns, *fixed)]
    table, tables = table.with_notes(f"a row for each of {len(own)} gauges at each time"), []
    for number, rows in enumerate(own):
        gauge, channels = _name(table, columns, rows[0], number + 1), list(table.channels)
        for at, i in enumerate(measured):
            both, column = f"{channels[i].name or at + 1} {gauge}", 2 + number * len(measured) + at
            name = gauge if len(measured) == 1 and "=" not in gauge else both
            channels[i] = Channel(name, channels[i].unit, column, aliases=(both, gauge, gauge.split()[-1]))
        spare = [i for i in range(len(channels)) if i != clock and i not in measured]
        tables.append(replace(table, channels=tuple(channels)).only(rows).without(*spare))
    return tables
