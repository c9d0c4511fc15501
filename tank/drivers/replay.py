"""Any readable record, played as if a device were giving it."""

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
from .timing import Pace

# Values in a block at full speed.
MAX_BLOCK_VALUES = 65536


class _Settings(TomlTable):
    file: str
    realtime: Switch = True


class Replay:
    """The driver `replay`. Values and units stay as the file has them; time starts again from zero."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self._settings, self._position = tank, driver_settings(tank, _Settings), 0

    def start(self) -> Sampling:
        """Read the file, which is named from the tank file's folder."""
        tank = self._tank
        record = read_with_hints(Path(tank.source).parent / self._settings.file, hints_from_tank(tank))
        rows = [find_sensor_row(sensor, record, tank) for sensor in tank.sensors]
        if None in rows:
            raise InputError(
                f"{record.source} has no column for {tank.sensors[rows.index(None)].name}. Its columns are "
                f"{join_names(channel.name for channel in record.channels)}. In {tank.source}, use these names, or "
                "give column = N."
            )
        rows, channels = [row or 0 for row in rows], []
        for sensor, channel in zip(tank.sensors, (record.channels[row] for row in rows), strict=True):
            unit = channel.unit if sensor.gain and sensor in tank.channels else sensor_unit(sensor, channel, record)
            channels.append(replace(channel, name=sensor.name, unit=unit))
        self._values, self._pace = record.values[rows], Pace(record.rate)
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
        """The next samples, or None at the file's end."""
        first, left = self._position, self._values.shape[1] - self._position
        if not left:
            return None
        most = min(left, MAX_BLOCK_VALUES // len(self._values) + 1)
        self._position += self._pace.due(first, most) if self._settings.realtime else most
        return Block(first, self._values[:, first : self._position])

    def close(self) -> None:
        """Nothing is held open."""
