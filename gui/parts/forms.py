"""Boxes and tables to type in, each of which stands for a key of the tank file or an option of the waves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from PySide6.QtCore import QSignalBlocker, QStringListModel, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...plumbing import InputError
from ...tank.setup.editing import EditedRow
from .widgets import STRETCH, Label, button, column, drop_down, row, selected_rows, set_row_height


@dataclass(frozen=True)
class FormKey:
    """One box of a form. It has `choices`, or else its text is read as a value of its `type`.

    `placeholder` says what holds while the box is empty. A choice that is also the placeholder stands for leaving the
    key out of the file.
    """

    name: str
    label: str
    type: Callable[[str], Any] = float
    placeholder: str = ""
    choices: Sequence[str] = ()

    def parse(self, text: str, where: str) -> Any:
        """Return the value of a text as the file is to have it, or None for no value. `where` is for messages."""
        if self.choices and text == self.placeholder:
            return None
        text = text.strip()
        if not text:
            return None
        if self.choices or self.type is str:
            return text
        try:
            return self.type(text.replace(",", "."))
        except ValueError:
            expected = "a whole number" if self.type is int else "a number"
            raise InputError(f"{where}, {self.label}: {text!r} is not {expected}. Leave out any unit.") from None


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


class Form(QWidget):
    """One table of the file. Only the boxes that were changed count, so that what it cannot show stays as written."""

    def __init__(self, title: str, keys: Sequence[FormKey], on_edit: Callable[[], object]) -> None:
        super().__init__()
        self._title = title
        self._keys = keys
        self._saved_texts: dict[str, str] = {}
        self.boxes: dict[str, Any] = {}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        for key in keys:
            if key.choices:
                box = drop_down(key.choices)
                box.currentTextChanged.connect(lambda _: on_edit())
            else:
                box = QLineEdit(placeholderText=key.placeholder)
                box.textChanged.connect(lambda _: on_edit())
            self.boxes[key.name] = box
            label = Label(key.label)
            label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Counter's field  "))
            self._layout.addRow(label, box)

    def text(self, name: str) -> str:
        """Return what a box holds."""
        box = self.boxes[name]
        return box.currentText() if isinstance(box, QComboBox) else box.text()

    def set_text(self, name: str, text: str) -> None:
        """Fill a box as if the text were typed or chosen. A choice that the box lacks is added to it."""
        box = self.boxes[name]
        if not isinstance(box, QComboBox):
            box.setText(text)
            return
        if text and box.findText(text) < 0:
            box.addItem(text)
        box.setCurrentIndex(max(box.findText(text), 0))

    def fill(self, values: Mapping[str, Any]) -> None:
        """Show the values that the file has."""
        for key in self._keys:
            self.set_text(key.name, _as_text(values.get(key.name)))
        self._saved_texts = {key.name: self.text(key.name) for key in self._keys}

    def edited_names(self) -> list[str]:
        """Return the names of the boxes whose text differs from the file's."""
        return [key.name for key in self._keys if self.text(key.name) != self._saved_texts.get(key.name)]

    def values(self, names: Sequence[str]) -> dict[str, Any]:
        """Return the values of these boxes. Raises InputError for one that cannot be read."""
        return {key.name: key.parse(self.text(key.name), self._title) for key in self._keys if key.name in names}

    def changes(self) -> dict[str, Any]:
        """Return the values that differ from the file's."""
        return self.values(self.edited_names())

    def show_only(self, names: Sequence[str]) -> None:
        """Show these boxes, and hide the others."""
        for name, box in self.boxes.items():
            self._layout.setRowVisible(box, name in names)

    def suggest(self, name: str, texts: Sequence[str]) -> None:
        """Offer these texts while the box is typed in. If it is empty and there is just one, fill it in."""
        box = self.boxes.get(name)
        if not isinstance(box, QLineEdit):
            return
        model = QStringListModel(list(texts), box)
        box.setCompleter(QCompleter(model, box, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
        if not box.text() and len(texts) == 1:
            box.setText(texts[0])


class _SavedRow(NamedTuple):
    """A row as the file has it. A row that the user has added has no index in the file."""

    file_index: int | None
    texts: list[str]


class RowsForm(QWidget):
    """A table of the file that is repeated, such as [[probe]], with a row for each."""

    def __init__(self, title: str, keys: Sequence[FormKey], on_edit: Callable[[], object]) -> None:
        super().__init__()
        self._title = title
        self._keys = keys
        self._on_edit = on_edit
        self._saved_rows: list[_SavedRow] = []
        self.table = QTableWidget(0, len(keys))
        self.table.setHorizontalHeaderLabels([key.label for key in keys])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        set_row_height(self.table, padding=10)
        self.table.itemChanged.connect(lambda _: on_edit())
        add = button("Add", self.add)
        remove = button("Remove", self.remove, "Remove the selected rows")
        self.setLayout(column(row(Label(title, bold=True), STRETCH, add, remove), self.table))

    def _append(self, saved: _SavedRow) -> None:
        self._saved_rows.append(saved)
        row_index = self.table.rowCount()
        with QSignalBlocker(self.table):
            self.table.insertRow(row_index)
            for column_index, text in enumerate(saved.texts):
                self.table.setItem(row_index, column_index, QTableWidgetItem(text))

    def fill(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Show the rows that the file has."""
        self.table.setRowCount(0)
        self._saved_rows = []
        for index, values in enumerate(rows):
            self._append(_SavedRow(index, [_as_text(values.get(key.name)) for key in self._keys]))

    def add(self) -> None:
        """Add an empty row, ready to be typed in."""
        self._append(_SavedRow(None, [""] * len(self._keys)))
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.setFocus()

    def remove(self) -> None:
        """Remove the selected rows."""
        for row_index in selected_rows(self.table):
            self.table.removeRow(row_index)
            del self._saved_rows[row_index]
        self._on_edit()

    def cell(self, row_index: int, name: str) -> QTableWidgetItem:
        """Return the cell of this row and this key."""
        item = self.table.item(row_index, [key.name for key in self._keys].index(name))
        assert item
        return item

    def changes(self) -> list[EditedRow]:
        """Return each row that is not blank, as its index in the file and the values that differ from the file's."""
        rows = []
        for row_index, saved in enumerate(self._saved_rows):
            texts = [self.cell(row_index, key.name).text() for key in self._keys]
            if not any(texts):
                continue
            changes = {}
            for key, text, saved_text in zip(self._keys, texts, saved.texts, strict=True):
                if text != saved_text:
                    changes[key.name] = key.parse(text, f"{self._title}, row {row_index + 1}")
            rows.append((saved.file_index, changes))
        return rows
