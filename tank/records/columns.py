"""Finding the column of a record that belongs to a sensor in the tank file, and deciding its unit."""

import re

from ...plumbing import InputError, join_names
from ..setup.model import Tank
from ..setup.sensors import Probe, Sensor
from ..setup.units import METRES_PER, name_key
from .record import Channel, Record

# A numerical model's gauge stands for a probe if their positions differ by no more than this.
_MAX_POSITION_DIFFERENCE_M = 0.005
_COORDINATE = re.compile(r"\b([xy]) ?= ?(-?\d+\.?\d*)", re.IGNORECASE)


def _row_in_run(sensor: Sensor, record: Record) -> int | None:
    """Find a sensor in a run file, whose channels have the sensors' names. `column` may give an earlier name."""
    names = [channel.name for channel in record.channels]
    if isinstance(sensor.column, str) and sensor.column in names:
        return names.index(sensor.column)
    return next((row for row, name in enumerate(names) if name_key(name) == name_key(sensor.name)), None)


def _rows_by_name(name: str, record: Record) -> list[int]:
    """Return the rows of the channels that have this name, or else of those that have it as an alias."""
    key = name_key(name)
    named = []
    aliased = []
    for row, channel in enumerate(record.channels):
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


def find_sensor_row(sensor: Sensor, record: Record, tank: Tank) -> int | None:
    """Return the sensor's row in `record.values`, or None if the record does not have it.

    The sensor's `column` decides if it is given. Otherwise its name is tried, then its input, and then its position.
    """
    if record.run:
        return _row_in_run(sensor, record)
    if isinstance(sensor.column, int):
        if sensor.column < record.channels[0].column:  # The numbers of all other probes are then likely to be off too.
            raise InputError(
                f"{tank.source}: probe {sensor.name} has column = {sensor.column}, which in {record.source} is the "
                "time or a row count. Count the columns from 1, including the time column."
            )
        return next((row for row, channel in enumerate(record.channels) if channel.column == sensor.column), None)
    names = [sensor.column] if sensor.column else [sensor.name, sensor.channel]
    for name in filter(None, names):
        rows = _rows_by_name(name, record)
        if len(rows) > 1:
            columns = join_names(record.channels[row].column for row in rows)
            raise InputError(
                f"{record.source}: columns {columns} are all named {name!r}. "
                f"In {tank.source}, give probe {sensor.name} the correct column as column = N."
            )
        if rows:
            return rows[0]
    if isinstance(sensor, Probe) and not sensor.column:
        rows = [row for row, channel in enumerate(record.channels) if _is_gauge_at(sensor, channel)]
        if len(rows) == 1:
            return rows[0]
    return None


def record_with(sensor: Sensor, record: Record, tank: Tank) -> Record:
    """Return the record, or that one of its `other_rates` which has this sensor's column."""
    for part in (record, *record.other_rates):
        if find_sensor_row(sensor, part, tank) is not None:
            return part
    return record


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
