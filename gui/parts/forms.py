"""Boxes and tables to type in, each of which stands for a key of the tank file or an option of the waves."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSignalBlocker, QStringListModel, Qt
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QPlainTextEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...plumbing import InputError
from ...tank.setup.editing import EditedRow
from .theme import GRID_LINES, TICK_BOXES
from .typed_values import as_typed, read_number, read_points, read_whole_number
from .widgets import Label, button, column, drop_down, row, selected_rows, set_row_height, set_tip

OnEdit = Callable[[], object]
_Index = QModelIndex | QPersistentModelIndex
_READERS: dict[Any, Callable[[str], Any]] = {float: read_number, int: read_whole_number}
# These sizes are in heights of a line of text.
_BOX_WIDTH = 15
_POINTS_HEIGHT = 6
_TABLE_HEIGHT = 10
_MIN_COLUMN_WIDTH = 5


@dataclass(frozen=True)
class FormKey:
    """One box of a form. Its text is read by its `type`, which is float, int, str or a reader of `typed_values`.

    `placeholder` says what holds while the box is empty. A box with `choices` is a list, whose texts stay texts unless
    it has a reader. A choice that is also the placeholder stands for leaving the key out of the file. `about` explains
    the key. A key with `columns` holds tables, which are listed if its type is list, and have names if it is dict.
    """

    name: str
    label: str
    type: Callable[[str], Any] = float
    placeholder: str = ""
    choices: Sequence[str] = ()
    about: str = ""
    columns: Sequence["FormKey"] = ()

    def parse(self, text: str, where: str) -> Any:
        """Return the value of a text as the file is to have it, or None for no value. `where` is for messages."""
        if self.choices and text.strip() == self.placeholder:
            return None
        text = text.strip()
        if not text:
            return None
        if self.choices and self.type is float:
            return text
        try:
            return _READERS.get(self.type, self.type)(text)
        except ValueError as error:
            raise InputError(f"{where}, {self.label}: {' '.join(text.split())!r} {error}.") from None


def _replacing(saved: Any, value: Any) -> Any:
    """Return the changes that turn a saved value into this one. A table's keys that have gone are given as None."""
    if not (isinstance(saved, Mapping) and isinstance(value, Mapping)):
        return value
    return {name: _replacing(saved.get(name), value.get(name)) for name in {**saved, **value}}


def _as_table(value: Any) -> Mapping[str, Any]:
    """Return a table of the file. Anything else in its place shows as an empty one, and is refused when it is read."""
    return value if isinstance(value, Mapping) else {}


class _Cells(QStyledItemDelegate):
    """Edits the cells of a column, and offers any `choices`. A cell takes each letter at once, without an Enter."""

    def __init__(self, table: QTableWidget, choices: Sequence[str]) -> None:
        super().__init__(table)
        self._choices = choices

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: _Index, /) -> QWidget:
        if self._choices:
            editor = QComboBox(parent, editable=True)
            editor.addItems(["", *self._choices])
            editor.setCompleter(None)  # type: ignore[arg-type]  # It would complete the unit m to mm.
            text_changed = editor.currentTextChanged
        else:
            editor = QLineEdit(parent, frame=False)
            text_changed = editor.textChanged
        text_changed.connect(lambda _: self.commitData.emit(editor))
        return editor

    def setEditorData(self, editor: QWidget, index: _Index, /) -> None:
        box = editor.lineEdit() if isinstance(editor, QComboBox) else editor
        assert isinstance(box, QLineEdit)
        if box.text() != index.data():  # Otherwise this is the echo of a letter, and the cursor must stay.
            with QSignalBlocker(editor):
                box.setText(index.data())
            box.selectAll()


class _TypingTable(QTableWidget):
    _text_before = ""

    def edit(self, index: _Index, *how: Any) -> Any:  # type: ignore[override]
        if self.state() != QTableWidget.State.EditingState:
            self._text_before = index.data() or ""
        return super().edit(index, *how)

    def closeEditor(self, editor: QWidget, hint: QStyledItemDelegate.EndEditHint, /) -> None:
        """Go down a row after Enter, and take the typing back after Esc, as a spreadsheet does."""
        is_editing = self.state() == QTableWidget.State.EditingState
        if is_editing and hint == QStyledItemDelegate.EndEditHint.RevertModelCache:
            self.currentItem().setText(self._text_before)
        super().closeEditor(editor, hint)
        next_row = self.currentRow() + 1
        if is_editing and hint == QStyledItemDelegate.EndEditHint.SubmitModelCache and next_row < self.rowCount():
            self.setCurrentCell(next_row, self.currentColumn())


