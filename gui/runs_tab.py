"""The folder's runs: analysing, rejecting and processing them, each off the interface thread.

The day's Kr and Kt against period.

The runs in the folder, each with its labels and results; rejecting one, and processing them all.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QProgressBar, QWidget

from ..analysis import Batch, run_campaign
from ..analysis.live.daily_log import DayRun, analyse_day_run, day_table, finished_runs, in_recording_order
from ..analysis.live.probe_health import BAD, DOUBTFUL
from ..plumbing import InputError, Notice, format_count
from ..tank import read_record
from ..tank.storage.amending import reject, undo_rejection
from . import jobs
from .parts.plots import Plot
from .parts.readouts import Warnings
from .parts.widgets import Label, TableView, button, column, row, set_tip, sized, splitter
from .session import Session

RESULTS = "results"


class Day(QObject):
    """`left` counts the runs that are still to be analysed. One is done at a time, so a rejection never waits long."""

    changed = Signal()
    progressed = Signal(int, int)
    processed = Signal(object)

    def __init__(self, folder: Callable[[], Path], failed: Callable[[str], object]) -> None:
        super().__init__()
        self.folder, self._failed = folder, failed
        self._files, self._batch = (jobs.Jobs(jobs.threads(name), self._fail) for name in ("day", "campaign"))
        self._known: dict[Path, DayRun] = {}
        self.left, self._looking, self._again, self._giving_up = 0, False, False, False

    @property
    def runs(self) -> list[DayRun]:
        """As they were recorded."""
        return in_recording_order(list(self._known.values()))

    @property
    def processing(self) -> bool:
        """Whether the campaign is running."""
        return bool(self._batch.pending)

    def _fail(self, message: str) -> None:
        self._looking = False
        self._failed(message)
        self.changed.emit()

    def look(self) -> None:
        """Take up every run that is new or has changed, the newest first."""
        if self._looking:
            self._again = True
            return
        folder, known = self.folder(), dict(self._known)

        def one_more() -> tuple[dict[Path, DayRun], int]:
            paths = finished_runs(folder)
            stale = [path for path in paths if path not in known or not known[path].is_current()]
            now = {path: known[path] for path in paths if path in known}
            if stale:
                now[newest] = analyse_day_run(newest := max(stale, key=lambda path: path.stat().st_mtime))
            return now, max(len(stale) - 1, 0)

        self._looking, self._again = True, False
        self._files.run(one_more, lambda found: self._found(*found))

    def _found(self, known: dict[Path, DayRun], left: int) -> None:
        self._known, self.left, self._looking = known, left, False
        if left or self._again:
            self.look()
        self.changed.emit()

    def set_aside(self, path: Path, reason: str | None) -> None:
        """Reject a run with this reason, or with None accept it again."""
        self._files.run(
            lambda: reject(read_record(path), reason) if reason else undo_rejection(read_record(path)),
            lambda _: self.look(),
        )

    def process(self) -> None:
        """Run the folder as a campaign; or give that up, if it is running."""
        folder, self._giving_up = self.folder(), self.processing

        def progress(done: int, total: int) -> None:
            if self._giving_up:
                raise InputError("The processing was stopped. The results so far are kept for the next time.")
            self.progressed.emit(done, total)

        def done(batch: Batch) -> None:
            self.changed.emit()
            self.processed.emit(batch)

        if not self.processing:
            self._batch.run(lambda: run_campaign(folder, folder / RESULTS, progress=progress), done)
            self.changed.emit()

    def close(self) -> None:
        """End its threads. A rejection is written first."""
        self._giving_up = True
        self._files.close()
        self._batch.close()


class CoefficientsPlot(Plot):
    """A point for each run that is not rejected, with its 95 % interval. Seas and bursts have open symbols."""

    def __init__(self) -> None:
        super().__init__("period (s)", "Kr, Kt")
        self._runs: Sequence[DayRun] = ()
        self.add_legend()
        self.setMinimumHeight(120)

    def show_runs(self, runs: Sequence[DayRun]) -> None:
        """Put these in."""
        self._runs = [run for run in runs if "period" in run.values and not run.rejected]
        self.restyle()

    def restyle(self) -> None:
        """Draw it all again."""
        self.item.clear()
        top, periods = 1.0, [run.values["period"].value for run in self._runs] or [1.0]
        for key, colour, symbol in (("kt", self.theme.series[1], "o"), ("kr", self.theme.series[4], "s")):
            for kind in dict.fromkeys(run.kind for run in self._runs if key in run.values):
                own = (run.values for run in self._runs if key in run.values and run.kind == kind)
                x, y, u95 = np.transpose([(each["period"].value, each[key].value, each[key].u95) for each in own])
                self.item.addItem(pg.ErrorBarItem(x=x, y=y, height=2 * u95, pen=colour))
                look = {"symbol": "t" if kind == "burst" else symbol, "symbolPen": colour, "symbolSize": 9}
                fill, name = colour if kind == "regular" else None, f"{key.capitalize()}, {kind}"
                self.item.plot(x, y, pen=None, symbolBrush=fill, name=name, **look)
                top = max(top, *y)
        self.box.setRange(xRange=(0.9 * min(periods), 1.1 * max(periods)), yRange=(0, 1.05 * top), padding=0.02)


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
