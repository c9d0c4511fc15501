"""NI's TDMS files, scaled as their properties say."""

import io
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ....plumbing import InputError
from ...setup.units import SECONDS_PER, known_unit
from ..limits import check_shape
from ..series import Series, evened, from_array, table_of
from ..table import Hints, Table

_LEAD_IN, _BIG_ENDIAN = 28, 1 << 6
# A computer's time stamps are good to about this (s), and its clock agrees with a card's to about this share.
_STAMPS, _CLOCKS = 0.1, 1e-3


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


def _series(channel: Any, began: Any) -> Iterator[Series]:
    """Chunk by chunk: read whole, a channel that is cut off comes with zeros for what it lacks."""
    about, chunks = channel.properties, [chunk[:] for chunk in channel.data_chunks()]
    own = about.get("wf_start_time")
    scale = SECONDS_PER.get(known_unit(str(about.get("wf_xunit_string", ""))) or "s", 0)
    start = scale * float(about.get("wf_start_offset", 0)) + (
        float((own - began) / np.timedelta64(1, "s")) if own is not None else 0
    )
    step = (
        scale * float(about.get("wf_increment", 0)) if str(about.get("wf_xname", "time")).lower() in ("time", "") else 0
    )
    for each in (
        from_array("", np.concatenate(chunks), about.get("unit_string") or about.get("NI_UnitDescription"))
        if chunks
        else ()
    ):
        yield replace(each, name=channel.name, group=channel.group_name, step=step if step > 0 else None, start=start)


def _segments(content: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each begins, where its properties end, and where it does."""
    at = 0
    while content[at : at + 4] == b"TDSm" and at + _LEAD_IN <= len(content):
        size, described = struct.unpack_from(">QQ" if content[at + 4] & _BIG_ENDIAN else "<QQ", content, at + 12)
        yield at, at + _LEAD_IN + described, (at := min(at + _LEAD_IN + size, len(content)))


def _stamps(content: bytes) -> dict[str, tuple[Any, int, float]]:
    """Each timed channel's last start time, its length and its step."""
    with TdmsFile.read_metadata(io.BytesIO(content)) as file:
        return {
            each.path: (each.properties["wf_start_time"], len(each), float(each.properties.get("wf_increment", 0)))
            for group in file.groups()
            for each in group.channels()
            if "wf_start_time" in each.properties
        }


def _pause(content: bytes, segments: list[tuple[int, int, int]]) -> float:
    """The seconds that are missing between parts with their own start times, of which npTDMS keeps only the last."""
    stamped = [(at, end) for at, described, end in segments if content.find(b"wf_start_time", at, described) >= 0]
    if len(stamped) < 2:
        return 0.0
    first, before, last = (_stamps(content[:end]) for end in (stamped[0][1], stamped[-1][0], stamped[-1][1]))
    for path in first:
        elapsed = float((last[path][0] - first[path][0]) / np.timedelta64(1, "s"))
        if (missing := elapsed - before[path][1] * last[path][2]) > _STAMPS + _CLOCKS * elapsed + last[path][2]:
            return missing
    return 0.0


def read_tdms(content: bytes, source: str, hints: Hints) -> Table:
    """From the file alone: an index beside it may be of another length."""
    segments = list(_segments(content))
    rest = content[segments[-1][2] :] if segments else b""
    if cut := bool(rest) and not rest[_LEAD_IN:].strip(b"\0"):  # as a power cut leaves it
        content = content[: -len(rest)]
    with _overheard() as said, TdmsFile.open(io.BytesIO(content)) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_shape(len(channels), sum(map(len, channels)), source)
        began = min((c.properties["wf_start_time"] for c in channels if "wf_start_time" in c.properties), default=None)
        found = [each for channel in channels for each in _series(channel, began)]
        cut |= file.file_status.incomplete_final_segment
        cut |= any("segment" in str(each.msg) or "chunk size" in str(each.msg) for each in said)
        pause = _pause(content, segments)
    if scales := [each.getMessage() for each in said if each.name.endswith("scaling")]:
        raise InputError(
            f"{source}: it has a scaling that cannot be applied ({scales[0]}). Export it scaled, from NI's software."
        )
    if cut and not found:
        raise InputError(f"{source}: it is cut off before its first samples. Look for another copy.")
    series = evened(found, cut=cut)
    table = table_of(series, source, hints).noting("NI TDMS")
    if pause:
        message = f"it was written in parts with {pause:.3g} s between them, which are joined. Use a window within one."
        table = table.warn("parts_joined", message)
    dropped = max(was.values.size - now.values.size for was, now in zip(found, series, strict=True))
    more = f" Up to {dropped} later ones, which only some channels have, are left out." if dropped else ""
    if cut:
        return table.cut_off(
            f"it was cut off while it was written; its {table.values.shape[1]} samples are sound.{more}"
        )
    more += " If a channel lacks its samples from before the end, its later ones are early."
    return table.warn("lengths_differ", f"its channels are of different lengths.{more}") if dropped else table