def typing_table(keys: Sequence[FormKey]) -> QTableWidget:
    """Return an empty table with a column for each key."""
    table = _TypingTable(0, len(keys))
    table.setStyleSheet(f"QTableWidget {GRID_LINES} QTableWidget{TICK_BOXES}")
    table.setHorizontalHeaderLabels([key.label for key in keys])
    set_row_height(table, padding=10)
    header = table.horizontalHeader()
    header.setMinimumSectionSize(_MIN_COLUMN_WIDTH * table.fontMetrics().height())
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    header.setStretchLastSection(True)
    for index, key in enumerate(keys):
        if heading := table.horizontalHeaderItem(index):
            set_tip(heading, key.about)
        choices = [choice for choice in key.choices if choice != key.placeholder]
        table.setItemDelegateForColumn(index, _Cells(table, choices))
    return table


class _SavedRow(NamedTuple):
    """A row as the file has it. A row that the user has added has no index in the file."""

    file_index: int | None
    values: Mapping[str, Any]


class RowsForm(QWidget):
    """A table of the file that is repeated, such as [[probe]], with a row for each."""

    def __init__(self, title: str, keys: Sequence[FormKey], on_edit: OnEdit) -> None:
        super().__init__()
        self.title = title
        self.keys = keys
        self._on_edit = on_edit
        self._saved_rows: list[_SavedRow] = []
        self.table = typing_table(keys)
        self.table.itemChanged.connect(lambda _: on_edit())
        self.table.currentCellChanged.connect(self._explain_column)
        self._about = Label(quiet=True, shorten=True)
        self.add_button = button("Add", self.add, "Add a row")
        remove = button("Remove", self.remove, "Remove the selected rows")
        self.setLayout(column(row(self.add_button, remove, (self._about, 1)), self.table))

    def _explain_column(self) -> None:
        index = self.table.currentColumn()
        key = self.keys[index]
        self._about.setText(f"  {key.label}: {key.about}" if index >= 0 and key.about else "")

    def _append(self, saved: _SavedRow) -> None:
        self._saved_rows.append(saved)
        row_index = self.table.rowCount()
        with QSignalBlocker(self.table):
            self.table.insertRow(row_index)
            for column_index, key in enumerate(self.keys):
                self.table.setItem(row_index, column_index, QTableWidgetItem(as_typed(saved.values.get(key.name))))

    def fill(self, rows: Any) -> None:
        """Show the rows that the file has."""
        self.table.setRowCount(0)
        self._saved_rows = []
        for index, values in enumerate(rows if isinstance(rows, list) else []):
            self._append(_SavedRow(index, _as_table(values)))

    def add(self) -> None:
        """Add an empty row, ready to be typed in."""
        self._append(_SavedRow(None, {}))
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
        item = self.table.item(row_index, [key.name for key in self.keys].index(name))
        assert item
        return item

    def texts(self) -> list[list[str]]:
        """Return the texts of every row."""
        return [[self.cell(index, key.name).text() for key in self.keys] for index in range(self.table.rowCount())]

    def changes(self) -> list[EditedRow]:
        """Return each row that is not blank, as its index in the file and the values that differ from the file's."""
        rows = []
        for row_index, (saved, texts) in enumerate(zip(self._saved_rows, self.texts(), strict=True)):
            if not any(texts):
                continue
            changes = {}
            for key, text in zip(self.keys, texts, strict=True):
                saved_value = saved.values.get(key.name)
                if text != as_typed(saved_value):
                    changes[key.name] = _replacing(saved_value, key.parse(text, f"{self.title}, row {row_index + 1}"))
            rows.append((saved.file_index, changes))
        return rows

    def rows(self) -> list[dict[str, Any]]:
        """Return all the values of each row that is not blank."""
        saved_values = {saved.file_index: saved.values for saved in self._saved_rows}
        rows = [{**saved_values[index], **changes} for index, changes in self.changes()]
        return [{name: value for name, value in values.items() if value is not None} for values in rows]


class _InnerTables(RowsForm):
    """The box of a key that holds tables. If they have names, those are in the first column."""

    def __init__(self, title: str, key: FormKey, on_edit: OnEdit) -> None:
        self._has_names = key.type is dict
        name_column = [FormKey("name", "Name", str, about="the probe or the channel")] if self._has_names else []
        super().__init__(f"{title}, {key.label}", [*name_column, *key.columns], on_edit)
        self.setFixedHeight(_TABLE_HEIGHT * self.fontMetrics().height())

    def show_value(self, value: Any) -> None:
        named_rows = [{"name": name, **_as_table(values)} for name, values in _as_table(value).items()]
        self.fill(named_rows if self._has_names else value)

    def value(self) -> Any:
        rows = self.rows()
        if not self._has_names:
            return rows or None
        tables = {values.pop("name", None): values for values in rows}
        if None in tables or len(tables) < len(rows):
            raise InputError(f"{self.title}: give each row the name of another probe or channel.")
        return tables or None


