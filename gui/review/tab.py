"""The Review tab, which shows a record with its windows, its results and its waves."""

from pathlib import Path

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtWidgets import QBoxLayout, QHeaderView, QStackedWidget, QTabBar, QTableView, QTabWidget, QWidget

from ...analysis import Result
from ...analysis.report.faults import faults_table
from ...analysis.report.tables import summary
from ...analysis.report.tables.channels import channels_table, statistics_tables
from ...analysis.report.tables.summary import headlines
from ...analysis.report.tables.theory import model_comparison_table
from ...analysis.results.notices import shown_warnings
from ...analysis.signal.crossings import NO_WAVES
from ...plumbing.text_table import TextTable
from ...tank.setup.tank_file import calibration_folder
from ..dialogs import choose_files
from ..parts.readouts import Tiles, WarningsBox
from ..parts.widgets import (
    EMPTY_TABLE,
    STRETCH,
    Label,
    TableView,
    as_widget,
    button,
    button_text,
    column,
    drop_down,
    row,
    set_items,
    set_row_height,
    set_tip,
    split_column,
    split_row,
)
from ..session import Session
from .controller import ReviewController
from .plots import ChannelView, SpectraView
from .tables import LaneTable, WaveTableModel
from .traces import ReviewTraces

_TABLE_TITLES = ("Probes", "Theory", "Channels", "Statistics", "Peaks", "Fatigue", "Calibration", "Faults")
_CHOOSE_CALIBRATIONS = "Choose one calibration, or the two from before and after the run"


def _tables_of(result: Result) -> dict[str, TextTable]:
    return {
        "Probes": summary.probes_table(result),
        "Theory": model_comparison_table(result.theory, probes=False) if result.theory else EMPTY_TABLE,
        "Channels": channels_table(result),
        **dict(zip(("Statistics", "Peaks", "Fatigue"), statistics_tables(result), strict=True)),
        "Calibration": summary.calibration_table(result),
        "Faults": faults_table(result),
    }


