"""What the import dialog shows of a file: its first lines, and a trace of each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...plumbing import InputError, format_count
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...tank import Record
from ...tank.io.drafting import read_for_draft
from ...tank.readers.table import ReadOptions
from ...tank.records.tank_draft import DraftColumn, draft_columns
from ...tank.setup.geometry import UPSTREAM
from ..parts.lanes import Lane, LanesPlot
from ..review.rates import AllRatesDecimator

_FIRST_BYTES = 20_000
_FIRST_LINES = 60
_MAX_LINE_CHARACTERS = 1000


@dataclass(frozen=True)
class FilePreview:
    """A record as it was read with these `hints`. Unless it `has_times` or the hints give a rate, its rate is 1 Hz."""

    record: Record
    has_times: bool
    hints: ReadOptions
    columns: list[DraftColumn]
    decimator: AllRatesDecimator

    @property
    def has_rate(self) -> bool:
        """Whether the record's time is in seconds."""
        return self.has_times or bool(self.hints.rate)

    def summary(self) -> str:
        """Return a sentence on the record's size and its rate."""
        record = self.record
        size = f"{format_count(len(self.columns), 'column')} of {format_count(record.samples, 'sample')}"
        if not self.has_rate:
            return f"{size}. The file does not give their rate."
        origin = "the file" if self.has_times else "you"
        return f"{size} at {record.rate:.6g} Hz, as given by {origin}, which is {record.samples / record.rate:.4g} s."


def read_preview(path: Path, hints: ReadOptions) -> FilePreview:
    """Read a file for the dialog. This is too slow for the interface thread."""
    record, has_times = read_for_draft(path, hints)
    if record.run:
        raise InputError(f"{path.name} was recorded by wavetank, and has its tank file inside. Just open it.")
    return FilePreview(record, has_times, hints, draft_columns(record), AllRatesDecimator(record))


def first_lines(path: Path, encoding: str | None) -> str:
    """Return the start of a text file as it is written, or a remark for any other file."""
    start = read_bytes(path, size=_FIRST_BYTES)
    try:
        text = decode_text(start, path, encoding)
    except InputError:
        return "This file is not text. Its columns are listed on the left, and drawn below."
    return "\n".join(line[:_MAX_LINE_CHARACTERS] for line in text.splitlines()[:_FIRST_LINES])


class PreviewTraces(LanesPlot):
    """The columns as they are in the file. Those that are ticked as probes are coloured."""

    def __init__(self) -> None:
        super().__init__()
        self._preview: FilePreview | None = None
        self.box.sigXRangeChanged.connect(self._redraw)
        self.box.sigResized.connect(self._redraw)

    def show_preview(self, preview: FilePreview | None) -> None:
        """Take another record, and zoom out to all of it. It is drawn by the next `show_columns`."""
        self._preview = preview
        self.set_lanes([])
        if preview:
            record = preview.record
            end = record.start + max(record.samples, 20) / record.rate
            self.box.setLimits(xMin=record.start, xMax=end, minXRange=10 / record.rate)
            self.box.setXRange(record.start, end, padding=0)
            self.set_label("bottom", "time (s)" if preview.has_rate else "number of the sample")

    def show_columns(self, lanes: Sequence[tuple[str, str, bool]]) -> None:
        """Draw each column under its name and its unit. The third item says whether it is a probe."""
        shown = [Lane(row, name, unit, UPSTREAM if ticked else None) for row, (name, unit, ticked) in enumerate(lanes)]
        if shown != self.lanes:
            self.set_lanes(shown)
            self._redraw()

    def _redraw(self) -> None:
        if self._preview:
            self.draw(*self._preview.decimator.points(*self.x_range, self.pixels))