class Form(QWidget):
    """One table of the file. Only the boxes that were changed count, so that all else stays as it is written."""

    def __init__(self, title: str, keys: Sequence[FormKey], on_edit: OnEdit) -> None:
        super().__init__()
        self.title = title
        self.keys = keys
        self._saved_values: Mapping[str, Any] = {}
        self._saved_texts: dict[str, str] = {}
        self.boxes: dict[str, Any] = {}
        self._labels: dict[str, Label] = {}
        self._shown_names: Collection[str] = [key.name for key in keys]
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        is_explained = any(key.about for key in keys)
        for key in keys:
            box = self.boxes[key.name] = self._make_box(key, on_edit)
            label = self._labels[key.name] = Label(key.label)
            label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Counter's field  "))
            if is_explained and not key.columns:
                box.setFixedWidth(_BOX_WIDTH * self.fontMetrics().height())
                label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Downstream window, s  "))
                self._layout.addRow(label, row(box, (Label(f"   {key.about}", quiet=True, shorten=True), 1)))
            else:
                self._layout.addRow(label, box)

    def _make_box(self, key: FormKey, on_edit: OnEdit) -> QWidget:
        if key.columns:
            return _InnerTables(self.title, key, on_edit)
        if key.choices:
            box = drop_down(key.choices)
            box.currentTextChanged.connect(lambda _: on_edit())
        elif key.type is read_points:
            box = QPlainTextEdit(placeholderText="two numbers on each line", tabChangesFocus=True)
            box.setFixedHeight(_POINTS_HEIGHT * self.fontMetrics().height())
            box.textChanged.connect(on_edit)
        else:
            box = QLineEdit(placeholderText=key.placeholder)
            box.textChanged.connect(lambda _: on_edit())
        return box

    def text(self, name: str) -> str:
        """Return what a box holds."""
        box = self.boxes[name]
        if isinstance(box, _InnerTables):
            return "\n".join("\t".join(texts) for texts in box.texts() if any(texts))
        if isinstance(box, QPlainTextEdit):
            return box.toPlainText()
        return box.currentText() if isinstance(box, QComboBox) else box.text()

    def set_text(self, name: str, text: str) -> None:
        """Fill a box as if the text were typed or chosen. A choice that the box lacks is added to it."""
        box = self.boxes[name]
        if isinstance(box, QPlainTextEdit):
            box.setPlainText(text)
        elif isinstance(box, QComboBox):
            if text and box.findText(text) < 0:
                box.addItem(text)
            box.setCurrentIndex(max(box.findText(text), 0))
        else:
            box.setText(text)

    def fill(self, values: Any) -> None:
        """Show the values that the file has."""
        self._saved_values = _as_table(values)
        for key in self.keys:
            value = self._saved_values.get(key.name)
            if key.columns:
                self.boxes[key.name].show_value(value)
            else:
                self.set_text(key.name, as_typed(value, between_points="\n"))
        self._saved_texts = {key.name: self.text(key.name) for key in self.keys}

    def edited_names(self) -> list[str]:
        """Return the names of the boxes whose text differs from the file's."""
        return [key.name for key in self.keys if self.text(key.name) != self._saved_texts.get(key.name)]

    def _value(self, key: FormKey) -> Any:
        return self.boxes[key.name].value() if key.columns else key.parse(self.text(key.name), self.title)

    def values(self, names: Collection[str]) -> dict[str, Any]:
        """Return the values of these boxes. Raises InputError for one that cannot be read."""
        return {key.name: self._value(key) for key in self.keys if key.name in names}

    def changes(self) -> dict[str, Any]:
        """Return the values that differ from the file's. A hidden box has none."""
        shown = [name for name in self.edited_names() if name in self._shown_names]
        return {name: _replacing(self._saved_values.get(name), value) for name, value in self.values(shown).items()}

    def is_blank(self) -> bool:
        """Return whether no box gives a value."""
        return all(self.text(key.name).strip() in ("", key.choices and key.placeholder) for key in self.keys)

    def show_only(self, names: Collection[str]) -> None:
        """Show these boxes, and hide the others."""
        self._shown_names = names
        for name, label in self._labels.items():
            self._layout.setRowVisible(label, name in names)

    def suggest(self, name: str, texts: Sequence[str]) -> None:
        """Offer these texts while the box is typed in. If it is empty and there is just one, fill it in."""
        box = self.boxes.get(name)
        if not isinstance(box, QLineEdit):
            return
        model = QStringListModel(list(texts), box)
        box.setCompleter(QCompleter(model, box, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
        if not box.text() and len(texts) == 1:
            box.setText(texts[0])
