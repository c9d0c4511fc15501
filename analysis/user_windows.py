"""The windows that a user sets by hand: checking them against the record, and storing them with it."""

from collections.abc import Mapping
from dataclasses import replace

from ..plumbing import InputError, Notice, WithNotices
from ..tank import Record
from ..tank.records.amendments import latest_amendment
from ..tank.setup.model import AnalysisSettings
from ..tank.storage.amending import amend
from .probes.traces import Window

# The keys are the names of the settings.
Windows = Mapping[str, Window | None]
NO_WINDOWS: Windows = {"window": None, "downstream_window": None}
_AMENDMENT_KIND = "window"


def stored_windows(record: Record) -> Windows | None:
    """Return the windows that are stored with the record, or None if there are none."""
    amendment = latest_amendment(record.amendments, _AMENDMENT_KIND) or {}
    windows = {key: tuple(amendment[key]) for key in NO_WINDOWS if amendment.get(key)}
    return {**NO_WINDOWS, **windows} if windows else None


def store_windows(record: Record, windows: Windows | None) -> None:
    """Store the windows with the record's file, for whoever analyses it next. None goes back to automatic windows."""
    amend(record, _AMENDMENT_KIND, {**NO_WINDOWS, **(windows or {})})


def with_windows(record: Record, windows: Windows | None) -> Record:
    """Return the record as it would be read once these windows were stored."""
    return replace(record, amendments=(*record.amendments, {"kind": _AMENDMENT_KIND, **(windows or NO_WINDOWS)}))


def fit_windows_to_record(settings: AnalysisSettings, record: Record) -> WithNotices[AnalysisSettings]:
    """Return the settings, with any window that overhangs the record cut to fit.

    Raise InputError for a window or a band that lies wholly outside the record.
    """
    if settings.band and settings.band[0] >= record.rate / 2:
        raise InputError(
            f"The band starts at {settings.band[0]:g} Hz, but {record.source} has no frequencies above "
            f"{record.rate / 2:g} Hz, half its sampling rate. Give a lower band."
        )
    record_end = record.start + record.samples / record.rate
    windows = {}
    notices = []
    for key in NO_WINDOWS:
        if not getattr(settings, key):
            continue
        start, end = getattr(settings, key)
        cause = (
            f"The window is {start:g} to {end:g} s, but {record.source} runs from {record.start:g} to {record_end:g} s."
        )
        if start >= record_end or end <= record.start:
            raise InputError(f"{cause} Give a window inside the record.")
        if max(record.start - start, end - record_end) > 1.5 / record.rate:
            notices.append(Notice("window_cut", f"{cause} The window was cut to fit."))
        windows[key] = max(start, record.start), min(end, record_end)
    return settings.model_copy(update=windows), notices
