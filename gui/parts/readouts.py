"""The headline values in large type, and the warnings that go with them.

What the operator must not miss, across the top of the window, with the button that mends it.
"""

from collections.abc import Callable, Sequence

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QVBoxLayout, QWidget

from ...analysis.report.tables.summary import Headline, headlines
from ...plumbing import Notice
from .theme import DOUBTFUL, FILLS, SIGNS
from .widgets import Label, button, column, row, set_tip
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


# More than this would push the traces off a small screen, so the oldest wait their turn.
MOST_SHOWN = 3


class Banners(QWidget):
    """One for each key."""

    def __init__(self) -> None:
        super().__init__()
        self._layout, self._frames = QVBoxLayout(self), dict[str, QFrame]()
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(2)
        self.texts: dict[str, str] = {}
        self.hide()

    def post(self, key: str, state: str, text: str, remedy: tuple[str, Callable[[], object]] | None = None) -> None:
        """Show it in place of any with this key. `remedy` is a button's words and action."""
        self.clear(key)
        frame = self._frames[key] = QFrame()
        frame.setObjectName(key)
        frame.setStyleSheet(".QFrame {{background: {}; border-radius: 4px}} QLabel {{color: {}}}".format(*FILLS[state]))
        buttons = [button(remedy[0], lambda: (self.clear(key), remedy[1]()))] if remedy else []
        label = Label(f"{SIGNS[state]}  {(text := for_window(text))}", 1.15, wrap=True)
        layout = row((label, 1), *buttons, button("Dismiss", lambda: self.clear(key)))
        layout.setContentsMargins(10, 4, 6, 4)
        frame.setLayout(layout)
        self._layout.addWidget(frame)
        self.texts[key] = text
        self._show_latest()

    def clear(self, key: str) -> None:
        """Take it down, if it is up."""
        if frame := self._frames.pop(key, None):
            del self.texts[key]
            frame.setObjectName("")
            frame.hide()
            frame.deleteLater()
            self._show_latest()

    def _show_latest(self) -> None:
        for age, frame in enumerate(reversed(self._frames.values())):
            frame.setVisible(age < MOST_SHOWN)
        self.setVisible(bool(self._frames))
