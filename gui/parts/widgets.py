"""Small parts that several tabs use. Whatever text they are given stays text."""

import html
from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QCursor, QFocusEvent, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QTableWidget,
    QTableWidgetItem,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from ...plumbing.text_table import TextTable
from .theme import FILLS, IDLE, SIGNS

STRETCH = None


def sized(widget: QWidget, size: float, *, bold: bool = False) -> None:
    """Set its type to this many times the usual size."""
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * size)
    font.setBold(bold)
    widget.setFont(font)


def set_tip(widget: QWidget | QTableWidgetItem, text: str) -> None:
    """Qt would take a tip that looks like HTML for HTML."""
    widget.setToolTip(text and f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>")


class Label(QLabel):
    """Plain text. One that may `shorten` never widens the window; if it has no other tip, its whole text is one."""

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
        self._shorten = shorten
        sized(self, size, bold=bold)
        if quiet:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        if shorten:
            self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def event(self, event: QEvent, /) -> bool:
        cut = event.type() == QEvent.Type.ToolTip and self.fontMetrics().horizontalAdvance(self.text()) > self.width()
        if cut and self._shorten and not self.toolTip():
            QToolTip.showText(QCursor.pos(), f"<p>{html.escape(self.text())}</p>", self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        if not self._shorten:
            super().paintEvent(event)
            return
        painter = QPainter(self)
        painter.setPen(self.palette().color(self.foregroundRole()))
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), self.alignment(), text)


class Light(Label):
    """A state as a colour, a sign and words."""

    def __init__(self, size: float = 1.2, *, wrap: bool = False) -> None:
        super().__init__(size=size, bold=True, wrap=wrap)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.state = ""
        self.show_state(IDLE, "")

    def show_state(self, state: str, words: str) -> None:
        """`state` is one of the theme's."""
        if state != self.state:
            self.state = state
            fill = "background: {}; color: {}".format(*FILLS[state])
            self.setStyleSheet(f"QLabel {{{fill}; border-radius: 4px; padding: 3px 10px}}")
        self.setText(f"{SIGNS[state]}  {words}")


class Spinner(QDoubleSpinBox):
    """What is typed replaces what is there, also words such as `until stopped`."""

    def focusInEvent(self, event: QFocusEvent, /) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.lineEdit().selectAll)


def button(text: str, action: Callable[[], object], tip: str = "", *, toggles: bool = False) -> QPushButton:
    """It takes no focus from a click, so that the space bar never presses it by accident."""
    made = QPushButton(text)
    made.setCheckable(toggles)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.clicked.connect(lambda: action())
    set_tip(made, tip)
    return made


def choice(items: Sequence[str], action: Callable[[], object] | None = None) -> QComboBox:
    """A list to choose from."""
    made = QComboBox()
    made.addItems(list(items))
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    if action:
        made.currentIndexChanged.connect(lambda: action())
    return made


Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None


def _filled(layout: QBoxLayout, parts: Sequence[Part]) -> QBoxLayout:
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


def row(*parts: Part) -> QBoxLayout:
    """Side by side. A part may come with its share of the spare room."""
    return _filled(QHBoxLayout(), parts)


def column(*parts: Part) -> QBoxLayout:
    """One above another."""
    return _filled(QVBoxLayout(), parts)


def holding(layout: QLayout, margin: int = 0) -> QWidget:
    """A widget for where a layout will not do."""
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def splitter(name: str, way: Qt.Orientation, *parts: tuple[QWidget, int]) -> QSplitter:
    """Parts with their usual sizes. The operator's own sizes are remembered under `name`."""
    made = QSplitter(way)
    made.setObjectName(name)
    made.setChildrenCollapsible(False)
    for index, (widget, _) in enumerate(parts):
        made.addWidget(widget)
        made.setStretchFactor(index, 1)
    made.setSizes([10 * size for _, size in parts])
    return made


def _longest(table: TextTable) -> list[int]:
    return [max(map(len, cells)) for cells in zip(*table.rows, strict=True)]


class TableView(QTableWidget):
    """A TextTable, to read and to select rows of."""

    _fitted = 0

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(20)
        self._shown = TextTable("", (), [])

    def show_table(self, table: TextTable) -> None:
        """Cells are reused, so that the selection and the scrolling stay."""
        before, self._shown = self._shown, table
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.header))
        left, right = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight
        sides = [left if n < table.words else right for n in range(len(table.header))]
        for number, cells in enumerate(table.rows):
            old = before.rows[number] if number < len(before.rows) and table.header == before.header else ()
            for place, text in enumerate(cells):
                if old and text == old[place]:
                    continue
                if not (item := self.item(number, place)):
                    self.setItem(number, place, item := QTableWidgetItem())
                    item.setTextAlignment(sides[place] | Qt.AlignmentFlag.AlignVCenter)
                item.setText(text)
        if table.header != before.header:
            for place, text in enumerate(table.header):
                self.setHorizontalHeaderItem(place, item := QTableWidgetItem(text))
                item.setTextAlignment(sides[place] | Qt.AlignmentFlag.AlignTop)
        if table.header != before.header or _longest(table) != _longest(before):
            self._fit_columns()

    def _fit_columns(self) -> None:
        """Each as wide as it needs, and the spare room shared."""
        header: QHeaderView = self.horizontalHeader()
        needs = [max(self.sizeHintForColumn(n), header.sectionSizeHint(n)) for n in range(self.columnCount())]
        spare = max(self.viewport().width() - sum(needs), 0) // max(len(needs), 1)
        for place, need in enumerate(needs):
            self.setColumnWidth(place, need + spare)

    def updateGeometries(self) -> None:
        super().updateGeometries()
        if self.viewport().width() != self._fitted:
            self._fitted = self.viewport().width()
            self._fit_columns()

    def mark(self, number: int, place: int, colour: str, tip: str = "") -> None:
        """Colour a cell's text."""
        if (item := self.item(number, place)) and item.data(Qt.ItemDataRole.UserRole) != colour + tip:
            item.setData(Qt.ItemDataRole.UserRole, colour + tip)
            item.setForeground(QColor(colour))
            set_tip(item, tip)


def clock(seconds: float) -> str:
    """1:05, or 1:01:05."""
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}" if minutes >= 60 else f"{minutes}:{seconds:02d}"
