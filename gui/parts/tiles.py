"""The headline values in large type, and the warnings that go with them."""

from collections.abc import Sequence

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QWidget

from ...analysis.report.tables.headline import Headline, headlines
from ...plumbing import Notice
from .theme import DOUBTFUL, SIGNS
from .widgets import Label, column, row, set_tip
from .wording import for_window


class _Tile(QFrame):
    def __init__(self, size: float) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.label = Label(size=1.1, quiet=True, shorten=True)
        self.value = Label(size=size, bold=True, shorten=True)
        self.beside = Label(size=1.1, shorten=True)
        layout = column(self.label, self.value, self.beside)
        layout.setContentsMargins(10, 3, 4, 3)
        layout.setSpacing(0)
        self.setLayout(layout)


class Tiles(QWidget):
    """Each has its method, or the reason that it is missing, as a tip."""

    def __init__(self, size: float) -> None:
        super().__init__()
        self._tiles = [_Tile(size) for _ in headlines(None)]
        self.setLayout(row(*((tile, 1) for tile in self._tiles)))
        self.show_headlines(headlines(None))

    def show_headlines(self, lines: Sequence[Headline]) -> None:
        """Put these in."""
        self.lines = {line.label: line for line in lines}
        for tile, line in zip(self._tiles, lines, strict=True):
            tile.label.setText(line.label + (f", {line.unit}" if line.unit else ""))
            tile.value.setText(line.value or "–")
            tile.beside.setText(f"± {line.u95}   {line.theory}" if line.value else line.instead)
            set_tip(tile, for_window(line.about))


class Warnings(QPlainTextEdit):
    """Every warning in full."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setPlaceholderText("No warnings.")

    def show_notices(self, notices: Sequence[Notice]) -> None:
        """Where the reader has scrolled to is kept."""
        place = self.verticalScrollBar().value()
        self.setPlainText("\n".join(f"{SIGNS[DOUBTFUL]} {for_window(notice.message)}" for notice in notices))
        self.verticalScrollBar().setValue(place)
