"""The panel in which a list of tests is loaded, edited, saved and run."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ...analysis.programme.playing import RunDetails
from ...analysis.programme.runner import ProgrammeRules, RunOutcome
from ...analysis.programme.schedule import RowStatus, ScheduledRun, row_statuses
from ...analysis.programme.session import outcome_line, shortest_duration
from ...plumbing import InputError, format_count
from ...plumbing.files.reading import read_bytes
from ...tank.io.lists_of_tests import ListSheet, read_list, write_list
from ..dialogs import choose_files, operator_agrees
from ..jobs import JobQueue, debounce, describe_error
from ..parts.theme import IDLE, SIGNS, current_theme
from ..parts.widgets import Label, Spinner, button, column, format_duration, row, scale_font, selected_rows, set_tip
from ..parts.wording import for_window
from ..session import Session
from .done_runs import DoneRuns
from .list_runner import ListRunner
from .sheet import NEW_LIST, ListTable

_CHECK_MILLISECONDS = 250


def _describe_row(status: RowStatus, running: ScheduledRun | None, problems: list[str] | None) -> tuple[str, str]:
    """Return a row's state, and the words for it. `problems` are those of its runs, or None if not yet known."""
    test = status.test
    if status.fault or not test:
        return BAD, for_window(status.fault[:1].upper() + status.fault[1:])
    if running and running.test.place == test.place:
        return DOUBTFUL, f"Running, repeat {running.repeat} of {test.repeats}"
    if not test.repeats:
        return IDLE, "Skipped"
    if not status.remaining:
        if problems is None:
            return IDLE, "Recorded. Its results are being checked…"
        return (DOUBTFUL, for_window(" ".join(["Recorded.", *problems]))) if problems else (GOOD, "Done")
    if status.done:
        progress = f"{len(status.done)} of {test.repeats} done."
    else:
        progress = f"Ready: {format_duration(status.remaining[0].seconds)} for each run."
    warnings = [*(problems or ()), *(warning.message for warning in status.warnings)]
    return DOUBTFUL if warnings else IDLE, for_window(" ".join([progress, *warnings]))


def _write_unless_changed(typed: ListSheet, expected: bytes | None) -> bytes:
    """Write the list and return its bytes. A file is replaced only if it still has the `expected` bytes."""
    if typed.path.exists() and read_bytes(typed.path) != expected:
        cause = "was changed by another program" if expected else "exists already"
        raise InputError(f"{typed.path} {cause}. Open it, or press Save as to keep this list under another name.")
    return read_bytes(write_list(typed))


