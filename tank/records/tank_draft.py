"""A tank file drafted from a record. What the record cannot tell is left for the user to fill in, never guessed."""

import json
import re
from collections import Counter

import numpy as np

from ...plumbing.text_table import unique_names
from ..setup.units import METRES_PER, VOLTS_PER, name_key
from .record import Channel, Record

_NO_PROBE = re.compile(
    r"paddle|wavemaker|piston|flap|stroke|position|force|load|moment|temp|pressure|trigger|^wm"
    r"|coord|^[xy][ _]?p?[ _]?\d*$",
    re.IGNORECASE,
)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", " ")


def _is_probe(channel: Channel) -> bool:
    return channel.unit in (None, *METRES_PER, *VOLTS_PER) and not _NO_PROBE.search(channel.name)


def _probes_of(record: Record) -> list[Channel]:
    """A model writes each gauge's coordinates beside its level, and may write the level from two datums."""
    some = record.values[:, :: 1 + record.samples // 2000]
    rows = [i for i, channel in enumerate(record.channels) if _is_probe(channel)]
    span = {i: np.fmax.reduce(some[i]) - np.fmin.reduce(some[i]) for i in rows}
    rows = [i for i in rows if span[i] > 0] or rows

    def repeats(row: int, other: int) -> bool:
        """Whether it is the next or the last one's level from a datum that is further from the water."""
        apart = some[row] - some[other]
        return bool(np.ptp(apart) < 1e-3 * span[row] < abs(apart[0]) and abs(some[row, 0]) > abs(some[other, 0]))

    return [record.channels[i] for i in rows if not any(repeats(i, other) for other in (i - 1, i + 1) if other in rows)]


def _probe(channel: Channel, name: str, *, by_column: bool) -> str:
    lines = ["[[probe]]", f"name = {_quoted(name)}", "# x =                    # FILL IN: metres from the wavemaker"]
    if by_column:
        lines.append(f"column = {channel.column}")
    if not channel.unit:
        lines.append('# unit = "mm"            # FILL IN: m, cm, mm or V. The record has no unit')
    if channel.unit in VOLTS_PER:
        lines.append("# gain =                 # metres per volt, unless there is a calibration")
    return "\n".join(lines)


_OF_A_METER = """\
# A wavetank tank file. Lengths are in metres. Complete each line that says FILL IN, and remove its first #.
format = 1

[tank]
# depth =                # if the instrument has no pressure sensor
# density = 1025         # in sea water
"""
_OF_A_PROFILER = """
[profiler]
# above_bed =            # FILL IN: the height of its head
"""
_OF_A_VELOCIMETER = """
[[channel]]
name = "u"
kind = "velocity"
# above_bed =            # FILL IN, if there are waves: the height of the measured volume
"""


def draft_tank_file(record: Record, *, rate: float | None, timed: bool, group: str | None) -> str:
    """The text of a tank file. `timed` says that the record's file gives its own rate."""
    if record.run:
        return record.run.tank
    if record.meter:
        return _OF_A_METER + (_OF_A_PROFILER if record.meter.ranges else _OF_A_VELOCIMETER)
    again = Counter(name_key(channel.name) for channel in record.channels)
    probes = _probes_of(record)
    unnamed = [not c.name or again[name_key(c.name)] > 1 for c in probes]
    labels = (f"{c.name or 'probe'} {c.column}" if odd else c.name for c, odd in zip(probes, unnamed, strict=True))
    names = unique_names(labels)
    others = ", ".join(
        _quoted(channel.name or f"column {channel.column}") for channel in record.channels if channel not in probes
    )
    rate_line = f"rate = {rate:g}" if rate else "# rate =                 # FILL IN: Hz. The record does not give it"
    settings = [] if timed else [rate_line]
    settings += [f"group = {_quoted(group)}"] if group else []
    parts = [
        "# A wavetank tank file. Lengths are in metres. Complete each line that says FILL IN, and remove its first #.\n"
        "format = 1",
        "[tank]\n# depth =                # FILL IN: the still-water depth\n"
        "# length =               # wavemaker to beach, if you know it",
        '# [structure]            # if something stands in the flume\n# kind = "other"\n# x = 9.0',
        *(_probe(channel, name, by_column=odd) for channel, name, odd in zip(probes, names, unnamed, strict=True)),
        *([f"# Columns not treated as probes: {others}"] if others else []),
        *(["\n".join(["[record]", *settings])] if settings else []),
    ]
    return "\n\n".join(parts) + "\n"
