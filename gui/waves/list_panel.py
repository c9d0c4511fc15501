"""The list of tests: loading, editing, saving and running it."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QApplication, QLineEdit, QTableWidget, QWidget

from ...analysis.live.probe_health import BAD, DOUBTFUL, GOOD
from ...analysis.programme.runner import Outcome
from ...analysis.programme.schedule import Standing, Step, standings
from ...analysis.programme.session import least_seconds, line_of
from ...plumbing import InputError, format_count
from ...plumbing.files.reading import read_bytes
from ...tank.io.lists_of_tests import ListSheet, read_list, write_list
from .. import jobs
from ..dialogs import agreed, choose
from ..parts.theme import IDLE, SIGNS, theme_now
from ..parts.widgets import Label, Spinner, button, clock, column, row, set_tip, sized
from ..parts.wording import for_window
from ..session import Session
from .list_runner import Listing, Rules
from .sheet import NEW, Sheet


def _words(standing: Standing, running: Step | None) -> tuple[str, str]:
    """A row's state, and what to say of it."""
    if standing.fault or not (test := standing.test):
        return BAD, for_window(standing.fault[:1].upper() + standing.fault[1:])
    done = test.repeats - len(standing.waiting)
    if running and running.test.place == test.place:
        return DOUBTFUL, f"Running, repeat {running.repeat} of {test.repeats}"
    if not standing.waiting:
        return (GOOD, "Done") if test.repeats else (IDLE, "Skipped")
    words = f"{done} of {test.repeats} done" if done else f"Ready: {clock(standing.waiting[0].seconds)} for each run"
    notes = [for_window(warning.message) for warning in standing.warnings]
    return DOUBTFUL if notes else IDLE, " ".join([f"{words}.", *notes])


def _saved(typed: ListSheet, earlier: bytes | None) -> bytes:
    if typed.path.exists() and read_bytes(typed.path) != earlier:
        cause = "was changed by another program" if earlier else "exists already"
        raise InputError(f"{typed.path} {cause}. Open it, or press Save as to keep this list under another name.")
    return read_bytes(write_list(typed))


