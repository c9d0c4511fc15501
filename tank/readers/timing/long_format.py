"""Splitting a table in long format, which has a row for each gauge at each time, into a table for each gauge."""

import re
from dataclasses import replace

import numpy as np

from ....plumbing import Floats, Indices
from ...records.record import Channel
from ..guards import MAX_COLUMNS
from ..table import SampleTable

GAUGE_COLUMN_NAME = re.compile(
    r"(probe|gauge|gage|channel|sensor|station|point|location)?[ _]?(id|no|nr|number|name|index)?", re.IGNORECASE
)
_COORDINATE_NAME = re.compile(r"([xyz])[ _]?(p|pos\w*|coord\w*|loc\w*)?", re.IGNORECASE)
# This share of the rows must keep to the pattern. The others may be missing.
_MIN_SHARE_IN_PATTERN = 0.8


def _number_gauges(keys: list[Floats] | list[tuple[str, ...]]) -> Indices:
    """Return each row's gauge, numbered from 0 in the order in which the gauges first come."""
    _, first_rows, gauges = np.unique(np.transpose(keys), axis=0, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first_rows))
    return rank[gauges.ravel()]


def _take_turns(gauges: Indices, time: Floats | None) -> bool:
    """Say whether the gauges take turns row by row, or each has a block of rows over the same times."""
    count = gauges.max() + 1
    if not 2 <= count <= min(gauges.size / 3, MAX_COLUMNS) or np.bincount(gauges).min() < 2:
        return False
    changes = np.diff(gauges) != 0
    if changes.sum() == count - 1:  # they come in blocks
        return time is not None and bool((np.diff(time)[changes] < 0).all())
    transitions = np.bincount(gauges[:-1] * count + gauges[1:], minlength=count * count).reshape(count, count)
    usual_transitions = transitions.max(axis=1).sum()
    return bool(changes.mean() > _MIN_SHARE_IN_PATTERN and usual_transitions > _MIN_SHARE_IN_PATTERN * changes.size)


def _key_columns(table: SampleTable, clock: int | None) -> list[int]:
    """Return the columns that are named as a gauge's number or position, and repeat a few values."""
    keys = []
    for index, channel in enumerate(table.channels):
        is_named_so = GAUGE_COLUMN_NAME.fullmatch(channel.name) or _COORDINATE_NAME.fullmatch(channel.name)
        if channel.name and is_named_so and index != clock and 3 * np.unique(table.values[index]).size <= table.rows:
            keys.append(index)
    return keys


def _gauges_by_label(table: SampleTable, time: Floats | None) -> Indices | None:
    if not table.row_labels:
        return None
    gauges = _number_gauges([table.row_labels])
    return gauges if _take_turns(gauges, time) else None


def _gauges_by_key(table: SampleTable, key_columns: list[int], time: Floats | None) -> Indices | None:
    """Return each row's gauge from its number or position. It is -1 for a damaged row."""
    known = np.isfinite(table.values[key_columns].sum(axis=0))
    if not (key_columns and known.any()):
        return None
    gauges = np.full(table.rows, -1)
    gauges[known] = _number_gauges([table.values[column, known] for column in key_columns])
    return gauges if _take_turns(gauges[known], None if time is None else time[known]) else None


def _gauges_by_order(table: SampleTable, clock: int | None) -> Indices | None:
    """Return each row's gauge where nothing names the gauges.

    Each time must then come equally often, and rows that are that far apart must be much more alike than neighbours.
    """
    if clock is None:
        return None
    time = table.values[clock]
    count = int(np.argmax(time != time[0]))
    if count < 2 or time.size % count or time.size < 8 * count or np.ptp(time.reshape(-1, count), axis=1).any():
        return None
    values = np.delete(table.values, clock, axis=0)
    change_by_gauge = np.nansum(np.abs(values[:, count:] - values[:, :-count]), axis=1)
    change_by_row = np.nansum(np.abs(np.diff(values)), axis=1)
    moving = (change_by_gauge > 0) & (change_by_row > 0)
    is_smoother = moving.any() and np.mean(change_by_gauge[moving] / change_by_row[moving]) < 0.7
    return np.arange(time.size) % count if is_smoother else None


