"""The driver `replay`, which gives any readable record as if it came from a device."""

from dataclasses import replace
from pathlib import Path

from ...plumbing import InputError, Notice, join_names
from ...plumbing.files.paths import hide_folder
from ..io.opening import hints_from_tank
from ..io.reading import read_with_hints
from ..records.columns import find_sensor_row, sensor_unit
from ..records.run_log import SIMULATED
from ..setup.model import Tank
from ..setup.tank_file import driver_settings
from ..setup.toml_table import Switch, TomlTable
from .interface import Block, Sampling
from .timing import Pacer

# A block holds about this many values at most, over all its channels.
MAX_BLOCK_VALUES = 65536


class _ReplaySettings(TomlTable):
    """The table [device.replay]. `file` is relative to the tank file's folder."""

    file: str
    realtime: Switch = True


class Replay:
    """The driver `replay`. Values and units stay as they are in the file, and time starts again from zero."""

    def __init__(self, tank: Tank) -> None:
        self._tank = tank
        self._settings = driver_settings(tank, _ReplaySettings)
        self._position = 0

    def start(self) -> Sampling:
        """Read the file, and match its columns to the tank's sensors."""
        tank = self._tank
        record = read_with_hints(Path(tank.source).parent / self._settings.file, hints_from_tank(tank))
        rows = []
        for sensor in tank.sensors:
            row = find_sensor_row(sensor, record, tank)
            if row is None:
                raise InputError(
                    f"{record.source} has no column for {sensor.name}. Its columns are "
                    f"{join_names(channel.name for channel in record.channels)}. In {tank.source}, use these names, or "
                    "give column = N."
                )
            rows.append(row)
        channels = []
        for sensor, row in zip(tank.sensors, rows, strict=True):
            channel = record.channels[row]
            # The `unit` of a [[channel]] with a gain is that of the result, and not that of the column.
            unit = channel.unit if sensor.gain and sensor in tank.channels else sensor_unit(sensor, channel, record)
            channels.append(replace(channel, name=sensor.name, unit=unit))
        self._values = record.values[rows]
        self._pacer = Pacer(record.rate)

        source = hide_folder(record.source)
        device = {"model": "replay", "file": source, "sha256": record.sha256}
        if record.run and "gains" in record.run.device:
            device["gains"] = record.run.device["gains"]
        replayed = Notice("replayed", f"This run is a replay of {source}, not a new measurement.")
        return Sampling(
            rate=record.rate,
            channels=tuple(channels),
            device=device,
            warnings=(replayed, *(notice for notice in record.warnings if notice != SIMULATED)),
            simulated=SIMULATED in record.warnings,
            paced=self._settings.realtime,
        )

    def read(self) -> Block | None:
        """Return the next samples, or None at the end of the file."""
        first = self._position
        remaining = self._values.shape[1] - first
        if not remaining:
            return None
        count = min(remaining, MAX_BLOCK_VALUES // len(self._values) + 1)
        if self._settings.realtime:
            count = self._pacer.wait_for_samples(first, count)
        self._position += count
        return Block(first, self._values[:, first : self._position])

    def close(self) -> None:
        """Do nothing, because the file is not held open."""
