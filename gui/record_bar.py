"""The recording controls, which are in sight from every tab."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QApplication, QFileDialog, QGridLayout, QLineEdit, QSizePolicy, QWidget

from ..analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ..analysis.programme.playing import RunDetails
from ..plumbing import InputError, format_count
from ..tank import Signal as PaddleSignal
from ..tank.acquisition.recording import prepare_playback
from ..tank.acquisition.reservation import recordable_seconds
from ..tank.storage.naming import next_run_name
from ..tank.wavemaker.playback.checks import playback_question
from ..tank.wavemaker.playback.position_lock import check_parked
from .dialogs import operator_agrees
from .jobs import JobQueue, describe_error, repeat_every
from .parts.clicks import double_click_guard
from .parts.theme import IDLE, fill_style
from .parts.widgets import (
    Label,
    Light,
    Spinner,
    as_widget,
    button,
    button_text,
    column,
    format_duration,
    row,
    scale_font,
    set_tip,
)
from .session import Session

_MAX_RUN_SECONDS = 7 * 24 * 3600
_CLOCK_MILLISECONDS = 200
_DISK_MILLISECONDS = 2000


def parse_labels(text: str) -> dict[str, str]:
    """Return the labels in a text such as `period=1,25, mesh=fine`.

    A comma or a semicolon begins a new label only if a name and an equals sign follow it.
    """
    labels = {}
    for part in re.split(r"[,;](?=[^,;=]*=)", text.strip(" ,;")):
        if not part.strip():
            continue
        name, equals, value = part.partition("=")
        if not (name.strip() and equals):
            example = "period=1.25, mesh=fine"
            raise InputError(f"Nothing was recorded. Write each label as NAME=VALUE, for example: {example}")
        labels[name.strip()] = value.strip()
    return labels


def _describe_room(seconds: float) -> str:
    """Return for how long the disk has room, in a unit that suits that time."""
    hours = seconds / 3600
    if hours > 72:
        return f"{hours / 24:.0f} days"
    if hours > 3:
        return f"{hours:.0f} hours"
    return f"only {format_count(round(60 * hours), 'minute')}"


class RecordBar(QWidget):
    """Starts and stops runs. They go into `folder`, and each gets the name in the bar and the next number."""

    def __init__(self, session: Session, folder: Path, on_new_folder: Callable[[], object]) -> None:
        super().__init__()
        self._session = session
        self._on_new_folder = on_new_folder
        self.folder = folder
        self.signal: Path | None = None
        self._mark_count = 0
        self._next_file_text = ""
        self._list_stage = (IDLE, "")
        self._disk_jobs = JobQueue("disk", lambda error: self.room.setText(describe_error(error)))
        self._signal_jobs = JobQueue("signal", session.report_run_error)
        self._make_widgets()
        self._lay_out()

        self.event_text.returnPressed.connect(self._mark_event)
        self.name.textChanged.connect(self._check_disk)
        session.stage_changed.connect(self._show_list_stage)
        session.run_changed.connect(self._refresh)
        session.changed.connect(self._refresh)
        session.run_began.connect(self.notes.clear)  # They were for that run alone.
        self._timers = [
            repeat_every(_CLOCK_MILLISECONDS, self._show_progress, self),
            repeat_every(_DISK_MILLISECONDS, self._check_disk, self),
        ]
        self._refresh()

    def _make_widgets(self) -> None:
        self.record = button("", self.toggle, "Start or stop a run")
        self.record.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        scale_font(self.record, 1.9, bold=True)
        self.record.setFixedWidth(self.record.fontMetrics().horizontalAdvance("●  Record  (F9)") + 36)
        key = QShortcut("F9", self, self.record.click)  # type: ignore[call-overload]
        key.setContext(Qt.ShortcutContext.ApplicationShortcut)  # It must also work from a dialog or an open list.
        key.setAutoRepeat(False)
        self.name = QLineEdit("run", placeholderText="run")
        self.operator = QLineEdit(placeholderText="operator")
        self.notes = QLineEdit(placeholderText="for the next run")
        self.labels = QLineEdit(placeholderText="mesh=fine, …")
        self.paddle_light = Light(1.1)
        self.event_text = QLineEdit(placeholderText="what happened")
        self.mark = button("Mark  (F8)", self._mark_event, "Mark an event in the run")
        self.duration = Spinner(decimals=0, maximum=_MAX_RUN_SECONDS, singleStep=10, suffix=" s")
        self._folder_button = button("Folder…", self._choose_folder)
        self.play = button("", self._choose_signal, "Choose a wavemaker signal to play with each run")
        self.elapsed = Label(size=2.3, bold=True)
        self.elapsed.setMinimumWidth(self.elapsed.fontMetrics().horizontalAdvance(" 00:00 "))
        self.file = Label(bold=True, shorten=True)
        self.room = Label(quiet=True, shorten=True)

    def _lay_out(self) -> None:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        notes = row((self.notes, 3), Label("  Labels "), (self.labels, 3), Label("  By "), (self.operator, 2))
        fields = [
            ("Name", row((self.name, 1), self._folder_button)),
            ("Notes", notes),
            ("Duration", row((self.duration, 1), self.play)),
            ("Event", row((self.event_text, 1), self.mark)),
        ]
        for index, (title, boxes) in enumerate(fields):
            line, side = divmod(index, 2)
            grid.addWidget(Label(title), line, 2 * side)
            grid.addLayout(boxes, line, 2 * side + 1)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 2)
        status = as_widget(column(self.file, self.paddle_light, self.room))
        self.setLayout(row(self.record, self.elapsed, (status, 2), (grid, 7)))

    def toggle(self) -> None:
        """Start a run, or stop the one under way."""
        if self._session.busy:
            self._session.stop_run()
        else:
            self.begin(self.signal, self.duration.value() or None)

    def run_details(self) -> RunDetails | None:
        """Return what is to be stored with a run. If no run can start, show why and return None."""
        if self._session.calibrating:
            self._session.failed.emit("A run cannot start during a calibration. Finish or stop the calibration first.")
            return None
        try:
            labels = parse_labels(self.labels.text())
        except InputError as error:
            self._session.report_error(error)
            return None
        return RunDetails(self.operator.text(), self.notes.text(), labels)

    def begin(self, play: PaddleSignal | Path | None, seconds: float | None, labels: Mapping[str, str] = {}) -> None:
        """Start a run, with a signal to `play` or without. A label in the bar takes the place of one in `labels`."""
        session = self._session
        typed = None if session.busy else self.run_details()
        if not typed:
            return
        details = replace(typed, labels={**labels, **typed.labels})
        folder = self.folder
        stem = self.name.text()
        tank = session.tank
        self._mark_count = 0

        def next_path() -> Path:
            return next_run_name(folder, stem)

        if not play:
            session.start_run(next_path, seconds, None, details)
            return

        def check_signal() -> tuple[PaddleSignal, float]:
            check_parked(tank)
            return prepare_playback(play, tank, seconds)

        def ask_and_start(signal: PaddleSignal, run_seconds: float) -> None:
            if self._operator_agrees(signal) and tank is session.tank:
                session.start_run(next_path, run_seconds, signal, details)

        if not self._signal_jobs.pending:
            self._signal_jobs.run(check_signal, lambda playable: ask_and_start(*playable))

    def _operator_agrees(self, signal: PaddleSignal) -> bool:
        """Ask before every signal, but never over another dialog, which would stay open and block Stop."""
        if QApplication.activeModalWidget():
            self._session.failed.emit("Nothing was played, since a dialog is open. Close it, and press Play again.")
            return False
        paragraphs = [playback_question(signal, self._session.tank), *(notice.message for notice in signal.warnings)]
        return operator_agrees(self, "Play the signal?", "\n\n".join(paragraphs))

    def _choose_signal(self) -> None:
        """Choose a signal file, or give up the one that is chosen."""
        if self.signal:
            self.signal = None
        elif name := QFileDialog.getOpenFileName(self, "Choose a signal", str(self.folder))[0]:
            self.signal = Path(name)
        self._refresh()

    def _mark_event(self) -> None:
        if recorder := self._session.recorder:
            self._mark_count += 1
            recorder.mark(self.event_text.text().strip() or f"mark {self._mark_count}")
            self.event_text.clear()

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a folder for the runs", str(self.folder)):
            self.use_folder(Path(name))

    def use_folder(self, folder: Path) -> None:
        """Put the next runs into this folder."""
        self.folder = folder
        self._check_disk()
        self._on_new_folder()

    def _refresh(self) -> None:
        busy = self._session.busy
        if self.signal:
            name = self.fontMetrics().elidedText(self.signal.name, Qt.TextElideMode.ElideMiddle, 110)
            self.play.setText(f"{button_text(name)}  ✕")
            self.duration.setSpecialValueText("set by the signal")
        else:
            self.play.setText("Signal…")
            self.duration.setSpecialValueText("until stopped")
        start_text = "▶  Play  (F9)" if self.signal else "●  Record  (F9)"
        self.record.setText("■  Stop  (F9)" if busy else start_text)
        double_click_guard().keep_in_reach(self.record if busy else None)
        self.record.setEnabled(busy or self._session.live)
        fill = fill_style(BAD if busy else GOOD)
        self.record.setStyleSheet(f"QPushButton:enabled {{{fill}; border: none; border-radius: 6px}}")
        self.mark.setShortcut("F8")
        for box in (self.name, self.operator, self.notes, self.labels, self.duration, self._folder_button, self.play):
            box.setEnabled(not busy)
        for box in (self.event_text, self.mark):
            box.setEnabled(self._session.recording)
        self._check_disk()
        self._show_progress()

    def _show_list_stage(self, state: str, words: str) -> None:
        self._list_stage = (state, words)
        self._show_progress()

    def _show_progress(self) -> None:
        """Show the clock, the file, and what the paddle or the list is doing."""
        session = self._session
        stream = session.stream
        self.elapsed.setText(f" {format_duration(session.recorder.seconds if session.recorder else 0)} ")
        self.file.setText(self._file_text())
        has_light = True
        if stream and stream.signal and stream.playing:
            seconds_left = max(stream.signal.duration - stream.position / stream.rate, 0)
            self.paddle_light.show_state(DOUBTFUL, f"Paddle moving, {format_duration(seconds_left)} left")
        elif session.running_list:
            self.paddle_light.show_state(*self._list_stage)
        else:
            has_light = False
        self.paddle_light.setVisible(has_light)
        self.room.setVisible(not has_light)

    def _file_text(self) -> str:
        session = self._session
        if recorder := session.recorder:
            parts = [recorder.path.name]
            if not recorder.samples:
                parts.append("waiting for the trigger")
            if recorder.lost:
                parts.append(f"{format_count(recorder.lost, 'sample')} LOST")
            if self._mark_count:
                parts.append(f"marks: {self._mark_count}")
            return ", ".join(parts)
        if session.running_list:
            return "A list is running"
        if session.finishing and not session.starting:
            return "Finishing the file…"
        return self._next_file_text

    def _check_disk(self) -> None:
        """Find the next file's name and the room for it, on a thread: a network folder can take seconds to answer."""
        if self._disk_jobs.pending:
            return
        folder = self.folder
        stem = self.name.text()
        stream = self._session.stream

        def inspect() -> tuple[Path, float | None]:
            resolved = folder.resolve()
            path = next_run_name(resolved, stem)
            seconds = recordable_seconds(resolved, stream.sampling) if stream else None
            return path, seconds

        self._disk_jobs.run(inspect, lambda answer: self._show_disk(*answer))

    def _show_disk(self, next_path: Path, seconds: float | None) -> None:
        self._next_file_text = f"Next: {next_path.name}"
        self.room.setText("" if seconds is None else f"Disk: room for {_describe_room(seconds)}")
        set_tip(self.file, str(next_path.parent))

    def close_down(self) -> None:
        """End the bar's timers and threads."""
        double_click_guard().keep_in_reach(None)
        for timer in self._timers:
            timer.stop()
        self._disk_jobs.close(finish=False)
        self._signal_jobs.close(finish=False)
