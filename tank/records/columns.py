"""Finding the column of a record that belongs to a sensor in the tank file, and deciding its unit."""

import re
from collections.abc import Sequence

from ...plumbing import InputError, join_names
from ..setup.model import Tank
from ..setup.sensors import Probe, Sensor
from ..setup.units import METRES_PER, VOLTS_PER, name_key
from .record import Channel, Record

# A numerical model's gauge stands for a probe if their positions differ by no more than this.
_MAX_POSITION_DIFFERENCE_M = 0.005
_COORDINATE = re.compile(r"\b([xy]) ?= ?(-?\d+\.?\d*)", re.IGNORECASE)
_NOT_A_PROBE_NAME = re.compile(
    r"paddle|wavemaker|piston|flap|stroke|position|force|load|moment|temp|pressure|trigger|^wm"
    r"|coord|^[xy][ _]?p?[ _]?\d*$",
    re.IGNORECASE,
)


def may_be_probe(channel: Channel) -> bool:
    """Return whether a channel's unit and name allow it to be a wave probe."""
    return channel.unit in (None, *METRES_PER, *VOLTS_PER) and not _NOT_A_PROBE_NAME.search(channel.name)


def sensor_keys(sensor: Sensor) -> set[str]:
    """Return the names that a sensor's column may have, as `name_key` gives them."""
    return {name_key(name) for name in (sensor.name, sensor.channel, sensor.column) if isinstance(name, str)}


def _row_in_run(sensor: Sensor, channels: Sequence[Channel]) -> int | None:
    """Find a sensor in a run file, whose channels have the sensors' names. `column` may give an earlier name."""
    names = [channel.name for channel in channels]
    if isinstance(sensor.column, str) and sensor.column in names:
        return names.index(sensor.column)
    return next((row for row, name in enumerate(names) if name_key(name) == name_key(sensor.name)), None)


def _rows_by_name(name: str, channels: Sequence[Channel]) -> list[int]:
    """Return the rows of the channels that have this name, or else of those that have it as an alias."""
    key = name_key(name)
    named = []
    aliased = []
    for row, channel in enumerate(channels):
        # What the reader took for a unit may be a part of the name, as in `Probe (1)`.
        if key in (name_key(channel.name), name_key(f"{channel.name} ({channel.unit})")):
            named.append(row)
        elif key in map(name_key, channel.aliases):
            aliased.append(row)
    return named or aliased


def _is_gauge_at(probe: Probe, channel: Channel) -> bool:
    """Return whether a channel could be a level, and is named after the probe's position, as in `x=7.2 y=1`."""
    coordinates = {axis.lower(): float(value) for axis, value in _COORDINATE.findall(channel.name)}
    if "x" not in coordinates or channel.unit not in (None, *METRES_PER):
        return False
    return all(abs(value - getattr(probe, axis)) <= _MAX_POSITION_DIFFERENCE_M for axis, value in coordinates.items())


def _matching_rows(sensor: Sensor, channels: Sequence[Channel]) -> list[int]:
    """Return the places of the channels of another program's file that the sensor's settings fit.

    The sensor's `column` decides if it is given. Otherwise its name is tried, then its input, and then its position.
    """
    if isinstance(sensor.column, int):
        return [row for row, channel in enumerate(channels) if channel.column == sensor.column][:1]
    names = [sensor.column] if sensor.column else [sensor.name, sensor.channel]
    for name in filter(None, names):
        if rows := _rows_by_name(name, channels):
            return rows
    if isinstance(sensor, Probe) and not sensor.column:
        rows = [row for row, channel in enumerate(channels) if _is_gauge_at(sensor, channel)]
        if len(rows) == 1:
            return rows
    return []


def find_probe_channels(channels: Sequence[Channel], tank: Tank) -> set[Channel]:
    """Return those channels of another program's file that may be the tank's probes."""
    return {channels[row] for probe in tank.probes for row in _matching_rows(probe, channels)}


def _find_sensor(sensor: Sensor, record: Record, tank: Tank) -> tuple[Record, int] | None:
    """Return the part of the record that has the sensor, and its row there. All the rates are searched as one."""
    places = [(part, row) for part in record.parts for row in range(len(part.channels))]
    channels = [part.channels[row] for part, row in places]
    if record.run:
        index = _row_in_run(sensor, channels)
        return None if index is None else places[index]
    indices = _matching_rows(sensor, channels)
    if len(indices) > 1:
        columns = join_names(channels[index].column for index in indices)
        raise InputError(
            f"{record.source}: columns {columns} are all named {channels[indices[0]].name!r}. "
            f"In {tank.source}, give probe {sensor.name} the correct column as column = N."
        )
    if isinstance(sensor.column, int) and sensor.column < min(channel.column for channel in channels):
        raise InputError(  # The numbers of all other probes are then likely to be off too.
            f"{tank.source}: probe {sensor.name} has column = {sensor.column}, which in {record.source} is the "
            "time or a row count. Count the columns from 1, including the time column."
        )
    return places[indices[0]] if indices else None


def find_sensor_row(sensor: Sensor, record: Record, tank: Tank) -> int | None:
    """Return the sensor's row in `record.values`, or None if it is not there. It may then be at another rate."""
    part, row = _find_sensor(sensor, record, tank) or (None, None)
    return row if part is record else None


def record_with(sensor: Sensor, record: Record, tank: Tank) -> Record:
    """Return the record, or that one of its `other_rates` which has this sensor's column."""
    found = _find_sensor(sensor, record, tank) if record.other_rates else None
    return found[0] if found else record


def find_probe_rows(record: Record, tank: Tank) -> dict[Probe, int]:
    """Return the row of each probe that the record has."""
    rows = {probe: find_sensor_row(probe, record, tank) for probe in tank.probes}
    return {probe: row for probe, row in rows.items() if row is not None}


def sensor_unit(sensor: Sensor, channel: Channel, record: Record) -> str | None:
    """Return the unit of a sensor's column.

    The unit that a device reported is certain. For another program's file, the tank file overrules the header.
    """
    if record.run and channel.unit:
        return channel.unit
    return sensor.unit or channel.unit or ("V" if sensor.gain else None)
