"""The tab "Today's runs": the runs in the folder with their results, rejecting one, and processing them all."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QProgressBar, QWidget

from ..analysis import Batch, run_campaign
from ..analysis.live.daily_log import DayRun, analyse_day_run, day_table, finished_runs, in_recording_order
from ..plumbing import InputError, format_count
from ..tank import read_record
from ..tank.storage.amending import reject, undo_rejection
from .jobs import JobQueue, OnError
from .parts.plots import Plot
from .parts.readouts import WarningsBox
from .parts.widgets import Label, TableView, button, column, row, scale_font, set_tip, split_column, split_row
from .session import Session

RESULTS_FOLDER = "results"
# These columns of the table are coloured.
_STATE_COLUMN = 2
_WARNINGS_COLUMN = 8


def _analyse_one_more(folder: Path, known: dict[Path, DayRun]) -> tuple[dict[Path, DayRun], int]:
    """Analyse the newest run that is new or has changed. Return the folder's runs, and how many more are to do."""
    paths = finished_runs(folder)
    runs = {path: known[path] for path in paths if path in known}
    outdated = [path for path in paths if path not in known or not known[path].is_current()]
    if not outdated:
        return runs, 0
    newest = max(outdated, key=lambda path: path.stat().st_mtime)
    runs[newest] = analyse_day_run(newest)
    return runs, len(outdated) - 1


class RunsController(QObject):
    """Analyses, rejects and processes the folder's runs, off the interface thread.

    `left_to_analyse` counts the runs that have no result yet. They are done one by one, so that a rejection
    never waits long.
    """

    changed = Signal()
    progressed = Signal(int, int)
    processed = Signal(object)

    def __init__(self, folder: Callable[[], Path], on_error: OnError) -> None:
        super().__init__()
        self.folder = folder
        self.left_to_analyse = 0
        self._report_error = on_error
        self._file_jobs = JobQueue("day", self._on_error)
        self._campaign_jobs = JobQueue("campaign", self._on_error)
        self._runs: dict[Path, DayRun] = {}
        self._is_updating = False
        self._needs_another_update = False
        self._should_stop_processing = False

    @property
    def runs(self) -> list[DayRun]:
        """The runs in the order in which they were recorded."""
        return in_recording_order(list(self._runs.values()))

    @property
    def processing(self) -> bool:
        """Whether the campaign is running."""
        return bool(self._campaign_jobs.pending)

    def _on_error(self, error: BaseException) -> None:
        self._is_updating = False
        self._report_error(error)
        self.changed.emit()

    def update_runs(self) -> None:
        """Analyse every run that is new or has changed, the newest first."""
        if self._is_updating:
            self._needs_another_update = True
            return
        self._is_updating = True
        self._needs_another_update = False
        folder = self.folder()
        known = dict(self._runs)
        self._file_jobs.run(lambda: _analyse_one_more(folder, known), lambda answer: self._on_updated(*answer))

    def _on_updated(self, runs: dict[Path, DayRun], left_to_analyse: int) -> None:
        self._runs = runs
        self.left_to_analyse = left_to_analyse
        self._is_updating = False
        if left_to_analyse or self._needs_another_update:
            self.update_runs()
        self.changed.emit()

    def reject_run(self, path: Path, reason: str) -> None:
        """Reject a run, and store the reason with it."""
        self._file_jobs.run(lambda: reject(read_record(path), reason), lambda _: self.update_runs())

    def accept_run(self, path: Path) -> None:
        """Undo the rejection of a run."""
        self._file_jobs.run(lambda: undo_rejection(read_record(path)), lambda _: self.update_runs())

    def toggle_processing(self) -> None:
        """Run the folder as a campaign, or stop that if it is running."""
        if self.processing:
            self._should_stop_processing = True
            return
        self._should_stop_processing = False
        folder = self.folder()
        self._campaign_jobs.run(
            lambda: run_campaign(folder, folder / RESULTS_FOLDER, progress=self._report_progress), self._on_processed
        )
        self.changed.emit()

    def _report_progress(self, done: int, total: int) -> None:
        if self._should_stop_processing:
            raise InputError("The processing was stopped. The results so far are kept for the next time.")
        self.progressed.emit(done, total)

    def _on_processed(self, batch: Batch) -> None:
        self.changed.emit()
        self.processed.emit(batch)

    def close(self) -> None:
        """End the controller's threads. A rejection is written first."""
        self._should_stop_processing = True
        self._file_jobs.close()
        self._campaign_jobs.close()


