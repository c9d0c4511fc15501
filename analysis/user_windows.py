"""Windows that were set by hand, and are kept with their record for whoever analyses it next.

Holding the user's windows and band against the record.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..plumbing import InputError, Notice, WithNotices
from ..tank import Record
from ..tank.records.amendments import latest_amendment
from ..tank.setup.model import AnalysisSettings
from ..tank.storage.amending import amend
from .probes.traces import Window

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


def fit_windows_to_record(settings: AnalysisSettings, record: Record) -> WithNotices[AnalysisSettings]:
    """The settings with a window that overhangs the record cut to it."""
    if settings.band and settings.band[0] >= record.rate / 2:
        raise InputError(
            f"The band starts at {settings.band[0]:g} Hz, but {record.source} has no frequencies above "
            f"{record.rate / 2:g} Hz, half its sampling rate. Give a lower band."
        )
    cut = {key: _cut_to_fit(window, record) for key in NO_WINDOWS if (window := getattr(settings, key))}
    notices = [notice for _, notices in cut.values() for notice in notices]
    return settings.model_copy(update={key: window for key, (window, _) in cut.items()}), notices


def _cut_to_fit(window: Window, record: Record) -> WithNotices[Window]:
    (start, end), first, last = window, record.start, record.start + record.samples / record.rate
    runs = f"{record.source} runs from {first:g} to {last:g} s"
    if start >= last or end <= first:
        raise InputError(f"The window is {start:g} to {end:g} s, but {runs}. Give a window inside the record.")
    notice = Notice("window_cut", f"The window is {start:g} to {end:g} s, but {runs}. The window was cut to fit.")
    return (max(start, first), min(end, last)), [notice] if max(first - start, end - last) > 1.5 / record.rate else []