class ListPanel(QWidget):
    """The list of tests and its buttons. A list is saved before it is run.

    `folder` returns the folder of the runs. `run_details` returns what is stored with them, or None if no run can
    start. `statuses` has the status of each row by its index.
    """

    test_selected = Signal(object)
    file_chosen = Signal(object)  # It carries the path of a list that has been opened or saved.

    def __init__(
        self, session: Session, folder: Callable[[], Path], run_details: Callable[[], RunDetails | None]
    ) -> None:
        super().__init__()
        self._session = session
        self._folder = folder
        self._run_details = run_details
        self._file_jobs = JobQueue("list file", session.report_error)
        self._check_jobs = JobQueue("rows", session.report_error)
        self._check_timer = debounce(_CHECK_MILLISECONDS, self._check_rows, self)
        self.runner = ListRunner(session)
        self.done = DoneRuns(session)
        self.sheet = ListTable()
        self.statuses: dict[int, RowStatus] = {}
        self._saved_list = self.sheet.typed()
        self._saved_bytes: bytes | None = None
        self._running: ScheduledRun | None = None
        self._header_problem = ""
        self.setLayout(column(self._make_file_buttons(), (self.sheet, 1), self._make_run_controls()))

        self.sheet.edited.connect(self.check_soon)
        self.sheet.itemSelectionChanged.connect(self._send_selected_test)
        self.runner.run_started.connect(self._set_running)
        self.runner.run_assessed.connect(self._show_outcome)
        self.runner.ended.connect(lambda *_: self._set_running(None))
        self.done.changed.connect(self._refresh)
        self.tolerance.valueChanged.connect(lambda _: self._refresh())
        session.changed.connect(self.check_soon)
        session.records_changed.connect(self.check_soon)
        session.run_changed.connect(self._refresh)
        self._refresh()

    def _make_file_buttons(self) -> QBoxLayout:
        self.title = Label(bold=True, shorten=True)
        self.new = button("New", self._start_new_list)
        self.open = button("Open…", self._choose_list, "Open a list that is a CSV file or a workbook")
        self.save = button("Save", self._save)
        self.save_as = button("Save as…", self._save_as)
        tip = "Discard the changes that are not saved"
        self.revert = button("Revert", lambda: self.sheet.fill(self._saved_list), tip)
        self.remove = button("Remove rows", self.sheet.remove_rows)
        self.column = QLineEdit(placeholderText="Add a column…")
        self.column.setMaximumWidth(8 * self.fontMetrics().height())
        set_tip(self.column, "Type the name of a label, or of a wave option such as gamma, and press Enter")
        self.column.returnPressed.connect(self._add_column)
        return row((self.title, 1), self.new, self.open, self.save, self.save_as, self.revert, self.remove, self.column)

    def _make_run_controls(self) -> QBoxLayout:
        self.last_outcome = Label(shorten=True)
        self.tries = Spinner(decimals=0, minimum=1, maximum=9)
        set_tip(self.tries, "With more than one, a run that misses its height is repeated with a corrected stroke")
        self.tolerance = Spinner(decimals=0, minimum=1, maximum=50, value=5, suffix=" %")
        set_tip(self.tolerance, "How far a height may miss its target")
        self.settle = Spinner(decimals=0, minimum=1, maximum=600, value=30, suffix=" min")
        set_tip(self.settle, "The list stops if the water has not settled in this time")
        self.run = button("▶  Run the list", self._run)
        scale_font(self.run, 1.2, bold=True)
        rules = (Label("Tries"), self.tries, Label("Tolerance"), self.tolerance, Label("Longest wait"), self.settle)
        return row((self.last_outcome, 1), *rules, self.run)

    def _add_column(self) -> None:
        self.sheet.add_column(self.column.text().strip())
        self.column.clear()

    # The file

    @property
    def unsaved(self) -> bool:
        """Whether the table differs from its file."""
        return self.sheet.typed() != self._saved_list

    def _list_to_save(self) -> ListSheet:
        """Return the list with the path that it is to have. A new list belongs to the folder of the runs."""
        self.setFocus()  # This ends the editing of a cell.
        typed = self.sheet.typed()
        is_workbook = typed.separator is None
        if is_workbook and self.unsaved:  # A workbook is never written, so its changes go beside it.
            return replace(typed, path=typed.path.with_suffix(".csv"), separator=",")
        return typed if self._saved_bytes else replace(typed, path=self._folder() / NEW_LIST.path)

    def _show_saved(self, typed: ListSheet, saved_bytes: bytes | None) -> None:
        self.sheet.fill(typed)
        self._saved_list = self.sheet.typed()
        self._saved_bytes = saved_bytes
        self._refresh()
        if saved_bytes:
            self.file_chosen.emit(typed.path)

    def _may_replace_list(self) -> bool:
        """Return whether another list may take this one's place, and say so if it may not."""
        if self.unsaved:
            self._session.failed.emit("The list has changes that are not saved. Save or revert them first.")
        return not self.unsaved

    def _start_new_list(self) -> None:
        if self._may_replace_list():
            self._show_saved(NEW_LIST, None)

    def _choose_list(self) -> None:
        if self._may_replace_list():
            choose_files(
                self,
                self._session,
                "file",
                lambda names: self.load(Path(names[0])),
                title="Open a list of tests",
                start=self._folder(),
                filters="Lists (*.csv *.txt *.xls* *.ods);;All files (*)",
            )

    def load(self, path: Path) -> None:
        """Show the list in this file."""
        self._file_jobs.run(lambda: (read_list(path), read_bytes(path)), lambda contents: self._show_saved(*contents))

    def _save(self, then: Callable[[ListSheet], object] = lambda _: None) -> None:
        """Save the list if it needs that, and `then` go on with it."""
        typed = self._list_to_save()
        expected = self._saved_bytes
        if expected and not self.unsaved:
            then(typed)
            return

        def on_saved(saved_bytes: bytes) -> None:
            self._show_saved(typed, saved_bytes)
            then(typed)

        self._file_jobs.run(lambda: _write_unless_changed(typed, expected), on_saved)

    def _save_as(self) -> None:
        current = self._list_to_save()

        def save(names: list[str]) -> None:
            has_suffix = names[0].lower().endswith(".csv")
            path = Path(names[0] if has_suffix else f"{names[0]}.csv")
            typed = replace(current, path=path, separator=current.separator or ",")
            may_overwrite = has_suffix and path.exists()  # The dialog has asked only about the name as it was typed.
            self._file_jobs.run(
                lambda: _write_unless_changed(typed, read_bytes(path) if may_overwrite else None),
                lambda saved_bytes: self._show_saved(typed, saved_bytes),
            )

        choose_files(
            self, self._session, "new file", save, title="Save the list", start=current.path, filters="Lists (*.csv)"
        )

    # Running the list

    def _run(self) -> None:
        details = self._run_details()
        if not details:
            return
        rules = ProgrammeRules(
            tries=round(self.tries.value()),
            tolerance=self.tolerance.value() / 100,
            settle_seconds=60 * self.settle.value(),
        )
        folder = self._folder()
        self._save(then=lambda typed: self.runner.run(typed, folder, rules, details, self._operator_agrees))

    def _operator_agrees(self, question: str) -> bool:
        return operator_agrees(self, "Run the list?", question)

    def _set_running(self, run: ScheduledRun | None) -> None:
        self._running = run
        self.check_soon()

    def _show_outcome(self, outcome: RunOutcome) -> None:
        self.last_outcome.setText(for_window(outcome_line(outcome, with_codes=False)))
        self.done.add(outcome)

    # The status of the rows

    def check_soon(self) -> None:
        """Check the rows again, after the list, the tank or the folder has changed."""
        self._check_timer.start()
        self._refresh()

    def showEvent(self, event: QShowEvent, /) -> None:
        super().showEvent(event)
        self.check_soon()

    def _doubts(self, status: RowStatus) -> list[str] | None:
        return self.done.problems(status.done, self.tolerance.value() / 100)

    @property
    def doubtful_runs(self) -> int:
        """The number of the list's runs that missed their height or have a warning, as far as is known."""
        tolerance = self.tolerance.value() / 100
        runs = [run for status in self.statuses.values() for run in (*status.done, *status.remaining)]
        return sum(bool(self.done.problems([run], tolerance)) for run in runs)

    def _check_rows(self) -> None:
        if self._check_jobs.pending:
            self._check_timer.start()
            return
        typed = self.sheet.typed()
        tank = self._session.tank
        folder = self._folder()
        self._check_jobs.run(
            lambda: row_statuses(typed, tank, folder),
            lambda statuses: self._on_checked(typed, statuses),
            lambda error: self._on_checked(typed, {}, problem=describe_error(error)),
        )

    def _on_checked(self, typed: ListSheet, statuses: dict[int, RowStatus], problem: str = "") -> None:
        if typed != self.sheet.typed():  # It has been edited meanwhile, and will be checked again.
            return
        self.statuses = statuses
        self._header_problem = problem
        if self.isVisible():
            self.done.assess([run for status in statuses.values() for run in status.done])
        self._refresh()
        if self.sheet.hasFocus():
            self._send_selected_test()

    def _send_selected_test(self) -> None:
        rows = selected_rows(self.sheet)
        status = self.statuses.get(rows[0]) if len(rows) == 1 else None
        if status and status.test:
            self.test_selected.emit(status.test)

    def show_statuses(self) -> None:
        """Write each row's status, in the present theme."""
        theme = current_theme()
        cells = {}
        for index, status in self.statuses.items():
            state, words = _describe_row(status, self._running, self._doubts(status))
            cells[index] = (f"{SIGNS[state]} {words}", theme.state_colour(state))
        self.sheet.show_statuses(cells)

    def end_of_list(self) -> str:
        """Return what to say when no run is left to do."""
        if count := self.doubtful_runs:
            return f"Every test is recorded, but look at {format_count(count, 'run')}. The last column says why."
        return "Every test of the list is done."

    def _summary(self) -> str:
        """Return one sentence on the whole list."""
        if self._header_problem:
            return for_window(self._header_problem)
        if not self.statuses:
            return "Type the tests into the table, or add a wave."
        faults = sum(bool(status.fault) for status in self.statuses.values())
        if faults:
            return f"{format_count(faults, 'row')} cannot be played."
        remaining = []
        for status in self.statuses.values():
            remaining += status.remaining
        if not remaining:
            return self.end_of_list()
        return (
            f"{format_count(len(remaining), 'run')} to do, in at least {format_duration(shortest_duration(remaining))}."
        )

    def _refresh(self) -> None:
        is_unsaved = self.unsaved
        name = self._saved_list.path.name if self._saved_bytes else "New list"
        if is_unsaved:
            name += " (not saved)"
        self.title.setText(f"{name}:  {self._summary()}")
        is_idle = not self._session.running_list
        editing = (self.new, self.open, self.save_as, self.remove, self.column)
        for widget in (*editing, self.tries, self.tolerance, self.settle):
            widget.setEnabled(is_idle)
        for widget in (self.save, self.revert):
            widget.setEnabled(is_idle and is_unsaved)
        self.sheet.set_editable(is_idle)
        self.run.setEnabled(self._session.can_start and bool(self.sheet.typed().rows))
        self.show_statuses()

    def close_down(self) -> None:
        """End the panel's threads, once a list that is being saved is whole."""
        self._check_timer.stop()
        self._check_jobs.close(finish=False)
        self._file_jobs.close()
        self.runner.close()
        self.done.close()
