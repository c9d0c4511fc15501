"""The monitor: all the tabs, the lights of the device above them, and the recording controls below."""

from collections.abc import Callable, Mapping
from math import inf
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from ..analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ..analysis.live.snapshot import Snapshot
from ..plumbing import Notice, join_names
from ..tank import Tank, recover_run
from ..tank.acquisition.stream import describe_rates
from ..tank.storage.finishing import unfinished_runs
from .calibrate.tab import CalibrateTab
from .dialogs import operator_agrees
from .frame import WindowFrame
from .jobs import JobQueue, describe_error
from .live.tab import LiveTab
from .parts.banners import Remedy
from .parts.theme import IDLE
from .parts.widgets import Label, Light, as_widget, button, keep_room, row
from .places import Opening
from .record_bar import RecordBar
from .session import Session
from .waves.tab import WavesTab

_UNSAVED_SET_UP = (
    "The Set-up tab has changes that are not saved, so this run uses the old tank file. "
    "Save the changes after the run, then choose the new tank file in Review."
)


class MonitorWindow(WindowFrame):
    """The whole monitor. Its layout is remembered in `settings`."""

    def __init__(self, tank: Tank, settings: QSettings) -> None:
        super().__init__(Session(tank), Path(tank.source).parent, settings)
        self._leave_timer = QTimer(self, interval=100)  # It runs while the window waits for a file, to close then.
        self._recovery_jobs = JobQueue("recovery", self.session.report_run_error)
        self._list_file: Path | None = None
        self.bar = RecordBar(self.session, self.folder, self._on_new_folder)
        self.live = LiveTab(self.session)
        self.calibrate = CalibrateTab(self.session, self.bar.operator)
        self.waves = WavesTab(self.session, lambda: self.folder, self.bar.run_details)
        pages = {
            "Live": self.live,
            "Calibrate": self.calibrate,
            "Waves": self.waves,
            "Today's runs": self.runs,
            "Review": self.review,
            "Set-up": self.setup,
        }
        self._lay_out(pages, beside=[(self._make_lights(), 1)], below=[self.bar])
        self._connect_signals()
        self.session.connect_device()
        self._on_new_folder()
        self._reopen_list()

    def _make_lights(self) -> QWidget:
        self.simulated = Light()
        self.calm = Light(1.5)
        self.calm.setMinimumWidth(self.calm.fontMetrics().horizontalAdvance("■  Water moves 000.0 mm") + 24)
        self.device = Label(quiet=True, shorten=True)
        self.paddle = button("", self._toggle_simulated_paddle)
        self.reconnect = button("Reconnect", self.setup.reconnect)
        self._lights = as_widget(row(self.simulated, self.paddle, self.reconnect, (self.device, 1), self.calm))
        keep_room(self._lights)
        return self._lights

    def _shortcut_command(self) -> tuple[list[str], Path]:
        tank_file = Path(self.session.tank.source).absolute()
        return ["monitor", f"--tank={tank_file}"] if tank_file.is_file() else ["monitor"], tank_file.parent

    def _manual_links(self) -> Mapping[QWidget, str]:
        headings = {self.live: "live", self.calibrate: "calibrate", self.waves: "waves"}
        return {**super()._manual_links(), **{tab: f"tasks/monitor.md#{name}" for tab, name in headings.items()}}

    def _save_buttons(self) -> Mapping[QWidget, Callable[[], object]]:
        return {**super()._save_buttons(), self.waves: self.waves.list.save.click}

    def _unsaved_tab(self) -> str:
        return super()._unsaved_tab() or ("Waves" if self.waves.list.unsaved else "")

    def _add_own_menus(self) -> None:
        """Add the menu Run. It only names the keys, which belong to the buttons."""
        menu = self.menuBar().addMenu("&Run")
        self._add_action(menu, "&Record, or stop\tF9", self.bar.record.click)
        self._add_action(menu, "&Mark an event\tF8", self.bar.mark.click)
        self._add_action(menu, "&Pause or resume the traces\tF6", self.live.traces.pause.click)

    def _connect_signals(self) -> None:
        session = self.session
        post = self.banners.post
        reconnect = Remedy("Reconnect", self.setup.reconnect)
        session.changed.connect(self._show_device)
        session.run_changed.connect(self._show_device)
        session.snapshot_taken.connect(self._show_calm)
        session.device_failed.connect(lambda text: post("device", BAD, text, reconnect))
        session.run_failed.connect(self._on_run_failed)
        session.parked.connect(lambda text: post("parked", GOOD, text))
        session.zeros_moved.connect(lambda text: post("zeros", DOUBTFUL, text))
        session.counted_down.connect(QApplication.beep)
        session.run_began.connect(self._clear_old_banners)
        session.warned.connect(self._show_warnings)
        session.recorded.connect(self.show_record)
        self.setup.folder_changed.connect(self.bar.use_folder)
        self.tabs.currentChanged.connect(self._show_source)
        self.review.controller.record_opened.connect(self._show_source)
        self.runs.controller.changed.connect(self._show_source)
        self.waves.play_requested.connect(self.bar.begin)
        self.waves.list.runner.ended.connect(self._on_list_ended)
        self.waves.list.file_chosen.connect(self._remember_list)
        self.runs.controller.changed.connect(self.waves.list.check_soon)
        self.calibrate.history.apply_requested.connect(self.runs.correct_runs)
        self._leave_timer.timeout.connect(self._close_when_finished)

    def _toggle_simulated_paddle(self) -> None:
        self.session.run_simulated_paddle(running=not self.session.simulated_paddle_runs)

    def _on_new_folder(self) -> None:
        self.folder = self.bar.folder
        self.places.remember_folder(self.folder)
        self._look_for_unfinished_runs()
        self.runs.update_if_visible()
        self.waves.list.check_soon()
        if self._list_file:
            self._remember_list(self._list_file)

    def _remember_list(self, path: Path) -> None:
        self._list_file = path
        self.places.remember_list_of_tests(Path(self.session.tank.source).parent, path, self.folder)

    def _reopen_list(self) -> None:
        """Go on with the last list, in the folder that has its runs. Elsewhere, every test would be made again."""
        remembered = self.places.list_of_tests(Path(self.session.tank.source).parent)
        if not remembered:
            return
        path, folder = remembered

        def reopen(is_there: bool) -> None:
            if not is_there or self.session.busy or self.waves.list.unsaved:
                return
            if folder != self.folder.absolute():
                self.bar.use_folder(folder)
                self.banners.post("list", IDLE, f"The list {path.name} is open again, and the runs go into {folder}.")
            self.waves.list.load(path)

        self._recovery_jobs.run(lambda: path.is_file() and folder.is_dir(), reopen)

    def _open(self, opening: Opening) -> None:
        """Show what belongs to this tank. Anything else gets a window of its own, so that the set-up here stays."""
        needs_import = opening.undescribed and not Path(self.session.tank.source).is_file()
        if opening.record and not (needs_import or opening.names_tank_file):
            self._review(opening.record)
        elif not (opening.record or opening.names_tank_file) and opening.folder == self.folder.resolve():
            self._show_tab(self.runs)
        else:
            paths = [opening.record or opening.folder, *([opening.tank_file] if opening.names_tank_file else [])]
            message = f"{paths[0].name} opens in a window of its own. The runs here still go into the same folder."
            self._start_window(["review", *map(str, paths)], opening.folder, message)

    def show_record(self, path: Path) -> None:
        """Open a record for review. The tab comes forward, unless a run or a calibration needs the screen."""
        if self._leave_timer.isActive():
            return
        self.review.controller.open(path)
        if not (self.session.busy or self.session.calibrating):
            self._show_tab(self.review)

    # Banners

    def _clear_old_banners(self) -> None:
        for key in ("problem", "run", "parked", "report", "list"):
            self.banners.clear(key)

    def _on_list_ended(self, error: BaseException | None, was_stopped: bool) -> None:
        how_to_go_on = "All runs so far are kept. Run the list again to go on."
        if not error:
            see_runs = Remedy("See the runs", lambda: self._show_tab(self.runs))
            state = DOUBTFUL if self.waves.list.doubtful_runs else GOOD
            self.banners.post("list", state, self.waves.list.end_of_list(), see_runs)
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
        folder = self.folder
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
        self._show_source()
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

    def _show_source(self) -> None:
        """Show where the samples come from. The lights of a simulation are never shown above real data."""
        source = self._source_word()
        is_over_real_data = getattr(self._page, "shows_real_data", False)
        self._lights.setVisible(not (source and is_over_real_data))
        self.simulated.show_state(DOUBTFUL, source)
        self.simulated.setVisible(bool(source))
        title_parts = ["RECORDING" if self.session.recording else "", "" if is_over_real_data else source, "wavetank"]
        self.setWindowTitle(" - ".join(part for part in title_parts if part))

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
        super()._apply_theme()
        self.live.show_snapshot(self.session.latest)
        self.waves.list.show_statuses()
        self.waves.watch.show_snapshot(self.session.latest)

    def _restore_layout(self) -> None:
        super()._restore_layout()
        self.live.traces.span.setCurrentText(str(self._settings.value("span", "30 s")))
        self.bar.operator.setText(str(self._settings.value("operator", "")))

    def _remember_layout(self) -> None:
        super()._remember_layout()
        self._settings.setValue("span", self.live.traces.span.currentText())
        self._settings.setValue("operator", self.bar.operator.text())

    # Closing

    def _is_ready_to_close(self) -> bool:
        session = self.session
        if not (session.finishing or session.parking):
            return True
        if (session.recording or session.running_list) and not self._leave_timer.isActive():
            text = "A run is under way. Before the window can close, you must stop the run."
            self.banners.post("closing", DOUBTFUL, text, Remedy("Stop the run and close", self.leave))
        else:
            self.leave()
        return False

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

    def _end_threads(self) -> None:
        self.live.traces.timer.stop()
        super()._end_threads()
        self.calibrate.controller.close()
        self.waves.close_down()
        self.bar.close_down()
        self._recovery_jobs.close()
