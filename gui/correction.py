"""The dialog that corrects the calibration of runs, or undoes that, and shows their results before and after."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QDialog,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QProgressBar,
    QPushButton,
    QRadioButton,
    QTabWidget,
    QWidget,
)

from ..analysis import Recalibration, recalibrate
from ..analysis.batch.recalibration import RunsToCorrect, runs_to_correct
from ..analysis.comparison.changes import FAILED
from ..analysis.live.run_folder import RunFolder
from ..analysis.report.tables.calibration import calibration_title
from ..analysis.report.tables.recalibration import (
    change_notes,
    changes_heading,
    changes_table,
    sensor_changes_table,
)
from ..calibration import Calibration, History, read_history
from ..calibration.factors import parse_factor
from ..plumbing import InputError, format_count
from ..tank.setup.tank_file import calibration_folder
from .dialogs import choose_files
from .jobs import JobQueue, describe_error
from .parts.readouts import WarningsBox
from .parts.theme import IDLE, TICK_BOXES
from .parts.widgets import (
    EMPTY_TABLE,
    STRETCH,
    Label,
    LayoutPart,
    TableView,
    as_widget,
    button,
    column,
    drop_down,
    keep_room,
    row,
    set_items,
    set_tip,
)
from .saving import COPY_TIP, Saver, copy_table
from .session import Session

_FROM_HISTORY = "those from before and after each run, in its history"
_HOW_TO_BEGIN = "No sample is changed, and each correction can be undone."


class CorrectionDialog(QDialog):
    """Blocks nothing, so that Stop works while it is open. `outcome` is that of the last correction or undo."""

    _progressed = Signal(int, int)

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Correct the calibration")
        self._session = session
        self._jobs = JobQueue("correction", self._on_error)
        self._saver = Saver(self, session, self._jobs, lambda: self._place.stem)
        self._place = Path()
        self._tank_file: Callable[[], Path | None] = lambda: None
        self._paths: list[Path] = []
        self._calibrations: list[Calibration | list[str] | None] = [None]
        self._should_stop = False
        self.outcome: Recalibration | None = None

        self.close_button = button("Close", self.close)
        self.copy = button("Copy table", lambda: copy_table(self._shown_table()), COPY_TIP)
        self.save = button("Save table…", lambda: self._saver.save_table(self._shown_table(), "correction"))
        right = column(
            self._make_choices(), *self._make_results(), row(self.copy, self.save, STRETCH, self.close_button)
        )
        self.setLayout(column(as_widget(row((self._make_runs(), 1), (right, 3)), margin=8)))
        for widget in self.findChildren(QPushButton):
            widget.setAutoDefault(False)
        self.resize(1080, 600)
        self._progressed.connect(self._show_progress, Qt.ConnectionType.QueuedConnection)
        self._refresh()

    def _make_runs(self) -> QWidget:
        self.runs = QListWidget()
        self.runs.setStyleSheet(f"QListWidget{TICK_BOXES}")
        self.runs.itemChanged.connect(self._refresh)
        self.all = button("All", lambda: self._tick(self._paths))
        self.none = button("None", lambda: self._tick(()))
        return as_widget(column(Label("Runs to correct"), (self.runs, 1), row(self.all, self.none)))

    def _make_choices(self) -> QWidget:
        self.by_factor = QRadioButton("Multiply the sensor")
        self.by_factor.setChecked(True)
        self.sensor = drop_down([])
        self.factor = QLineEdit(placeholderText="such as 1.05")
        self.factor.textEdited.connect(lambda: self.by_factor.setChecked(True))
        set_tip(self.factor, "It replaces any earlier factor of this sensor. A factor of 1 removes that.")
        explanation = Label("the true value over the value that was read", quiet=True, shorten=True)
        self.by_calibration = QRadioButton("Apply the calibration")
        self.calibration = drop_down([_FROM_HISTORY])
        self.calibration.setSizeAdjustPolicy(self.calibration.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.calibration.activated.connect(lambda: self.by_calibration.setChecked(True))
        self.other = button("Other files…", self._choose_files, "Choose one calibration, or one before and one after")
        for choice in (self.by_factor, self.by_calibration):
            choice.setStyleSheet(f"QRadioButton{TICK_BOXES} QRadioButton::indicator:unchecked {{border-radius: 6px}}")

        self.correct = button("", self._correct)
        self.correct.setMinimumWidth(self.fontMetrics().horizontalAdvance("Correct 0000 runs") + 30)
        self.factor.returnPressed.connect(self.correct.click)
        tip = "Take back the last correction of the ticked runs. Those that it did not change are left alone."
        self.undo = button("Undo the last correction", lambda: self._start(undo=True), tip)
        self.progress = QProgressBar(format="%v of %m runs")
        self.stop = button("Stop", self._request_stop, "Stop before any file is changed")
        keep_room(self.progress, self.stop)
        grid = QGridLayout()
        grid.addWidget(self.by_factor, 0, 0)
        grid.addLayout(row(self.sensor, Label("by"), (self.factor, 1), (explanation, 3)), 0, 1)
        grid.addWidget(self.by_calibration, 1, 0)
        grid.addLayout(row((self.calibration, 1), self.other), 1, 1)
        grid.addLayout(row(self.correct, self.undo, (self.progress, 1), self.stop), 2, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        return as_widget(grid)

    def _make_results(self) -> list[LayoutPart]:
        self.heading = Label(size=1.2, bold=True, shorten=True)
        self.changes = TableView()
        self.sensor_changes = TableView()
        self.tables = QTabWidget()
        for title, view in (("Results", self.changes), ("Corrected sensors", self.sensor_changes)):
            self.tables.addTab(view, title)
            self._saver.offer(view, "correction")
        self.notes = WarningsBox()
        self.notes.setPlaceholderText(_HOW_TO_BEGIN)
        return [self.heading, (self.tables, 4), (self.notes, 1)]

    def _shown_table(self) -> TableView:
        return self.sensor_changes if self.tables.currentIndex() else self.changes

    # Choosing what to correct

    @property
    def busy(self) -> bool:
        """Whether runs are being listed or corrected."""
        return bool(self._jobs.pending)

    def show_for(self, folder: RunFolder, ticked: Collection[Path] = (), offered: Calibration | None = None) -> None:
        """Show the dialog for a folder. All its runs are ticked, unless only some are to be."""
        self._show(folder.path, folder.tank_for_all, ticked, offered)

    def show_for_record(self, path: Path, tank_file: Path | None) -> None:
        """Show the dialog for one record, which is analysed with this tank file."""
        self._show(path, lambda: tank_file, (), None)

    def _show(
        self, place: Path, tank_file: Callable[[], Path | None], ticked: Collection[Path], offered: Calibration | None
    ) -> None:
        self.show()
        self.raise_()
        self.activateWindow()
        if self.busy:
            return
        self._place = place
        self._tank_file = tank_file
        self._paths = []
        self.runs.clear()
        self._show_outcome(None)
        history_folder = calibration_folder(self._session.tank)
        self._jobs.run(
            lambda: (runs_to_correct(place, tank_file()), read_history(history_folder)),
            lambda found: self._offer(found[0], found[1], ticked, offered),
        )
        self._refresh()

    def _offer(
        self, runs: RunsToCorrect, history: History, ticked: Collection[Path], chosen: Calibration | None
    ) -> None:
        self._paths = list(runs.files)
        for file in runs.files.values():
            item = QListWidgetItem(file)
            item.setCheckState(Qt.CheckState.Unchecked)
            self.runs.addItem(item)
        self._tick([path.resolve() for path in ticked] or self._paths)
        set_items(self.sensor, runs.sensors)
        newest_first = history.calibrations[::-1]
        self._calibrations = [None, *newest_first]
        set_items(self.calibration, [_FROM_HISTORY, *map(calibration_title, newest_first)])
        if chosen in newest_first:
            self.calibration.setCurrentIndex(self._calibrations.index(chosen))
            self.by_calibration.setChecked(True)
        else:
            self.factor.setFocus()
        self._refresh()

    def _tick(self, paths: Collection[Path]) -> None:
        chosen = set(paths)
        self.runs.blockSignals(True)
        for index, path in enumerate(self._paths):
            self.runs.item(index).setCheckState(Qt.CheckState.Checked if path in chosen else Qt.CheckState.Unchecked)
        self.runs.blockSignals(False)
        self._refresh()

    def _ticked(self) -> list[Path]:
        items = (self.runs.item(index) for index in range(self.runs.count()))
        return [
            path for path, item in zip(self._paths, items, strict=False) if item.checkState() == Qt.CheckState.Checked
        ]

    def _choose_files(self) -> None:
        def offer(names: list[str]) -> None:
            self._calibrations.append(names)
            self.calibration.addItem(", ".join(Path(name).name for name in names))
            self.calibration.setCurrentIndex(self.calibration.count() - 1)
            self.by_calibration.setChecked(True)

        start = calibration_folder(self._session.tank)
        title = "Choose one calibration, or the two from before and after the runs"
        choose_files(self, self._session, "files", offer, title=title, start=start, filters="Calibrations (*.json)")

    # Correcting

    def _correct(self) -> None:
        if self.by_calibration.isChecked():
            self._start(calibration=self._calibrations[self.calibration.currentIndex()])
            return
        try:
            self._start(factors={self.sensor.currentText(): parse_factor(self.factor.text())})
        except InputError as error:
            self._on_error(error)

    def _start(self, **request: Any) -> None:
        ticked = self._ticked()
        place = self._place
        tank_file = self._tank_file
        keywords = {"only": ticked if ticked != self._paths else None, "progress": self._report_progress, **request}
        self._should_stop = False
        self._show_outcome(None)
        self.progress.setRange(0, 0)
        self._jobs.run(lambda: recalibrate(place, tank=tank_file(), **keywords), self._on_done)
        self._refresh()

    def _request_stop(self) -> None:
        self._should_stop = True

    def _report_progress(self, done: int, total: int) -> None:
        if self._should_stop:
            raise InputError("The correction was stopped.")
        self._progressed.emit(done, total)

    def _show_progress(self, done: int, total: int) -> None:
        self.progress.setMaximum(total)
        self.progress.setValue(done)

    def _on_done(self, outcome: Recalibration) -> None:
        self._show_outcome(outcome)
        self._refresh()
        self._session.records_changed.emit()
        self.show()  # What has changed must be seen, also if the dialog was closed meanwhile.

    def _on_error(self, error: BaseException) -> None:
        self.heading.setText("Nothing was changed." if isinstance(error, InputError) else "")
        self.notes.show_messages([describe_error(error)])
        self._refresh()

    def _show_outcome(self, outcome: Recalibration | None) -> None:
        self.outcome = outcome
        runs = outcome.runs if outcome else ()
        self.heading.setText(changes_heading(runs) if outcome else "")
        self.changes.show_table(changes_table(runs))
        self.sensor_changes.show_table(sensor_changes_table(runs) if outcome else EMPTY_TABLE)
        problems = [run.reason for run in runs if run.status == FAILED]
        problems += [warning.message for warning in outcome.warnings] if outcome else []
        self.notes.show_messages(problems)
        self.notes.add_messages(change_notes(runs), IDLE)

    def _refresh(self) -> None:
        count = len(self._ticked())
        self.correct.setText(f"Correct {format_count(count, 'run')}")
        for action in (self.correct, self.undo):
            action.setEnabled(bool(count) and not self.busy)
        for action in (self.copy, self.save):
            action.setEnabled(bool(self.outcome))
        self.progress.setVisible(self.busy)
        self.stop.setVisible(self.busy)

    def close_down(self) -> None:
        """End the dialog's thread. A correction that has not begun to store anything is given up."""
        self._should_stop = True
        self._jobs.close()
        self.close()
