"""The runs in the folder, each with its labels and results; rejecting one, and processing them all."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QProgressBar, QWidget

from ...analysis.campaign.day import DayRun, day_table
from ...analysis.live.probe_state import BAD, DOUBTFUL
from ...plumbing import Notice, format_count
from ..parts.tiles import Warnings
from ..parts.widgets import Label, TableView, button, column, row, set_tip, sized, splitter
from ..session import Session
from .coefficients import CoefficientsPlot
from .day import Day

_STATE, _WARNINGS = 2, 8


class RunsTab(QWidget):
    """Runs are analysed only while it is in sight."""

    opened = Signal(object)

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session, self.day, self._runs = session, Day(folder, session.failed.emit), list[DayRun]()
        self.title, self.table = Label(size=1.2, bold=True, shorten=True), TableView()
        self.plot, self.warnings = CoefficientsPlot(), Warnings()
        self.open = button("Open in Review", self._open)
        self.reason = QLineEdit(placeholderText="reason for rejecting the selected run")
        self.reject = button("Reject", self._reject, "A rejected run is kept, but left out of all results")
        self.process = button("", self.day.process, "Analyse the folder as a campaign, and open its page")
        sized(self.process, 1.2, bold=True)
        self.progress = QProgressBar(format="%v of %m runs")
        top = row((self.title, 3), self.open, (self.reason, 2), self.reject, (self.progress, 1), self.process)
        below = splitter("runs below", Qt.Orientation.Horizontal, (self.plot, 700), (self.warnings, 650))
        self.setLayout(column(top, (splitter("runs", Qt.Orientation.Vertical, (self.table, 290), (below, 230)), 1)))
        self.table.itemSelectionChanged.connect(self._refresh)
        self.table.itemActivated.connect(lambda _: self._open())
        self.reason.returnPressed.connect(self.reject.click)
        self.day.changed.connect(self.restyle)
        self.day.progressed.connect(lambda done, total: (self.progress.setMaximum(total), self.progress.setValue(done)))
        session.run_changed.connect(self._refresh)
        for signal in (session.run_changed, session.changed, session.staged):
            signal.connect(lambda *_: self.look())
        self.restyle()

    def look(self) -> None:
        """At the folder again."""
        if self.isVisible():
            self.day.look()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self.day.look()

    def _selected(self) -> DayRun | None:
        items = self.table.selectedItems()
        return self._runs[items[0].row()] if items and items[0].row() < len(self._runs) else None

    def _open(self) -> None:
        if run := self._selected():
            self.opened.emit(run.path)

    def _reject(self) -> None:
        if not (run := self._selected()):
            return
        if run.rejected or self.reason.text().strip():
            self.day.set_aside(run.path, None if run.rejected else self.reason.text())
            self.reason.clear()
        else:
            self._session.failed.emit("Type the reason for rejecting the run. It is stored with the run.")
            self.reason.setFocus()

    def restyle(self) -> None:
        """Show the runs as they now are. The selection stays with its run."""
        chosen, runs, theme = self._selected(), self.day.runs, self.plot.theme
        self._runs = runs
        self.table.show_table(day_table(runs))
        self.table.clearSelection()
        for number, run in enumerate(runs):
            self.table.mark(number, _STATE, theme.of_state(BAD), run.rejected or "")
            self.table.mark(number, _WARNINGS, theme.of_state(DOUBTFUL))
            if chosen and run.path == chosen.path:
                self.table.selectRow(number)
        self.plot.show_runs(runs)
        self._refresh()

    def _refresh(self) -> None:
        day, run, folder = self.day, self._selected(), self.day.folder().absolute()
        rejected = sum(bool(each.rejected) for each in self._runs)
        notes = [f"{rejected} rejected"] * bool(rejected) + [f"{day.left} more to analyse"] * bool(day.left)
        self.title.setText(", ".join([f"  {format_count(len(self._runs), 'run')} in the folder {folder.name}", *notes]))
        set_tip(self.title, str(folder))
        self.open.setEnabled(bool(run))
        self.reject.setEnabled(bool(run) and not day.processing)
        self.reject.setText("Accept again" if run and run.rejected else "Reject")
        self.reason.setEnabled(bool(run and not run.rejected))
        self.process.setText("Stop processing" if day.processing else "Process the day")
        self.process.setEnabled(
            day.processing or bool(self._runs and not (self._session.busy or self._session.finishing))
        )
        if not day.processing:
            self.progress.setRange(0, 0)
        self.progress.setVisible(day.processing)
        said = [f"Rejected: {run.rejected}" if run.rejected else "", run.problem] if run else []
        self.warnings.setPlaceholderText("No warnings." if run else "Select a run to read its warnings.")
        self.warnings.show_notices([*(Notice("", text) for text in said if text), *(run.warnings if run else ())])
