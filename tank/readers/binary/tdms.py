"""Reading NI's TDMS files, scaled as their properties say.

npTDMS reads the samples. A file is written in segments, and each may state a new start or time step. npTDMS keeps only
the last value of each property, so those are looked up here in the metadata of each segment.
"""

import io
import logging
import mmap
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ....plumbing import InputError
from ...setup.units import SECONDS_PER, unit_symbol
from ..channel_selection import select_channels
from ..guards import check_shape
from ..named_arrays import NamedArray, move_into, reserve_rows, split_array, trim_to_shortest
from ..table import ReadOptions, SampleTable, Segment
from ..text.numbers import parse_number
from .attributes import attribute_text

_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 1 << 6
_START_TIME = b"wf_start_time"
_START_OFFSET = b"wf_start_offset"
_INCREMENT = b"wf_increment"
# These properties say when a segment was recorded. Each has the code of its type: a time stamp, or a double.
_TIMING_TYPE_CODES = {_START_TIME: 0x44, _START_OFFSET: 0x0A, _INCREMENT: 0x0A}
# This holds the timing properties that one segment states for one channel.
TimingProperties = dict[bytes, float]
# A large file is not loaded. It is mapped, so that only its metadata are read from the map.
Content = bytes | mmap.mmap


class _FileSegment(NamedTuple):
    """Where a segment starts, where its metadata end and where it ends, in bytes. `byte_order` is as for `struct`."""

    start: int
    metadata_end: int
    end: int
    byte_order: str


