"""What the operator reads: the headline values in large type, and the warnings that go with them."""

from collections.abc import Iterable, Sequence

from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QWidget

from ...analysis.live.probe_health import DOUBTFUL
from ...analysis.report.tables.summary import Headline, headlines
from .theme import SIGNS, fill_style
from .widgets import Label, column, row, set_tip
from .wording import for_window


class _Tile(QFrame):
    """One headline value, with its name above it and its uncertainty below it."""

    def __init__(self, size: float) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self._name = Label(size=1.1, quiet=True, shorten=True)
        self._value = Label(size=size, bold=True, shorten=True)
        self._detail = Label(size=1.1, shorten=True)
        layout = column(self._name, self._value, self._detail)
        layout.setContentsMargins(10, 3, 4, 3)
        layout.setSpacing(0)
        self.setLayout(layout)

    def show_headline(self, line: Headline) -> None:
        self._name.setText(f"{line.label}, {line.unit}" if line.unit else line.label)
        self._value.setText(f"{SIGNS[DOUBTFUL]} {line.value}" if line.doubt else line.value or "–")
        self._detail.setText(f"± {line.u95}   {line.doubt or line.theory}" if line.value else line.instead)
        style = f"QFrame {{{fill_style(DOUBTFUL)}}}" if line.doubt else ""
        if style != self.styleSheet():
            self.setStyleSheet(style)
            self.setAutoFillBackground(True)
        set_tip(self, for_window(line.about))


class Tiles(QWidget):
    """The headline values side by side. Each has its method, or the reason why it is missing, as a tip."""

    def __init__(self, size: float) -> None:
        super().__init__()
        blanks = headlines(None)
        self._tiles = [_Tile(size) for _ in blanks]
        self.setLayout(row(*[(tile, 1) for tile in self._tiles]))
        self.show_headlines(blanks)

    def show_headlines(self, lines: Sequence[Headline]) -> None:
        """Show these values. `lines` then has them by their labels."""
        self.lines = {line.label: line for line in lines}
        for tile, line in zip(self._tiles, lines, strict=True):
            tile.show_headline(line)


class WarningsBox(QPlainTextEdit):
    """A box that shows every warning in full."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setPlaceholderText("No warnings.")

    def show_messages(self, messages: Iterable[str], state: str = DOUBTFUL) -> None:
        """Show each message after the sign of this state. The box stays scrolled to where the reader is."""
        position = self.verticalScrollBar().value()
        self.setPlainText("\n".join(f"{SIGNS[state]} {for_window(message)}" for message in messages))
        self.verticalScrollBar().setValue(position)

    def add_messages(self, messages: Iterable[str], state: str) -> None:
        """Show more messages below the others, after the sign of another state."""
        position = self.verticalScrollBar().value()
        for message in messages:
            self.appendPlainText(f"{SIGNS[state]} {for_window(message)}")
        self.verticalScrollBar().setValue(position)
