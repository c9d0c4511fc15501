"""The tab of the runs: their results, rejecting or correcting some of them, and processing them all."""

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QSignalBlocker, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLineEdit, QProgressBar, QWidget

from ...analysis.live.daily_log import SHOWN_VALUES, DayRun, day_table
from ...calibration import Calibration
from ...plumbing import format_count
from ..correction import CorrectionDialog
from ..dialogs import TANK_FILTERS, choose_files
from ..parts.readouts import WarningsBox
from ..parts.widgets import (
    Label,
    TableView,
    button,
    column,
    keep_room,
    row,
    scale_font,
    set_tip,
    split_column,
    split_row,
)
from ..saving import COPY_TIP, Saver, copy_table, show_menu
from ..session import Session
from .controller import RunsController
from .figure import RunsFigure

_STATE_COLUMN = 2
_FIRST_VALUE_COLUMN = 3


def _messages_of(run: DayRun) -> list[str]:
    messages = [f"Rejected: {run.rejected}"] if run.rejected else []
    messages += [f"{name.capitalize()} is impossible: {words}." for name, words in run.impossible.items()]
    if run.problem:
        messages.append(run.problem)
    return messages + [warning.message for warning in run.warnings]


class RunsTab(QWidget):
    """Lists the runs of the folder that `folder` returns. They are looked for only while the tab is in sight."""

    open_requested = Signal(object)

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session = session
        self.controller = RunsController(session, folder)
        self.correction = CorrectionDialog(self, session)
        self._saver = Saver(self, session, self.controller.file_jobs, lambda: folder().resolve().name)
        self._runs: list[DayRun] = []
        self._lay_out()
        self.table.itemSelectionChanged.connect(self._refresh)
        self.table.itemActivated.connect(lambda item: self.open_requested.emit(self._runs[item.row()].path))
        self.figure.run_chosen.connect(self._open_from_figure)
        self.reason.returnPressed.connect(self.reject.click)
        self.controller.changed.connect(self.show_runs)
        self.controller.progressed.connect(self._show_progress)
        session.run_changed.connect(self._refresh)
        for signal in (session.run_changed, session.changed, session.stage_changed, session.records_changed):
            signal.connect(lambda *_: self.update_if_visible())
        self.show_runs()

    def _lay_out(self) -> None:
        self.title = Label(size=1.2, bold=True, shorten=True)
        tip = "Analyse the folder as a campaign, and open its page"
        self.process = button(
            "Process the day" if self._session.has_device else "Process the folder", self._process, tip
        )
        scale_font(self.process, 1.2, bold=True)
        self.progress = QProgressBar(format="%v of %m runs")
        self.stop = button("Stop processing", self.controller.stop_processing)
        keep_room(self.progress, self.stop)
        top = row((self.title, 3), (self.progress, 1), self.stop, self.process)

        self.table = TableView()
        self.table.setSelectionMode(TableView.SelectionMode.ExtendedSelection)
        self._saver.offer(self.table, "runs")
        self.open = button("Open in Review", lambda: self.open_requested.emit(self._selected_runs()[0].path))
        self.tank = button("Tank file…", self._choose_tank, "Give the selected runs a tank file of their own")
        tip = "Apply a calibration or a factor to the selected runs, or to all, or undo that"
        self.correct = button("Apply calibration…", self.correct_runs, tip)
        self.reason = QLineEdit(placeholderText="reason for rejecting the selected runs")
        self.reject = button("Reject", self._reject, "A rejected run is kept, but left out of all results")
        self.accept = button("Accept again", lambda: self.controller.accept_runs(self._selected_runs(rejected=True)))
        self.copy = button("Copy table", lambda: copy_table(self.table), COPY_TIP)
        self.save = button("Save table…", lambda: self._saver.save_table(self.table, "runs"))
        rejecting = ((self.reason, 1), self.reject, self.accept)
        actions = row(self.open, self.tank, self.correct, *rejecting, self.copy, self.save)

        self.figure = RunsFigure(self._saver)
        self.warnings = WarningsBox()
        below = split_row("runs below", (self.figure, 800), (self.warnings, 550))
        self.setLayout(column(top, actions, (split_column("runs", (self.table, 250), (below, 270)), 1)))

    @property
    def shows_real_data(self) -> bool:
        """Whether any run in the table was not simulated. A file that could not be read may be neither."""
        return any(not run.simulated and (run.log or run.values) for run in self._runs)

    @property
    def paths(self) -> list[Path]:
        """The files of the runs, in the order of the table."""
        return [run.path.resolve() for run in self._runs]

    def update_if_visible(self) -> None:
        """Look at the folder again, if the tab is in sight."""
        if self.isVisible():
            self.controller.update_runs()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self.controller.update_runs()

    def close_down(self) -> None:
        """End the tab's threads, once everything has been written."""
        self.correction.close_down()
        self.figure.close_down()
        self.controller.close()

    # The selection

    def _selected_runs(self, *, rejected: bool | None = None) -> list[DayRun]:
        """Return the selected runs from the top, or only those of them that are `rejected` or are not."""
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        runs = [self._runs[index] for index in rows if index < len(self._runs)]
        return [run for run in runs if rejected in (None, bool(run.rejected))]

    def _select(self, paths: set[Path]) -> None:
        model = self.table.model()
        selection = QItemSelection()
        for index, run in enumerate(self._runs):
            if run.path in paths:
                selection.select(model.index(index, 0), model.index(index, model.columnCount() - 1))
        self.table.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def show_current(self, path: Path) -> None:
        """Select the run that is open in Review, unless several are selected."""
        paths = self.paths
        if path.resolve() in paths and len(self._selected_runs()) < 2:
            self.table.setCurrentCell(paths.index(path.resolve()), 0, QItemSelectionModel.SelectionFlag.NoUpdate)
            self._select({self._runs[paths.index(path.resolve())].path})

    def _open_from_figure(self, paths: list[Path]) -> None:
        """Open the run of a point. If it is the mean of repeats, they are all selected and the first is opened."""
        self._select(set(paths))
        self.open_requested.emit(paths[0])

    # Acting on the runs

    def _reject(self) -> None:
        if self.reason.text().strip():
            self.controller.reject_runs(self._selected_runs(rejected=False), self.reason.text())
            self.reason.clear()
        else:
            self._session.failed.emit("Type the reason for rejecting the run. It is stored with the run.")
            self.reason.setFocus()

    def _choose_tank(self) -> None:
        runs = self._selected_runs()

        def choose() -> None:
            choose_files(
                self,
                self._session,
                "file",
                lambda names: self.controller.assign_tank_file(runs, Path(names[0])),
                title=f"Choose the tank file for {format_count(len(runs), 'run')}",
                start=self.controller.folder.path,
                filters=TANK_FILTERS,
            )

        own_options = self.controller.log.campaign.run
        if any(run.listing.file in own_options and own_options[run.listing.file].tank for run in runs):
            take_back = {"Use the folder's tank file again": lambda: self.controller.assign_tank_file(runs, None)}
            show_menu(self.tank, {"Choose another tank file…": choose, **take_back})
        else:
            choose()

    def correct_runs(self, calibration: Calibration | None = None) -> None:
        """Offer to correct the selected runs, or all of them, perhaps with this calibration."""
        ticked = [run.path for run in self._selected_runs()] if self.isVisible() else []
        self.correction.show_for(self.controller.folder, ticked, calibration)

    def _process(self) -> None:
        folder = self.controller.folder.path
        if os.access(folder, os.W_OK):
            self.controller.process()
            return
        title = "The folder of the runs is read-only. Choose a place for the results"
        process = self.controller.process
        choose_files(
            self, self._session, "folder", lambda names: process(Path(names[0])), title=title, start=Path.home()
        )

    # Showing the runs

    def _show_progress(self, done: int, total: int) -> None:
        self.progress.setMaximum(total)
        self.progress.setValue(done)

    def show_runs(self) -> None:
        """Show the runs as they are now, in the present theme. The selection stays with its runs."""
        selected = {run.path for run in self._selected_runs()}
        log = self.controller.log
        self._runs = list(log.runs)
        with QSignalBlocker(self.table):
            self.table.show_table(day_table(self._runs))
            if selected != {run.path for run in self._selected_runs()}:
                self._select(selected)
        for index, run in enumerate(self._runs):
            self._colour_row(index, run)
        self.figure.show_log(log)
        self._refresh()

    def _colour_row(self, index: int, run: DayRun) -> None:
        theme = self.figure.plot.theme
        impossible = run.impossible
        state_colour = theme.red if run.analysed else theme.quiet
        self.table.colour_cell(index, _STATE_COLUMN, state_colour, tip=run.rejected or run.problem)
        for place, name in enumerate(SHOWN_VALUES, start=_FIRST_VALUE_COLUMN):
            colour = theme.quiet if run.rejected else theme.red if name in impossible else theme.text
            self.table.colour_cell(index, place, colour, tip=impossible.get(name, ""))
        last = self.table.columnCount() - 1
        self.table.colour_cell(index, last - 1, theme.text)
        self.table.colour_cell(index, last, theme.orange, tip="\n".join(_messages_of(run)))

    def _refresh(self) -> None:
        runs = self._selected_runs()
        is_processing = self.controller.processing
        self._show_title()
        self._show_warnings(runs)
        self.open.setEnabled(bool(runs))
        self.tank.setEnabled(bool(runs) and not is_processing)
        self.correct.setEnabled(bool(self._runs) and not is_processing)
        self.reason.setEnabled(bool(self._selected_runs(rejected=False)))
        self.reject.setEnabled(self.reason.isEnabled() and not is_processing)
        self.accept.setEnabled(bool(self._selected_runs(rejected=True)) and not is_processing)
        for action in (self.copy, self.save):
            action.setEnabled(bool(self._runs) and not self.controller.log.waiting)
        is_free = not (is_processing or self._session.busy or self._session.finishing)
        self.process.setEnabled(bool(self._runs) and is_free)
        if not is_processing:
            self.progress.setRange(0, 0)
        self.progress.setVisible(is_processing)
        self.stop.setVisible(is_processing)

    def _show_title(self) -> None:
        folder = self.controller.folder.path
        parts = [f"  {format_count(len(self._runs), 'run')} in the folder {folder.name}"]
        counts = {
            "rejected": sum(bool(run.rejected) for run in self._runs),
            "selected": len(self._selected_runs()),
            "more to analyse": len(self.controller.log.waiting),
        }
        parts += [f"{count} {words}" for words, count in counts.items() if count]
        if self.controller.problem:
            parts = [f"  The runs in the folder {folder.name} cannot be listed"]
        elif self.controller.busy and not self._runs:
            parts = [f"  Looking for runs in the folder {folder.name}…"]
        self.title.setText(", ".join(parts))
        set_tip(self.title, str(folder))

    def _show_warnings(self, runs: list[DayRun]) -> None:
        messages = [self.controller.problem] if self.controller.problem else []
        for run in runs:
            messages += [f"{run.listing.file}: {message}" if runs[1:] else message for message in _messages_of(run)]
        if any(not run.analysed for run in runs):
            self.warnings.setPlaceholderText("Not analysed yet.")
        else:
            self.warnings.setPlaceholderText("No warnings." if runs else "Select a run to read its warnings.")
        self.warnings.show_messages(messages)
