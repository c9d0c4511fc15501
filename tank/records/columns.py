"""Which column of a record is which probe, and in what unit."""

import re

from ...plumbing import InputError, join_names
from ..setup.model import Tank
from ..setup.sensors import Probe, Sensor
from ..setup.units import METRES_PER, name_key
from .record import Channel, Record

# A model's gauge is this near (m) to the probe that it stands for.
_SAME_PLACE = 0.005


def _at_its_place(probe: Probe, record: Record) -> int | None:
    """The one channel that could be a level and is named after the probe's place: `x=7.2` or `x=7.2 y=1`."""
    rows = []
    for row, channel in enumerate(record.channels):
        place = dict(re.findall(r"\b([xy]) ?= ?(-?\d+\.?\d*)", channel.name, re.IGNORECASE))
        near = all(abs(float(value) - getattr(probe, axis.lower())) <= _SAME_PLACE for axis, value in place.items())
        rows += [row] * bool(near and place.keys() & {"x", "X"} and channel.unit in (None, *METRES_PER))
    return rows[0] if len(rows) == 1 else None


def find_sensor_row(sensor: Sensor, record: Record, tank: Tank) -> int | None:
    """The sensor's row of the record's values; None if it has none."""
    if record.run:  # its channels bear the sensors' names, and `column` is for other programs' files
        named = [i for i, channel in enumerate(record.channels) if name_key(channel.name) == name_key(sensor.name)]
        renamed = [i for i, channel in enumerate(record.channels) if channel.name == sensor.column]
        return next(iter(renamed + named), None)
    if isinstance(sensor.column, int):
        if sensor.column < record.channels[0].column:  # every other probe's number is then likely to be off too
            raise InputError(
                f"{tank.source}: probe {sensor.name} has column = {sensor.column}, which in {record.source} is the "
                "time or a row count. Count the columns from 1, including the time column."
            )
        return next((i for i, c in enumerate(record.channels) if c.column == sensor.column), None)
    for wanted in [sensor.column] if sensor.column else filter(None, [sensor.name, sensor.channel]):
        labels = [{name_key(c.name), name_key(f"{c.name} ({c.unit})")} for c in record.channels]
        rows = [i for i, keys in enumerate(labels) if name_key(wanted) in keys]
        rows = rows or [i for i, c in enumerate(record.channels) if name_key(wanted) in map(name_key, c.aliases)]
        if len(rows) > 1:
            raise InputError(
                f"{record.source}: columns {join_names(record.channels[i].column for i in rows)} are all named {wanted!r}. "
                f"In {tank.source}, give probe {sensor.name} the correct column as column = N."
            )
        if rows:
            return rows[0]
    return _at_its_place(sensor, record) if isinstance(sensor, Probe) and not sensor.column else None


def sensor_unit(probe: Sensor, channel: Channel, record: Record) -> str | None:
    """What a device reported is certain. Of another program's header, the tank file may know better."""
    if record.run and channel.unit:
        return channel.unit
    return probe.unit or channel.unit or ("V" if probe.gain else None)