class ReviewTab(QWidget):
    """Shows what its controller holds. An analysis window that is dragged here is saved with the record."""

    open_requested = Signal()  # The window asks for the file, since it may belong to another folder.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.controller = ReviewController(session)
        self._shown_result: Result | None = None
        self.tiles = Tiles(2.3)
        self.warnings = WarningsBox()
        actions = self._make_actions()
        pictures = self._make_pictures()
        right = split_column("review right", (self._make_tables(), 300), (self.warnings, 150))
        halves = split_row("review", (pictures, 830), (right, 520))
        self.setLayout(column(actions, self.tiles, (halves, 1)))

        self.traces.dragged.connect(lambda windows, is_over: self.controller.set_windows(windows, save=is_over))
        self.lanes.changed.connect(self.traces.show_lanes)
        self.controller.record_opened.connect(self._show_record)
        self.controller.changed.connect(self._refresh)
        self.controller.progressed.connect(self._show_progress)
        self._refresh()

    def _make_actions(self) -> QBoxLayout:
        self.title = Label(size=1.2, bold=True, shorten=True)
        self.tank = button("", self._choose_tank)
        self.apply = button("Apply calibration…", self._choose_calibrations, _CHOOSE_CALIBRATIONS)
        tip = "Restore the previous calibration"
        self.undo = button("Undo calibration", self.controller.undo_last_calibration, tip)
        self.report = button("Save report…", self._choose_report)
        self.open = button("Open…", self.open_requested.emit)
        return row(self.open, (self.title, 1), self.tank, self.apply, self.undo, self.report)

    def _make_pictures(self) -> QWidget:
        self.traces = ReviewTraces()
        self.spectra = SpectraView()
        self.channels = ChannelView()
        self.view = QTabBar(drawBase=False)
        pictures = QStackedWidget()
        for title, picture in (("Traces", self.traces), ("Spectra", self.spectra), ("Channels", self.channels)):
            self.view.addTab(title)
            pictures.addWidget(picture)
        self.view.currentChanged.connect(pictures.setCurrentIndex)
        tip = "Discard the analysis windows that were set by hand"
        self.automatic = button("Automatic windows", lambda: self.controller.set_windows(None, save=True), tip)
        self.hint = Label(quiet=True, shorten=True)
        controls = row(self.view, button("Show all", self.traces.show_all), self.automatic, (self.hint, 1))
        return as_widget(column(controls, (pictures, 1)))

    def _make_tables(self) -> QTabWidget:
        self.views = {title: TableView() for title in _TABLE_TITLES}
        self.lanes = LaneTable()
        self.tables = QTabWidget()
        for title, view in self.views.items():
            self.tables.addTab(view, title)
        self.tables.insertTab(1, self._make_wave_table(), "Waves")
        self.tables.addTab(self.lanes, "Lanes")
        return self.tables

    def _make_wave_table(self) -> QWidget:
        self.probe = drop_down([], self._show_waves)
        self.waves = WaveTableModel()
        self.wave_view = QTableView()
        self.wave_view.setModel(self.waves)
        self.wave_view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.wave_view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        set_row_height(self.wave_view)
        self.wave_view.selectionModel().currentRowChanged.connect(self._zoom_to_wave)
        controls = row(Label("Probe"), self.probe, Label("Choose a wave to see it.", quiet=True), STRETCH)
        return as_widget(column(controls, self.wave_view), margin=3)

    @property
    def shows_real_data(self) -> bool:
        """Whether a record is open that was not simulated."""
        opened = self.controller.opened
        return bool(opened) and not (opened.record.run and opened.record.run.simulated)

    # Choosing files

    def _choose_tank(self) -> None:
        """Choose another tank file, or give up the one that is chosen."""
        if self.controller.tank_file:
            self.controller.use_tank(None)
            return
        choose_files(
            self,
            self._session,
            "file",
            lambda names: self.controller.use_tank(Path(names[0])),
            title="Analyse with this tank file",
            start=Path(self._session.tank.source).parent,
            filters="Tank files (*.toml)",
        )

    def _choose_calibrations(self) -> None:
        choose_files(
            self,
            self._session,
            "files",
            self.controller.apply_calibrations,
            title=_CHOOSE_CALIBRATIONS,
            start=calibration_folder(self._session.tank),
            filters="Calibrations (*.json)",
        )

    def _choose_report(self) -> None:
        def save(names: list[str]) -> None:
            path = Path(names[0])
            self.controller.save_report(path if path.suffix else Path(f"{path}.html"))

        opened = self.controller.opened
        start = opened.path.with_suffix(".html") if opened else ""
        choose_files(
            self, self._session, "new file", save, title="Save the report", start=start, filters="Web pages (*.html)"
        )

    # Showing the record and its result

    def _show_record(self) -> None:
        if opened := self.controller.opened:
            self.traces.show_record(opened)
        else:
            self.traces.show_no_record()
        self.lanes.show_lanes(self.traces.all_lanes)

    def _show_progress(self, progress: str) -> None:
        if self.controller.busy:
            self.title.setText(f"  Working…   {progress}")

    def _refresh(self) -> None:
        controller = self.controller
        opened = controller.opened
        result = controller.result
        self._show_title()
        self._show_tank_choice()
        self.tiles.setEnabled(not controller.busy)
        self.automatic.setEnabled(bool(controller.windows))
        self.apply.setEnabled(bool(opened))
        self.undo.setEnabled(bool(opened and opened.has_applied_calibration))
        self.report.setEnabled(bool(result) and not controller.busy)
        self.traces.show_result(result, controller.windows, controller.predicted)
        if result is not self._shown_result or not result:
            self._show_result(result)

    def _show_title(self) -> None:
        controller = self.controller
        opened = controller.opened
        if not opened:
            self.title.setText("  Working…" if controller.busy else "  No record is open.")
            return
        kind = summary.kind_line(controller.result) if controller.result else ""
        self.title.setText(f"  {opened.path.name}   {'Working…' if controller.busy else kind}")
        set_tip(self.title, f"{opened.path}\nTank file: {opened.tank.source}")
        if controller.windows:
            self.hint.setText("Windows set by hand and saved with the run. Scroll to zoom.")
        else:
            self.hint.setText("Drag a window, or its edge. Scroll to zoom.")

    def _show_tank_choice(self) -> None:
        if tank_file := self.controller.tank_file:
            self.tank.setText(f"Tank file: {button_text(tank_file.name[:30])}  ✕")
            set_tip(self.tank, "Go back to each record's own tank file")
        else:
            self.tank.setText("Tank file…")
            set_tip(self.tank, "Analyse with another tank file")

    def _show_result(self, result: Result | None) -> None:
        self._shown_result = result
        problem = self.controller.problem
        self.tiles.show_headlines(headlines(result, problem))
        self.spectra.show_result(result)
        self.channels.show_result(result)
        if result:
            tables = _tables_of(result)
            self.warnings.show_messages(warning.message for warning in shown_warnings(result.warnings))
            set_items(self.probe, list(result.probes))
        else:
            tables = dict.fromkeys(_TABLE_TITLES, EMPTY_TABLE)
            self.warnings.show_messages([problem] if problem else [])
        for title, table in tables.items():
            self.views[title].show_table(table)
        for title in ("Statistics", "Peaks", "Fatigue", "Faults"):
            self.tables.setTabVisible(self.tables.indexOf(self.views[title]), bool(tables[title].rows))
        self._show_waves()

    def _show_waves(self) -> None:
        probe = self._shown_result.probes.get(self.probe.currentText()) if self._shown_result else None
        self.waves.show_waves(probe.wave_table if probe else NO_WAVES)

    def _zoom_to_wave(self, index: QModelIndex) -> None:
        """Show the selected wave, with two more on each side of it."""
        if index.isValid():
            start = self.waves.waves.start[index.row()]
            period = self.waves.waves.period[index.row()]
            self.traces.box.setXRange(start - 2 * period, start + 3 * period, padding=0)
