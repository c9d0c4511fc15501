"""Naming and timing the columns of a Nortek velocimeter's text export: a Vectrino's .vna, or a .dat with its .hdr."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....plumbing import Floats, InputError
from ....plumbing.files.reading import read_bytes
from ....plumbing.files.text import decode_text
from ...records.record import Channel, Meter
from ..table import ReadOptions, SampleTable
from ..text.numbers import parse_typed_number
from ..timing.time_columns import GIVE_THE_RATE
from .bursts import place_samples, rate_from_times

# A line of a .vna file has one to three numbers, eight bits of status, and sixteen values.
_VNA_LINE = re.compile(rb"\s*(?P<leading>(?:[\d.,]+[ \t]+){1,3})[01]{8}(?:[ \t]+-?[\d.,]+){16}[ \t]*\r?\n")
_VELOCITY_NAMES = ("u", "v", "w", "w2")
_UNITS = dict.fromkeys(_VELOCITY_NAMES, "m/s") | {"pressure": "dbar", "correlation": "%", "snr": "dB"}
_AXES = {"BEAM": "beam", "ENU": "earth"}
# A sample counter that leaps further than this has started again.
_MAX_COUNTER_STEP = 200


class _ExportLayout(NamedTuple):
    """The `names` of an export's columns, the instrument's `settings` by name, and a `description` for the user."""

    names: list[str]
    settings: dict[str, str]
    description: str


def _channel_name(label: str) -> str:
    """Turn `Velocity (Beam1|X|East)` into `u`, and `Correlation (Beam2)` into `correlation 2`."""
    quantity = label.split("(")[0].strip().lower()
    beam = re.search(r"Beam ?(\d)", label)
    if not beam:
        return quantity
    return _VELOCITY_NAMES[int(beam[1]) - 1] if quantity == "velocity" else f"{quantity} {beam[1]}"


def _layout_from_hdr(path: Path) -> _ExportLayout | None:
    """Return the layout that the .hdr file beside a .dat file gives, if it describes velocities."""
    header_files = [file for file in (path.with_suffix(".hdr"), path.with_suffix(".HDR")) if file.is_file()]
    if path.suffix.lower() != ".dat" or not header_files:
        return None
    text = decode_text(read_bytes(header_files[0]), header_files[0])
    column_list = re.search(r"(?im)\.dat\]\s*\n((?:[ \t]*\d+[ \t]+.*\n?)+)", text)
    if not column_list:
        return None
    names = [_channel_name(line.split(None, 1)[1]) for line in column_list[1].strip().splitlines()]
    if not {"u", "v", "w"} <= set(names):
        return None
    settings = dict(reversed(re.findall(r"(?m)^(\S.*?) {2,}(\S+)", text)))  # the first of a repeated name counts
    return _ExportLayout(names, settings, f"Nortek text export, as {path.stem}.hdr describes it")


def _layout_from_vna(path: Path, column_count: int) -> _ExportLayout | None:
    """Return the layout of a Vectrino's export, if the file's first line has that form."""
    line = _VNA_LINE.match(read_bytes(path, size=600).removeprefix(b"\xef\xbb\xbf"))
    if not line:
        return None
    leading = line["leading"].split()
    if len(leading) == 3:
        names = ["mark", "time"]
    elif len(leading) == 2:
        names = ["mark" if leading[0].isdigit() else "time"]
    else:
        names = []
    names += ["ensemble counter", "status", *_VELOCITY_NAMES]
    names += [f"{quantity} {beam}" for quantity in ("amplitude", "snr", "correlation") for beam in range(1, 5)]
    return _ExportLayout(names, {}, "Vectrino text export") if len(names) == column_count else None


def _times_from_counters(columns: dict[str, Floats], rate: float, burst_interval: float | None, source: str) -> Floats:
    """Return the times in seconds. Each burst starts at its own time, and its counter shows any missing rows."""
    row_count = len(columns["u"])
    counter_steps = np.diff(columns.get("ensemble counter", np.arange(row_count)))
    counts_on = (counter_steps >= 1) & (counter_steps <= _MAX_COUNTER_STEP)
    sample_numbers = np.append(0, np.cumsum(np.where(counts_on, counter_steps, 1)))
    if not burst_interval:
        return sample_numbers / rate
    burst = columns.get("burst counter", np.zeros(row_count))
    if not np.isfinite(burst).all():
        raise InputError(f"{source}, line {np.argmax(np.isnan(burst)) + 1}: it has no burst counter. Mend that line.")
    starts_burst = np.append(True, np.diff(burst) != 0)
    first_row_of_burst = np.maximum.accumulate(np.where(starts_burst, np.arange(row_count), 0))
    return (burst - burst[0]) * burst_interval + (sample_numbers - sample_numbers[first_row_of_burst]) / rate


def _apply_layout(table: SampleTable, layout: _ExportLayout, users_rate: float | None) -> SampleTable:
    source = table.source
    if len(layout.names) != len(table.channels):
        raise InputError(
            f"{source}: it has {len(table.channels)} columns, but its .hdr file names {len(layout.names)}. Convert "
            "the recording again, so that the two belong together."
        )
    by_name = dict(zip(layout.names, table.values, strict=True))
    time = by_name.get("time")
    rate = parse_typed_number(layout.settings.get("Sampling rate", ""), None)
    if not rate:
        rate = users_rate if time is None else rate_from_times(time, source)
    if not rate:
        raise InputError(f"{source}: it has no column of time. {GIVE_THE_RATE}")
    if time is None:
        burst_interval = parse_typed_number(layout.settings.get("Burst interval", ""), None)
        time = _times_from_counters(by_name, rate, burst_interval, source)

    has_time = np.isfinite(time)
    columns = [
        (Channel(name, _UNITS.get(name.split()[0]), column), values[has_time])
        for column, (name, values) in enumerate(zip(layout.names, table.values, strict=True), start=1)
        if name != "time" and not name.endswith("counter")
    ]
    meter = Meter("Nortek", _AXES.get(layout.settings.get("Coordinate system", ""), "instrument"))
    placed = place_samples(source, columns, time[has_time], rate, meter, layout.description)
    return replace(placed, warnings=(*table.warnings, *placed.warnings), complete=table.complete)


def label_velocimeter_export(table: SampleTable, path: Path, options: ReadOptions) -> SampleTable:
    """Return the table with its columns named and timed if it is such an export, and otherwise as it is."""
    if any(channel.name for channel in table.channels):
        return table
    layout = _layout_from_hdr(path) or _layout_from_vna(path, len(table.channels))
    return _apply_layout(table, layout, options.rate) if layout else table
