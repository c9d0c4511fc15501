"""Drafting a tank file from a record. What the record cannot tell is left for the user to fill in, never guessed."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...plumbing import Floats
from ...plumbing.text_table import unique_names
from ..setup.units import VOLTS_PER, name_key
from .columns import may_be_probe
from .record import Channel, Record

# About this many samples of each channel are enough to tell what it is.
_INSPECTED_SAMPLES = 2000

_OPENING = """\
# A wavetank tank file. Lengths are in metres. Complete each line that says FILL IN, and remove its first #.
format = 1"""
_TANK_FOR_PROBES = """\
[tank]
# depth =                # FILL IN: the still-water depth
# length =               # wavemaker to beach. With it, the analysis can avoid the beach's echo

# [structure]            # FILL IN these three lines, unless the flume is empty
# kind = "other"         # any structure. A "block", "barrier" or "step" with its sizes is also compared with theory
# x =                    # metres from the wavemaker to its centre"""
_TANK_FOR_A_METER = """\
[tank]
# depth =                # if the instrument has no pressure sensor
# density = 1025         # in sea water"""
_PROFILER = """\
[profiler]
# above_bed =            # FILL IN: the height of its head"""
_VELOCIMETER = """\
[[channel]]
name = "u"
kind = "velocity"
# above_bed =            # FILL IN, if there are waves: the height of the measured volume"""


class DraftColumn(NamedTuple):
    """A channel of a record, the name that its sensor may be given, and whether it looks like a wave probe."""

    channel: Channel
    name: str
    is_probe: bool


def _toml_string(text: str) -> str:
    """Quote a text for TOML. Its strings are like JSON's, except that they may not contain the character DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", " ")


def _value_range(values: Floats) -> float:
    return np.fmax.reduce(values) - np.fmin.reduce(values)


def _is_offset_copy(level: Floats, other: Floats) -> bool:
    """Return whether `level` is the `other` level, measured from a datum that is further from the water."""
    difference = level - other
    is_constant_offset = np.ptp(difference) < 1e-3 * _value_range(level) < abs(difference[0])
    return bool(is_constant_offset and abs(level[0]) > abs(other[0]))


def _find_probes(record: Record) -> list[Channel]:
    """Return the channels that look like wave probes.

    A numerical model writes each gauge's constant coordinates beside its level, and may write the level twice, from
    two datums. Those further columns are left out.
    """
    values = record.values[:, :: 1 + record.samples // _INSPECTED_SAMPLES]
    rows = [row for row, channel in enumerate(record.channels) if may_be_probe(channel)]
    rows = [row for row in rows if _value_range(values[row]) > 0] or rows
    probes = []
    for row in rows:
        neighbours = [other for other in (row - 1, row + 1) if other in rows]
        if not any(_is_offset_copy(values[row], values[other]) for other in neighbours):
            probes.append(record.channels[row])
    return probes


def _ambiguous_channels(record: Record) -> list[Channel]:
    """Return the channels whose name is missing or repeated, so that a tank file must give their column's number."""
    channels = [channel for part in record.parts for channel in part.channels]
    name_counts = Counter(name_key(channel.name) for channel in channels)
    return [channel for channel in channels if not channel.name or name_counts[name_key(channel.name)] > 1]


def _channel_tables(record: Record) -> list[str]:
    """Return a [[channel]] table for each column that has another rate than the probes."""
    ambiguous = _ambiguous_channels(record)
    tables = []
    for part in record.other_rates:
        for channel in part.channels:
            name = f"{channel.name or 'channel'} {channel.column}" if channel in ambiguous else channel.name
            lines = [f"[[channel]]              # at {part.rate:.7g} Hz", f"name = {_toml_string(name)}"]
            lines.append('# kind = "pressure"      # FILL IN what it measures, if it is to be analysed')
            if channel in ambiguous:
                lines.append(f"column = {channel.column}")
            if not channel.unit or channel.unit in VOLTS_PER:
                lines.append('# unit = "kPa"           # and its `gain` in that unit per volt, if it is in volts')
            tables.append("\n".join(lines))
    return tables


def _probe_tables(probes: list[DraftColumn], record: Record) -> list[str]:
    """Return a [[probe]] table for each."""
    ambiguous = _ambiguous_channels(record)
    tables = []
    for probe, name, _ in probes:
        lines = ["[[probe]]", f"name = {_toml_string(name)}"]
        lines.append("# x =                    # FILL IN: metres from the wavemaker")
        if probe in ambiguous:
            lines.append(f"column = {probe.column}")
        if not probe.unit:
            lines.append('# unit = "mm"            # FILL IN: m, cm, mm or V. The record has no unit')
        if probe.unit in VOLTS_PER:
            lines.append("# gain =                 # metres per volt, unless there is a calibration")
        tables.append("\n".join(lines))
    return tables


def draft_columns(record: Record) -> list[DraftColumn]:
    """Return every channel of a record, in the order of its parts."""
    channels = [channel for part in record.parts for channel in part.channels]
    probes = [] if record.meter else _find_probes(record)
    ambiguous = _ambiguous_channels(record)
    labels = [f"{each.name or 'probe'} {each.column}" if each in ambiguous else each.name for each in channels]
    names = unique_names(labels)
    return [DraftColumn(channel, name, channel in probes) for channel, name in zip(channels, names, strict=True)]


def sensor_table(record: Record, channel: Channel, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the table of a sensor with these keys, so that it finds this channel.

    The column is given only if the sensor's name does not find it, and the unit only if it is not the record's own.
    Other records with the same headings then fit too, whatever the order and the units of their columns.
    """
    table = dict(keys)
    if channel in _ambiguous_channels(record):
        table["column"] = channel.column
    elif name_key(table["name"]) != name_key(channel.name):
        table["column"] = channel.name
    if table.get("unit") == channel.unit:
        table["unit"] = None
    return {key: value for key, value in table.items() if value is not None}


def draft_tank_file(record: Record, *, rate: float | None, timed: bool, group: str | None) -> str:
    """Return the text of a tank file for a record.

    `timed` says that the record's file gives its own rate. `rate` (Hz) and `group` are what the user gave as options.
    """
    if record.own_tank:
        return record.own_tank
    if record.meter:
        instrument = _PROFILER if record.meter.ranges else _VELOCIMETER
        return "\n\n".join([_OPENING, _TANK_FOR_A_METER, instrument]) + "\n"

    columns = [column for column in draft_columns(record) if column.is_probe]
    probes = [column.channel for column in columns]
    parts = [_OPENING, _TANK_FOR_PROBES, *_probe_tables(columns, record), *_channel_tables(record)]
    others = [channel.name or f"column {channel.column}" for channel in record.channels if channel not in probes]
    if others:
        parts.append(f"# Columns not treated as probes: {', '.join(map(_toml_string, others))}")
    settings = []
    if not timed:
        settings.append(
            f"rate = {rate:g}" if rate else "# rate =                 # FILL IN: Hz. The record does not give it"
        )
    if group:
        settings.append(f"group = {_toml_string(group)}")
    if settings:
        parts.append("\n".join(["[record]", *settings]))
    return "\n\n".join(parts) + "\n"
