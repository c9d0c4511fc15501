"""The main window: the tabs, the lights and banners above them, and the recording controls below."""

from math import inf
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QStackedWidget, QTabBar, QWidget

from ..analysis import Batch
from ..analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ..analysis.live.snapshot import Snapshot
from ..plumbing import Notice, format_count, join_names
from ..tank import Tank, recover_run
from ..tank.acquisition.stream import describe_rates
from ..tank.storage.finishing import unfinished_runs
from .calibrate.tab import CalibrateTab
from .dialogs import open_page, operator_agrees
from .jobs import JobQueue, describe_error
from .live.tab import LiveTab
from .parts.plots import Plot
from .parts.readouts import Banners, Remedy
from .parts.theme import DARK, IDLE, LIGHT
from .parts.widgets import Label, Light, as_widget, button, column, row, scale_font
from .record_bar import RecordBar
from .review.tab import ReviewTab
from .runs_tab import RunsTab
from .session import Session
from .setup_tab import SetupTab
from .waves.tab import WavesTab

_UNSAVED_SET_UP = (
    "The Set-up tab has changes that are not saved, so this run uses the old tank file. "
    "Save the changes after the run, then choose the new tank file in Review."
)


class MonitorWindow(QMainWindow):
    """The whole monitor. Its layout is remembered in `settings`."""

    def __init__(self, tank: Tank, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self._is_closed = False
        self._may_discard_changes = False
        self._leave_timer = QTimer(self, interval=100)  # It runs while the window waits for a file, to close then.
        self.session = Session(tank)
        self.banners = Banners()
        self._recovery_jobs = JobQueue("recovery", self.session.report_run_error)
        self.bar = RecordBar(self.session, Path(tank.source).parent, self._on_new_folder)
        self.live = LiveTab(self.session)
        self.calibrate = CalibrateTab(self.session, self.bar.operator)
        self.waves = WavesTab(self.session, lambda: self.bar.folder, self.bar.run_details)
        self.runs = RunsTab(self.session, lambda: self.bar.folder)
        self.review = ReviewTab(self.session)
        self.setup = SetupTab(self.session)
        self._lay_out()
        self._connect_signals()
        self._restore_layout()
        self.session.connect_device()
        self._look_for_unfinished_runs()

    def _lay_out(self) -> None:
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.pages = QStackedWidget()
        scale_font(self.tabs, 1.3)
        pages = {
            "Live": self.live,
            "Calibrate": self.calibrate,
            "Waves": self.waves,
            "Today's runs": self.runs,
            "Review": self.review,
            "Set-up": self.setup,
        }
        for title, page in pages.items():
            self.tabs.addTab(f" {title} ")
            self.pages.addWidget(page)
        self.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.simulated = Light()
        self.calm = Light(1.5)
        self.calm.setMinimumWidth(self.calm.fontMetrics().horizontalAdvance("■  Water moves 000.0 mm") + 24)
        self.device = Label(quiet=True, shorten=True)
        self.paddle = button("", self._toggle_simulated_paddle)
        self.reconnect = button("Reconnect", self.setup.reconnect)
        self.dark = button("Dark", self._apply_theme, "Use the dark theme", toggles=True)
        top = row(self.tabs, self.simulated, self.paddle, self.reconnect, (self.device, 1), self.calm, self.dark)
        self.setCentralWidget(as_widget(column(top, self.banners, (self.pages, 1), self.bar), margin=6))

    def _connect_signals(self) -> None:
        session = self.session
        post = self.banners.post
        reconnect = Remedy("Reconnect", self.setup.reconnect)
        session.changed.connect(self._show_device)
        session.run_changed.connect(self._show_device)
        session.snapshot_taken.connect(self._show_calm)
        session.device_failed.connect(lambda text: post("device", BAD, text, reconnect))
        session.failed.connect(lambda text: post("problem", DOUBTFUL, text))
        session.run_failed.connect(self._on_run_failed)
        session.parked.connect(lambda text: post("parked", GOOD, text))
        session.zeros_moved.connect(lambda text: post("zeros", DOUBTFUL, text))
        session.counted_down.connect(QApplication.beep)
        session.run_began.connect(self._clear_old_banners)
        session.warned.connect(self._show_warnings)
        session.recorded.connect(self.show_record)
        self.setup.folder_changed.connect(self.bar.use_folder)
        self.review.controller.report_saved.connect(self._on_report_saved)
        self.waves.play_requested.connect(self.bar.begin)
        self.waves.list.runner.ended.connect(self._on_list_ended)
        self.runs.open_requested.connect(self._review)
        self.runs.controller.changed.connect(self.waves.list.check_soon)
        self.runs.controller.processed.connect(self._on_day_processed)
        self._leave_timer.timeout.connect(self._close_when_finished)

    def _show_tab(self, page: QWidget) -> None:
        self.tabs.setCurrentIndex(self.pages.indexOf(page))

    def _toggle_simulated_paddle(self) -> None:
        self.session.run_simulated_paddle(running=not self.session.simulated_paddle_runs)

    def _on_new_folder(self) -> None:
        self._look_for_unfinished_runs()
        self.runs.update_if_visible()
        self.waves.list.check_soon()

    def _review(self, path: Path) -> None:
        self.review.controller.open(path)
        self._show_tab(self.review)

    def show_record(self, path: Path) -> None:
        """Open a record for review. The tab comes forward, unless a run or a calibration needs the screen."""
        if self._leave_timer.isActive():
            return
        self.review.controller.open(path)
        if not (self.session.recording or self.session.calibrating):
            self._show_tab(self.review)

    # Banners

    def _clear_old_banners(self) -> None:
        for key in ("problem", "run", "parked", "report", "list"):
            self.banners.clear(key)

    def _on_report_saved(self, path: Path) -> None:
        self.banners.post("report", GOOD, f"Saved {path}.", Remedy("Open it", lambda: open_page(path)))

    def _on_day_processed(self, batch: Batch) -> None:
        page = batch.out / "index.html"
        problems = [warning.message for warning in batch.warnings]
        failures = sum(run["status"] == "failed" for run in batch.runs)
        if failures:
            problems.insert(0, f"{format_count(failures, 'file')} could not be analysed; the page says why.")
        text = " ".join([f"The day is processed. The page and the tables are in {batch.out}.", *problems])
        state = DOUBTFUL if problems else GOOD
        self.banners.post("report", state, text, Remedy("Open the page", lambda: open_page(page)))
        open_page(page)

    def _on_list_ended(self, error: BaseException | None, was_stopped: bool) -> None:
        how_to_go_on = "All runs so far are kept. Run the list again to go on."
        if not error:
            see_runs = Remedy("See the runs", lambda: self._show_tab(self.runs))
            self.banners.post("list", GOOD, "Every test of the list is done.", see_runs)
        elif was_stopped:
            self.banners.post("list", DOUBTFUL, f"The list was stopped. {describe_error(error)} {how_to_go_on}")
            self._look_for_unfinished_runs()
        else:
            self.session.report_run_error(error, f"The list has stopped. {how_to_go_on}")

    def _on_run_failed(self, text: str, needs_parking: bool) -> None:
        self.banners.post("run", BAD, text, Remedy("Park the paddle…", self._park) if needs_parking else None)
        self._look_for_unfinished_runs()

    def _park(self) -> None:
        self.session.park(lambda question: operator_agrees(self, "Park the paddle?", question))

    def _show_warnings(self, notices: tuple[Notice, ...]) -> None:
        self.banners.clear("warnings")
        messages = [notice.message for notice in notices]
        if self.session.recording and self.setup.unsaved:
            messages.insert(0, _UNSAVED_SET_UP)
        if messages:
            self.banners.post("warnings", DOUBTFUL, " ".join(messages))

    def _look_for_unfinished_runs(self) -> None:
        folder = self.bar.folder
        self._recovery_jobs.run(lambda: unfinished_runs(folder), self._offer_recovery)

    def _offer_recovery(self, runs: list[Path]) -> None:
        def recover() -> None:
            for run in runs:
                self._recovery_jobs.run(lambda run=run: recover_run(run), self.show_record)

        if runs:
            names = join_names(run.name for run in runs)
            text = f"Not finished: {names}. The samples are safe in the journal, and can be recovered."
            self.banners.post("unfinished", DOUBTFUL, text, Remedy("Recover", recover))

    # The lights

    def _show_device(self) -> None:
        session = self.session
        stream = session.stream
        source = self._source_word()
        self.simulated.show_state(DOUBTFUL, source)
        self.simulated.setVisible(bool(source))
        title_parts = ["RECORDING" if session.recording else "", source, "wavetank"]
        self.setWindowTitle(" - ".join(part for part in title_parts if part))
        has_free_flume = session.live and stream and stream.flume and not (stream.playing or session.running_list)
        self.paddle.setVisible(bool(has_free_flume))
        self.paddle.setText("Stop the waves" if session.simulated_paddle_runs else "Make waves")
        self.device.setText(self._device_text())
        self.reconnect.setVisible(not (session.live or session.connecting or session.parking))
        if not session.busy:
            self.banners.clear("closing")
        if session.live or session.connecting:
            self.banners.clear("device")
        self._show_calm(session.latest)

    def _source_word(self) -> str:
        """Return the word that says that the samples are not from real water now, or an empty text."""
        driver = self.session.tank.device.driver
        stream = self.session.stream
        if driver == "simulated" or (stream and stream.sampling.simulated):
            return "SIMULATED"
        return "REPLAY" if driver == "replay" else ""

    def _device_text(self) -> str:
        session = self.session
        driver = session.tank.device.driver
        if session.parking:
            return "Parking the paddle"
        if session.stream and session.live:
            sampling = session.stream.sampling
            return f"{sampling.device.get('model', driver)}: {describe_rates(sampling)}"
        return f"Connecting to {driver}…" if session.connecting else "Not connected"

    def _show_calm(self, snapshot: Snapshot | None) -> None:
        self.calm.show_state(*self._calm_state(snapshot))

    def _calm_state(self, snapshot: Snapshot | None) -> tuple[str, str]:
        """Return the state of the light for calm water, and its words."""
        session = self.session
        if not session.live:
            return (IDLE, "Connecting") if session.connecting else (BAD, "No signal")
        if snapshot and snapshot.calm:
            is_playing = session.stream and session.stream.playing
            return (DOUBTFUL, "Waves are coming") if is_playing else (GOOD, "Water is calm")
        if snapshot and session.tank.record.calm <= snapshot.motion < inf:
            return DOUBTFUL, f"{snapshot.restless_probe[:12] or 'Water'} moves {1000 * snapshot.motion:.1f} mm"
        return IDLE, "Checking for calm"

    # The theme and the layout

    def _apply_theme(self) -> None:
        theme = DARK if self.dark.isChecked() else LIGHT
        QApplication.setPalette(theme.palette())
        for widget in self.findChildren(QWidget):
            if style_sheet := widget.styleSheet():  # Such a widget keeps its old palette until the sheet is set again.
                widget.setStyleSheet("")
                widget.setStyleSheet(style_sheet)
        for plot in self.findChildren(Plot):
            plot.set_theme(theme)
        self.live.show_snapshot(self.session.latest)
        self.waves.list.show_statuses()
        self.runs.show_runs()

    def _restore_layout(self) -> None:
        settings = self._settings
        self.resize(1360, 700)
        geometry = settings.value("geometry")
        if isinstance(geometry, QByteArray):
            self.restoreGeometry(geometry)
        for splitter in self.findChildren(QSplitter):
            sizes = settings.value(f"splitters/{splitter.objectName()}")
            if isinstance(sizes, QByteArray):
                splitter.restoreState(sizes)
        self.live.traces.span.setCurrentText(str(settings.value("span", "30 s")))
        self.bar.operator.setText(str(settings.value("operator", "")))
        self.dark.setChecked(settings.value("theme") == "dark")
        self._apply_theme()

    def _remember_layout(self) -> None:
        settings = self._settings
        settings.setValue("geometry", self.saveGeometry())
        for splitter in self.findChildren(QSplitter):
            settings.setValue(f"splitters/{splitter.objectName()}", splitter.saveState())
        settings.setValue("span", self.live.traces.span.currentText())
        settings.setValue("operator", self.bar.operator.text())
        settings.setValue("theme", "dark" if self.dark.isChecked() else "light")

    # Closing

    def closeEvent(self, event: QCloseEvent, /) -> None:
        """Close only when nothing is lost by it. Any question is asked in a banner, which cannot block Stop."""
        session = self.session
        has_changes = self.setup.unsaved or self.waves.list.unsaved
        if has_changes and not (self._is_closed or self._may_discard_changes):
            event.ignore()
            tab = "Set-up" if self.setup.unsaved else "Waves"
            text = f"The {tab} tab has changes that are not saved. Save them there, or they will be lost."
            self.banners.post("unsaved", DOUBTFUL, text, Remedy("Close without saving", self._close_without_saving))
        elif self._is_closed or not (session.finishing or session.parking):
            self.close_down()
            event.accept()
        elif (session.recording or session.running_list) and not self._leave_timer.isActive():
            event.ignore()
            text = "A run is under way. Before the window can close, you must stop the run."
            self.banners.post("closing", DOUBTFUL, text, Remedy("Stop the run and close", self.leave))
        else:
            event.ignore()
            self.leave()

    def _close_without_saving(self) -> None:
        self._may_discard_changes = True
        self.close()

    def leave(self) -> None:
        """Stop any run, and close once its file is finished. Nothing more is asked."""
        self._may_discard_changes = True
        self.session.stop_run()
        self.banners.clear("run")
        self.banners.post("leaving", IDLE, "The window closes once the run's file is finished.")
        self.bar.setEnabled(False)
        self._leave_timer.start()

    def _close_when_finished(self) -> None:
        if self.session.finishing or self.session.parking:
            return
        self._leave_timer.stop()
        self.banners.clear("leaving")
        self.bar.setEnabled(True)
        if "run" not in self.banners.texts:  # Otherwise the operator must read why the file could not be finished.
            self.close()

    def close_down(self) -> None:
        """Finish what is being written, and end every thread."""
        if self._is_closed:
            return
        self._is_closed = True
        self._remember_layout()
        self.live.traces.timer.stop()
        self.session.close()
        self.calibrate.controller.close()
        self.review.controller.close()
        self.waves.close_down()
        self.runs.controller.close()
        self.setup.close_down()
        self.bar.close_down()
        self._recovery_jobs.close()