def _gauge_name(table: SampleTable, key_columns: list[int], row: int, number: int) -> str:
    """Name the gauge of this row after its label, its own number, its position, or else its place in the order."""
    if table.row_labels:
        return table.row_labels[row]
    coordinates = []
    for column in key_columns:
        name = table.channels[column].name
        value = table.values[column, row]
        if np.ptp(table.values[column]) == 0:
            continue
        coordinate = _COORDINATE_NAME.fullmatch(name)
        if not coordinate:
            return f"{name} {value:g}"
        coordinates.append(f"{coordinate[1].lower()}={value:g}")
    return " ".join(coordinates) or f"gauge {number}"


def _split_by_gauge(
    table: SampleTable, gauges: Indices, key_columns: list[int], clock: int | None
) -> list[SampleTable]:
    """Return a table for each gauge. Columns are counted as if the gauges stood side by side after the time."""
    rows_by_gauge = [np.flatnonzero(gauges == gauge) for gauge in range(gauges.max() + 1)]
    others = [index for index in range(len(table.channels)) if index != clock]
    fixed = [index for index in others if all(np.ptp(table.values[index, rows]) == 0 for rows in rows_by_gauge)]
    measured = [index for index in others if index not in key_columns + fixed]
    spare = [index for index in others if index not in measured]
    table = table.with_notes(f"a row for each of {len(rows_by_gauge)} gauges at each time")
    tables = []
    for gauge, rows in enumerate(rows_by_gauge):
        gauge_name = _gauge_name(table, key_columns, rows[0], gauge + 1)
        channels = list(table.channels)
        for place, index in enumerate(measured):
            full_name = f"{channels[index].name or place + 1} {gauge_name}"
            name = gauge_name if len(measured) == 1 and "=" not in gauge_name else full_name
            column = 2 + gauge * len(measured) + place
            aliases = (full_name, gauge_name, gauge_name.split()[-1])
            channels[index] = Channel(name, channels[index].unit, column, aliases=aliases)
        tables.append(replace(table, channels=tuple(channels)).select_rows(rows).drop_channels(*spare))
    return tables


def _split_by_filled_cells(table: SampleTable, clock: int) -> list[SampleTable]:
    """Split a table whose rows each have a value for only some of the channels, in turn."""
    channels = [index for index in range(len(table.channels)) if index != clock]
    has_full_rows = np.isfinite(table.values[:, :50]).all(axis=0).any()
    if len(channels) < 2 or has_full_rows:
        return [table]
    filled = np.isfinite(table.values)
    used = [index for index in channels if filled[index].sum() > 1]

    def skips_rows(index: int) -> bool:
        consecutive = (filled[index, 1:] & filled[index, :-1]).sum()
        return consecutive < (1 - _MIN_SHARE_IN_PATTERN) * filled[index].sum()

    if len(used) < 2 or not all(map(skips_rows, used)) or filled[used].all(axis=0).any():
        return [table]
    table = table.with_notes("each channel in rows of its own")
    return [table.select_rows(filled[index]).drop_channels(*set(channels) - {index}) for index in used]


def split_long_format(table: SampleTable, clock: int | None) -> list[SampleTable]:
    """Return a table for each gauge, or only the table itself if it is not in long format."""
    time = None if clock is None else table.values[clock]
    key_columns = _key_columns(table, clock)
    repeats_times = time is not None and time[0] == time[1]
    if not (key_columns or table.row_labels or repeats_times):
        return [table] if clock is None else _split_by_filled_cells(table, clock)
    gauges = _gauges_by_label(table, time)
    if gauges is not None:
        return _split_by_gauge(table, gauges, key_columns, clock)
    gauges = _gauges_by_key(table, key_columns, time)
    if gauges is None:
        gauges = _gauges_by_order(table, clock)
    if gauges is None:
        return [table]
    return _split_by_gauge(replace(table, row_labels=()), gauges, key_columns, clock)
