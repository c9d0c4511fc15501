"""The driver `replay`, which gives any readable record as if it came from a device."""

from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, join_names
from ...plumbing.files.paths import hide_folder
from ..io.opening import hints_from_tank
from ..io.reading import read_with_hints
from ..records.columns import find_sensor_row, record_with, sensor_unit
from ..records.record import Channel, Record
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from ..setup.sensors import Sensor
from ..setup.tank_file import driver_settings
from ..setup.toml_table import Switch, TomlTable, setting
from .interface import Block, Sampling
from .timing import Pacer

# A block holds about this many values at most, over all its channels.
MAX_BLOCK_VALUES = 65536


class ReplaySettings(TomlTable):
    """The table [device.replay]."""

    file: str = setting("the record to replay, from the tank file's folder")
    realtime: Switch = setting("whether it is replayed in real time, as it always is in the monitor", default=True)


class _Column(NamedTuple):
    """A sensor's `row` in that `record` of the file which has it."""

    record: Record
    row: int


class _Samples(NamedTuple):
    """The `rows` of a record that are replayed. The record's first sample has the number `first` in the replay."""

    record: Record
    rows: list[int]
    first: int

    @property
    def end(self) -> int:
        return self.first + self.record.samples

    def between(self, first: int, end: int) -> Floats:
        """Return the samples with these numbers, and NaN where the record has none."""
        values = np.full((len(self.rows), end - first), np.nan)
        start = max(first, self.first)
        stop = max(min(end, self.end), start)
        values[:, start - first : stop - first] = self.record.values[self.rows, start - self.first : stop - self.first]
        return values


def _find_column(sensor: Sensor, record: Record, tank: Tank) -> _Column:
    part = record_with(sensor, record, tank)
    row = find_sensor_row(sensor, part, tank)
    if row is None:
        names = join_names(channel.name for each in (record, *record.other_rates) for channel in each.channels)
        raise InputError(
            f"{record.source} has no column for {sensor.name}. Its columns are {names}. "
            f"In {tank.source}, use these names, or give column = N."
        )
    return _Column(part, row)


def _replayed_channel(sensor: Sensor, column: _Column, tank: Tank) -> Channel:
    channel = column.record.channels[column.row]
    # The `unit` of a [[channel]] with a gain is that of the result, and not that of the column.
    unit = channel.unit if sensor.gain and sensor in tank.channels else sensor_unit(sensor, channel, column.record)
    return replace(channel, name=sensor.name, unit=unit)


def _fast_factor(parts: list[Record], columns: list[_Column], tank: Tank) -> int:
    """Return the ratio of the rates of these parts, the slowest first. Raise InputError if no device has such rates."""
    slow = parts[0]
    ratio = parts[-1].rate / slow.rate
    factor = round(ratio)
    drift_in_fast_samples = abs(ratio - factor) * slow.samples
    has_fast_probe = any(column.record is not slow for column in columns[: len(tank.probes)])
    if len(parts) > 1 and (len(parts) > 2 or factor < 2 or drift_in_fast_samples > 0.5 or has_fast_probe):
        rates = join_names(f"{part.rate:.7g}" for part in parts)
        raise InputError(
            f"{slow.source} has channels at {rates} Hz. A replay can have only the probes' rate and one whole multiple "
            f"of it. Remove the other channels from {tank.source}, or analyse the record without replaying it."
        )
    return factor


class Replay:
    """The driver `replay`. Values and units stay as they are in the file, and time starts again from zero.

    If the file has channels at a faster rate than the probes, they are the fast group.
    """

    gives_fast_group = True

    def __init__(self, tank: Tank) -> None:
        self._tank = tank
        self._settings = driver_settings(tank, ReplaySettings)
        self._position = 0

    def start(self) -> Sampling:
        """Read the file, and match its columns to the tank's sensors."""
        tank = self._tank
        record = read_with_hints(Path(tank.source).parent / self._settings.file, hints_from_tank(tank))
        columns = [_find_column(sensor, record, tank) for sensor in tank.sensors]
        channels = [_replayed_channel(*each, tank) for each in zip(tank.sensors, columns, strict=True)]
        parts = sorted({column.record for column in columns}, key=lambda part: part.rate)
        self._factor = _fast_factor(parts, columns, tank)
        slow = parts[0]
        self._slow = _Samples(slow, [column.row for column in columns if column.record is slow], 0)
        self._fast = None
        self._end = slow.samples
        fast_rows = [row for row, column in enumerate(columns) if column.record is not slow]
        if fast_rows:
            lag = self._align_fast_group(parts[1], [columns[row].row for row in fast_rows])
            for row in fast_rows:
                channels[row] = replace(channels[row], lag=channels[row].lag + lag)
        self._pacer = Pacer(slow.rate)

        source = hide_folder(record.source)
        device = {"model": "replay", "file": source, "sha256": record.sha256}
        if record.run and "gains" in record.run.device:
            device["gains"] = record.run.device["gains"]
        replayed = Notice("replayed", f"This run is a replay of {source}, not a new measurement.")
        return Sampling(
            rate=slow.rate,
            channels=tuple(channels),
            device=device,
            warnings=(replayed, *(notice for notice in record.warnings if notice != SIMULATED)),
            simulated=SIMULATED in record.warnings,
            paced=self._settings.realtime,
            fast_factor=self._factor,
            fast_rows=tuple(fast_rows),
        )

    def _align_fast_group(self, fast: Record, rows: list[int]) -> float:
        """Number both rates from the start of the earlier one. Return the lag (s) that is left in the fast group."""
        slow = self._slow.record
        delay = fast.start - slow.start
        delay_samples = round(delay * fast.rate)
        slow_first = max(ceil(-delay_samples / self._factor), 0)
        self._slow = self._slow._replace(first=slow_first)
        self._fast = _Samples(fast, rows, slow_first * self._factor + delay_samples)
        self._end = max(self._slow.end, ceil(self._fast.end / self._factor))
        return delay - delay_samples / fast.rate

    def read(self) -> Block | None:
        """Return the next samples, or None at the end of the file."""
        first = self._position
        remaining = self._end - first
        if not remaining:
            return None
        values_per_sample = len(self._slow.rows) + (len(self._fast.rows) * self._factor if self._fast else 0)
        count = min(remaining, MAX_BLOCK_VALUES // values_per_sample + 1)
        if self._settings.realtime:
            count = self._pacer.wait_for_samples(first, count)
        end = self._position = first + count
        fast = self._fast.between(first * self._factor, end * self._factor) if self._fast else None
        return Block(first, self._slow.between(first, end), fast=fast)

    def close(self) -> None:
        """Do nothing, because the file is not held open."""