@contextmanager
def _capture_log() -> Iterator[list[logging.LogRecord]]:
    """Collect what npTDMS logs. It only logs a scaling that it cannot apply, and then gives the raw counts."""
    records: list[logging.LogRecord] = []

    def capture(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    loggers = list(log_manager.loggers.values())
    for logger in loggers:
        logger.addFilter(capture)
    try:
        yield records
    finally:
        for logger in loggers:
            logger.removeFilter(capture)


def _find_segments(content: Content) -> Iterator[_FileSegment]:
    start = 0
    while content[start : start + 4] == b"TDSm" and start + _LEAD_IN_BYTES <= len(content):
        byte_order = ">" if content[start + 4] & _BIG_ENDIAN_FLAG else "<"
        size, metadata_size = struct.unpack_from(f"{byte_order}QQ", content, start + 12)
        end = min(start + _LEAD_IN_BYTES + size, len(content))
        yield _FileSegment(start, min(start + _LEAD_IN_BYTES + metadata_size, end), end, byte_order)
        start = end


def _string_pattern(strings: list[bytes], byte_order: str) -> re.Pattern[bytes]:
    """Return a pattern for any of these strings as TDMS stores them, each after its length."""
    stored = [struct.pack(f"{byte_order}I", len(string)) + string for string in strings]
    return re.compile(b"|".join(map(re.escape, stored)))


def _unpack_stamp(value: bytes, byte_order: str) -> tuple[int, int]:
    """Return the whole seconds of a time stamp, and the rest in units of 2⁻⁶⁴ s."""
    if byte_order == ">":
        return struct.unpack(">qQ", value)
    fraction, seconds = struct.unpack("<Qq", value)
    return seconds, fraction


def _find_timing(
    content: Content, segments: Sequence[_FileSegment], paths: list[str]
) -> tuple[dict[str, dict[int, TimingProperties]], float | None]:
    """Return the timing properties by channel path and segment number, and the first stamp, from which all count."""
    timing: dict[str, dict[int, TimingProperties]] = {path: {} for path in paths}
    strings = [*(path.encode() for path in paths), *_TIMING_TYPE_CODES]
    patterns = {byte_order: _string_pattern(strings, byte_order) for byte_order in "<>"}
    origin = None
    for number, (start, metadata_end, _, byte_order) in enumerate(segments):
        if content.find(b"wf_", start, metadata_end) < 0:
            continue
        path = None
        for match in patterns[byte_order].finditer(content, start, metadata_end):
            name = match[0][4:]
            if name not in _TIMING_TYPE_CODES:  # the properties that follow belong to this channel
                path = name.decode()
                continue
            type_code = struct.pack(f"{byte_order}I", _TIMING_TYPE_CODES[name])
            if not path or content[match.end() : match.end() + 4] != type_code:
                continue
            value = content[match.end() + 4 : match.end() + 20].ljust(16, b"\0")
            if name != _START_TIME:
                timing[path].setdefault(number, {})[name] = struct.unpack_from(f"{byte_order}d", value)[0]
            elif any(value):  # a stamp of zero stands for no time at all
                seconds, fraction = _unpack_stamp(value, byte_order)
                origin = origin or (seconds, fraction)
                timing[path].setdefault(number, {})[name] = seconds - origin[0] + (fraction - origin[1]) / 2**64
    return timing, origin[0] + origin[1] / 2**64 if origin else None


def _channel_segments(
    first_rows: Mapping[int, int], timing: Mapping[int, TimingProperties], seconds_per_unit: float, last_step: float
) -> list[Segment]:
    """Return the parts of a channel that have a new stamp or a new step.

    `first_rows` and `timing` are by segment number. A step holds until another is stated, and the first step also
    holds before it is stated. Steps of 0 and 1 are placeholders.
    """
    stated_steps = [properties.get(_INCREMENT, 1) for properties in timing.values()]
    true_steps = [step for step in stated_steps if step not in (0, 1)]
    current: TimingProperties = {_INCREMENT: true_steps[0] if true_steps else last_step}
    segments: list[Segment] = []
    stamp = None
    for number in sorted({*first_rows, *timing}):
        stated = dict(timing.get(number, {}))
        if stated.get(_INCREMENT) in (0, 1):
            del stated[_INCREMENT]
        current |= stated
        if _START_TIME in stated or _START_OFFSET in stated:
            stamp = current.get(_START_TIME, 0) + seconds_per_unit * current.get(_START_OFFSET, 0)
        step = seconds_per_unit * current[_INCREMENT]
        if number in first_rows and (stamp is not None or not segments or segments[-1].step != step):
            segments.append(Segment(first_rows[number], stamp, step))
            stamp = None
    return [segment for segment in segments if 0 < segment.step < np.inf]


def _seconds_per_x_unit(properties: Mapping[str, Any]) -> float:
    """Return the size in seconds of the unit of a waveform's x axis, or zero if that axis is not time."""
    if str(properties.get("wf_xname", "time")).lower() not in ("time", ""):
        return 0.0
    return SECONDS_PER.get(unit_symbol(str(properties.get("wf_xunit_string", ""))) or "s", 0.0)


def _read_channel(
    channel: Any, stream: BinaryIO, segment_ends: list[int], timing: Mapping[int, TimingProperties]
) -> list[NamedArray]:
    """Read a channel chunk by chunk. Read whole, a channel that is cut off would get zeros for what it lacks."""
    chunks = []
    first_rows: dict[int, int] = {}
    for chunk in channel.data_chunks():
        chunks.append(chunk[:])
        segment_just_read = bisect_left(segment_ends, stream.tell())
        first_rows.setdefault(segment_just_read, chunk.offset)
    if not chunks:
        return []
    properties = channel.properties
    last_step = parse_number(str(properties.get("wf_increment", 0)), decimal_comma=False)  # it may be of any type
    segments = _channel_segments(first_rows, timing, _seconds_per_x_unit(properties), last_step or 0.0)
    unit = attribute_text(properties.get("unit_string")) or attribute_text(properties.get("NI_UnitDescription"))
    arrays = split_array("", np.concatenate(chunks), unit or None)
    arrays = [replace(array, name=channel.name, group=channel.group_name) for array in arrays]
    if not segments:
        return arrays
    step = segments[0].step
    start = next((segment.start - segment.row * step for segment in segments if segment.start is not None), 0.0)
    return [replace(array, step=step, start=start, segments=tuple(segments)) for array in arrays]


def _warn_of_losses(table: SampleTable, dropped: int, *, is_cut: bool) -> SampleTable:
    """Warn if the file is cut off, or if `dropped` samples at the end of some channels were left out."""
    loss = f" Up to {dropped} later ones, which only some channels have, are left out." if dropped else ""
    if is_cut:
        return table.mark_cut_off(f"it was cut off while it was written; its {table.rows} samples are complete.{loss}")
    if not dropped:
        return table
    message = (
        f"its channels are of different lengths.{loss} If a channel lacks its samples from before the end, its later "
        "ones are early."
    )
    return table.with_warning("lengths_differ", message)


def read_tdms(content: bytes | Path, source: str, options: ReadOptions) -> SampleTable:
    """Read a TDMS file alone. An index file beside it is not used, because it may be of another length."""
    if isinstance(content, bytes):
        return _read_content(content, io.BytesIO(content), source, options)
    with content.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        return _read_content(mapped, stream, source, options)


def _read_content(content: Content, stream: BinaryIO, source: str, options: ReadOptions) -> SampleTable:
    """Read the metadata from a file's `content`, and its samples from the `stream` of the same bytes."""
    segments = list(_find_segments(content))
    rest = content[segments[-1].end :] if segments else b""
    is_cut = bool(rest) and not rest[_LEAD_IN_BYTES:].strip(b"\0")  # a power cut leaves zeros, or half a lead-in
    if is_cut:
        stream = io.BytesIO(content[: -len(rest)])
    with _capture_log() as log, TdmsFile.open(stream) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_shape(len(channels), sum(map(len, channels)), source)
        timing, epoch = _find_timing(content, segments, [channel.path for channel in channels])
        segment_ends = [segment.end for segment in segments]
        arrays = []
        rows = reserve_rows([(len(channel), str(channel.properties.get("wf_increment"))) for channel in channels])
        for channel, row in zip(channels, rows, strict=True):
            arrays += move_into(row, _read_channel(channel, stream, segment_ends, timing[channel.path]))
        is_cut |= file.file_status.incomplete_final_segment
    # npTDMS reports other incomplete segments only in its log.
    is_cut |= any(re.search("segment|chunk size", str(record.msg)) for record in log)
    scaling_faults = [record.getMessage() for record in log if record.name.endswith("scaling")]
    if scaling_faults:
        raise InputError(
            f"{source}: it has a scaling that cannot be applied ({scaling_faults[0]}). Export it scaled, from NI's "
            "software."
        )
    if is_cut and not arrays:
        raise InputError(f"{source}: it is cut off before its first samples. Look for another copy.")
    # Groups that repeat names are separate runs. Where the probes are known, another group must not cut them short.
    is_one_run = len({array.name for array in arrays}) == len(arrays) and not (options.wanted or options.group)
    trimmed = trim_to_shortest(arrays, cut_off=is_cut, by_group=not (is_cut and is_one_run))
    table = replace(select_channels(trimmed, source, options), epoch=epoch).with_notes("NI TDMS")
    dropped = max(whole.size - part.size for whole, part in zip(arrays, trimmed, strict=True))
    return _warn_of_losses(table, dropped, is_cut=is_cut)
