"""Looking at a record: its windows, results and waves."""

from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QStackedWidget, QTabBar, QTableView, QTabWidget, QWidget

from ...analysis import Result
from ...analysis.report.faults import faults_table
from ...analysis.report.tables import summary
from ...analysis.report.tables.channels import channels_table
from ...analysis.report.tables.summary import headlines
from ...analysis.report.tables.theory import model_comparison_table
from ...analysis.results.notices import shown_warnings
from ...analysis.signal.crossings import NO_WAVES
from ...plumbing import Notice
from ...plumbing.text_table import TextTable
from ...tank.setup.tank_file import calibration_folder
from ..dialogs import choose
from ..parts.readouts import Tiles, Warnings
from ..parts.widgets import STRETCH, Label, TableView, button, choice, column, holding, row, set_tip, splitter
from ..session import Session
from .controller import Reviewing
from .plots import ChannelView, SpectraView
from .tables import LaneTable, WaveTableModel
from .traces import ReviewTraces

_EMPTY = TextTable("", (), [])


class ReviewTab(QWidget):
    """A window that is dragged is kept with the record."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.reviewing = session, Reviewing(session)
        self._shown: Result | None = None
        self.tiles, self.traces, self.warnings = Tiles(2.3), ReviewTraces(), Warnings()
        self.title = Label(size=1.2, bold=True, shorten=True)
        self.hint = Label(quiet=True, shorten=True)
        tip = "Discard the analysis windows that were set by hand"
        self.automatic = button("Automatic windows", lambda: self.reviewing.set_windows(None, keep=True), tip)
        tip = "Choose one calibration, or the two from before and after the run"
        self.apply = button("Apply calibration…", self._apply, tip)
        self.undo = button("Undo calibration", lambda: self.reviewing.apply(None), "Restore the previous calibration")
        self.report = button("Save report…", self._report)
        self.tank = button("", self._choose_tank)
        actions = row(button("Open…", self._open), (self.title, 1), self.tank, self.apply, self.undo, self.report)
        self.spectra, self.channels, self.lanes = SpectraView(), ChannelView(), LaneTable()
        self.view, pictures = QTabBar(drawBase=False), QStackedWidget()
        for name, picture in (("Traces", self.traces), ("Spectra", self.spectra), ("Channels", self.channels)):
            self.view.addTab(name)
            pictures.addWidget(picture)
        self.view.currentChanged.connect(pictures.setCurrentIndex)
        controls = row(self.view, button("Show all", self.traces.show_all), self.automatic, (self.hint, 1))
        left = holding(column(controls, (pictures, 1)))
        right = splitter("review right", Qt.Orientation.Vertical, (self._tables(), 300), (self.warnings, 150))
        halves = splitter("review", Qt.Orientation.Horizontal, (left, 830), (right, 520))
        self.setLayout(column(actions, self.tiles, (halves, 1)))
        self.traces.dragged.connect(lambda windows, over: self.reviewing.set_windows(windows, keep=over))
        self.lanes.changed.connect(self.traces.show_lanes)
        self.reviewing.opened_anew.connect(self._show_record)
        self.reviewing.changed.connect(self._refresh)
        self.reviewing.progressed.connect(self._show_progress)
        self._refresh()

    def _show_record(self) -> None:
        if opened := self.reviewing.opened:
            self.traces.show_record(opened)
            self.lanes.show_lanes(self.traces.all_lanes)

    def _show_progress(self, how_far: str) -> None:
        if self.reviewing.busy:
            self.title.setText(f"  Working…   {how_far}")

    def _choose_tank(self) -> None:
        """Or give up the one that is chosen."""
        if self.reviewing.tank_file:
            self.reviewing.use_tank(None)
        else:
            asked = "Analyse with this tank file", str(Path(self._session.tank.source).parent), "Tank files (*.toml)"
            choose(self, self._session, "file", asked, lambda names: self.reviewing.use_tank(Path(names[0])))

    def _tables(self) -> QTabWidget:
        self.views = {name: TableView() for name in ("Probes", "Theory", "Channels", "Calibration", "Faults")}
        self.probe = choice([], self._show_waves)
        self.waves = WaveTableModel()
        self.wave_view = QTableView()
        self.wave_view.setModel(self.waves)
        self.wave_view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.wave_view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.wave_view.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.wave_view.selectionModel().currentRowChanged.connect(self._go_to_wave)
        self.tables = tabs = QTabWidget()
        for name, table in self.views.items():
            tabs.addTab(table, name)
        above = row(Label("Probe"), self.probe, Label("Choose a wave to see it.", quiet=True), STRETCH)
        tabs.insertTab(1, holding(column(above, self.wave_view), 3), "Waves")
        tabs.addTab(self.lanes, "Lanes")
        return tabs

    def _open(self) -> None:
        opened = self.reviewing.opened
        folder = opened.path.parent if opened else Path(self._session.tank.source).parent
        kinds = "Records (*.h5 *.csv *.txt *.dat *.tdms *.lvm *.xls* *.mat *.nc *.np? *.parquet);;All files (*)"
        asked = "Open a record", str(folder), kinds
        choose(self, self._session, "file", asked, lambda names: self.reviewing.open(Path(names[0])))

    def _apply(self) -> None:
        folder = str(calibration_folder(self._session.tank))
        asked = "Choose one calibration, or the two from before and after the run", folder, "Calibrations (*.json)"
        choose(self, self._session, "files", asked, self.reviewing.apply)

    def _report(self) -> None:
        def save(names: list[str]) -> None:
            self.reviewing.save_report(Path(names[0] if Path(names[0]).suffix else f"{names[0]}.html"))

        usual = str(self.reviewing.opened.path.with_suffix(".html")) if self.reviewing.opened else ""
        choose(self, self._session, "new file", ("Save the report", usual, "Web pages (*.html)"), save)

    def _refresh(self) -> None:
        reviewing, opened, result = self.reviewing, self.reviewing.opened, self.reviewing.result
        state = "Working…" if reviewing.busy else summary.kind_line(result) if result else ""
        title = f"{opened.path.name}   {state}" if opened else state or "Record a run, or open one."
        self.title.setText(f"  {title}")
        set_tip(self.title, f"{opened.path}\nTank file: {opened.tank.source}" if opened else "")
        by_hand = "Windows set by hand and saved with the run." if reviewing.windows else "Drag a window, or its edge."
        self.hint.setText(f"{by_hand} Scroll to zoom." if opened else "")
        chosen = reviewing.tank_file and reviewing.tank_file.name[:30].replace("&", "&&")
        self.tank.setText(f"Tank file: {chosen}  ✕" if chosen else "Tank file…")
        set_tip(self.tank, "Go back to each record's own tank file" if chosen else "Analyse with another tank file")
        self.tiles.setEnabled(not reviewing.busy)
        self.automatic.setEnabled(bool(reviewing.windows))
        self.apply.setEnabled(bool(opened))
        self.undo.setEnabled(bool(opened and opened.has_applied))
        self.report.setEnabled(bool(result) and not reviewing.busy)
        self.traces.show_result(result, reviewing.windows, reviewing.predicted)
        if result is not self._shown or not result:
            self._show_result(result)

    def _show_result(self, result: Result | None) -> None:
        self._shown, problem = result, self.reviewing.problem
        self.tiles.show_headlines(headlines(result, problem))
        self.spectra.show_result(result)
        self.channels.show_result(result)
        self.views["Channels"].show_table(channels_table(result) if result else _EMPTY)
        self.warnings.show_notices(
            shown_warnings(result.warnings) if result else [Notice("", problem)] if problem else []
        )
        self.views["Probes"].show_table(summary.probes_table(result) if result else _EMPTY)
        faults = faults_table(result) if result else _EMPTY
        self.views["Faults"].show_table(faults)
        self.tables.setTabVisible(self.tables.indexOf(self.views["Faults"]), bool(faults.rows))
        theory = result and result.theory
        self.views["Theory"].show_table(model_comparison_table(theory, probes=False) if theory else _EMPTY)
        self.views["Calibration"].show_table(summary.calibration_table(result) if result else _EMPTY)
        if result and list(result.probes) != [self.probe.itemText(n) for n in range(self.probe.count())]:
            self.probe.clear()
            self.probe.addItems(list(result.probes))
        self._show_waves()

    def _show_waves(self) -> None:
        probe = self._shown and self._shown.probes.get(self.probe.currentText())
        self.waves.show_waves(probe.wave_table if probe else NO_WAVES)

    def _go_to_wave(self, index: QModelIndex) -> None:
        if index.isValid():
            start, period = self.waves.waves.start[index.row()], self.waves.waves.period[index.row()]
            self.traces.box.setXRange(start - 2 * period, start + 3 * period, padding=0)
