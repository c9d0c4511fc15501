"""NI's TDMS files, scaled as their properties say."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from ...theory import InputError
from ..names import SECONDS_PER, known_unit
from .limits import check_shape
from .series import Series, from_array, table_of
from .table import Hints, Table


@contextmanager
def _overheard() -> Iterator[list[str]]:
    """npTDMS only logs a scaling that it cannot apply, and then gives the raw counts."""
    said: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        said.append(record.getMessage())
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


def _evened(series: list[Series], *, cut: bool) -> list[Series]:
    """Channels that were written together end together, where the shortest does."""
    evened = []
    for _, together in groupby(sorted(series, key=lambda s: (s.group, s.step or 0)), lambda s: (s.group, s.step)):
        own = list(together)
        sizes = [each.values.size for each in own]
        size = min(sizes) if cut or 2 * min(sizes) > max(sizes) else None
        evened += [(series.index(each), replace(each, values=each.values[:size])) for each in own]
    return [each for _, each in sorted(evened, key=lambda pair: pair[0])]


def read_tdms(content: bytes, source: str, hints: Hints) -> Table:
    """From the file alone: an index beside it may be of another length."""
    with _overheard() as said, TdmsFile.open(io.BytesIO(content)) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_shape(len(channels), sum(map(len, channels)), source)
        began = min((c.properties["wf_start_time"] for c in channels if "wf_start_time" in c.properties), default=None)
        found = [each for channel in channels for each in _series(channel, began)]
        cut = file.file_status.incomplete_final_segment or any(
            "segment" in words or "chunk size" in words for words in said
        )
    if scales := [words for words in said if "scale" in words]:
        raise InputError(
            f"{source}: it has a scaling that cannot be applied ({scales[0]}). Export it scaled, from NI's software."
        )
    if cut and not found:
        raise InputError(f"{source}: it is cut off before its first samples. Look for another copy.")
    series = _evened(found, cut=cut)
    table = table_of(series, source, hints).noting("NI TDMS")
    dropped = max(was.values.size - now.values.size for was, now in zip(found, series, strict=True))
    more = f" Up to {dropped} later ones, which only some channels have, are left out." if dropped else ""
    if cut:
        return table.cut_off(
            f"it was cut off while it was written; its {table.values.shape[1]} samples are sound.{more}"
        )
    return table.warn("lengths_differ", f"its channels are of different lengths.{more}") if dropped else table
