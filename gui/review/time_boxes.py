"""Two boxes for the start and the end of a span of time."""

from math import isfinite

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from ...analysis.probes.traces import Window
from ..parts.typed_values import read_number
from ..parts.widgets import Label, row


class TimeBoxes(QWidget):
    """`finished` is sent for Enter, and when both boxes are left. So the start may be typed beyond the old end."""

    finished = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.start = QLineEdit()
        self.end = QLineEdit()
        for box in (self.start, self.end):
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
            box.setFixedWidth(self.fontMetrics().horizontalAdvance("0000.00") + 12)
            box.returnPressed.connect(self._finish)
            box.editingFinished.connect(self._on_box_left)
        self.setLayout(row(self.start, Label("to"), self.end, Label("s")))

    @property
    def is_edited(self) -> bool:
        """Whether anything has been typed since the times were last shown."""
        return self.start.isModified() or self.end.isModified()

    @property
    def is_empty(self) -> bool:
        """Whether neither box has any text."""
        return not (self.start.text().strip() or self.end.text().strip())

    def _finish(self) -> None:
        if self.is_edited:
            self.finished.emit()

    def _on_box_left(self) -> None:
        if not (self.start.hasFocus() or self.end.hasFocus()):
            self._finish()

    def times(self) -> Window | None:
        """Return the start and the end (s), or None unless they are numbers in this order."""
        try:
            start, end = (read_number(box.text()) for box in (self.start, self.end))
        except ValueError:
            return None
        return (start, end) if isfinite(end - start) and start < end else None

    def show_times(self, times: Window | None) -> None:
        """Show these times, or with None nothing."""
        texts = [f"{round(time, 2):.12g}" for time in times] if times else ["", ""]
        for box, text in zip((self.start, self.end), texts, strict=True):
            box.setText(text)
