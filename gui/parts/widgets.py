"""Small widgets and layouts that several tabs use. Whatever text they are given stays text, and is never HTML."""

import html
from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QCursor, QFocusEvent, QPainter, QPaintEvent, QPalette, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSplitter,
    QTableView,
    QTableWidget,
    QTableWidgetItem,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from ...plumbing.text_table import TextTable
from .clicks import double_click_guard
from .theme import IDLE, SIGNS, fill_style

# In a row or a column, this stands for empty space that takes the spare room.
STRETCH = None
# A part of a row or a column may come with its share of the spare room.
LayoutPart = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
EMPTY_TABLE = TextTable("", (), [])


def format_duration(seconds: float) -> str:
    """Return a time such as 1:05, or 1:01:05 if it has hours."""
    minutes, seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes}:{seconds:02d}"


def scale_font(widget: QWidget, size: float, *, bold: bool = False) -> None:
    """Make a widget's type this many times its usual size."""
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    widget.setFont(font)


def keep_room(*widgets: QWidget) -> None:
    """Let these widgets keep their room while they are hidden, so that the controls beside them never move."""
    for widget in widgets:
        policy = widget.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        widget.setSizePolicy(policy)


def _as_html(text: str) -> str:
    lines = html.escape(text).replace("\n", "<br>")
    return f"<p>{lines}</p>"


def set_tip(widget: QWidget | QTableWidgetItem, text: str) -> None:
    """Give a widget a tip in plain text. Qt would take a tip that looks like HTML for HTML."""
    widget.setToolTip(_as_html(text) if text else "")


class Label(QLabel):
    """Plain text. A label that may `shorten` its text never widens the window, and shows the whole text as a tip."""

    def __init__(
        self,
        text: str = "",
        size: float = 1.0,
        *,
        bold: bool = False,
        quiet: bool = False,
        wrap: bool = False,
        shorten: bool = False,
    ) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self._may_shorten = shorten
        scale_font(self, size, bold=bold)
        if quiet:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        if shorten:
            self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def event(self, event: QEvent, /) -> bool:
        wants_tip = event.type() == QEvent.Type.ToolTip and self._may_shorten and not self.toolTip()
        if wants_tip and self.fontMetrics().horizontalAdvance(self.text()) > self.width():
            QToolTip.showText(QCursor.pos(), _as_html(self.text()), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        if not self._may_shorten:
            super().paintEvent(event)
            return
        painter = QPainter(self)
        painter.setPen(self.palette().color(self.foregroundRole()))
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), self.alignment(), text)


class Light(Label):
    """An indicator that shows a state as a colour, a sign and words."""

    def __init__(self, size: float = 1.2, *, wrap: bool = False) -> None:
        super().__init__(size=size, bold=True, wrap=wrap)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.state = ""
        self.show_state(IDLE, "")

    def show_state(self, state: str, words: str) -> None:
        """Show the words in the colour of GOOD, DOUBTFUL, BAD or IDLE."""
        if state != self.state:
            self.state = state
            self.setStyleSheet(f"QLabel {{{fill_style(state)}; border-radius: 4px; padding: 3px 10px}}")
        self.setText(f"{SIGNS[state]}  {words}")


class Spinner(QDoubleSpinBox):
    """A box for a number. What is typed replaces what is there, even words such as "until stopped"."""

    def focusInEvent(self, event: QFocusEvent, /) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.lineEdit().selectAll)


def button(text: str, action: Callable[[], object], tip: str = "", *, toggles: bool = False) -> QPushButton:
    """Return a button. It takes no focus from a click, so that the space bar never presses it by accident.

    A double-click presses it once, unless it is given `setAutoRepeat(True)`.
    """
    widget = QPushButton(text)
    widget.setCheckable(toggles)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: action())
    set_tip(widget, tip)
    double_click_guard().watch(widget)
    return widget


def button_text(text: str) -> str:
    """Return a user's text as a button must be given it. Qt takes a single & for the mark of a shortcut."""
    return text.replace("&", "&&")


class _DropDown(QComboBox):
    def wheelEvent(self, event: QWheelEvent, /) -> None:
        event.ignore()  # To scroll a form must not change the choices that pass under the pointer.


def drop_down(items: Sequence[str], on_change: Callable[[], object] | None = None) -> QComboBox:
    """Return a list to choose from."""
    widget = _DropDown()
    widget.addItems(list(items))
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    if on_change:
        widget.currentIndexChanged.connect(lambda: on_change())
    return widget


def set_items(widget: QComboBox, items: Sequence[str]) -> None:
    """Give a drop-down list these items. The choice stays if they are the ones that it has."""
    if list(items) != [widget.itemText(index) for index in range(widget.count())]:
        widget.clear()
        widget.addItems(list(items))