class DayPlot(Plot):
    """Shows Kr and Kt against period, with their 95 % intervals. Seas and bursts have open symbols."""

    def __init__(self) -> None:
        super().__init__("period (s)", "Kr, Kt")
        self._runs: Sequence[DayRun] = ()
        self.add_legend()
        self.setMinimumHeight(120)

    def show_runs(self, runs: Sequence[DayRun]) -> None:
        """Draw a point for each run that has a period and is not rejected."""
        self._runs = [run for run in runs if "period" in run.values and not run.rejected]
        self.restyle()

    def restyle(self) -> None:
        """Draw the whole plot again."""
        self.item.clear()
        highest_kt = self._draw_coefficient("kt", self.theme.green, symbol="o")
        highest_kr = self._draw_coefficient("kr", self.theme.red, symbol="s")
        periods = [run.values["period"].value for run in self._runs] or [1.0]
        top = 1.05 * max(1.0, highest_kt, highest_kr)
        self.box.setRange(xRange=(0.9 * min(periods), 1.1 * max(periods)), yRange=(0, top), padding=0.02)

    def _draw_coefficient(self, key: str, colour: str, symbol: str) -> float:
        """Draw one coefficient as a series for each kind of waves, and return its highest value."""
        measured = [run for run in self._runs if key in run.values]
        for kind in dict.fromkeys(run.kind for run in measured):
            runs = [run for run in measured if run.kind == kind]
            periods = np.array([run.values["period"].value for run in runs])
            values = np.array([run.values[key].value for run in runs])
            u95 = np.array([run.values[key].u95 for run in runs])
            self.item.addItem(pg.ErrorBarItem(x=periods, y=values, height=2 * u95, pen=colour))
            self.item.plot(
                periods,
                values,
                pen=None,
                name=f"{key.capitalize()}, {kind}",
                symbol="t" if kind == "burst" else symbol,
                symbolPen=colour,
                symbolBrush=colour if kind == "regular" else None,
                symbolSize=9,
            )
        return max((run.values[key].value for run in measured), default=0.0)


