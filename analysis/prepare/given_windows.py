"""Holding the user's windows and band against the record."""

from ...plumbing import InputError, Notice, WithNotices
from ...tank import Record
from ...tank.setup.model import AnalysisSettings
from ..probes.traces import Window
from .stored_windows import NO_WINDOWS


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
