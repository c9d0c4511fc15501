"""The boxes in which the analysis windows are read and typed."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis.probes.traces import Window
from ..parts.widgets import Label, keep_room, row
from .time_boxes import TimeBoxes


class WindowLimits(QWidget):
    """Has the times of each frame on the traces. `boxes` are by the names of the windows' settings."""

    typed = Signal(str, object)  # It carries the name of a window, and its new times.
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.boxes = {"window": TimeBoxes(), "downstream_window": TimeBoxes()}
        self._shown: Mapping[str, Window] = {}
        self._downstream = Label("  Downstream")
        keep_room(self._downstream, self.boxes["downstream_window"])
        for key, boxes in self.boxes.items():
            boxes.finished.connect(lambda key=key: self._on_finished(key))
        self.setLayout(row(Label("Window"), self.boxes["window"], self._downstream, self.boxes["downstream_window"]))
        self.show_windows({})

    def show_windows(self, windows: Mapping[str, Window]) -> None:
        """Show the times of these frames. What is being typed stays."""
        self._shown = windows
        for key, boxes in self.boxes.items():
            boxes.setEnabled(key in windows)
            if not (boxes.is_edited and key in windows):
                boxes.show_times(windows.get(key))
        for widget in (self._downstream, self.boxes["downstream_window"]):
            widget.setVisible("downstream_window" in windows)

    def _on_finished(self, key: str) -> None:
        boxes = self.boxes[key]
        times = boxes.times()
        boxes.show_times(self._shown.get(key))
        if times:
            self.typed.emit(key, times)
        else:
            self.refused.emit("A window needs a start and a later end, in seconds, such as 20 and 35.5.")