class ListPanel(QWidget):
    """`folder` gives the folder of the runs, and `about` what is stored with them. A list is saved before it is run."""

    chosen = Signal(object)  # the test of the row that is selected

    def __init__(
        self, session: Session, folder: Callable[[], Path], about: Callable[[], dict[str, Any] | None]
    ) -> None:
        super().__init__()
        self._session, self._folder, self._about = session, folder, about
        self._files, self._checks = (jobs.Jobs(jobs.threads(n), session.failed.emit) for n in ("list file", "rows"))
        self.listing, self.sheet = Listing(session), Sheet()
        self.standings: dict[int, Standing] = {}
        self._on_disk: bytes | None = None
        self._kept, self._running, self._problem = self.sheet.typed(), None, ""
        self._soon = QTimer(self, singleShot=True, interval=250)
        self._soon.timeout.connect(self._check)
        self._lay_out()
        self.sheet.edited.connect(self.check_soon)
        self.sheet.itemSelectionChanged.connect(self._choose_row)
        self.listing.stepped.connect(self._stepped)
        self.listing.counted.connect(QApplication.beep)
        self.listing.made.connect(self._made)
        self.listing.ended.connect(lambda *_: self._stepped(None))
        session.changed.connect(self.check_soon)
        session.run_changed.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        self.title, self.last = Label(bold=True, shorten=True), Label(shorten=True)
        self.column = QLineEdit(placeholderText="Add a column…")
        self.column.setMaximumWidth(8 * self.fontMetrics().height())
        set_tip(self.column, "Type the name of a label, or of a wave option such as gamma, and press Enter")
        self.column.returnPressed.connect(
            lambda: (self.sheet.add_column(self.column.text().strip()), self.column.clear())
        )
        self.open = button("Open…", self._open, "Open a list that is a CSV file or a workbook")
        self.save, self.new = button("Save", self._save), button("New", lambda: self._leave() and self._show(NEW, None))
        self.revert = button("Revert", lambda: self.sheet.fill(self._kept), "Discard the changes that are not saved")
        others = button("Save as…", self._save_as), button("Remove rows", self.sheet.remove_rows), self.column
        self.tries = Spinner(decimals=0, minimum=1, maximum=9)
        set_tip(self.tries, "With more than one, a run that misses its height is repeated with a corrected stroke")
        self.tolerance = Spinner(decimals=0, minimum=1, maximum=50, value=5, suffix=" %")
        set_tip(self.tolerance, "How far a height may miss its target")
        self.settle = Spinner(decimals=0, minimum=1, maximum=600, value=30, suffix=" min")
        set_tip(self.settle, "The list stops if the water has not settled in this time")
        self.run = button("▶  Run the list", self._run)
        sized(self.run, 1.2, bold=True)
        self._idle_only = (self.open, self.new, self.revert, *others, self.tries, self.tolerance, self.settle)
        top = row((self.title, 1), self.new, self.open, self.save, others[0], self.revert, *others[1:])
        rules = Label("Tries"), self.tries, Label("Tolerance"), self.tolerance, Label("Longest wait"), self.settle
        self.setLayout(column(top, (self.sheet, 1), row((self.last, 1), *rules, self.run)))

    @property
    def unsaved(self) -> bool:
        """Whether the table differs from its file."""
        return self.sheet.typed() != self._kept

    def _typed(self) -> ListSheet:
        """A new list belongs to the folder of the runs. A workbook is never written, so its changes go beside it."""
        self.setFocus()  # which ends the editing of a cell
        typed = self.sheet.typed()
        if typed.separator is None and self.unsaved:
            return replace(typed, path=typed.path.with_suffix(".csv"), separator=",")
        return typed if self._on_disk else replace(typed, path=self._folder() / NEW.path)

    def _show(self, typed: ListSheet, on_disk: bytes | None) -> None:
        self.sheet.fill(typed)
        self._kept, self._on_disk = self.sheet.typed(), on_disk
        self._refresh()

    def _leave(self) -> bool:
        if self.unsaved:
            self._session.failed.emit("The list has changes that are not saved. Save or revert them first.")
        return not self.unsaved

    def _open(self) -> None:
        asked = "Open a list of tests", str(self._folder()), "Lists (*.csv *.txt *.xls* *.ods);;All files (*)"
        if self._leave():
            choose(self, self._session, "file", asked, lambda names: self.load(Path(names[0])))

    def load(self, path: Path) -> None:
        """Show the list in this file."""
        self._files.run(lambda: (read_list(path), read_bytes(path)), lambda read: self._show(*read))

    def _save(self, then: Callable[[ListSheet], object] = lambda _: None) -> None:
        typed, earlier = self._typed(), self._on_disk
        if earlier and not self.unsaved:
            then(typed)
        else:
            self._files.run(lambda: _saved(typed, earlier), lambda written: (self._show(typed, written), then(typed)))

    def _save_as(self) -> None:
        def save(names: list[str]) -> None:
            path = Path(names[0] if names[0].lower().endswith(".csv") else f"{names[0]}.csv")
            typed = replace(now, path=path, separator=now.separator or ",")
            confirmed = str(path) == str(Path(names[0])) and path.exists()  # the dialog has asked about that name only
            self._files.run(
                lambda: _saved(typed, read_bytes(path) if confirmed else None), lambda kept: self._show(typed, kept)
            )

        now = self._typed()
        choose(self, self._session, "new file", ("Save the list", str(now.path), "Lists (*.csv)"), save)

    def _run(self) -> None:
        rules = Rules(round(self.tries.value()), self.tolerance.value() / 100, 60 * self.settle.value())
        if about := self._about():
            folder = self._folder()
            self._save(lambda typed: self.listing.run(typed, folder, rules, about, self._agreed))

    def _agreed(self, question: str) -> bool:
        return agreed(self, "Run the list?", question)

    def _stepped(self, step: Step | None) -> None:
        self._running = step
        self.check_soon()

    def _made(self, outcome: Outcome) -> None:
        self.last.setText(line_of(outcome))

    def check_soon(self) -> None:
        """After the list, the tank or the folder has changed."""
        self._soon.start()
        self._refresh()

    def _check(self) -> None:
        if self._checks.pending:
            self._soon.start()
            return
        typed, tank, folder = self.sheet.typed(), self._session.tank, self._folder()
        self._checks.run(
            lambda: standings(typed, tank, folder),
            lambda found: self._checked(typed, found, ""),
            lambda problem: self._checked(typed, {}, problem),
        )

    def _checked(self, typed: ListSheet, found: dict[int, Standing], problem: str) -> None:
        if typed == self.sheet.typed():
            self.standings, self._problem = found, problem
            self._refresh()
            if self.sheet.hasFocus():
                self._choose_row()

    def _choose_row(self) -> None:
        rows = {index.row() for index in self.sheet.selectedIndexes()}
        if len(rows) == 1 and (standing := self.standings.get(rows.pop())) and standing.test:
            self.chosen.emit(standing.test)

    def restyle(self) -> None:
        """Write each row's state in the present theme."""
        said = {number: _words(standing, self._running) for number, standing in self.standings.items()}
        colour = theme_now().of_state
        self.sheet.show_states({n: (f"{SIGNS[state]} {words}", colour(state)) for n, (state, words) in said.items()})

    def _refresh(self) -> None:
        session, own, free = self._session, self.standings.values(), not self._session.listing
        waiting, faults = [step for each in own for step in each.waiting], sum(bool(each.fault) for each in own)
        said = f"{format_count(len(waiting), 'run')} to do, in at least {clock(least_seconds(waiting))}."
        said = said if waiting else "Every test is done." if own else "Type the tests into the table, or add a wave."
        said = f"{format_count(faults, 'row')} cannot be played." if faults else said
        name = self._kept.path.name if self._on_disk else "New list"
        self.title.setText(f"{name}{' (not saved)' * self.unsaved}:  {for_window(self._problem) or said}")
        for widget in self._idle_only:
            widget.setEnabled(free)
        for widget in (self.save, self.revert):
            widget.setEnabled(free and self.unsaved)
        edit = QTableWidget.EditTrigger
        typing = edit.DoubleClicked | edit.EditKeyPressed | edit.AnyKeyPressed
        self.sheet.setEditTriggers(typing if free else edit.NoEditTriggers)
        self.run.setEnabled(session.live and not session.busy and bool(self.sheet.typed().rows))
        self.restyle()

    def close_down(self) -> None:
        """End its threads, once a list that is being saved is whole."""
        self._soon.stop()
        self._checks.close(finish=False)
        self._files.close()
        self.listing.close()
