"""NI's TDMS files, scaled as their properties say."""

import io
import logging
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ....plumbing import InputError
from ...setup.units import SECONDS_PER, unit_symbol
from ..channel_selection import table_of
from ..guards import check_shape
from ..named_arrays import NamedArray, evened, from_array
from ..table import ReadOptions, SampleTable, Segment
from ..text.numbers import number_in
from .attributes import attribute_text

_LEAD_IN, _BIG_ENDIAN = 28, 1 << 6
# The properties that say when a segment was recorded, each with its type: a time stamp, or a double.
_TIMING = {b"wf_start_time": 0x44, b"wf_start_offset": 0x0A, b"wf_increment": 0x0A}
Timing = dict[bytes, float]


@contextmanager
def _overheard() -> Iterator[list[logging.LogRecord]]:
    """npTDMS only logs a scaling that it cannot apply, and then gives the raw counts."""
    said: list[logging.LogRecord] = []

    def note(record: logging.LogRecord) -> bool:
        said.append(record)
        return False

    for logger in (loggers := list(log_manager.loggers.values())):
        logger.addFilter(note)
    try:
        yield said
    finally:
        for logger in loggers:
            logger.removeFilter(note)


def _segments(content: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each begins, where its properties end, and where it does."""
    at = 0
    while content[at : at + 4] == b"TDSm" and at + _LEAD_IN <= len(content):
        size, described = struct.unpack_from(">QQ" if content[at + 4] & _BIG_ENDIAN else "<QQ", content, at + 12)
        end = min(at + _LEAD_IN + size, len(content))
        yield at, min(at + _LEAD_IN + described, end), end
        at = end


def _timings(
    content: bytes, segments: Sequence[tuple[int, int, int]], paths: list[str]
) -> dict[str, dict[int, Timing]]:
    """By channel and segment, what is stated there. npTDMS keeps only the last value of each property."""
    found: dict[str, dict[int, Timing]] = {path: {} for path in paths}
    patterns, origin = {}, None
    for order in "<>":
        words = [struct.pack(f"{order}I", len(word)) + word for word in (*(p.encode() for p in paths), *_TIMING)]
        patterns[order] = re.compile(b"|".join(map(re.escape, words)))
    for number, (at, described, _) in enumerate(segments):
        order, path = ">" if content[at + 4] & _BIG_ENDIAN else "<", None
        for word in patterns[order].finditer(content, at, described) if b"wf_" in content[at:described] else ():
            name, value = word[0][4:], content[word.end() + 4 : word.end() + 20].ljust(16, b"\0")
            if name not in _TIMING:
                path = name.decode()
            elif path and content[word.end() : word.end() + 4] == struct.pack(f"{order}I", _TIMING[name]):
                if name != b"wf_start_time":
                    found[path].setdefault(number, {})[name] = struct.unpack(f"{order}d", value[:8])[0]
                elif any(value):  # zero stands for no time at all
                    part, whole = struct.unpack("<Qq", value) if order == "<" else struct.unpack(">qQ", value)[::-1]
                    origin = origin or (whole, part)  # times count from the first that is stated
                    found[path].setdefault(number, {})[name] = whole - origin[0] + (part - origin[1]) / 2**64
    return found


def _parts(rows: Mapping[int, int], timings: Mapping[int, Timing], scale: float, step: float) -> list[Segment]:
    """`rows` has the first sample in each segment. A step holds until another is stated, and also before the first."""
    steps = [own[b"wf_increment"] for own in timings.values() if own.get(b"wf_increment", 1) not in (0, 1)]
    now: Timing = {b"wf_increment": steps[0] if steps else step}
    parts, stamp = [], None
    for number in sorted({*rows, *timings}):
        own = {key: value for key, value in timings.get(number, {}).items() if key != b"wf_increment" or value in steps}
        if own.keys() - {b"wf_increment"}:
            stamp = (now | own).get(b"wf_start_time", 0) + scale * (now | own).get(b"wf_start_offset", 0)
        now |= own
        if number in rows and (stamp is not None or not parts or parts[-1].step != scale * now[b"wf_increment"]):
            parts.append(Segment(rows[number], stamp, scale * now[b"wf_increment"]))
            stamp = None
    return parts


def _series(channel: Any, stream: io.BytesIO, ends: list[int], timings: Mapping[int, Timing]) -> Iterator[NamedArray]:
    """Chunk by chunk: read whole, a channel that is cut off comes with zeros for what it lacks."""
    about, chunks, rows = channel.properties, [], dict[int, int]()
    for chunk in channel.data_chunks():
        chunks.append(chunk[:])
        rows.setdefault(bisect_left(ends, stream.tell()), chunk.offset)  # the segment that was just read from
    scale = SECONDS_PER.get(unit_symbol(str(about.get("wf_xunit_string", ""))) or "s", 0)
    scale *= str(about.get("wf_xname", "time")).lower() in ("time", "")
    step = number_in(str(about.get("wf_increment", 0)), decimal_comma=False)  # a property may be of any type
    parts = _parts(rows, timings, scale, step or 0.0)
    parts = [part for part in parts if 0 < part.step < np.inf]
    start = next((part.start - part.row * parts[0].step for part in parts if part.start is not None), 0.0)
    unit = attribute_text(about.get("unit_string")) or attribute_text(about.get("NI_UnitDescription")) or None
    for each in from_array("", np.concatenate(chunks), unit) if chunks else ():
        named = replace(each, name=channel.name, group=channel.group_name)
        yield replace(named, step=parts[0].step, start=start, segments=tuple(parts)) if parts else named


def read_tdms(content: bytes, source: str, hints: ReadOptions) -> SampleTable:
    """From the file alone: an index beside it may be of another length."""
    segments = list(_segments(content))
    rest = content[segments[-1][2] :] if segments else b""
    if cut := bool(rest) and not rest[_LEAD_IN:].strip(b"\0"):  # as a power cut leaves it
        content = content[: -len(rest)]
    with _overheard() as said, TdmsFile.open(stream := io.BytesIO(content)) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_shape(len(channels), sum(map(len, channels)), source)
        timings, ends = _timings(content, segments, [each.path for each in channels]), [end for *_, end in segments]
        found = [each for channel in channels for each in _series(channel, stream, ends, timings[channel.path])]
        cut |= file.file_status.incomplete_final_segment
        cut |= any("segment" in str(each.msg) or "chunk size" in str(each.msg) for each in said)
    if scales := [each.getMessage() for each in said if each.name.endswith("scaling")]:
        raise InputError(
            f"{source}: it has a scaling that cannot be applied ({scales[0]}). Export it scaled, from NI's software."
        )
    if cut and not found:
        raise InputError(f"{source}: it is cut off before its first samples. Look for another copy.")
    series = evened(found, cut=cut)
    table = table_of(series, source, hints).with_notes("NI TDMS")
    dropped = max(was.values.size - now.values.size for was, now in zip(found, series, strict=True))
    more = f" Up to {dropped} later ones, which only some channels have, are left out." if dropped else ""
    if cut:
        return table.cut_off(f"it was cut off while it was written; its {table.rows} samples are complete.{more}")
    more += " If a channel lacks its samples from before the end, its later ones are early."
    return table.warn("lengths_differ", f"its channels are of different lengths.{more}") if dropped else table
