"""Nortek's velocimeters as text: a Vectrino's .vna, and a .dat whose columns the .hdr beside it names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....plumbing import Floats, InputError
from ....plumbing.files.reading import read_bytes
from ....plumbing.files.text import decode_text
from ...records.record import Channel, Meter
from ..table import ReadOptions, SampleTable
from ..timing.time_columns import STATE_RATE
from .bursts import placed, rate_of

# One to three numbers, eight bits of status, and sixteen values.
_VNA = re.compile(rb"\s*((?:[\d.,]+[ \t]+){1,3})[01]{8}(?:[ \t]+-?[\d.,]+){16}[ \t]*\r?\n")
_QUALITIES = ("amplitude", "snr", "correlation")
_UNITS = {"u": "m/s", "v": "m/s", "w": "m/s", "w2": "m/s", "pressure": "dbar", "correlation": "%", "snr": "dB"}
_AXES = {"BEAM": "beam", "ENU": "earth"}
# A counter that leaps further than this has started again.
_MOST_MISSING = 200


def _name(label: str) -> str:
    """`Velocity (Beam1|X|East)` is u, and `Correlation (Beam2)` is correlation 2."""
    word, beam = label.split("(")[0].strip().lower(), re.search(r"Beam ?(\d)", label)
    if word == "velocity" and beam:
        return ("u", "v", "w", "w2")[int(beam[1]) - 1]
    return f"{word} {beam[1]}" if beam else word


def _header_of(path: Path) -> tuple[dict[str, str], list[str]] | None:
    """Its settings, and the names of the .dat file's columns."""
    beside = (path.with_suffix(ending) for ending in (".hdr", ".HDR") if path.suffix.lower() == ".dat")
    if not (file := next((each for each in beside if each.is_file()), None)):
        return None
    text = decode_text(read_bytes(file), file)
    block = re.search(r"(?im)\.dat\]\s*\n((?:[ \t]*\d+[ \t]+.*\n?)+)", text)
    names = [_name(line.split(None, 1)[1]) for line in block[1].strip().splitlines()] if block else []
    return (dict(re.findall(r"(?m)^(\S.*?) {2,}(\S+)", text)[::-1]), names) if {"u", "v", "w"} <= set(names) else None


def _number(facts: dict[str, str], key: str) -> float | None:
    found = re.fullmatch(r"\d+[.,]?\d*", facts.get(key, ""))
    return float(found[0].replace(",", ".")) if found else None


def _times(named: dict[str, Floats], rate: float, interval: float | None, source: str) -> Floats:
    """Each burst starts at its own time, and the counter within it shows the rows that are missing."""
    size = len(named["u"])
    counter, burst = named.get("ensemble counter", np.arange(size)), named.get("burst counter", np.zeros(size))
    steps, new = np.diff(counter), np.append(True, np.diff(burst) != 0)
    count = np.append(0, np.cumsum(np.where((steps >= 1) & (steps <= _MOST_MISSING), steps, 1)))
    if not interval:
        return count / rate
    if not np.isfinite(burst).all():
        raise InputError(f"{source}, line {np.argmax(np.isnan(burst)) + 1}: it has no burst counter. Mend that line.")
    first = np.maximum.accumulate(np.where(new, np.arange(size), 0))
    return (burst - burst[0]) * interval + (count - count[first]) / rate


def _table(
    table: SampleTable, names: Sequence[str], facts: dict[str, str], hints: ReadOptions, how: str
) -> SampleTable:
    if len(names) != len(table.channels):
        cause = f"it has {len(table.channels)} columns, but its .hdr file names {len(names)}"
        raise InputError(f"{table.source}: {cause}. Convert the recording again, so that the two belong together.")
    named = dict(zip(names, table.values, strict=True))
    time = named.get("time")
    if not (rate := _number(facts, "Sampling rate") or (hints.rate if time is None else rate_of(time, table.source))):
        raise InputError(f"{table.source}: it has no column of time. {STATE_RATE}")
    time = _times(named, rate, _number(facts, "Burst interval"), table.source) if time is None else time
    known = np.isfinite(time)
    columns = [
        (Channel(name, _UNITS.get(name.split()[0]), column), values[known])
        for column, (name, values) in enumerate(zip(names, table.values, strict=True), start=1)
        if name != "time" and not name.endswith("counter")
    ]
    meter = Meter("Nortek", _AXES.get(facts.get("Coordinate system", ""), "instrument"))
    own = placed(table.source, columns, time[known], rate, meter, how)
    return replace(own, warnings=(*table.warnings, *own.warnings), complete=table.complete)


def label_velocimeter_export(table: SampleTable, path: Path, hints: ReadOptions) -> SampleTable:
    """The table with its columns named and timed, if it is such an export; otherwise as it is."""
    if any(channel.name for channel in table.channels):
        return table
    if header := _header_of(path):
        return _table(table, header[1], header[0], hints, f"Nortek text export, as {path.stem}.hdr describes it")
    if not (found := _VNA.match(read_bytes(path, size=600).removeprefix(b"\xef\xbb\xbf"))):
        return table
    lead = found[1].split()
    timed = len(lead) == 3 or not lead[0].isdigit()
    names = [*["mark"] * (len(lead) - timed - 1), *["time"] * timed, "ensemble counter", "status", "u", "v", "w", "w2"]
    names += [f"{quality} {beam}" for quality in _QUALITIES for beam in range(1, 5)]
    return _table(table, names, {}, hints, "Vectrino text export") if len(names) == len(table.channels) else table
