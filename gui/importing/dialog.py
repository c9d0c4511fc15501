"""The import dialog. It writes one file, the tank file, and only where it says that it will."""

from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths, Qt, Signal
from PySide6.QtGui import QFontDatabase, QKeyEvent
from PySide6.QtWidgets import QDialog, QPlainTextEdit, QPushButton, QWidget

from ...analysis.live.probe_health import DOUBTFUL, GOOD
from ...calibration.levels import convert_record
from ...plumbing import InputError
from ...plumbing.files.writing import folder_write_error
from ...tank import Tank
from ...tank.io.opening import DEFAULT_TANK_FILE, hints_from_tank, open_record
from ...tank.setup.editing import edit_tank, save_tank
from ...tank.setup.tank_file import MODEL_BY_TABLE, empty_tank
from ..dialogs import TANK_FILTERS, choose_files
from ..jobs import JobQueue, debounce, describe_error
from ..parts.forms import Form, FormKey, OnEdit
from ..parts.theme import SIGNS, current_theme
from ..parts.widgets import Label, as_widget, button, column, row, scale_font, set_tip, split_row
from ..parts.wording import for_form
from ..session import Session
from ..setup.keys import form_keys
from ..setup.tab import depth_remark
from .columns import ColumnsTable
from .preview import FilePreview, PreviewTraces, first_lines, read_preview

_CHECK_MILLISECONDS = 100
_READ_MILLISECONDS = 400
_SHOWN_LINES = 7
# The dialog asks for these keys. Each has the text that its empty box shows.
_FLUME_KEYS = {"depth": "of still water", "length": "to the beach, if known", "width": "if known"}
_RECORD_KEYS = {
    "rate": "",
    "group": "a sheet, if there are several",
    "missing": "such as -999, if any",
    "encoding": "if the names are garbled",
}
_METER_HEIGHT = FormKey("above_bed", "Above bed, m", placeholder="of the instrument")


class _ReadOnlyFolderError(InputError):
    """The tank file cannot be written where it was to go."""


def _short_form(title: str, table: str, placeholders: dict[str, str], on_edit: OnEdit, *more: FormKey) -> Form:
    keys = {key.name: key for key in form_keys(table, MODEL_BY_TABLE[table])}
    chosen = [replace(keys[name], placeholder=placeholder, about="") for name, placeholder in placeholders.items()]
    return Form(title, [*chosen, *more], on_edit)


