"""Reading a record for which there is no tank file yet, to learn what its columns are."""

from dataclasses import replace
from typing import NamedTuple

from ..readers.table import ReadOptions
from ..readers.timing.time_columns import NoRateError, NoTimeError
from ..records.record import Record
from .reading import Files, read_with_hints


class DraftRecord(NamedTuple):
    """A record, and whether its file `has_times`. If it has none and no rate was given, the record's rate is 1 Hz."""

    record: Record
    has_times: bool


def read_for_draft(files: Files, hints: ReadOptions) -> DraftRecord:
    """Read a record even if nothing says how quickly it was sampled. A rate in the hints is used only in that case."""
    try:
        return DraftRecord(read_with_hints(files, replace(hints, rate=None)), has_times=True)
    except NoRateError:
        return DraftRecord(read_with_hints(files, replace(hints, untimed=True)), has_times=False)
    except NoTimeError:  # Any rate will do for learning the channels.
        return DraftRecord(read_with_hints(files, replace(hints, rate=hints.rate or 1.0)), has_times=False)
