"""Windows that were set by hand, and are kept with their record for whoever analyses it next."""

from collections.abc import Mapping
from dataclasses import replace

from ...tank import Record
from ...tank.records.amendments import latest_amendment
from ...tank.runs.amending import amend
from ..probes.traces import Window

Windows = Mapping[str, Window | None]
NO_WINDOWS: Windows = {"window": None, "downstream_window": None}
_KIND = "window"


def stored_windows(record: Record) -> Windows | None:
    """As settings of the analysis; None if there are none."""
    kept = latest_amendment(record.amendments, _KIND)
    if not (kept and any(map(kept.get, NO_WINDOWS))):
        return None
    return {key: kept.get(key) and tuple(kept[key]) for key in NO_WINDOWS}


def with_windows(record: Record, windows: Windows | None) -> Record:
    """The record as it would be read once they were kept."""
    return replace(record, amendments=(*record.amendments, {"kind": _KIND, **(windows or NO_WINDOWS)}))


def store_windows(record: Record, windows: Windows | None) -> None:
    """Store them with the record's file. None goes back to windows that are found."""
    amend(record, _KIND, {**NO_WINDOWS, **(windows or {})})
