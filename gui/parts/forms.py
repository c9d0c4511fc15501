"""Boxes and tables that stand for keys of the tank file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QStringListModel, Qt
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
from .widgets import STRETCH, Label, button, choice, column, row


@dataclass(frozen=True)
class Key:
    """`kind` is float, int or str, or the choices; `usual` is what holds when the box is left empty.

    A choice that is also `usual` stands for leaving the key out of the file.
    """

    name: str
    label: str
    kind: Any = float
    usual: str = ""

    def value(self, text: str, where: str) -> Any:
        """What was typed, as the file is to have it; None for nothing."""
        if not callable(self.kind) and text == self.usual:
            return None
        if not (text := text.strip()) or self.kind not in (float, int):
            return text or None
        try:
            return self.kind(text.replace(",", "."))
        except ValueError:
            wanted = "a whole number" if self.kind is int else "a number"
            raise InputError(f"{where}, {self.label}: {text!r} is not {wanted}. Leave out any unit.") from None


def _text(value: Any) -> str:
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


class Form(QWidget):
    """One table of the file. Only the boxes that were changed count, so that what it cannot show stays as written."""

    def __init__(self, title: str, keys: Sequence[Key], edited: Callable[[], object]) -> None:
        super().__init__()
        self._title, self._keys, self._was = title, keys, dict[str, str]()
        self.boxes: dict[str, Any] = {}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setVerticalSpacing(4)
        for key in keys:
            box = QLineEdit(placeholderText=key.usual) if callable(key.kind) else choice(key.kind)
            self.boxes[key.name] = box
            (box.currentTextChanged if isinstance(box, QComboBox) else box.textChanged).connect(lambda _: edited())
            label = Label(key.label)
            label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Counter's field  "))
            self._layout.addRow(label, box)

    def text(self, name: str) -> str:
        """What a box holds."""
        box = self.boxes[name]
        return box.currentText() if isinstance(box, QComboBox) else box.text()

    def set_text(self, name: str, text: str) -> None:
        """As if it were typed or chosen."""
        if isinstance(box := self.boxes[name], QComboBox):
            box.addItems([text] if bool(text) and box.findText(text) < 0 else [])
            box.setCurrentIndex(max(box.findText(text), 0))
        else:
            box.setText(text)

    def fill(self, values: Mapping[str, Any]) -> None:
        """From the file."""
        for key in self._keys:
            self.set_text(key.name, _text(values.get(key.name)))
        self._was = {key.name: self.text(key.name) for key in self._keys}

    def changes(self) -> dict[str, Any]:
        """The values that differ from the file's."""
        return {k.name: k.value(self.text(k.name), self._title) for k in self._keys if k.name in self.typed()}

    def typed(self) -> list[str]:
        """The boxes that no longer hold what the file has."""
        return [key.name for key in self._keys if self.text(key.name) != self._was.get(key.name)]

    def show_only(self, names: Sequence[str]) -> None:
        """Hide the other boxes."""
        for name, box in self.boxes.items():
            self._layout.setRowVisible(box, name in names)

    def suggest(self, name: str, texts: Sequence[str]) -> None:
        """Offer these as the box is typed in, and fill it if it is empty and there is just one."""
        if isinstance(box := self.boxes.get(name), QLineEdit):
            model = QStringListModel(list(texts), box)
            box.setCompleter(QCompleter(model, box, caseSensitivity=Qt.CaseSensitivity.CaseInsensitive))
            box.setText(box.text() or (texts[0] if len(texts) == 1 else ""))


class Rows(QWidget):
    """A table of the file that is repeated, such as [[probe]]."""

    def __init__(self, title: str, keys: Sequence[Key], edited: Callable[[], object]) -> None:
        super().__init__()
        self._title, self._keys, self._edited = title, keys, edited
        self._was: list[tuple[int | None, list[str]]] = []
        self.table = QTableWidget(0, len(keys))
        self.table.setHorizontalHeaderLabels([key.label for key in keys])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        self.table.itemChanged.connect(lambda _: edited())
        buttons = button("Add", self.add), button("Remove", self.remove, "Remove the selected rows")
        self.setLayout(column(row(Label(title, bold=True), STRETCH, *buttons), self.table))

    def _append(self, was: int | None, texts: list[str]) -> None:
        self._was.append((was, texts))
        self.table.blockSignals(True)
        self.table.insertRow(last := self.table.rowCount())
        for place, text in enumerate(texts):
            self.table.setItem(last, place, QTableWidgetItem(text))
        self.table.blockSignals(False)

    def fill(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """From the file."""
        self.table.setRowCount(0)
        self._was = []
        for index, values in enumerate(rows):
            self._append(index, [_text(values.get(key.name)) for key in self._keys])

    def add(self) -> None:
        """An empty row, ready to be typed in."""
        self._append(None, [""] * len(self._keys))
        self.table.setCurrentCell(self.table.rowCount() - 1, 0)
        self.table.setFocus()

    def remove(self) -> None:
        """The selected rows."""
        for number in sorted({index.row() for index in self.table.selectedIndexes()}, reverse=True):
            self.table.removeRow(number)
            del self._was[number]
        self._edited()

    def cell(self, number: int, name: str) -> QTableWidgetItem:
        """By row and key."""
        item = self.table.item(number, [key.name for key in self._keys].index(name))
        assert item
        return item

    def changes(self) -> list[EditedRow]:
        """Each row that is not blank, with the values that differ from the file's."""
        rows = []
        for number, (was, before) in enumerate(self._was):
            now = [self.cell(number, key.name).text() for key in self._keys]
            where = f"{self._title}, row {number + 1}"
            if any(now):
                cells = zip(self._keys, now, before, strict=True)
                rows.append((was, {key.name: key.value(new, where) for key, new, old in cells if new != old}))
        return rows
