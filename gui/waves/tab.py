"""Choosing a wave, seeing what it takes of the wavemaker, and playing it; and below that, a list of tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QScrollArea, QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL
from ...analysis.programme.schedule import signal_for_test
from ...plumbing import InputError
from ...plumbing.text_table import TextTable
from ...tank import Signal as PaddleSignal
from ...tank import Tank
from ...tank.acquisition.recording import prepare_playback
from ...tank.io.lists_of_tests import ListedTest
from .. import jobs
from ..dialogs import choose
from ..parts.forms import Form
from ..parts.readouts import Warnings
from ..parts.theme import SIGNS
from ..parts.widgets import STRETCH, Label, TableView, button, clock, column, holding, row, sized, splitter
from ..parts.wording import for_window
from ..session import Session
from . import keys
from .list_panel import ListPanel
from .preview import Preview, Previewed, previewed

_NO_WAVEMAKER = "Enter the wavemaker and its limits in the Set-up tab, and save them."


class WavesTab(QWidget):
    """The preview is of the boxes, or of the row of the list that was selected since. Play plays what it shows."""

    wanted = Signal(object, object, object)  # a signal, the length of its run, and its labels

    def __init__(
        self, session: Session, folder: Callable[[], Path], about: Callable[[], dict[str, Any] | None]
    ) -> None:
        super().__init__()
        self._session, self._folder = session, folder
        self._jobs = jobs.Jobs(jobs.threads("preview"), session.failed.emit)
        self._soon = QTimer(self, singleShot=True, interval=200)
        self._soon.timeout.connect(self._make)
        self.shown: Previewed | None = None
        self._row: ListedTest | None = None
        self._file: Path | None = None
        self._labels, self._tank = dict[str, str](), None
        self.form, self.list = Form("Waves", keys.WAVE, self._use_form), ListPanel(session, folder, about)
        self.pick = button("Choose the file…", self._pick)
        self.add = button("Add to the list", self._add)
        self.play = button("▶  Play and record", self._play)
        sized(self.play, 1.2, bold=True)
        self.title, self.preview = Label(bold=True, shorten=True), Preview()
        self.margins, self.warnings = TableView(), Warnings()
        self._lay_out()
        self.list.chosen.connect(self._use_row)
        session.changed.connect(lambda: self._tank is session.tank or self._use_form())
        session.changed.connect(self._refresh)
        session.run_changed.connect(self._refresh)
        self._use_form()

    def _lay_out(self) -> None:
        boxes = QScrollArea(widgetResizable=True)
        boxes.setFrameShape(QScrollArea.Shape.NoFrame)
        boxes.setWidget(holding(column(self.form, self.pick, STRETCH), 2))
        left = holding(column((boxes, 1), row(self.add, (self.play, 1))))
        left.setFixedWidth(21 * self.fontMetrics().height())
        right = holding(column((self.margins, 3), (self.warnings, 2)))
        right.setFixedWidth(25 * self.fontMetrics().height())
        top = holding(row(left, (column(self.title, (self.preview, 1)), 1), right))
        self.setLayout(column(splitter("waves", Qt.Orientation.Vertical, (top, 250), (self.list, 290))))

    def _boxes(self) -> list[str]:
        wavemaker = self._session.tank.wavemaker
        return keys.boxes_for(self.form.text("waves"), wavemaker.segments if wavemaker else 1)

    def _options(self) -> dict[str, Any]:
        values = {k.name: k.value(self.form.text(k.name), "Waves") for k in keys.WAVE if k.name in self._boxes()}
        return {name: value for name, value in values.items() if value is not None}

    def _use_form(self) -> None:
        self.form.show_only(self._boxes())
        self.pick.setVisible(self.form.text("waves") == keys.SIGNAL_FILE)
        self.list.sheet.clearSelection()
        self._use_row(None)

    def _use_row(self, test: ListedTest | None) -> None:
        if not test or test != self._row:
            self._row, self._tank, self.shown = test, self._session.tank, None
            self._soon.start()
            self._refresh()

    def _pick(self) -> None:
        def take(names: list[str]) -> None:
            self._file = Path(names[0])
            self._use_form()

        choose(self, self._session, "file", ("Choose a signal", str(self._folder()), ""), take)

    def _source(self, tank: Tank) -> Callable[[], tuple[PaddleSignal, float]] | str:
        """What makes the signal; or what the user has yet to give."""
        if not tank.wavemaker:
            return _NO_WAVEMAKER
        if not self._row and self.form.text("waves") == keys.SIGNAL_FILE:
            self._labels, file = {}, self._file
            return (lambda: prepare_playback(file, tank, None)) if file else "Choose the file of the signal."
        test = self._row or ListedTest(f"{self.form.text('waves')} waves", "", self._options())
        self._labels = dict(test.labels) | {key: str(value) for key, value in test.options.items()}
        if not self._row and not set(needed := [k for k in ("period", "height") if k in self._boxes()]) <= set(
            test.options
        ):
            return f"Enter a {' and a '.join(needed)}, or select a row of the list."
        return lambda: signal_for_test(test, tank)

    def _make(self) -> None:
        if self._jobs.pending:
            self._soon.start()
            return
        try:
            source = self._source(tank := self._session.tank)
        except InputError as error:
            self._show(None, str(error))
            return
        if isinstance(source, str):
            self._show(None, hint=source)
        else:
            self._jobs.run(lambda: previewed(*source(), tank), self._show, lambda problem: self._show(None, problem))

    def _show(self, shown: Previewed | None, problem: str = "", hint: str = "These waves cannot be played.") -> None:
        if self._soon.isActive():  # something has changed meanwhile
            return
        self.shown = shown
        self.preview.show_signal(shown)
        self.margins.show_table(shown.margins if shown else TextTable("", (), []))
        lines = [(DOUBTFUL, w.message) for w in shown.signal.warnings] if shown else [(BAD, problem)] * bool(problem)
        self.warnings.setPlainText("\n".join(f"{SIGNS[state]} {for_window(text)}" for state, text in lines))
        if shown:
            name = f"the test {self._row.name}" if self._row else Path(shown.signal.source).name
            hint = f"Preview of {name}: a run of {clock(shown.seconds)}. The waves η are from theory."
        self.title.setText(hint)
        self._refresh()

    def _refresh(self) -> None:
        session, from_boxes = self._session, not self._row and self.form.text("waves") != keys.SIGNAL_FILE
        self.play.setText("▶  Play that test" if self._row else "▶  Play and record")
        self.play.setEnabled(bool(self.shown) and session.live and not session.busy)
        self.add.setEnabled(bool(self.shown) and from_boxes and not session.listing)

    def _play(self) -> None:
        if self.shown:
            self.wanted.emit(self.shown.signal, None, self._labels)

    def _add(self) -> None:
        cells = {
            key: f"{value:g}" if isinstance(value, float) else str(value) for key, value in self._options().items()
        }
        what = f"T{cells['period']}" if "period" in cells else cells["waves"]
        name = f"{len(self.list.sheet.typed().rows) + 1:02d}_{what}_H{cells['height']}"
        self.list.sheet.add_row({"name": name} | cells)

    def close_down(self) -> None:
        """End its threads."""
        self._soon.stop()
        self._jobs.close(finish=False)
        self.list.close_down()