def _fill_layout(layout: QBoxLayout, parts: Sequence[LayoutPart]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def row(*parts: LayoutPart) -> QBoxLayout:
    """Return a layout with the parts side by side."""
    return _fill_layout(QHBoxLayout(), parts)


def column(*parts: LayoutPart) -> QBoxLayout:
    """Return a layout with the parts one above another."""
    return _fill_layout(QVBoxLayout(), parts)


def as_widget(layout: QLayout, margin: int = 0) -> QWidget:
    """Return a widget that holds the layout, for a place where Qt accepts no layout."""
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def scrollable(layout: QLayout, margin: int) -> QScrollArea:
    """Return an area without a frame, in which the layout scrolls if there is too little room."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setWidget(as_widget(layout, margin))
    return area


def _splitter(name: str, orientation: Qt.Orientation, parts: Sequence[tuple[QWidget, int]]) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setObjectName(name)
    splitter.setChildrenCollapsible(False)
    for index, (widget, _) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, 1)
    splitter.setSizes([10 * size for _, size in parts])  # Sizes that are too large are scaled down in proportion.
    return splitter


def split_row(name: str, *parts: tuple[QWidget, int]) -> QSplitter:
    """Return widgets side by side, with their usual widths. The operator's own widths are remembered under `name`."""
    return _splitter(name, Qt.Orientation.Horizontal, parts)


def split_column(name: str, *parts: tuple[QWidget, int]) -> QSplitter:
    """Return widgets one above another, with their usual heights. The operator's own are remembered under `name`."""
    return _splitter(name, Qt.Orientation.Vertical, parts)


def set_row_height(table: QTableView, padding: int = 8) -> None:
    """Make a table's rows as high as a line of text and so many pixels more."""
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + padding)


def selected_rows(table: QTableView) -> list[int]:
    """Return the rows that have a selected cell, the last first, so that they can be removed in this order."""
    return sorted({index.row() for index in table.selectionModel().selectedIndexes()}, reverse=True)


def _longest_cells(table: TextTable) -> list[int]:
    """Return the number of characters in the longest cell of each column."""
    return [max(map(len, cells)) for cells in zip(*table.rows, strict=True)]


class TableView(QTableWidget):
    """Shows a TextTable. Its rows can be selected, but not edited."""

    _fitted_width = 0  # Qt asks for the geometry before __init__ has ended.

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        set_row_height(self)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(20)
        self._table = EMPTY_TABLE

    def show_table(self, table: TextTable) -> None:
        """Show this table. Only the cells that change are touched, so that the selection and the scrolling stay."""
        previous = self._table
        self._table = table
        has_new_header = table.header != previous.header
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.header))
        old_rows = [] if has_new_header else previous.rows
        for row_index, cells in enumerate(table.rows):
            old_cells = old_rows[row_index] if row_index < len(old_rows) else None
            for column_index, text in enumerate(cells):
                if not old_cells or text != old_cells[column_index]:
                    self._cell(row_index, column_index).setText(text)
        if has_new_header:
            for column_index, text in enumerate(table.header):
                item = QTableWidgetItem(text)
                item.setTextAlignment(self._alignment(column_index) | Qt.AlignmentFlag.AlignTop)
                self.setHorizontalHeaderItem(column_index, item)
        if has_new_header or _longest_cells(table) != _longest_cells(previous):
            self._fit_columns()

    def _alignment(self, column_index: int) -> Qt.AlignmentFlag:
        return Qt.AlignmentFlag.AlignLeft if column_index < self._table.words else Qt.AlignmentFlag.AlignRight

    def _cell(self, row_index: int, column_index: int) -> QTableWidgetItem:
        """Return the item of a cell, which is made if the cell has none yet."""
        item = self.item(row_index, column_index)
        if not item:
            item = QTableWidgetItem()
            item.setTextAlignment(self._alignment(column_index) | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(row_index, column_index, item)
        return item

    def _fit_columns(self) -> None:
        """Make each column as wide as it needs, and share the spare room equally."""
        header = self.horizontalHeader()
        columns = range(self.columnCount())
        widths = [max(self.sizeHintForColumn(index), header.sectionSizeHint(index)) for index in columns]
        spare = max(self.viewport().width() - sum(widths), 0) // max(len(widths), 1)
        for index, width in enumerate(widths):
            self.setColumnWidth(index, width + spare)

    def updateGeometries(self) -> None:
        super().updateGeometries()
        if self.viewport().width() != self._fitted_width:
            self._fitted_width = self.viewport().width()
            self._fit_columns()

    def colour_cell(self, row_index: int, column_index: int, colour: str, tip: str = "") -> None:
        """Colour a cell's text, and give the cell a tip."""
        item = self.item(row_index, column_index)
        if item and item.data(Qt.ItemDataRole.UserRole) != colour + tip:  # A cell that stays the same is not redrawn.
            item.setData(Qt.ItemDataRole.UserRole, colour + tip)
            item.setForeground(QColor(colour))
            set_tip(item, tip)
