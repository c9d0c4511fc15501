"""The Review tab, which shows a record with its windows, its results and its waves."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QBoxLayout, QStackedWidget, QTabBar, QTableView, QTabWidget, QWidget

from ...analysis import Result
from ...analysis.probes.traces import Window
from ...analysis.quality.overruling import stored_overrulings
from ...analysis.report.tables import summary
from ...analysis.report.tables.channels import channels_table, statistics_tables
from ...analysis.report.tables.summary import headlines
from ...analysis.report.tables.theory import model_comparison_table
from ...analysis.report.tables.waves import statistics_table
from ...analysis.results.notices import shown_warnings
from ...analysis.signal.crossings import NO_WAVES
from ...plumbing.text_table import TextTable
from ...tank.records.run_log import SIMULATED
from ..correction import CorrectionDialog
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
    set_tip,
    split_column,
    split_row,
)
from ..saving import COPY_TIP, Saver, copy_table, show_menu
from ..session import Session
from .controller import ReviewController
from .fault_panel import FaultPanel
from .plots import ChannelView, SpectraView
from .tables import LaneTable, LongTable, PeakTableModel, WaveTableModel
from .traces import ReviewTraces
from .window_limits import WindowLimits

if TYPE_CHECKING:
    from ...analysis.report.figures.style import Drawings

_TABLE_TITLES = ("Probes", "Sea", "Shape", "Theory", "Channels", "Statistics", "Fatigue", "Calibration", "Peaks")
# These tables are shown only for a run that has them.
_OPTIONAL_TABLES = ("Sea", "Channels", "Statistics", "Fatigue", "Peaks")


def _drawings_of(result: Result) -> "Drawings":
    from ...analysis.report.figures.catalogue import drawings_of  # matplotlib is slow to import.

    return drawings_of(result)[0]


def _tables_of(result: Result) -> dict[str, TextTable]:
    return {
        "Probes": summary.probes_table(result),
        "Sea": statistics_table(result),
        "Shape": summary.shape_and_levels_table(result),
        "Theory": model_comparison_table(result.theory, probes=False) if result.theory else EMPTY_TABLE,
        "Channels": channels_table(result),
        **dict(zip(("Statistics", "Peaks", "Fatigue"), statistics_tables(result), strict=True)),
        "Calibration": summary.calibration_table(result),
    }


class ReviewTab(QWidget):
    """Shows what its controller holds. An analysis window that is dragged here is saved with the record."""

    open_requested = Signal()  # The window asks for the file, since it may belong to another folder.

    def __init__(self, session: Session, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._session = session
        self.controller = ReviewController(session, folder)
        self.correction = CorrectionDialog(self, session)
        self._saver = Saver(self, session, self.controller.file_jobs, self._record_name)
        self._shown_result: Result | None = None
        self.tiles = Tiles(2.3)
        self.warnings = WarningsBox()
        pictures = self._make_pictures()
        right = split_column("review right", (self._make_tables(), 320), (self.warnings, 130))
        halves = split_row("review", (pictures, 830), (right, 520))
        self.setLayout(column(self._make_actions(), self.tiles, (halves, 1)))

        self.traces.dragged.connect(lambda windows, is_over: self.controller.set_windows(windows, save=is_over))
        self.traces.frames_changed.connect(self.limits.show_windows)
        self.limits.typed.connect(self._on_window_typed)
        self.lanes.changed.connect(self.traces.show_lanes)
        self.faults.overruled.connect(self.controller.overrule)
        self.faults.taken_back.connect(self.controller.take_back)
        self.faults.chosen.connect(self._zoom_to)
        for part in (self.limits, self.faults):
            part.refused.connect(session.failed)
        self.controller.record_opened.connect(self._show_record)
        self.controller.changed.connect(self._refresh)
        self.controller.progressed.connect(self._show_progress)
        for title in _OPTIONAL_TABLES:
            self.tables.setTabVisible(self.tables.indexOf(self._pages[title]), False)
        self._show_record()
        self._refresh()

    def _make_actions(self) -> QBoxLayout:
        self.open = button("Open…", self.open_requested.emit)
        self.previous = button("Previous", lambda: self.controller.step(-1), "Open the previous run (Alt+Left)")
        self.next = button("Next", lambda: self.controller.step(1), "Open the next run (Alt+Right)")
        for step, key in ((self.previous, "Alt+Left"), (self.next, "Alt+Right")):
            step.setShortcut(key)
            step.setAutoRepeat(True)  # Each click of a quick series counts.
            step.setAutoRepeatDelay(1000)
            step.setAutoRepeatInterval(1000)
        self.title = Label(size=1.2, bold=True, shorten=True)
        self.tank = button("", self._choose_tank)
        self.apply = button("Apply calibration…", self._correct, "Apply a calibration or a factor, or undo that")
        self.figure = button("Save figure…", self._choose_figure, "Save any figure of the report, or this view")
        self.report = button("Save report…", self._choose_report)
        actions = (self.tank, self.apply, self.figure, self.report)
        return row(self.open, self.previous, self.next, (self.title, 1), *actions)

    def _make_pictures(self) -> QWidget:
        self.traces = ReviewTraces()
        self.spectra = SpectraView()
        self.channels = ChannelView()
        self.view = QTabBar(drawBase=False)
        self._pictures = QStackedWidget()
        for title, picture in (("Traces", self.traces), ("Spectra", self.spectra), ("Channels", self.channels)):
            self.view.addTab(title)
            self._pictures.addWidget(picture)
        self.view.currentChanged.connect(self._pictures.setCurrentIndex)
        tip = "Discard the analysis windows that were set by hand"
        self.automatic = button("Automatic windows", lambda: self.controller.set_windows(None, save=True), tip)
        self.hint = Label(quiet=True, shorten=True)
        self.limits = WindowLimits()
        above = row(self.view, button("Show all", self.traces.show_all), (self.hint, 1))
        return as_widget(column(above, (self._pictures, 1), row(self.limits, STRETCH, self.automatic)))

    def _make_tables(self) -> QWidget:
        self.views = {title: TableView() for title in _TABLE_TITLES}
        self.lanes = LaneTable()
        self.faults = FaultPanel()
        self._pages: dict[str, QWidget] = {"Probes": self.views["Probes"], "Waves": self._make_wave_table()}
        self._pages |= {"Peaks": self._make_peak_tables(), "Faults": self.faults}
        self._pages |= {title: view for title, view in self.views.items() if title not in self._pages}
        self._pages["Lanes"] = self.lanes
        self.views["Faults"] = self.faults.table
        self.tables = QTabWidget()
        for title, page in self._pages.items():
            self.tables.addTab(page, title)
        for title, view in (*self.views.items(), ("Waves", self.wave_view), ("Single peaks", self.peak_view)):
            self._saver.offer(view, title)
        self.tables.currentChanged.connect(self._refresh)
        self.copy = button("Copy table", lambda: copy_table(self._shown_table()), COPY_TIP)
        self.save = button("Save table…", lambda: self._saver.save_table(self._shown_table(), self._table_title()))
        return as_widget(column((self.tables, 1), row(STRETCH, self.copy, self.save)))

    def _make_wave_table(self) -> QWidget:
        self.probe = drop_down([], self._show_waves)
        self.waves = WaveTableModel()
        self.wave_view = LongTable(self.waves, self._zoom_to_wave)
        controls = row(Label("Probe"), self.probe, Label("Choose a wave to see it.", quiet=True), STRETCH)
        return as_widget(column(controls, self.wave_view), margin=3)

    def _make_peak_tables(self) -> QWidget:
        self.peak_channel = drop_down([], self._show_peaks)
        self.peaks = PeakTableModel()
        self.peak_view = LongTable(self.peaks, self._zoom_to_peak)
        hint = Label("The highest come first. Choose one to see it.", quiet=True, shorten=True)
        single = as_widget(column(row(Label("Channel"), self.peak_channel, (hint, 1)), self.peak_view))
        return as_widget(column(split_column("review peaks", (self.views["Peaks"], 100), (single, 190))), margin=3)

    def _table_title(self) -> str:
        return list(self._pages)[self.tables.currentIndex()]

    def _shown_table(self) -> QTableView:
        title = self._table_title()
        return {**self.views, "Waves": self.wave_view, "Peaks": self.peak_view, "Lanes": self.lanes}[title]

    def _record_name(self) -> str:
        return self.controller.opened.path.stem if self.controller.opened else "run"

    def close_down(self) -> None:
        """End the tab's threads, once everything has been written."""
        self.correction.close_down()
        self.controller.close()

    @property
    def shows_real_data(self) -> bool:
        """Whether a record is open that was not simulated."""
        opened = self.controller.opened
        return bool(opened) and SIMULATED not in opened.record.warnings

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

    def _correct(self) -> None:
        opened = self.controller.opened
        if opened and opened.in_campaign:
            job = opened.in_campaign.job
            self.correction.show_for(self.controller.run_folder(Path(job.folder)), [opened.path])
        elif opened:
            self.correction.show_for_record(opened.path, opened.tank_file)

    def _choose_figure(self) -> None:
        """Offer the view as it is, and each figure of the report."""
        result = self.controller.result
        simulated = not self.shows_real_data
        view = self.view.tabText(self.view.currentIndex())
        picture = self._pictures.currentWidget() or self.traces
        save_view = partial(self._saver.save_picture, picture, view, simulated=simulated)

        def offer(drawings: "Drawings") -> None:
            actions = {
                f"{name.capitalize()}…": partial(self._saver.save_figure, draw, name, simulated=simulated)
                for name, (_, draw) in drawings.items()
            }
            show_menu(self.figure, {**actions, "This view, as it is on the screen…": save_view})

        self.controller.file_jobs.run(lambda: _drawings_of(result) if result else {}, offer)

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
        self.traces.show_record(self.controller.opened)
        self.lanes.show_lanes(self.traces.all_lanes)

    def _on_window_typed(self, key: str, window: Window) -> None:
        if not self.traces.move_frame(key, window):
            self._session.failed.emit("That window has too few of the record's samples. Give times inside the record.")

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
        self.previous.setEnabled(bool(controller.neighbour(-1)))
        self.next.setEnabled(bool(controller.neighbour(1)))
        self.figure.setEnabled(bool(opened) and not controller.busy)
        self.faults.setEnabled(not controller.busy)
        for action in (self.copy, self.save):
            action.setEnabled(bool(result) and not controller.busy and self._table_title() != "Lanes")
        self.report.setEnabled(bool(result) and not controller.busy)
        self.traces.show_result(result, controller.windows, controller.predicted)
        if result is not self._shown_result or not result:
            self._show_result(result)

    def _show_title(self) -> None:
        controller = self.controller
        opened = controller.opened
        if not opened:
            self.title.setText("  Working…" if controller.busy else "  No record is open.")
            self.hint.clear()
            return
        kind = summary.kind_line(controller.result) if controller.result else ""
        self.title.setText(f"  {opened.path.name}   {'Working…' if controller.busy else kind}")
        set_tip(self.title, f"{opened.path}\nTank file: {opened.tank.source}")
        if opened.in_campaign and opened.in_campaign.job.settings.get("window"):
            self.hint.setText("The campaign file gives this run's window. One that is set here is not used.")
        elif controller.windows:
            self.hint.setText("Windows set by hand and saved with the run. Scroll to zoom.")
        else:
            self.hint.setText("Drag a window or its edge, or type its times below. Scroll to zoom.")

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
            set_items(self.peak_channel, [name for name, channel in result.channels.items() if channel.events])
        else:
            tables = dict.fromkeys(_TABLE_TITLES, EMPTY_TABLE)
            self.warnings.show_messages([problem] if problem else [])
        for title, table in tables.items():
            self.views[title].show_table(table)
        for title in _OPTIONAL_TABLES if result else ():  # The tabs stay as they are while a run is analysed.
            self.tables.setTabVisible(self.tables.indexOf(self._pages[title]), bool(tables[title].rows))
        opened = self.controller.opened
        self.faults.show_faults(result, stored_overrulings(opened.record) if opened else [])
        count = self.faults.table.rowCount()
        self.tables.setTabText(self.tables.indexOf(self.faults), f"Faults: {count}" if result else "Faults: –")
        self._show_waves()
        self._show_peaks()

    def _show_waves(self) -> None:
        probe = self._shown_result.probes.get(self.probe.currentText()) if self._shown_result else None
        self.waves.show_waves(probe.wave_table if probe else NO_WAVES)

    def _show_peaks(self) -> None:
        channels = self._shown_result.channels if self._shown_result else {}
        self.peaks.show_channel(channels.get(self.peak_channel.currentText()))

    def _zoom_to_wave(self, index: int) -> None:
        """Show the selected wave, with two more on each side of it."""
        start = self.waves.waves.start[index]
        period = self.waves.waves.period[index]
        self.traces.box.setXRange(start - 2 * period, start + 3 * period, padding=0)

    def _zoom_to(self, span: Window) -> None:
        """Show this time in the traces, with a little of what comes before and after."""
        margin = max(0.2 * (span[1] - span[0]), 2.0)
        self.view.setCurrentIndex(0)
        self.traces.box.setXRange(span[0] - margin, span[1] + margin, padding=0)

    def _zoom_to_peak(self, index: int) -> None:
        """Show the selected peak in the traces, which have every sample of it."""
        self.view.setCurrentIndex(0)
        self.traces.box.setXRange(*self.peaks.span_around(index), padding=0)
