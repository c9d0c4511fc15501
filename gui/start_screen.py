"""The first screen of `wavetank review`, for a user who has opened nothing yet."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QListWidget, QListWidgetItem, QPushButton, QWidget

from .parts.widgets import STRETCH, Label, as_widget, button, column, row, scale_font

_INTRODUCTION = (
    "Drop a record or a folder of records on this window, or open one below. wavetank reads CSV and other text, Excel, "
    "TDMS, LVM, MATLAB, HDF5, netCDF and Parquet files, and its own runs. It never changes a sample."
)
# The screen is as wide as so many lines of text are high.
_WIDTH_IN_LINES = 50


def _choice(text: str, explanation: str, action: Callable[[], object]) -> tuple[QPushButton, QBoxLayout]:
    """Return a large button, and the row that has it with its explanation."""
    large = button(text, action)
    scale_font(large, 1.3, bold=True)
    large.setFixedSize(12 * large.fontMetrics().height(), 2 * large.fontMetrics().height())
    return large, row(large, (Label(explanation, 1.1, wrap=True), 1))


class StartScreen(QWidget):
    """The ways to begin, and the recent folders."""

    record_requested = Signal()
    folder_requested = Signal()
    monitor_requested = Signal()
    recent_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        explanation = "See one run with its results. For a new kind of file, you are first asked about its probes."
        self.record, record_row = _choice("Open a record…", explanation, self.record_requested.emit)
        explanation = "See the results of all the runs in a folder, and process them as a campaign."
        self.folder, folder_row = _choice("Open a folder…", explanation, self.folder_requested.emit)
        explanation = "Choose a folder, and open the monitor on its device. With no device, try the simulated flume."
        self.monitor, monitor_row = _choice("Work at the tank…", explanation, self.monitor_requested.emit)
        self._recent_title = Label("Recent folders", 1.1, bold=True)
        self.recent = QListWidget()
        self.recent.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.recent.setSpacing(2)
        self.recent.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for signal in (self.recent.itemClicked, self.recent.itemActivated):
            signal.connect(self._choose_recent)

        texts = (Label("wavetank", 2.6, bold=True), Label(_INTRODUCTION, 1.1, wrap=True))
        layout = column(*texts, record_row, folder_row, monitor_row, self._recent_title, (self.recent, 9), STRETCH)
        layout.setSpacing(12)
        middle = as_widget(layout, margin=12)
        middle.setFixedWidth(_WIDTH_IN_LINES * self.fontMetrics().height())
        self.setLayout(row(STRETCH, middle, STRETCH))

    def show_recent(self, folders: Sequence[Path]) -> None:
        """List these folders."""
        self.recent.clear()
        self.recent.addItems([str(folder) for folder in folders])
        for widget in (self._recent_title, self.recent):
            widget.setVisible(bool(folders))

    def _choose_recent(self, item: QListWidgetItem) -> None:
        self.recent_chosen.emit(Path(item.text()))
