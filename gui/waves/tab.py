"""The Waves tab: choose a wave, see what it asks of the wavemaker, and play it. Below that is a list of tests."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from ...analysis.experiment_design.matching import match_signal
from ...analysis.live.probe_health import BAD
from ...analysis.live.snapshot import Snapshot
from ...analysis.programme.playing import RunDetails
from ...analysis.programme.schedule import signal_for_test
from ...plumbing import InputError
from ...plumbing.system.parallel import report_progress_to
from ...tank import Signal as PaddleSignal
from ...tank import Tank, read_record
from ...tank.acquisition.recording import prepare_playback
from ...tank.io.lists_of_tests import ListedTest
from ..dialogs import choose_files
from ..jobs import JobQueue, debounce, describe_error
from ..live.health import health_summary
from ..parts.forms import Form
from ..parts.readouts import WarningsBox
from ..parts.widgets import (
    EMPTY_TABLE,
    STRETCH,
    Label,
    Light,
    TableView,
    as_widget,
    button,
    column,
    format_duration,
    row,
    scale_font,
    scrollable,
    split_column,
)
from ..session import Session
from . import keys
from .list_panel import ListPanel
from .list_watch import ListWatch
from .preview import PreviewPlots, SignalPreview, make_preview

_PREVIEW_MILLISECONDS = 200


class WavesTab(QWidget):
    """Previews the waves in the boxes, or the row of the list that was selected since. Play plays what is `shown`.

    `folder` returns the folder of the runs. `run_details` returns what is stored with them, or None if no run can
    start. While a list runs, the live traces take the preview's place.
    """

    play_requested = Signal(object, object, object)  # It carries a signal, the length of its run, and its labels.
    _progressed = Signal(str)

    def __init__(
        self, session: Session, folder: Callable[[], Path], run_details: Callable[[], RunDetails | None]
    ) -> None:
        super().__init__()
        self._session = session
        self._folder = folder
        self._jobs = JobQueue("preview", session.report_error)
        self._preview_timer = debounce(_PREVIEW_MILLISECONDS, self._start_preview, self)
        self.shown: SignalPreview | None = None
        self._selected_test: ListedTest | None = None
        self._signal_file: Path | None = None
        self._series_file: Path | None = None
        self._last_run: Path | None = None
        self._run_to_match: Path | None = None
        self._is_rehearsed = False
        self._is_outdated = False  # This tells the preview's thread to give up.
        self._labels: dict[str, str] = {}
        self._previewed_tank: Tank | None = None

        self.form = Form("Waves", keys.WAVE, self._preview_form)
        self.list = ListPanel(session, folder, run_details)
        self.pick = button("Choose the file…", self._choose_signal_file)
        self.rehearse = button("Rehearse", self._rehearse, "Correct these waves in a computed flume")
        self.match = button("Match the last run", self._match, "Correct the last run's signal by its waves")
        self.add = button("Add to the list", self._add_to_list)
        self.play = button("▶  Play and record", self._play)
        scale_font(self.play, 1.2, bold=True)
        self.title = Label(bold=True, shorten=True)
        self.preview = PreviewPlots()
        self.margins = TableView()
        self.warnings = WarningsBox()
        self.warnings.setPlaceholderText("No warnings on this signal.")
        self.health = Light(1.0, wrap=True)
        self.watch = ListWatch(session)
        self._lay_out()

        self.list.runner.run_assessed.connect(self.watch.show_outcome)
        session.snapshot_taken.connect(self._show_health)
        self.list.test_selected.connect(self._preview_test)
        session.changed.connect(self._on_session_changed)
        session.run_changed.connect(self._refresh)
        session.recorded.connect(self._on_recorded)
        self._progressed.connect(self.title.setText)
        self._preview_form()

    def _lay_out(self) -> None:
        boxes = scrollable(column(self.form, self.pick, STRETCH), margin=2)
        left = as_widget(column((boxes, 1), row(self.rehearse, (self.match, 1)), row(self.add, (self.play, 1))))
        left.setFixedWidth(21 * self.fontMetrics().height())
        right = as_widget(column((self.margins, 3), (self.warnings, 2), self.health))
        right.setFixedWidth(25 * self.fontMetrics().height())
        middle = column(self.title, (self.preview, 1))
        self._top = QStackedWidget()
        self._top.addWidget(as_widget(row(left, (middle, 1), right)))
        self._top.addWidget(self.watch)
        self.health.setFixedHeight(2 * self.health.fontMetrics().lineSpacing() + 8)
        self.setLayout(column(split_column("waves", (self._top, 280), (self.list, 260))))

    def _show_health(self, snapshot: Snapshot | None) -> None:
        self.health.show_state(*health_summary(snapshot))

    def _on_session_changed(self) -> None:
        if self._previewed_tank is not self._session.tank:
            self._preview_form()
        self._show_health(self._session.latest)
        self._refresh()

    def _relevant_boxes(self) -> list[str]:
        wavemaker = self._session.tank.wavemaker
        return keys.boxes_for(self.form.text("waves"), wavemaker.segments if wavemaker else 1)

    def _wave_options(self) -> dict[str, Any]:
        """Return the options of `generate` that are typed in the boxes. Raises InputError for a bad number."""
        values = self.form.values(self._relevant_boxes())
        if self.form.text("waves") == keys.TARGET and self._series_file:
            values["series"] = str(self._series_file)
        if self._is_rehearsed:
            values["rehearse"] = True
        return {name: value for name, value in values.items() if value is not None}

    @property
    def _uses_signal_file(self) -> bool:
        return not self._selected_test and self.form.text("waves") == keys.SIGNAL_FILE

    @property
    def _shows_boxes(self) -> bool:
        return not (self._selected_test or self._uses_signal_file or self._run_to_match)

    def _preview_form(self) -> None:
        self.form.show_only(self._relevant_boxes())
        self.pick.setVisible(self.form.text("waves") in (keys.SIGNAL_FILE, keys.TARGET))
        self.list.sheet.clearSelection()
        self._preview_test(None)

    def _preview_test(self, test: ListedTest | None) -> None:
        """Preview a test of the list, or the boxes for None. Nothing can be played until that preview is ready."""
        if test and test == self._selected_test:
            return
        self._selected_test = test
        self._run_to_match = None
        self._is_rehearsed = False
        self._preview_soon()

    def _preview_soon(self) -> None:
        self._previewed_tank = self._session.tank
        self.shown = None
        self._is_outdated = True
        self._preview_timer.start()
        self._refresh()

    def _rehearse(self) -> None:
        self._is_rehearsed = True
        self._preview_soon()

    def _match(self) -> None:
        self._preview_form()
        self._run_to_match = self._last_run

    def _on_recorded(self, path: Path) -> None:
        self._last_run = path
        self._refresh()

    def _choose_signal_file(self) -> None:
        is_target = self.form.text("waves") == keys.TARGET

        def use(names: list[str]) -> None:
            if is_target:
                self._series_file = Path(names[0])
            else:
                self._signal_file = Path(names[0])
            self._preview_form()

        title = "Choose a record of elevation" if is_target else "Choose a signal"
        choose_files(self, self._session, "file", use, title=title, start=self._folder())

    def _missing_input(self, tank: Tank) -> str:
        """Return what the operator must give before there is a signal, or an empty text."""
        if not tank.wavemaker:
            return "Enter the wavemaker and its limits in the Set-up tab, and save them."
        if self._selected_test or self._run_to_match:
            return ""
        if self.form.text("waves") == keys.TARGET:
            is_given = {"series", "at"} <= self._wave_options().keys()
            return "" if is_given else "Choose the file of the record, and enter the place at which it is wanted."
        if self._uses_signal_file:
            return "" if self._signal_file else "Choose the file of the signal."
        needed = [name for name in ("period", "height") if name in self._relevant_boxes()]
        options = self._wave_options()
        if all(name in options for name in needed):
            return ""
        return f"Enter a {' and a '.join(needed)}, or select a row of the list."

    def _start_preview(self) -> None:
        if self._jobs.pending:
            self._preview_timer.start()
            return
        tank = self._session.tank
        try:
            missing = self._missing_input(tank)
        except InputError as error:
            self._show_error(error)
            return
        if missing:
            self._show(None, title=missing)
            return

        make_signal: Callable[[], tuple[PaddleSignal, float]]
        if self._run_to_match:
            make_signal = partial(self._matched_signal, self._run_to_match, tank)
        elif self._uses_signal_file and self._signal_file:
            self._labels = {}
            make_signal = partial(prepare_playback, self._signal_file, tank, None)
        else:
            test = self._selected_test or ListedTest(f"{self.form.text('waves')} waves", "", self._wave_options())
            self._labels = dict(test.labels) | {name: str(value) for name, value in test.options.items()}
            if "series" in self._labels:
                self._labels["series"] = Path(self._labels["series"]).name
            make_signal = partial(signal_for_test, test, tank)

        def work() -> SignalPreview:
            with report_progress_to(self._report_progress):
                return make_preview(*make_signal(), tank)

        self._is_outdated = False
        self._jobs.run(work, self._show_preview, self._show_error)

    def _matched_signal(self, run: Path, tank: Tank) -> tuple[PaddleSignal, float]:
        """Return the signal that a run gives, and the length (s) of the next run. That run keeps this one's labels."""
        record = read_record(run)
        self._labels = dict(record.run.labels) if record.run else {}
        return prepare_playback(replace(match_signal(record), source="the matched signal"), tank, None)

    def _report_progress(self, task: str, done: int, total: int) -> None:
        if self._is_outdated:
            raise InputError("The preview is no longer wanted.")
        self._progressed.emit(f"{task}: {done / total:.0%}")

    def _show_preview(self, preview: SignalPreview) -> None:
        test = self._selected_test
        name = f"the test {test.name}" if test else Path(preview.signal.source).name
        title = f"Preview of {name}: a run of {format_duration(preview.seconds)}. {preview.origin}"
        self._show(preview, title)

    def _show_error(self, error: BaseException) -> None:
        self._show(None, "These waves cannot be played.", problem=describe_error(error))

    def _show(self, preview: SignalPreview | None, title: str, problem: str = "") -> None:
        if self._preview_timer.isActive():  # Something has changed meanwhile, so this is out of date.
            return
        self.shown = preview
        self.title.setText(title)
        self.preview.show_preview(preview)
        self.margins.show_table(preview.margins if preview else EMPTY_TABLE)
        if preview:
            self.warnings.show_messages(warning.message for warning in preview.signal.warnings)
        else:
            self.warnings.show_messages([problem] if problem else [], BAD)
        self._refresh()

    def _refresh(self) -> None:
        self._top.setCurrentIndex(1 if self._session.running_list else 0)
        self.play.setText("▶  Play that test" if self._selected_test else "▶  Play and record")
        self.play.setEnabled(bool(self.shown) and self._session.can_start)
        self.add.setEnabled(bool(self.shown) and self._shows_boxes and not self._session.running_list)
        can_rehearse = self._shows_boxes and keys.can_be_rehearsed(self.form.text("waves")) and not self._is_rehearsed
        self.rehearse.setEnabled(bool(self.shown) and can_rehearse)
        self.match.setEnabled(bool(self._last_run) and not self._session.busy)

    def _play(self) -> None:
        if self.shown:
            self.play_requested.emit(self.shown.signal, None, self._labels)

    def _add_to_list(self) -> None:
        """Add the waves in the boxes to the list, under a name such as 03_T1.25_H0.04."""
        options = self._wave_options()
        cells = {name: f"{value:g}" if isinstance(value, float) else str(value) for name, value in options.items()}
        number = len(self.list.sheet.typed().rows) + 1
        period_or_kind = f"T{cells['period']}" if "period" in cells else cells["waves"]
        size = f"H{cells['height']}" if "height" in cells else Path(cells["series"]).stem
        self.list.sheet.add_row({"name": f"{number:02d}_{period_or_kind}_{size}"} | cells)

    def close_down(self) -> None:
        """End the tab's threads."""
        self._is_outdated = True
        self._preview_timer.stop()
        self._jobs.close(finish=False)
        self.list.close_down()
        self.watch.traces.timer.stop()