class RunsTab(QWidget):
    """Lists the runs of the folder that `folder` returns. They are analysed only while the tab is in sight."""

    open_requested = Signal(object)

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session = session
        self.controller = RunsController(folder, session.report_error)
        self._runs: list[DayRun] = []
        self._lay_out()
        self.table.itemSelectionChanged.connect(self._refresh)
        self.table.itemActivated.connect(lambda _: self._open_selected())
        self.reason.returnPressed.connect(self.reject.click)
        self.controller.changed.connect(self.show_runs)
        self.controller.progressed.connect(self._show_progress)
        session.run_changed.connect(self._refresh)
        for signal in (session.run_changed, session.changed, session.stage_changed):
            signal.connect(lambda *_: self.update_if_visible())
        self.show_runs()

    def _lay_out(self) -> None:
        self.title = Label(size=1.2, bold=True, shorten=True)
        self.table = TableView()
        self.plot = DayPlot()
        self.warnings = WarningsBox()
        self.open = button("Open in Review", self._open_selected)
        self.reason = QLineEdit(placeholderText="reason for rejecting the selected run")
        self.reject = button("Reject", self._toggle_rejection, "A rejected run is kept, but left out of all results")
        tip = "Analyse the folder as a campaign, and open its page"
        self.process = button("", self.controller.toggle_processing, tip)
        scale_font(self.process, 1.2, bold=True)
        self.progress = QProgressBar(format="%v of %m runs")
        top = row((self.title, 3), self.open, (self.reason, 2), self.reject, (self.progress, 1), self.process)
        below = split_row("runs below", (self.plot, 700), (self.warnings, 650))
        self.setLayout(column(top, (split_column("runs", (self.table, 290), (below, 230)), 1)))

    @property
    def shows_real_data(self) -> bool:
        """Whether any run in the table was not simulated."""
        return not all(run.simulated for run in self._runs)

    def update_if_visible(self) -> None:
        """Look at the folder again, if the tab is in sight."""
        if self.isVisible():
            self.controller.update_runs()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self.controller.update_runs()

    def _selected_run(self) -> DayRun | None:
        cells = self.table.selectedItems()
        if cells and cells[0].row() < len(self._runs):
            return self._runs[cells[0].row()]
        return None

    def _open_selected(self) -> None:
        if run := self._selected_run():
            self.open_requested.emit(run.path)

    def _toggle_rejection(self) -> None:
        run = self._selected_run()
        if not run:
            return
        if run.rejected:
            self.controller.accept_run(run.path)
        elif self.reason.text().strip():
            self.controller.reject_run(run.path, self.reason.text())
        else:
            self._session.failed.emit("Type the reason for rejecting the run. It is stored with the run.")
            self.reason.setFocus()
        self.reason.clear()

    def _show_progress(self, done: int, total: int) -> None:
        self.progress.setMaximum(total)
        self.progress.setValue(done)

    def show_runs(self) -> None:
        """Show the runs as they are now, in the present theme. The selection stays with its run."""
        selected = self._selected_run()
        self._runs = self.controller.runs
        self.table.show_table(day_table(self._runs))
        self.table.clearSelection()
        theme = self.plot.theme
        for index, run in enumerate(self._runs):
            self.table.colour_cell(index, _STATE_COLUMN, theme.red, tip=run.rejected or "")
            self.table.colour_cell(index, _WARNINGS_COLUMN, theme.orange)
            if selected and run.path == selected.path:
                self.table.selectRow(index)
        self.plot.show_runs(self._runs)
        self._refresh()

    def _refresh(self) -> None:
        run = self._selected_run()
        is_processing = self.controller.processing
        self._show_title()
        self._show_warnings(run)
        self.open.setEnabled(bool(run))
        self.reject.setEnabled(bool(run) and not is_processing)
        self.reject.setText("Accept again" if run and run.rejected else "Reject")
        self.reason.setEnabled(bool(run and not run.rejected))
        can_process = bool(self._runs) and not (self._session.busy or self._session.finishing)
        self.process.setText("Stop processing" if is_processing else "Process the day")
        self.process.setEnabled(is_processing or can_process)
        if not is_processing:
            self.progress.setRange(0, 0)
        self.progress.setVisible(is_processing)

    def _show_title(self) -> None:
        folder = self.controller.folder().absolute()
        parts = [f"  {format_count(len(self._runs), 'run')} in the folder {folder.name}"]
        rejected = sum(bool(run.rejected) for run in self._runs)
        if rejected:
            parts.append(f"{rejected} rejected")
        if self.controller.left_to_analyse:
            parts.append(f"{self.controller.left_to_analyse} more to analyse")
        self.title.setText(", ".join(parts))
        set_tip(self.title, str(folder))

    def _show_warnings(self, run: DayRun | None) -> None:
        messages = []
        if run:
            if run.rejected:
                messages.append(f"Rejected: {run.rejected}")
            if run.problem:
                messages.append(run.problem)
            messages += [warning.message for warning in run.warnings]
        self.warnings.setPlaceholderText("No warnings." if run else "Select a run to read its warnings.")
        self.warnings.show_messages(messages)
