"""The recording controls, which are in sight from every tab."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QApplication, QFileDialog, QGridLayout, QLineEdit, QSizePolicy, QWidget

from ..analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ..plumbing import InputError, format_count
from ..tank import Signal as PaddleSignal
from ..tank import Tank
from ..tank.acquisition.recording import prepare_playback
from ..tank.acquisition.reservation import recordable_seconds
from ..tank.storage.naming import next_run_name
from ..tank.wavemaker.playback.checks import playback_question
from ..tank.wavemaker.playback.position_lock import check_parked
from . import jobs
from .dialogs import agreed
from .parts.theme import FILLS, IDLE
from .parts.widgets import Label, Light, Spinner, button, clock, column, holding, row, set_tip, sized
from .session import Session

_LONGEST = 7 * 24 * 3600


def _field(hint: str, text: str = "") -> QLineEdit:
    field = QLineEdit(text)
    field.setPlaceholderText(hint)
    return field


def labels_in(text: str) -> dict[str, str]:
    """`period=1,25, mesh=fine`: a comma or a semicolon begins a new label only before a name and an equals sign."""
    pairs = [part.partition("=") for part in re.split(r"[,;](?=[^,;=]*=)", text.strip(" ,;")) if part.strip()]
    if not all(name.strip() and equals for name, equals, _ in pairs):
        raise InputError("Nothing was recorded. Write each label as NAME=VALUE, for example: period=1.25, mesh=fine")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _playable(signal: PaddleSignal | Path, tank: Tank, duration: float | None) -> tuple[PaddleSignal, float]:
    check_parked(tank)
    return prepare_playback(signal, tank, duration)


class RecordBar(QWidget):
    """Runs go into `folder`, numbered after the name."""

    def __init__(self, session: Session, folder: Path, moved: Callable[[], object]) -> None:
        super().__init__()
        self._session, self.folder, self._moved, self._marks = session, folder, moved, 0
        self._disk = jobs.Jobs(jobs.threads("disk"), lambda message: self.room.setText(message))
        self._signals = jobs.Jobs(jobs.threads("signal"), session.run_failed.emit)
        self.record = button("", self.toggle, "Start or stop a run")
        self.record.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        sized(self.record, 1.9, bold=True)
        self.record.setFixedWidth(self.record.fontMetrics().horizontalAdvance("●  Record  (F9)") + 36)
        key = QShortcut("F9", self, self.record.click)  # type: ignore[call-overload]
        key.setContext(Qt.ShortcutContext.ApplicationShortcut)  # so that it also works from a dialog or an open list
        key.setAutoRepeat(False)
        self.name = _field("run", "run")
        self.operator = _field("operator")
        self.notes = _field("for the next run")
        self.labels = _field("mesh=fine, …")
        self.moving = Light(1.1)
        self.event_text = _field("what happened")
        self.mark = button("Mark  (F8)", self._mark, "Mark an event in the run")
        self.duration = Spinner(decimals=0, maximum=_LONGEST, singleStep=10, suffix=" s")
        self._choose = button("Folder…", self._choose_folder)
        self.signal: Path | None = None
        self.play = button("", self._choose_signal, "Choose a wavemaker signal to play with each run")
        self.elapsed = Label(size=2.3, bold=True)
        self.file = Label(bold=True, shorten=True)
        self.room = Label(quiet=True, shorten=True)
        self.setLayout(
            row(self.record, self.elapsed, (holding(column(self.file, self.moving, self.room)), 2), (self._fields(), 7))
        )
        self.elapsed.setMinimumWidth(self.elapsed.fontMetrics().horizontalAdvance(" 00:00 "))
        self.event_text.returnPressed.connect(self._mark)
        self.name.textChanged.connect(self._look_at_disk)
        self._timers = [QTimer(self, interval=200), QTimer(self, interval=2000)]
        for timer, action in zip(self._timers, (self._tick, self._look_at_disk), strict=True):
            timer.timeout.connect(action)
            timer.start()
        self._next, self._stage = "", (IDLE, "")
        session.staged.connect(lambda *stage: (setattr(self, "_stage", stage), self._tick()))
        session.run_changed.connect(self._refresh)
        session.changed.connect(self._refresh)
        session.began.connect(self.notes.clear)  # they were for that run alone
        self._refresh()

    def _fields(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        notes = row((self.notes, 3), Label("  Labels "), (self.labels, 3), Label("  By "), (self.operator, 2))
        event = row((self.event_text, 1), self.mark)
        lines = (
            (Label("Name"), row((self.name, 1), self._choose), Label("Notes"), notes),
            (Label("Duration"), row((self.duration, 1), self.play), Label("Event"), event),
        )
        for line, (first, fields, second, more) in enumerate(lines):
            grid.addWidget(first, line, 0)
            grid.addLayout(fields, line, 1)
            grid.addWidget(second, line, 2)
            grid.addLayout(more, line, 3)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 2)
        return grid

    def toggle(self) -> None:
        """Start a run, or stop the one under way."""
        if self._session.busy:
            self._session.stop_run()
        else:
            self.begin(self.signal, self.duration.value() or None)

    def about(self) -> dict[str, Any] | None:
        """What is to be stored with a run. None, with a message, if no run can start."""
        if self._session.calibrating:
            self._session.failed.emit("A run cannot start during a calibration. Finish or stop the calibration first.")
            return None
        try:
            labels = labels_in(self.labels.text())
        except InputError as error:
            self._session.failed.emit(str(error))
            return None
        return {"operator": self.operator.text(), "notes": self.notes.text(), "labels": labels}

    def begin(self, play: PaddleSignal | Path | None, duration: float | None, labels: Mapping[str, str] = {}) -> None:
        """Start a run. The labels that are typed go before these."""
        if self._session.busy or not (about := self.about()):
            return
        about["labels"] = {**labels, **about["labels"]}
        folder, stem, tank, self._marks = self.folder, self.name.text(), self._session.tank, 0

        def start(signal: PaddleSignal | None, duration: float | None) -> None:
            if not signal or (self._agreed(signal) and tank is self._session.tank):
                self._session.start_run(lambda: next_run_name(folder, stem), duration, signal, **about)

        if not play:
            start(None, duration)
        elif not self._signals.pending:
            self._signals.run(lambda: _playable(play, tank, duration), lambda checked: start(*checked))

    def _agreed(self, signal: PaddleSignal) -> bool:
        """Asked before every run, and never over another dialog: that would stay, and block Stop."""
        if QApplication.activeModalWidget():
            self._session.failed.emit("Nothing was played, since a dialog is open. Close it, and press Play again.")
            return False
        text = "\n\n".join(
            [playback_question(signal, self._session.tank), *(notice.message for notice in signal.warnings)]
        )
        return agreed(self, "Play the signal?", text)

    def _choose_signal(self) -> None:
        """Or give up the one that is chosen."""
        chosen = "" if self.signal else QFileDialog.getOpenFileName(self, "Choose a signal", str(self.folder))[0]
        self.signal = Path(chosen) if chosen else None
        self._refresh()

    def _mark(self) -> None:
        if recorder := self._session.recorder:
            self._marks += 1
            recorder.mark(self.event_text.text().strip() or f"mark {self._marks}")
            self.event_text.clear()

    def _choose_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Choose a folder for the runs", str(self.folder)):
            self.use_folder(Path(chosen))

    def use_folder(self, folder: Path) -> None:
        """Put the next runs there."""
        self.folder = folder
        self._look_at_disk()
        self._moved()

    def _refresh(self) -> None:
        recording = self._session.busy
        self.record.setText("■  Stop  (F9)" if recording else "▶  Play  (F9)" if self.signal else "●  Record  (F9)")
        name = self.fontMetrics().elidedText(self.signal.name, Qt.TextElideMode.ElideMiddle, 110) if self.signal else ""
        self.play.setText(f"{name.replace('&', '&&')}  ✕" if name else "Signal…")
        self.duration.setSpecialValueText("set by the signal" if self.signal else "until stopped")
        self.mark.setShortcut("F8")
        self.record.setEnabled(recording or self._session.live)
        fill = "background: {}; color: {}".format(*FILLS[BAD if recording else GOOD])
        self.record.setStyleSheet(f"QPushButton:enabled {{{fill}; border: none; border-radius: 6px}}")
        for widget in (self.name, self.operator, self.notes, self.labels, self.duration, self._choose, self.play):
            widget.setEnabled(not recording)
        for widget in (self.event_text, self.mark):
            widget.setEnabled(self._session.recording)
        self._look_at_disk()
        self._tick()

    def _tick(self) -> None:
        session, recorder = self._session, self._session.recorder
        self.elapsed.setText(f" {clock(recorder.seconds if recorder else 0)} ")
        signal = stream.signal if (stream := session.stream) and stream.playing else None
        if stream and signal:
            left = max(signal.duration - stream.position / stream.rate, 0)
            self.moving.show_state(DOUBTFUL, f"Paddle moving, {clock(left)} left")
        elif session.listing:
            self.moving.show_state(*self._stage)
        self.moving.setVisible(bool(signal) or session.listing)
        self.room.setVisible(not (signal or session.listing))
        if recorder:
            notes = [] if recorder.samples else ["waiting for the trigger"]
            notes += [f"{format_count(recorder.lost, 'sample')} LOST"] if recorder.lost else []
            notes += [f"marks: {self._marks}"] if self._marks else []
            self.file.setText(", ".join([recorder.path.name, *notes]))
        elif session.listing:
            self.file.setText("A list is running")
        else:
            self.file.setText("Finishing the file…" if session.finishing and not session.starting else self._next)

    def _look_at_disk(self) -> None:
        """On a thread, since a folder on a network can take seconds to answer."""
        if self._disk.pending:
            return
        folder, stem, stream = self.folder, self.name.text(), self._session.stream

        def look() -> tuple[Path, float | None]:
            path = next_run_name(place := folder.resolve(), stem)
            return path, stream and recordable_seconds(place, stream.rate, len(stream.sampling.channels))

        self._disk.run(look, self._show_disk)

    def _show_disk(self, seen: tuple[Path, float | None]) -> None:
        path, seconds = seen
        self._next, hours = f"Next: {path.name}", (seconds or 0) / 3600
        room = f"{hours / 24:.0f} days" if hours > 72 else f"{hours:.0f} hours"
        if hours <= 3:
            room = f"only {format_count(round(60 * hours), 'minute')}"
        self.room.setText("" if seconds is None else f"Disk: room for {room}")
        set_tip(self.file, str(path.parent))

    def close_down(self) -> None:
        """End its threads."""
        for timer in self._timers:
            timer.stop()
        self._disk.close(finish=False)
        self._signals.close(finish=False)
