"""A list of tests as a table to type in."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from ...tank.io.lists_of_tests import ListSheet, column_key
from ..parts.widgets import set_tip

NEW = ListSheet(Path("tests.csv"), ("name", "waves", "period", "height", "duration", "repeats", "notes"), [])


class Sheet(QTableWidget):
    """The file's cells as text, and after them a column that says how each row stands. The last row is always empty."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._from = NEW
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.setWordWrap(False)
        self.itemChanged.connect(lambda item: item.column() < len(self._from.header) and self._changed())
        self.fill(NEW)

    def fill(self, typed: ListSheet) -> None:
        """Cells beyond the header get a column with no name, so that none is lost."""
        width = max(map(len, (typed.header, *typed.rows)))
        self._from = replace(typed, header=[*typed.header, *[""] * (width - len(typed.header))])
        self.blockSignals(True)
        self.setRowCount(0)
        self.setColumnCount(width + 1)
        self.setHorizontalHeaderLabels([*self._from.header, "State"])
        self.setRowCount(len(typed.rows))
        for number, cells in enumerate(typed.rows):
            for place, text in enumerate(cells):
                self.setItem(number, place, QTableWidgetItem(text))
        self.blockSignals(False)
        for place in range(width):
            self.setColumnWidth(place, max(self.sizeHintForColumn(place), 6 * self.fontMetrics().height()))
        self._changed()

    def _cells(self, number: int) -> list[str]:
        return [item.text().strip() if (item := self.item(number, n)) else "" for n in range(len(self._from.header))]

    def typed(self) -> ListSheet:
        """As it stands, without the empty rows at its end."""
        rows = [self._cells(number) for number in range(self.rowCount())]
        while rows and not any(rows[-1]):
            rows.pop()
        return replace(self._from, rows=rows)

    def _changed(self) -> None:
        self.setRowCount(max(self.rowCount(), len(self.typed().rows) + 1))
        self.setVerticalHeaderLabels([str(len(self._from.above) + n + 2) for n in range(self.rowCount())])
        self.edited.emit()

    def add_column(self, name: str) -> None:
        """For a label, or for any option of `generate`."""
        if name and name not in self._from.header:
            self.fill(replace(typed := self.typed(), header=[*typed.header, name]))

    def add_row(self, cells: Mapping[str, str]) -> None:
        """From options in SI units. Columns are added where there are none."""
        for name in (name for name in cells if name not in map(column_key, self._from.header)):
            self.add_column(name)
        typed, row = self.typed(), []
        for header in typed.header:
            key = column_key(header) or ""
            # The header may name another unit, and a cell's own goes before it.
            unit = {"period": " s", "duration": " s", "height": " m"}.get(key.removeprefix("second_"), "")
            row.append(cells[key] + unit * (header != key) if key in cells else "")
        self.fill(replace(typed, rows=[*typed.rows, row]))
        self.scrollToBottom()

    def remove_rows(self) -> None:
        """Those with a selected cell."""
        for number in sorted({index.row() for index in self.selectedIndexes()}, reverse=True):
            self.removeRow(number)
        self._changed()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Delete and self.editTriggers() != QTableWidget.EditTrigger.NoEditTriggers:
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def show_states(self, states: Mapping[int, tuple[str, str]]) -> None:
        """By row: its words and their colour."""
        for number in range(self.rowCount()):
            words, colour = states.get(number, ("", "black"))
            item = QTableWidgetItem(words)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setForeground(QColor(colour))
            set_tip(item, words)
            self.setItem(number, len(self._from.header), item)