def _free_tank_path(folder: Path) -> Path:
    """Return tank.toml in this folder, or a numbered name if that is taken."""
    names = (f"tank-{number}.toml" if number > 1 else DEFAULT_TANK_FILE for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def _place_among_documents(folder: Path) -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return _free_tank_path(Path(documents, "wavetank", folder.name))


def _check_and_save(record: Path, tank: Tank, path: Path) -> Path:
    """Write the tank file, once the record has been read and converted with it."""
    convert_record(*open_record(record, tank, None))
    if path.parent.is_dir() and folder_write_error(path.parent):
        raise _ReadOnlyFolderError(f"The folder {path.parent.name} is read-only.")
    save_tank(tank, path, None)
    return path


class ImportDialog(QDialog):
    """Shows a `record`, and asks for what it does not say. The tank file is offered a place in `folder`."""

    tank_file_ready = Signal(object)

    def __init__(self, parent: QWidget, session: Session, record: Path, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import {record.name}")
        self._session = session
        self._record = record
        self._folder = folder
        self._tank_path = _free_tank_path(folder)
        self._jobs = JobQueue("import", self._show_error)
        self._check_timer = debounce(_CHECK_MILLISECONDS, self._check, self)
        self._read_timer = debounce(_READ_MILLISECONDS, self._read, self)
        self._read_problem = ""
        self.preview: FilePreview | None = None
        self._make_widgets()
        self._lay_out()
        self._read()

    def _make_widgets(self) -> None:
        self.title = Label(size=1.2, bold=True, shorten=True)
        self.flume = _short_form("Flume", "tank", _FLUME_KEYS, self._check_soon, _METER_HEIGHT)
        self.flume.show_only(_FLUME_KEYS)
        self.reading = _short_form("Record", "record", _RECORD_KEYS, self._read_soon)
        self.columns = ColumnsTable(self._check_soon)
        self.lines = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.lines.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.lines.setFixedHeight(_SHOWN_LINES * self.fontMetrics().lineSpacing())
        self.traces = PreviewTraces()
        self.traces.set_theme(current_theme())
        self.problem = Label(bold=True, wrap=True)
        self.problem.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.place = Label(shorten=True)
        self.elsewhere = button("Save elsewhere…", self._choose_place)
        self.existing = button("I have a tank file…", self._choose_existing, "Use a tank file that is already written")
        self.cancel = button("Cancel", self.reject)
        self.save = button("Save and analyse", self._save)
        scale_font(self.save, 1.0, bold=True)

    def _lay_out(self) -> None:
        left = as_widget(column(row((self.flume, 1), (self.reading, 1)), (self.columns, 1)))
        right = as_widget(column(self.lines, (self.traces, 1)))
        actions = row((self.place, 1), self.elsewhere, self.existing, self.cancel, self.save)
        layout = column(self.title, (split_row("import", (left, 620), (right, 660)), 1), self.problem, actions)
        layout.setContentsMargins(10, 8, 10, 8)
        self.setLayout(layout)
        self.resize(1280, 650)
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)  # Enter ends the editing of a cell, and must not close the dialog too.
        self.flume.boxes["depth"].setFocus()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() != Qt.Key.Key_Escape or self.flume.is_blank():  # A slip of a finger must not lose the work.
            super().keyPressEvent(event)

    # Reading the file

    def _record_settings(self) -> dict[str, Any]:
        settings = self.reading.values(self.reading.boxes)
        return settings | {"rate": None} if self.preview and self.preview.has_times else settings

    def _read_soon(self) -> None:
        self._read_timer.start()
        self._check()

    def _read(self) -> None:
        """Read the file as the boxes say."""
        path = self._record
        try:
            hints = hints_from_tank(edit_tank(empty_tank(self._tank_path), {"record": self._record_settings()}))
        except InputError as error:
            self._read_problem = str(error)
        else:
            self._jobs.run(lambda: first_lines(path, hints.encoding), self.lines.setPlainText, lambda _: None)
            self._jobs.run(lambda: read_preview(path, replace(hints, tank=None)), self._show_preview, self._show_unread)
        self._check()

    def _show_unread(self, error: BaseException) -> None:
        self._show_preview(None, describe_error(error))

    def _show_preview(self, preview: FilePreview | None, problem: str = "") -> None:
        self.preview = preview
        self._read_problem = problem
        self.traces.show_preview(preview)
        rate_box = self.reading.boxes["rate"]
        rate_box.setEnabled(not (preview and preview.has_times))
        if preview:
            rate = f"{preview.record.rate:.6g}, from the file"
            rate_box.setPlaceholderText(rate if preview.has_times else "samples per second")
            self.columns.show_columns(preview.columns)
            self.flume.show_only(self.flume.boxes if preview.record.meter else _FLUME_KEYS)
        self._check()

    # The tank

    def _check_soon(self) -> None:
        self._check_timer.start()

    def _tank(self) -> Tank:
        """Return the tank that the boxes describe. Raises InputError with the next thing for the user to do."""
        preview = self.preview
        if self._read_problem or not preview:
            raise InputError(self._read_problem)
        meter = preview.record.meter
        flume = self.flume.values(_FLUME_KEYS)
        if flume["depth"] is None and not meter:
            raise InputError("Enter the depth of the still water, in metres.")
        if not preview.has_rate:
            raise InputError("Enter the rate at which the samples were taken. The file does not give it.")
        tables = {"tank": flume, "record": self._record_settings()}
        sensors = self.columns.sensors(preview.record)
        if meter:
            height = self.flume.values([_METER_HEIGHT.name])
            if meter.ranges and None in height.values():
                raise InputError("Enter the height of the profiler's head above the bed, in metres.")
            if meter.ranges:
                tables["profiler"] = height
            elif not sensors["channel"]:
                sensors["channel"] = [{"name": "u", "kind": "velocity", **height}]
        rows = {table: [(None, keys) for keys in listed] for table, listed in sensors.items()}
        return edit_tank(empty_tank(self._tank_path), tables, rows)

    def _check(self) -> Tank | None:
        """Bring the dialog up to date, and return the tank if it is ready to be saved."""
        preview = self.preview
        is_reading = self._jobs.pending or self._read_timer.isActive()
        summary = preview.summary() if preview else "It could not be read."
        self.title.setText(f"{self._record.name}:  {'Reading…' if is_reading else summary}")
        self.place.setText(f"The tank file will be saved as {self._tank_path}")
        set_tip(self.place, str(self._tank_path))
        if preview:
            self.traces.show_columns(self.columns.lanes())
        tank = None
        try:
            tank = self._tank()
            warnings = preview.record.warnings if preview else ()
            remarks = [depth_remark(tank), *(warning.message for warning in warnings)]
            self._say(" ".join(filter(None, remarks)))
        except InputError as error:
            self._say(str(error))
        if tank and not self.problem.text():
            self.problem.setText(f"{SIGNS[GOOD]} That is all that is needed. Check the traces, and save.")
        self.save.setEnabled(bool(tank) and not is_reading)
        return tank if self.save.isEnabled() else None

    def _say(self, problem: str) -> None:
        problem = for_form(problem, str(self._tank_path))
        self.problem.setText(f"{SIGNS[DOUBTFUL]} {problem}" if problem else "")
        set_tip(self.problem, problem)

    def _show_error(self, error: BaseException) -> None:
        problem = describe_error(error)
        if isinstance(error, _ReadOnlyFolderError):
            self._tank_path = _place_among_documents(self._folder)
            problem += " The tank file can go among your documents instead, as shown below. Press Save again."
        self._check()
        self._say(problem)

    # Saving

    def _choose_place(self) -> None:
        def use(names: list[str]) -> None:
            self._tank_path = Path(names[0] if names[0].lower().endswith(".toml") else f"{names[0]}.toml")
            self._check()

        title = "Choose a name for the tank file"
        choose_files(self, self._session, "new file", use, title=title, start=self._tank_path, filters=TANK_FILTERS)

    def _choose_existing(self) -> None:
        def use(names: list[str]) -> None:
            self._finish(Path(names[0]).resolve())

        choose_files(
            self, self._session, "file", use, title="Open a tank file", start=self._folder, filters=TANK_FILTERS
        )

    def _save(self) -> None:
        self.save.setFocus()  # This ends the editing of a cell.
        record = self._record
        path = self._tank_path
        if tank := self._check():
            self._jobs.run(lambda: _check_and_save(record, tank, path), self._finish)
            self.save.setEnabled(False)
            self._check_timer.stop()

    def _finish(self, tank_file: Path) -> None:
        self.accept()
        self.tank_file_ready.emit(tank_file)

    def close_down(self) -> None:
        """End the dialog's thread, and delete the dialog."""
        self._check_timer.stop()
        self._read_timer.stop()
        self._jobs.close(finish=False)
        self.hide()
        self.deleteLater()
