"""The main window: the tabs, the lights and banners above them, and the recording controls below."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSplitter, QStackedWidget, QTabBar, QWidget

from ..analysis import Batch
from ..analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ..analysis.live.snapshot import Glance
from ..plumbing import Notice, format_count, join_names
from ..tank import Tank, recover_run
from ..tank.storage.finishing import unfinished_runs
from ..tank.wavemaker.playback.position_lock import PARK_FIRST
from . import jobs
from .calibrate.tab import CalibrateTab
from .dialogs import agreed, open_page
from .live.tab import LiveTab
from .parts.plots import Plot
from .parts.readouts import Banners
from .parts.theme import DARK, IDLE, LIGHT
from .parts.widgets import Label, Light, button, column, holding, row, sized
from .record_bar import RecordBar
from .review.tab import ReviewTab
from .runs_tab import RunsTab
from .session import Session
from .setup_tab import SetupTab
from .waves.tab import WavesTab

_UNSAVED = Notice(
    "",
    "The Set-up tab has changes that are not saved, so this run uses the old tank file. "
    "Save the changes after the run, then choose the new tank file in Review.",
)


class MonitorWindow(QMainWindow):
    """`settings` is where the layout is remembered."""

    def __init__(self, tank: Tank, settings: QSettings) -> None:
        super().__init__()
        self._settings, self._closed, self._leaving = settings, False, QTimer(self, interval=100)
        self.session, self.banners, self._discarding = Session(tank), Banners(), False
        self._files = jobs.Jobs(jobs.threads("recovery"), self.session.run_failed.emit)
        self.bar = RecordBar(self.session, Path(tank.source).parent, self._folder_changed)
        self.live = LiveTab(self.session)
        self.calibrate = CalibrateTab(self.session, self.bar.operator)
        self.waves = WavesTab(self.session, lambda: self.bar.folder, self.bar.about)
        self.runs = RunsTab(self.session, lambda: self.bar.folder)
        self.review, self.setup = ReviewTab(self.session), SetupTab(self.session)
        self._lay_out()
        self._connect()
        self._restore()
        self.session.connect_device()
        self._look_for_unfinished()

    def _lay_out(self) -> None:
        self.tabs, self.pages = QTabBar(drawBase=False, expanding=False), QStackedWidget()
        sized(self.tabs, 1.3)
        pages = {"Live": self.live, "Calibrate": self.calibrate, "Waves": self.waves, "Today's runs": self.runs}
        pages |= {"Review": self.review, "Set-up": self.setup}
        for name, page in pages.items():
            self.tabs.addTab(f" {name} ")
            self.pages.addWidget(page)
        self.tabs.currentChanged.connect(self.pages.setCurrentIndex)
        self.simulated = Light()
        self.calm = Light(1.5)
        self.device = Label(quiet=True, shorten=True)
        self.calm.setMinimumWidth(self.calm.fontMetrics().horizontalAdvance("■  Water moves 000.0 mm") + 24)
        self.paddle = button("", lambda: self.session.run_paddle(running=not self.session.paddle_runs))
        self.reconnect = button("Reconnect", self.setup.reconnect)
        self.dark = button("Dark", self._set_theme, "Use the dark theme", toggles=True)
        top = row(self.tabs, self.simulated, self.paddle, self.reconnect, (self.device, 1), self.calm, self.dark)
        self.setCentralWidget(holding(column(top, self.banners, (self.pages, 1), self.bar), 6))

    def _connect(self) -> None:
        session, post = self.session, self.banners.post
        session.changed.connect(self._show_device)
        session.run_changed.connect(self._show_device)
        session.glanced.connect(self._show_calm)
        session.device_failed.connect(lambda text: post("device", BAD, text, ("Reconnect", self.setup.reconnect)))
        session.failed.connect(lambda text: post("problem", DOUBTFUL, text))
        session.run_failed.connect(self._run_failed)
        session.parked.connect(lambda text: post("parked", GOOD, text))
        session.began.connect(self._clear_old_messages)
        session.warned.connect(self._warn)
        session.recorded.connect(self.show_record)
        self.setup.moved.connect(self.bar.use_folder)
        self.review.reviewing.reported.connect(self._reported)
        self.waves.wanted.connect(self.bar.begin)
        self.waves.list.listing.warned.connect(lambda text: post("zeros", DOUBTFUL, text))
        self.waves.list.listing.ended.connect(self._list_ended)
        self.runs.opened.connect(self._review)
        self.runs.day.changed.connect(self.waves.list.check_soon)
        self.runs.day.processed.connect(self._processed)
        self._leaving.timeout.connect(self._close_when_finished)

    def _clear_old_messages(self) -> None:
        for key in ("problem", "run", "parked", "report", "list"):
            self.banners.clear(key)

    def _reported(self, path: Path) -> None:
        self.banners.post("report", GOOD, f"Saved {path}.", ("Open it", lambda: open_page(path)))

    def _processed(self, batch: Batch) -> None:
        page, failed = batch.out / "index.html", sum(row["status"] == "failed" for row in batch.runs)
        said = [f"{format_count(failed, 'file')} could not be analysed; the page says why."] * bool(failed)
        said += [warning.message for warning in batch.warnings]
        text = " ".join([f"The day is processed. The page and the tables are in {batch.out}.", *said])
        self.banners.post("report", DOUBTFUL if said else GOOD, text, ("Open the page", lambda: open_page(page)))
        open_page(page)

    def _list_ended(self, failure: str, stopped: bool) -> None:
        go_on = "All runs so far are kept. Run the list again to go on."
        if not failure:
            see = "See the runs", lambda: self.tabs.setCurrentIndex(self.pages.indexOf(self.runs))
            self.banners.post("list", GOOD, "Every test of the list is done.", see)
        elif stopped:
            self.banners.post("list", DOUBTFUL, f"The list was stopped. {failure} {go_on}")
            self._look_for_unfinished()
        else:
            self._run_failed(f"The list has stopped. {go_on} {failure}")

    def _folder_changed(self) -> None:
        self._look_for_unfinished()
        self.runs.look()
        self.waves.list.check_soon()

    def _review(self, path: Path) -> None:
        self.review.reviewing.open(path)
        self.tabs.setCurrentIndex(self.pages.indexOf(self.review))

    def _run_failed(self, text: str) -> None:
        remedy = ("Park the paddle…", self._park) if text.endswith(PARK_FIRST) else None
        self.banners.post("run", BAD, text, remedy)
        self._look_for_unfinished()

    def _park(self) -> None:
        self.session.park(lambda question: agreed(self, "Park the paddle?", question))

    def _warn(self, notices: tuple[Notice, ...]) -> None:
        self.banners.clear("warnings")
        if self.session.recording and self.setup.unsaved:
            notices = (_UNSAVED, *notices)
        if notices:
            self.banners.post("warnings", DOUBTFUL, " ".join(notice.message for notice in notices))

    def show_record(self, path: Path) -> None:
        """Review it. The tab comes forward unless the operator has gone on to something that needs the screen."""
        if not self._leaving.isActive():
            self.review.reviewing.open(path)
            if not (self.session.recording or self.session.calibrating):
                self.tabs.setCurrentIndex(self.pages.indexOf(self.review))

    def _show_device(self) -> None:
        session, sampling = self.session, self.session.stream and self.session.stream.sampling
        driver = session.tank.device.driver
        simulated = driver == "simulated" or (sampling and sampling.simulated)
        mark = "SIMULATED" if simulated else "REPLAY" if driver == "replay" else ""
        self.simulated.show_state(DOUBTFUL, mark)
        self.simulated.setVisible(bool(mark))
        self.setWindowTitle(" - ".join(filter(None, ["RECORDING" if session.recording else "", mark, "wavetank"])))
        stream = session.stream
        self.paddle.setVisible(
            bool(session.live and stream and stream.flume and not (stream.playing or session.listing))
        )
        self.paddle.setText("Stop the waves" if session.paddle_runs else "Make waves")
        if not session.busy:
            self.banners.clear("closing")
        if session.parking:
            self.device.setText("Parking the paddle")
        elif sampling and session.live:
            channels = format_count(len(sampling.channels), "channel")
            self.device.setText(f"{sampling.device.get('model', driver)}: {channels} at {sampling.rate:.6g} Hz")
        else:
            self.device.setText(f"Connecting to {driver}…" if session.connecting else "Not connected")
        self.reconnect.setVisible(not (session.live or session.connecting or session.parking))
        if session.live or session.connecting:
            self.banners.clear("device")
        self._show_calm(session.latest)

    def _show_calm(self, seen: Glance | None) -> None:
        if not self.session.live:
            self.calm.show_state(*((IDLE, "Connecting") if self.session.connecting else (BAD, "No signal")))
        elif not seen or seen.motion == float("inf") or (not seen.calm and seen.motion < self.session.tank.record.calm):
            self.calm.show_state(IDLE, "Checking for calm")
        elif seen.calm and self.session.stream and self.session.stream.playing:
            self.calm.show_state(DOUBTFUL, "Waves are coming")
        elif seen.calm:
            self.calm.show_state(GOOD, "Water is calm")
        else:
            self.calm.show_state(DOUBTFUL, f"{seen.restless[:12] or 'Water'} moves {1000 * seen.motion:.1f} mm")

    def _look_for_unfinished(self) -> None:
        folder = self.bar.folder
        self._files.run(lambda: unfinished_runs(folder), self._offer_recovery)

    def _offer_recovery(self, runs: list[Path]) -> None:
        def recover() -> None:
            for run in runs:
                self._files.run(lambda run=run: recover_run(run), self.show_record)

        if runs:
            names = join_names(run.name for run in runs)
            text = f"Not finished: {names}. The samples are safe in the journal, and can be recovered."
            self.banners.post("unfinished", DOUBTFUL, text, ("Recover", recover))

    def _set_theme(self) -> None:
        theme = DARK if self.dark.isChecked() else LIGHT
        QApplication.setPalette(theme.palette())
        for widget in self.findChildren(QWidget):
            if sheet := widget.styleSheet():  # or it keeps the palette that it had when that was set
                widget.setStyleSheet("")
                widget.setStyleSheet(sheet)
        for plot in self.findChildren(Plot):
            plot.set_theme(theme)
        self.live.show_glance(self.session.latest)
        self.waves.list.restyle()
        self.runs.restyle()

    def _restore(self) -> None:
        settings = self._settings
        self.resize(1360, 700)
        if isinstance(geometry := settings.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        for each in self.findChildren(QSplitter):
            if isinstance(state := settings.value(f"splitters/{each.objectName()}"), QByteArray):
                each.restoreState(state)
        self.live.traces.span.setCurrentText(str(settings.value("span", "30 s")))
        self.bar.operator.setText(str(settings.value("operator", "")))
        self.dark.setChecked(settings.value("theme") == "dark")
        self._set_theme()

    def _remember(self) -> None:
        values = {f"splitters/{each.objectName()}": each.saveState() for each in self.findChildren(QSplitter)}
        values |= {"geometry": self.saveGeometry(), "theme": "dark" if self.dark.isChecked() else "light"}
        values |= {"span": self.live.traces.span.currentText(), "operator": self.bar.operator.text()}
        for key, value in values.items():
            self._settings.setValue(key, value)

    def closeEvent(self, event: QCloseEvent, /) -> None:
        """A run is stopped only if the operator says so, and the window stays until its file is finished."""
        if (self.setup.unsaved or self.waves.list.unsaved) and not (self._closed or self._discarding):
            event.ignore()
            tab = "Set-up" if self.setup.unsaved else "Waves"
            text = f"The {tab} tab has changes that are not saved. Save them there, or they will be lost."
            self.banners.post("unsaved", DOUBTFUL, text, ("Close without saving", self._discard))
            return
        if self._closed or not (self.session.finishing or self.session.parking):
            self.close_down()
            event.accept()
            return
        event.ignore()
        if (self.session.recording or self.session.listing) and not self._leaving.isActive():
            # Asked in a banner, which blocks nothing.
            text = "A run is under way. Before the window can close, you must stop the run."
            self.banners.post("closing", DOUBTFUL, text, ("Stop the run and close", self.leave))
        else:
            self.leave()

    def _discard(self) -> None:
        self._discarding = True
        self.close()

    def leave(self) -> None:
        """Stop any run, and close once its file is finished. Nothing more is asked."""
        self._discarding = True
        self.session.stop_run()
        self.banners.clear("run")
        self.banners.post("leaving", IDLE, "The window closes once the run's file is finished.")
        self.bar.setEnabled(False)
        self._leaving.start()

    def _close_when_finished(self) -> None:
        if not (self.session.finishing or self.session.parking):
            self._leaving.stop()
            self.banners.clear("leaving")
            self.bar.setEnabled(True)
            if "run" not in self.banners.texts:  # or the operator must read why it could not be
                self.close()

    def close_down(self) -> None:
        """Finish what is being written, and end every thread."""
        if not self._closed:
            self._closed = True
            self._remember()
            self.live.traces.timer.stop()
            self.session.stop_run()
            for close in (
                self.session.close,
                self.calibrate.calibrating.close,
                self.review.reviewing.close,
                self.waves.close_down,
                self.runs.day.close,
                self.setup.close_down,
                self.bar.close_down,
                self._files.close,
            ):
                close()
