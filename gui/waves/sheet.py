"""A list of tests as a table to type in."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QTableWidget, QTableWidgetItem

from ...tank.io.lists_of_tests import ListSheet, column_key
from ..parts.theme import GRID_LINES
from ..parts.widgets import selected_rows, set_row_height, set_tip

NEW_LIST = ListSheet(Path("tests.csv"), ("name", "waves", "period", "height", "duration", "repeats", "notes"), [])
_SI_UNITS = {"period": "s", "second_period": "s", "duration": "s", "height": "m", "second_height": "m"}


def _cell_under(heading: str, options: Mapping[str, str]) -> str:
    """Return the text of a new row in one column, from options in SI units."""
    key = column_key(heading)
    if key is None or key not in options:
        return ""
    if key in _SI_UNITS and heading != key:  # The heading may name another unit, and a cell's own unit overrules it.
        return f"{options[key]} {_SI_UNITS[key]}"
    return options[key]


class ListTable(QTableWidget):
    """Has the file's cells as text, and after them a column with each row's status. Its last row is always empty."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._source = NEW_LIST
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.setStyleSheet(f"QTableWidget {GRID_LINES}")
        set_row_height(self)
        self.setWordWrap(False)
        self.itemChanged.connect(self._on_item_changed)
        self.fill(NEW_LIST)

    @property
    def _status_column(self) -> int:
        return len(self._source.header)

    def fill(self, typed: ListSheet) -> None:
        """Show this list. Cells beyond its header get a column with no name, so that none is lost."""
        width = max(len(cells) for cells in (typed.header, *typed.rows))
        unnamed = [""] * (width - len(typed.header))
        self._source = replace(typed, header=[*typed.header, *unnamed], counts_from_one=True)
        with QSignalBlocker(self):
            self.setRowCount(0)
            self.setColumnCount(width + 1)
            self.setHorizontalHeaderLabels([*self._source.header, "State"])
            self.setRowCount(len(typed.rows))
            for row_index, cells in enumerate(typed.rows):
                for column_index, text in enumerate(cells):
                    self.setItem(row_index, column_index, QTableWidgetItem(text))
        min_width = 6 * self.fontMetrics().height()
        for column_index in range(width):
            self.setColumnWidth(column_index, max(self.sizeHintForColumn(column_index), min_width))
        self._after_edit()

    def _row_texts(self, row_index: int) -> list[str]:
        items = [self.item(row_index, column_index) for column_index in range(self._status_column)]
        return [item.text().strip() if item else "" for item in items]

    def typed(self) -> ListSheet:
        """Return the list as it stands, without the empty rows at its end."""
        rows = [self._row_texts(row_index) for row_index in range(self.rowCount())]
        while rows and not any(rows[-1]):
            rows.pop()
        return replace(self._source, rows=rows)

    def _on_item_changed(self, item: QTableWidgetItem) -> None:
        if item.column() < self._status_column:
            self._after_edit()

    def _after_edit(self) -> None:
        """Keep an empty row at the end."""
        self.setRowCount(max(self.rowCount(), len(self.typed().rows) + 1))
        self.edited.emit()

    def set_editable(self, editable: bool) -> None:
        """Allow or forbid typing."""
        triggers = QTableWidget.EditTrigger
        typing = triggers.DoubleClicked | triggers.EditKeyPressed | triggers.AnyKeyPressed
        self.setEditTriggers(typing if editable else triggers.NoEditTriggers)

    def add_column(self, name: str) -> None:
        """Add a column for a label, or for any option of `generate`."""
        if name and name not in self._source.header:
            typed = self.typed()
            self.fill(replace(typed, header=[*typed.header, name]))

    def add_row(self, options: Mapping[str, str]) -> None:
        """Add a row with these options, which are in SI units. An option that has no column gets one."""
        for name in options:
            if name not in [column_key(heading) for heading in self._source.header]:
                self.add_column(name)
        typed = self.typed()
        cells = [_cell_under(heading, options) for heading in typed.header]
        self.fill(replace(typed, rows=[*typed.rows, cells]))
        self.scrollToBottom()

    def remove_rows(self) -> None:
        """Remove the rows that have a selected cell."""
        for row_index in selected_rows(self):
            self.removeRow(row_index)
        self._after_edit()

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        is_editable = self.editTriggers() != QTableWidget.EditTrigger.NoEditTriggers
        if event.key() == Qt.Key.Key_Delete and is_editable:
            for item in self.selectedItems():
                item.setText("")
        else:
            super().keyPressEvent(event)

    def show_statuses(self, statuses: Mapping[int, tuple[str, str]]) -> None:
        """Fill the last column. `statuses` has the words and their colour by the index of the row."""
        for row_index in range(self.rowCount()):
            words, colour = statuses.get(row_index, ("", "black"))
            item = QTableWidgetItem(words)
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
            item.setForeground(QColor(colour))
            set_tip(item, words)
            self.setItem(row_index, self._status_column, item)
