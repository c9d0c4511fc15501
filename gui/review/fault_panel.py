"""The table of a run's faults, in which each can be overruled, and any time of a probe can be called faulty."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ...analysis import Result
from ...analysis.probes.traces import Window
from ...analysis.quality.overruling import Overruling
from ...analysis.report.faults import FAULT_HEADINGS, FaultGroup, fault_groups, overruling_cells
from ...plumbing.text_table import TextTable
from ..parts.widgets import STRETCH, TableView, button, column, drop_down, row, set_items
from .time_boxes import TimeBoxes


class FaultPanel(QWidget):
    """Lists the faults that were found, and after them the user's own verdicts."""

    overruled = Signal(object)
    taken_back = Signal(object)
    chosen = Signal(object)  # It carries the time of the fault that was selected.
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._entries: list[FaultGroup | Overruling] = []
        self.table = TableView()
        self.table.itemSelectionChanged.connect(self._on_selected)
        tip = "Use the samples of the selected fault as they are. This is stored with the run."
        self.sound = button("Call it sound", self._call_sound, tip)
        self.undo = button("Undo", self._take_back, "Take back the selected verdict")
        self.probe = drop_down([])
        self.times = TimeBoxes()
        tip = "Leave out this time of the probe, or the whole probe if no time is given. This is stored with the run."
        self.faulty = button("Call it faulty", self._call_faulty, tip)
        layout = column(
            self.table, row(self.sound, self.undo, STRETCH), row(self.faulty, self.probe, self.times, STRETCH)
        )
        layout.setContentsMargins(3, 3, 3, 3)
        self.setLayout(layout)
        self.show_faults(None, [])

    def show_faults(self, result: Result | None, verdicts: list[Overruling]) -> None:
        """Show a result's faults and its record's verdicts. Those can be taken back even if there is no result."""
        marked = {verdict.probe for verdict in verdicts if verdict.verdict == "faulty"}
        groups = fault_groups(result) if result else []
        groups = [group for group in groups if not (group.probe in marked and group.faults[0].cause == "faulty")]
        self._entries = [*groups, *verdicts]
        rows: list[tuple[str, ...]] = [*(group.cells for group in groups), *map(overruling_cells, verdicts)]
        self.table.clearSelection()
        self.table.show_table(TextTable("Faults", FAULT_HEADINGS, rows, words=len(FAULT_HEADINGS)))
        if result:
            set_items(self.probe, [probe.name for probe in result.tank.probes])
        self.faulty.setEnabled(bool(result and result.tank.probes))
        self._on_selected()

    def _selected(self) -> FaultGroup | Overruling | None:
        rows = self.table.selectionModel().selectedRows()
        return self._entries[rows[0].row()] if rows and rows[0].row() < len(self._entries) else None

    def _on_selected(self) -> None:
        entry = self._selected()
        self.sound.setEnabled(isinstance(entry, FaultGroup) and bool(entry.overruling))
        self.undo.setEnabled(isinstance(entry, Overruling))
        span: Window | None = entry.span if isinstance(entry, Overruling) else None
        if isinstance(entry, FaultGroup):
            span = entry.faults[0].start, entry.faults[-1].end
        if span:
            self.chosen.emit(span)

    def _call_sound(self) -> None:
        entry = self._selected()
        if isinstance(entry, FaultGroup):
            self.overruled.emit(entry.overruling)

    def _take_back(self) -> None:
        entry = self._selected()
        if isinstance(entry, Overruling):
            self.taken_back.emit(entry)

    def _call_faulty(self) -> None:
        span = self.times.times()
        if span or self.times.is_empty:
            self.overruled.emit(Overruling(self.probe.currentText(), "faulty", span))
            self.times.show_times(None)
        else:
            self.refused.emit("Give a start and a later end, in seconds. For the whole run, leave both empty.")
